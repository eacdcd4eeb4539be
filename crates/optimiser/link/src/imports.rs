//! Writes the imports that stay, in the compact groups that the input has them in.

use lockstep_wasm::{Module, Space};
use wasm_encoder::reencode::Reencode;
use wasm_encoder::{ImportCompact, ImportSection, SectionId};
use wasmparser::{BinaryReader, ImportSectionReader, Imports};

use crate::numbering::Numbering;
use crate::unlinked::Error;

pub(crate) fn write(module: &Module<'_>, mut to: &Numbering) -> Result<ImportSection, Error> {
    let mut output = ImportSection::new();
    let Some(input) = module.sections.iter().find(|section| section.id == SectionId::Import as u8) else {
        return Ok(output);
    };
    let (mut imports, mut seen) = (module.imports.iter(), [0; Space::ALL.len()]);
    for group in ImportSectionReader::new(BinaryReader::new(&module.bytes[input.range.clone()], 0))? {
        let (name, count, has_one_type) = match group? {
            Imports::Single(_, import) => (import.module, 1, true),
            Imports::Compact1 { module, items } => (module, items.count(), false),
            Imports::Compact2 { module, names, .. } => (module, names.count(), true),
        };
        let mut items = Vec::new();
        for import in imports.by_ref().take(count as usize) {
            let space = Space::of_import(import.ty);
            if to.get(space.entity(seen[space])).is_some() {
                items.push(ImportCompact { name: import.name, ty: to.entity_type(import.ty)? });
            }
            seen[space] += 1;
        }
        match &items[..] {
            [] => continue,
            [only] => output.import(name, only.name, only.ty),
            [first, ..] if has_one_type => {
                let names = items.iter().map(|item| item.name).collect();
                output.imports(wasm_encoder::Imports::Compact2 { module: name, ty: first.ty, names })
            }
            _ => output.imports(wasm_encoder::Imports::Compact1 { module: name, items: items.into() }),
        };
    }
    Ok(output)
}
