//! Writes the sections, in the order that the input has them.

use std::borrow::Cow;

use cranelift_entity::EntityRef;
use lockstep_emit::{Code, Reference, unsigned};
use lockstep_wasm::opcode::EXPLICIT_MEMORY;
use lockstep_wasm::{
    DataIdx, ElemIdx, EntityIndex, FuncIdx, Global, GlobalIdx, MemIdx, Module, TableIdx, TagIdx, TypeIdx,
};
use rayon::prelude::*;
use wasm_encoder::reencode::Reencode;
use wasm_encoder::{
    ConstExpr, CustomSection, DataCountSection, DataSection, ElementSection, Elements, Encode, ExportSection,
    FunctionSection, GlobalSection, MemorySection, Section, SectionId, StartSection, TableSection, TagKind,
    TagSection, TagType, TypeSection,
};
use wasmparser::{ElementItems, FuncType};

use crate::custom::Fate;
use crate::numbering::{Entries, Numbering};
use crate::reach::Usage;
use crate::types::Entry;
use crate::unlinked::{Error, Unlinked};
use crate::{imports, names};

const ORDER: [SectionId; 13] = {
    use SectionId::*;
    [Type, Import, Function, Table, Memory, Tag, Global, Export, Start, Element, DataCount, Code, Data]
};

const BODIES_AT_ONCE: usize = 64;

struct Writer<'a> {
    unlinked: &'a Unlinked<'a>,
    numbering: &'a Numbering,
    usage: &'a Usage,
    bytes: Vec<u8>,
}

/// Also gives the names of the custom sections that were dropped as stale.
pub(crate) fn write(
    unlinked: &Unlinked<'_>,
    numbering: &Numbering,
    usage: &Usage,
) -> Result<(Vec<u8>, Vec<String>), Error> {
    let module = unlinked.module;
    let mut writer = Writer { unlinked, numbering, usage, bytes: Vec::with_capacity(module.bytes.len()) };
    writer.bytes.extend(wasm_encoder::Module::HEADER);
    let mut dropped = Vec::new();
    let mut unwritten = &ORDER[..];
    for section in &module.sections {
        let Some((name, data)) = section.custom else {
            // The output may have a section that the input lacks, to declare functions in.
            let count =
                unwritten.iter().position(|&id| id as u8 == section.id).map_or(0, |position| position + 1);
            unwritten[..count].iter().try_for_each(|&id| writer.section(id, id as u8 == section.id))?;
            unwritten = &unwritten[count..];
            continue;
        };
        match unlinked.settings.strip.fate(name) {
            Fate::Kept => CustomSection { name: name.into(), data: data.into() }.append_to(&mut writer.bytes),
            Fate::Renumbered => match names::renumber(data, unlinked, numbering) {
                Ok(names) if names.as_custom().data.is_empty() => {}
                Ok(names) => names.append_to(&mut writer.bytes),
                Err(_) => dropped.push(name.to_owned()),
            },
            Fate::Stale => dropped.push(name.to_owned()),
            Fate::Stripped | Fate::Followed => {}
        }
    }
    Ok((writer.bytes, dropped))
}

impl<'a> Writer<'a> {
    /// The defined entities that stay, in their new order.
    fn defined<I: EntityIndex + EntityRef>(&self) -> impl Iterator<Item = I> + Clone + use<'a, I> {
        let (module, space) = (self.unlinked.module, I::new(0).into().space());
        let defined = self.numbering.orders[space].iter().filter(|&&entity| module.import(entity).is_none());
        defined.map(|entity| I::new(entity.number() as usize))
    }

    /// Writes a section with an entry for each item, unless there is none.
    fn list<S: Section + Default, Item>(
        &mut self,
        items: impl IntoIterator<Item = Item>,
        mut add: impl FnMut(&mut S, &mut &'a Numbering, Item) -> Result<(), Error>,
    ) -> Result<(), Error> {
        let (mut section, mut numbering, mut is_empty) = (S::default(), self.numbering, true);
        for item in items {
            add(&mut section, &mut numbering, item)?;
            is_empty = false;
        }
        if !is_empty {
            section.append_to(&mut self.bytes);
        }
        Ok(())
    }

    fn section(&mut self, id: SectionId, is_in_input: bool) -> Result<(), Error> {
        let (unlinked, module, numbering) = (self.unlinked, self.unlinked.module, self.numbering);
        match id {
            SectionId::Type => self.list(&numbering.types.entries, |section, to, entry| {
                write_type(section, to, module, entry)
            })?,
            SectionId::Import => {
                let section = imports::write(module, numbering)?;
                if !section.is_empty() {
                    section.append_to(&mut self.bytes);
                }
            }
            SectionId::Function => {
                self.list(self.defined::<FuncIdx>(), |section: &mut FunctionSection, to, function| {
                    section.function(match unlinked.declared_type(function) {
                        Some(ty) => to.types.index(ty),
                        None => to.types.of_signature(unlinked.plain_type(function)),
                    });
                    Ok(())
                })?
            }
            SectionId::Table => {
                self.list(self.defined::<TableIdx>(), |section: &mut TableSection, to, index| {
                    let ty = to.table_type(module.tables[index].ty)?;
                    match module.tables[index].init.clone() {
                        Some(init) => section.table_with_init(ty, &to.const_expr(init)?),
                        None => section.table(ty),
                    };
                    Ok(())
                })?
            }
            SectionId::Memory => {
                self.list(self.defined::<MemIdx>(), |section: &mut MemorySection, to, index| {
                    section.memory(to.memory_type(module.memories[index])?);
                    Ok(())
                })?
            }
            SectionId::Tag => {
                self.list(self.defined::<TagIdx>(), |section: &mut TagSection, to, index| {
                    section.tag(TagType {
                        kind: TagKind::Exception,
                        func_type_idx: to.types.index(module.tags[index]),
                    });
                    Ok(())
                })?
            }
            SectionId::Global => {
                let mut init = Code::default();
                self.list(self.defined::<GlobalIdx>(), |section: &mut GlobalSection, to, index| {
                    let Global { ty, init: Some(expr), .. } = &module.globals[index] else { return Ok(()) };
                    section.global(to.global_type(*ty)?, &constant(module, expr, to, &mut init)?);
                    Ok(())
                })?;
            }
            SectionId::Export => self
                .list(unlinked.exports, |section: &mut ExportSection, to, &export| {
                    to.parse_export(section, export)
                })?,
            SectionId::Start => {
                if let Some(start) = module.start {
                    StartSection { function_index: numbering.index(start) }.append_to(&mut self.bytes);
                }
            }
            SectionId::Element => self.elements()?,
            SectionId::DataCount if is_in_input && self.usage.code_names_data => {
                DataCountSection { count: self.defined::<DataIdx>().count() as u32 }
                    .append_to(&mut self.bytes);
            }
            SectionId::Code => self.code(),
            SectionId::Data if let Some(packed) = &numbering.data => {
                self.list(packed, |section: &mut DataSection, to, segment| {
                    let offset = match module.memories[segment.memory].memory64 {
                        true => ConstExpr::i64_const(segment.offset as i64),
                        false => ConstExpr::i32_const(segment.offset as i32),
                    };
                    section.active(to.index(segment.memory), &offset, segment.bytes.iter().copied());
                    Ok(())
                })?
            }
            SectionId::Data => self
                .list(self.defined::<DataIdx>(), |section: &mut DataSection, to, index| {
                    to.parse_data(section, module.data[index].clone())
                })?,
            _ => {}
        }
        Ok(())
    }

    fn codes(&self) -> impl Iterator<Item = &'a Code> + use<'a> {
        let unlinked = self.unlinked;
        self.defined::<FuncIdx>().map(|function| unlinked.code(function))
    }

    fn elements(&mut self) -> Result<(), Error> {
        let (unlinked, module, undeclared) = (self.unlinked, self.unlinked.module, &self.usage.undeclared);
        let segments = self.defined::<ElemIdx>().map(Some);
        self.list(
            segments.chain((!undeclared.is_empty()).then_some(None)),
            |section: &mut ElementSection, to, segment| {
                match segment.map(|index| (index, module.only_declares(index), &module.elements[index].items))
                {
                    // The last segment does all the declaring.
                    Some((_, true, ElementItems::Functions(_))) => {
                        section.declared(Elements::Functions(Cow::Borrowed(&[])))
                    }
                    Some((_, true, &ElementItems::Expressions(ty, _))) => {
                        section.declared(Elements::Expressions(to.ref_type(ty)?, Cow::Borrowed(&[])))
                    }
                    Some((index, ..)) => {
                        let mut entries = Entries { unlinked, numbering: to, segment: index };
                        return entries.parse_element(section, module.elements[index].clone());
                    }
                    None => section.declared(Elements::Functions(
                        undeclared.iter().map(|&function| to.index(function)).collect(),
                    )),
                };
                Ok(())
            },
        )
    }

    fn code(&mut self) {
        let (codes, numbering): (Vec<&Code>, _) = (self.codes().collect(), self.numbering);
        if codes.is_empty() {
            return;
        }
        let write = |codes: &[&Code]| {
            let room = codes.iter().map(|code| code.bytes.len() + 2 * code.holes.len() + 2).sum();
            let (mut bytes, mut body) = (Vec::with_capacity(room), Vec::new());
            for code in codes {
                body.clear();
                fill(code, numbering, &mut body);
                body.encode(&mut bytes);
            }
            bytes
        };
        let mut count = Vec::new();
        codes.len().encode(&mut count);
        let pieces: Vec<Vec<u8>> = codes.par_chunks(BODIES_AT_ONCE).map(write).collect();
        self.bytes.push(SectionId::Code as u8);
        (count.len() + pieces.iter().map(Vec::len).sum::<usize>()).encode(&mut self.bytes);
        [count].into_iter().chain(pieces).for_each(|piece| self.bytes.extend(piece));
    }
}

fn write_type(
    section: &mut TypeSection,
    to: &mut &Numbering,
    module: &Module<'_>,
    entry: &Entry,
) -> Result<(), Error> {
    match entry {
        Entry::New(signature) => section.ty().func_type(&to.func_type(signature.clone())?),
        Entry::Group(range) => {
            let types = range.clone().map(|index| to.sub_type(module.types[TypeIdx(index)].clone()));
            match &types.collect::<Result<Vec<_>, _>>()?[..] {
                [only] => section.ty().subtype(only),
                types => section.ty().rec(types.iter().cloned()),
            }
        }
    }
    Ok(())
}

/// `code` is scratch space.
fn constant(
    module: &Module<'_>,
    expr: &wasmparser::ConstExpr<'_>,
    numbering: &Numbering,
    code: &mut Code,
) -> Result<ConstExpr, Error> {
    code.bytes.clear();
    code.holes.clear();
    code.instructions(module, expr.get_binary_reader())?;
    let mut bytes = Vec::with_capacity(code.bytes.len() + 3 * code.holes.len());
    fill(code, numbering, &mut bytes);
    // The encoder writes the `end` itself.
    bytes.pop();
    Ok(ConstExpr::raw(bytes))
}

/// Appends `code` with its holes filled.
fn fill(code: &Code, numbering: &Numbering, body: &mut Vec<u8>) {
    let mut copied = 0;
    for hole in &code.holes {
        body.extend(&code.bytes[copied..hole.at as usize]);
        copied = hole.at as usize;
        match hole.reference {
            Reference::Entity(entity) => unsigned(body, numbering.index(entity).into()),
            Reference::FunctionValue(function) => unsigned(body, numbering.index(function).into()),
            Reference::Type(index) => unsigned(body, numbering.types.index(index).into()),
            Reference::SignedType(index) => i64::from(numbering.types.index(index)).encode(body),
            Reference::Results(list) => {
                let signature = FuncType::new([], code.result_lists[list as usize].iter().copied());
                i64::from(numbering.types.of_signature(&signature)).encode(body);
            }
            Reference::Access { align, memory } => match numbering.index(memory) {
                0 => body.push(align),
                memory => {
                    body.push(align | EXPLICIT_MEMORY as u8);
                    unsigned(body, memory.into());
                }
            },
        }
    }
    body.extend(&code.bytes[copied..]);
}
