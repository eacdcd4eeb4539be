//! The parts of a module.

use std::ops::Range;

use wasm_encoder::{CustomSection, Section};
use wasmparser::{Operator, Parser, Payload, TypeRef};

pub struct Body<'a> {
    pub index: u32,
    pub range: Range<usize>,
    pub instructions: Vec<(usize, Operator<'a>)>,
}

#[derive(Default)]
pub struct Parts<'a> {
    /// The contents of the code section.
    pub code: Range<usize>,
    pub bodies: Vec<Body<'a>>,
    pub customs: Vec<(&'a str, &'a [u8])>,
}

impl<'a> Parts<'a> {
    pub fn of(module: &'a [u8]) -> Self {
        let (mut parts, mut imports) = (Self::default(), 0);
        let narrow = |range: Range<u64>| range.start as usize..range.end as usize;
        for payload in Parser::new(0).parse_all(module) {
            match payload.unwrap() {
                Payload::ImportSection(section) => {
                    imports = section
                        .into_imports()
                        .filter(|import| matches!(import.as_ref().unwrap().ty, TypeRef::Func(_)))
                        .count()
                }
                start @ Payload::CodeSectionStart { .. } => {
                    parts.code = narrow(start.as_section().unwrap().1)
                }
                Payload::CodeSectionEntry(body) => {
                    let instructions = body.get_operators_reader().unwrap().into_iter_with_offsets();
                    parts.bodies.push(Body {
                        index: (imports + parts.bodies.len()) as u32,
                        range: narrow(body.range()),
                        instructions: instructions
                            .map(Result::unwrap)
                            .map(|(operator, at)| (at as usize, operator))
                            .collect(),
                    });
                }
                Payload::CustomSection(section) => parts.customs.push((section.name(), section.data())),
                _ => {}
            }
        }
        parts
    }

    pub fn custom(&self, name: &str) -> Option<&'a [u8]> {
        self.customs.iter().find(|custom| custom.0 == name).map(|custom| custom.1)
    }

    pub fn instructions(&self) -> impl Iterator<Item = &(usize, Operator<'a>)> {
        self.bodies.iter().flat_map(|body| &body.instructions)
    }
}

pub fn code(module: &[u8]) -> &[u8] {
    &module[Parts::of(module).code]
}

pub fn with_custom(module: &[u8], name: &str, data: &[u8]) -> Vec<u8> {
    let mut module = module.to_vec();
    CustomSection { name: name.into(), data: data.into() }.append_to(&mut module);
    module
}

/// For a call or an instruction that can trap: what about it no pass changes.
pub fn traceable_kind(operator: &Operator<'_>) -> Option<String> {
    let text = format!("{operator:?}");
    let name = text.split(' ').next()?;
    match operator {
        _ if name.contains("Call") => Some("call".to_owned()),
        Operator::I32Load { memarg } | Operator::I32Store { memarg } => {
            Some(format!("{name} {}", memarg.offset))
        }
        _ => ["Unreachable", "Load", "Store", "DivS", "DivU", "Throw", "Rethrow", "Struct", "Array"]
            .iter()
            .any(|part| name.contains(part))
            .then(|| name.to_owned()),
    }
}
