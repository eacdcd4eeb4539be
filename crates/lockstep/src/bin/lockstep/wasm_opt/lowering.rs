//! What a module holds that bears on the plan, and the one lowering that needs no Binaryen.

use wasm_encoder::{CodeSection, CustomSection, Encode, InstructionSink, Module, RawSection};
use wasmparser::{BinaryReader, FunctionBody, Operator, Parser, Payload, Result};

#[derive(Clone, Copy)]
pub struct Survey {
    /// Whether it is the binary of a core module.
    pub is_module: bool,
    pub has_dwarf: bool,
    pub may_have_legacy_exceptions: bool,
}

impl Survey {
    /// Code is read only if `reads_code`. Whatever is wrong with `file` is for a step to report.
    pub fn of(file: &[u8], reads_code: bool) -> Self {
        let is_legacy = |payload: Result<Payload<'_>>| match payload {
            Ok(Payload::CodeSectionEntry(body)) => body.get_operators_reader().map_or(true, |operators| {
                operators.into_iter().any(|operator| matches!(operator, Ok(Operator::Try { .. }) | Err(_)))
            }),
            other => other.is_err(),
        };
        Self {
            is_module: Parser::is_core_wasm(file),
            has_dwarf: has_dwarf(file),
            may_have_legacy_exceptions: !reads_code || Parser::new(0).parse_all(file).any(is_legacy),
        }
    }
}

pub fn has_dwarf(file: &[u8]) -> bool {
    let mut payloads = Parser::new(0).parse_all(file).map_while(Result::ok);
    payloads.any(|payload| matches!(payload, Payload::CustomSection(it) if it.name().starts_with(".debug_")))
}

/// Writes each sign extension as two shifts. Sections that hold offsets into the code are left out.
pub fn lower_sign_extension(module: &[u8]) -> Result<Vec<u8>> {
    let (mut lowered, mut code, mut bodies) = (Module::new(), CodeSection::new(), 0);
    for payload in Parser::new(0).parse_all(module) {
        match payload? {
            Payload::CodeSectionStart { count, .. } => bodies = count,
            Payload::CodeSectionEntry(body) => {
                if code.raw(&lower_body(&body, module)?).len() == bodies {
                    lowered.section(&code);
                }
            }
            Payload::CustomSection(section) if holds_offsets(section.name()) => {}
            Payload::CustomSection(section) if section.name() == "target_features" => {
                let data = without_sign_extension(section.data()).unwrap_or_else(|_| section.data().to_vec());
                lowered.section(&CustomSection { name: section.name().into(), data: data.into() });
            }
            other => {
                if let Some((id, range)) = other.as_section() {
                    lowered
                        .section(&RawSection { id, data: &module[range.start as usize..range.end as usize] });
                }
            }
        }
    }
    Ok(lowered.finish())
}

fn holds_offsets(section: &str) -> bool {
    let prefixes = [".debug_", "external_debug_info", "sourceMappingURL", "metadata.code.", "branchHints"];
    prefixes.iter().any(|prefix| section.starts_with(prefix))
}

fn lower_body(body: &FunctionBody<'_>, module: &[u8]) -> Result<Vec<u8>> {
    let (mut lowered, mut copied) = (Vec::new(), body.range().start as usize);
    for operator in body.get_operators_reader()?.into_iter_with_offsets() {
        let (operator, offset) = operator?;
        let (width, kept) = match operator {
            Operator::I32Extend8S => (32, 8),
            Operator::I32Extend16S => (32, 16),
            Operator::I64Extend8S => (64, 8),
            Operator::I64Extend16S => (64, 16),
            Operator::I64Extend32S => (64, 32),
            _ => continue,
        };
        lowered.extend(&module[copied..offset as usize]);
        copied = offset as usize + 1;
        let (shift, mut sink) = (width - kept, InstructionSink::new(&mut lowered));
        match width {
            32 => sink.i32_const(shift).i32_shl().i32_const(shift).i32_shr_s(),
            _ => sink.i64_const(shift.into()).i64_shl().i64_const(shift.into()).i64_shr_s(),
        };
    }
    lowered.extend(&module[copied..body.range().end as usize]);
    Ok(lowered)
}

/// The section is a list of names, each after a byte that says whether the feature is used.
fn without_sign_extension(section: &[u8]) -> Result<Vec<u8>> {
    let (mut reader, mut features) = (BinaryReader::new(section, 0), Vec::new());
    for _ in 0..reader.read_var_u32()? {
        features.push((reader.read_u8()?, reader.read_string()?));
    }
    features.retain(|&feature| feature != (b'+', "sign-ext"));
    let mut data = Vec::new();
    features.len().encode(&mut data);
    for (prefix, name) in features {
        data.push(prefix);
        name.encode(&mut data);
    }
    Ok(data)
}
