//! Any bytes, as the custom sections of a real module.

use std::sync::LazyLock;

use lockstep::{Level, Options, Origin};
use wasm_encoder::{CustomSection, Section};
use wasmparser::{BinaryReader, Parser, Payload};

/// Two builds of the same code.
pub(crate) const SAMPLES: [&[u8]; 2] =
    [include_bytes!("../samples/dwarf4.wasm"), include_bytes!("../samples/dwarf5.wasm")];
/// A section of this name is given as the source map.
const SOURCE_MAP: &str = "map";

/// The samples' code, and what becomes of it.
static BARE: LazyLock<[Vec<u8>; 2]> = LazyLock::new(|| {
    let bare = without_custom_sections(SAMPLES[0]);
    [lockstep::optimize(&bare, &options()).expect("the sample is proved").into_output(), bare]
});

fn options() -> Options {
    Options::new().level(Level::O3).jobs(1)
}

/// `bytes` are sections as a module has them, and all that are custom sections count.
pub fn debug(bytes: &[u8]) -> bool {
    let [expected, bare] = &*BARE;
    let (mut module, mut options) = (bare.clone(), options());
    let mut reader = BinaryReader::new(bytes.strip_prefix(&wasm_encoder::Module::HEADER).unwrap_or(bytes), 0);
    while let (Ok(id), Ok(mut contents)) = (reader.read_u8(), reader.read_reader()) {
        match (id, contents.read_string(), contents.read_bytes(contents.bytes_remaining())) {
            (0, Ok(SOURCE_MAP), Ok(data)) => options = options.source_map(data),
            (0, Ok(name), Ok(data))
                if [".debug_", "metadata.code.", "llvm."].iter().any(|kind| name.starts_with(kind))
                    && name != "metadata.code.inline" =>
            {
                CustomSection { name: name.into(), data: data.into() }.append_to(&mut module)
            }
            _ => {}
        }
    }
    let result = match lockstep::optimize(&module, &options) {
        Ok(result) => result,
        Err(error) => {
            assert_eq!(error.origin(), Some(Origin::SourceMap), "{error}");
            return false;
        }
    };
    assert_eq!(without_custom_sections(result.output()), *expected);
    result.warnings().is_empty()
}

fn without_custom_sections(module: &[u8]) -> Vec<u8> {
    let mut bare = wasm_encoder::Module::new();
    let payloads = Parser::new(0).parse_all(module).map(|payload| payload.expect("the module is valid"));
    for (id, range) in payloads
        .filter(|payload| !matches!(payload, Payload::CustomSection(_)))
        .filter_map(|payload| payload.as_section())
    {
        bare.section(&wasm_encoder::RawSection {
            id,
            data: &module[range.start as usize..range.end as usize],
        });
    }
    bare.finish()
}
