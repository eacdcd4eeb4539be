//! Puts a component together again around new core modules.

use lockstep_analysis::Custom;
use lockstep_wasm::component::Piece;
use wasm_encoder::{ComponentSectionId, Encode};
use wasmparser::BinaryReader;

use crate::custom::Strip;

/// `modules` has one for each [`Piece::Module`].
pub fn join<'a>(pieces: &[Piece<'_>], mut modules: impl Iterator<Item = &'a [u8]>, strip: Strip) -> Vec<u8> {
    let (mut innermost, mut enclosing) = (Vec::new(), Vec::new());
    for &piece in pieces {
        match piece {
            Piece::Open(header) => enclosing.push(std::mem::replace(&mut innermost, header.to_vec())),
            Piece::Close if enclosing.len() > 1 => {
                let nested = std::mem::replace(&mut innermost, enclosing.pop().unwrap_or_default());
                append(&mut innermost, ComponentSectionId::Component.into(), &nested);
            }
            Piece::Close => {}
            Piece::Section(0, contents) if is_stripped(contents, strip) => {}
            Piece::Section(id, contents) => append(&mut innermost, id, contents),
            Piece::Module => {
                let module = modules.next().unwrap_or_default();
                append(&mut innermost, ComponentSectionId::CoreModule.into(), module);
            }
        }
    }
    innermost
}

fn append(component: &mut Vec<u8>, id: u8, contents: &[u8]) {
    component.push(id);
    contents.encode(component);
}

fn is_stripped(custom_section: &[u8], strip: Strip) -> bool {
    BinaryReader::new(custom_section, 0)
        .read_unlimited_string()
        .is_ok_and(|name| strip.removes(Custom::of(name)))
}
