//! What becomes of custom sections.

use lockstep_analysis::Custom;
use lockstep_wasm::Module;
use wasm_encoder::SectionId;
use wasmparser::BinaryReader;

const HEADER: [u8; 8] = wasm_encoder::Module::HEADER;

/// The custom sections that the user wants gone.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Strip {
    /// DWARF, source-map links and names.
    pub debug: bool,
    pub dwarf: bool,
    pub names: bool,
    /// The link to a source map, which gives way to another or to none.
    pub source_map_url: bool,
    pub producers: bool,
    pub target_features: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Fate {
    Kept,
    Renumbered,
    Stripped,
    /// It is added once the code is in its place.
    Followed,
    /// It holds offsets into the code, or indices, that would be wrong.
    Stale,
}

impl Strip {
    /// Whether the user wants a section of this kind gone.
    pub fn removes(self, kind: Custom) -> bool {
        match kind {
            Custom::Names | Custom::ComponentNames => self.debug || self.names,
            Custom::SourceMap => self.debug || self.source_map_url,
            Custom::TargetFeatures => self.target_features,
            Custom::Dwarf | Custom::ExternalDwarf => self.debug || self.dwarf,
            Custom::Producers => self.producers,
            Custom::CodeMetadata
            | Custom::FunctionList
            | Custom::Obsolete
            | Custom::Relocations
            | Custom::Other => false,
        }
    }

    pub(crate) fn fate(self, name: &str) -> Fate {
        match Custom::of(name) {
            kind if self.removes(kind) => Fate::Stripped,
            Custom::Dwarf | Custom::CodeMetadata | Custom::FunctionList => Fate::Followed,
            Custom::ExternalDwarf | Custom::SourceMap | Custom::Obsolete => Fate::Stale,
            Custom::Names => Fate::Renumbered,
            _ => Fate::Kept,
        }
    }

    /// `module` with its code and indices as they are, and with the custom sections that the linker
    /// would write. Also gives the names of those that were dropped as stale.
    pub fn copy(self, module: &Module<'_>) -> (Vec<u8>, Vec<String>) {
        let (mut bytes, mut dropped, mut start) = (HEADER.to_vec(), Vec::new(), HEADER.len());
        for section in &module.sections {
            match section.custom.map(|(name, _)| (name, self.fate(name))) {
                Some((name, Fate::Stale)) => dropped.push(name.to_owned()),
                Some((_, Fate::Stripped | Fate::Followed)) => {}
                _ => bytes.extend(&module.bytes[start..section.range.end]),
            }
            start = section.range.end;
        }
        (bytes, dropped)
    }

    /// Whether this removes anything from `module`.
    pub fn affects(self, module: &Module<'_>) -> bool {
        Custom::all(module).any(|kind| self.removes(kind))
    }

    /// Whether `linked` is larger than `module`. Debug information has no say, so that the code is
    /// the same with it and without.
    pub fn grows(self, module: &Module<'_>, linked: &[u8]) -> bool {
        let is_written = |name: &str| matches!(self.fate(name), Fate::Kept | Fate::Renumbered);
        size_with(linked, |_| false) > size_with(module.bytes, |_| false)
            || linked.len() > size_with(module.bytes, is_written)
    }
}

/// The size of a module, if it had only the custom sections that `counts` accepts by name.
fn size_with(module: &[u8], counts: impl Fn(&str) -> bool) -> usize {
    let (mut reader, mut size) = (BinaryReader::new(&module[HEADER.len()..], 0), HEADER.len());
    let mut start = 0;
    while let (Ok(id), Ok(mut contents)) = (reader.read_u8(), reader.read_reader()) {
        let end = reader.current_position();
        if id != SectionId::Custom as u8 || contents.read_unlimited_string().is_ok_and(&counts) {
            size += end - start;
        }
        start = end;
    }
    size
}

/// Whether the module is an object file, whose relocations any change would break.
pub fn is_relocatable(module: &Module<'_>) -> bool {
    Custom::all(module).any(|kind| kind == Custom::Relocations)
}
