//! Renumbers the `name` section.

use lockstep_wasm::{FuncIdx, Space, TypeIdx};
use wasm_encoder::{IndirectNameMap, NameMap, NameSection};
use wasmparser::{BinaryReader, Name, NameSectionReader};

use crate::numbering::Numbering;
use crate::unlinked::{Helper, Unlinked};

type Result<T> = wasmparser::Result<T>;

/// An error means that the section is malformed.
pub(crate) fn renumber(data: &[u8], unlinked: &Unlinked<'_>, numbering: &Numbering) -> Result<NameSection> {
    let mut section = NameSection::new();
    // A merged function's name would hide that of the one that is written.
    let entity = |space: Space| {
        move |index| {
            let old = space.entity(index);
            numbering.get(old).filter(|&new| {
                index < unlinked.module.count(space) && numbering.orders[space][new as usize] == old
            })
        }
    };
    let ty = |index| numbering.types.get(TypeIdx(index));
    let new_locals = |function: u32| {
        unlinked.compiled[FuncIdx(function)].as_ref().and_then(|compiled| compiled.locals.as_deref())
    };
    for subsection in NameSectionReader::new(BinaryReader::new(data, 0)) {
        match subsection? {
            Name::Module { name, .. } => section.module(name),
            Name::Function(names) => {
                add(&mut section, NameSection::functions, functions(names, unlinked, numbering)?)
            }
            Name::Local(names) => {
                let renamed = |function, names| match new_locals(function) {
                    Some(originals) => locals(names, originals),
                    None => direct(names, Some),
                };
                add(&mut section, NameSection::locals, indirect(names, entity(Space::Function), renamed)?);
            }
            Name::Label(names) => {
                // A function that was written anew has other labels.
                let unchanged =
                    |function| entity(Space::Function)(function).filter(|_| new_locals(function).is_none());
                add(&mut section, NameSection::labels, indirect(names, unchanged, same)?);
            }
            Name::Type(names) => add(&mut section, NameSection::types, direct(names, ty)?),
            Name::Table(names) => {
                add(&mut section, NameSection::tables, direct(names, entity(Space::Table))?)
            }
            Name::Memory(names) => {
                add(&mut section, NameSection::memories, direct(names, entity(Space::Memory))?)
            }
            Name::Global(names) => {
                add(&mut section, NameSection::globals, direct(names, entity(Space::Global))?)
            }
            Name::Element(names) => {
                add(&mut section, NameSection::elements, direct(names, entity(Space::Element))?)
            }
            Name::Data(names) => add(&mut section, NameSection::data, direct(names, entity(Space::Data))?),
            Name::Field(names) => add(&mut section, NameSection::fields, indirect(names, ty, same)?),
            Name::Tag(names) => add(&mut section, NameSection::tags, direct(names, entity(Space::Tag))?),
            Name::Parameter(names) => add(&mut section, NameSection::parameters, indirect(names, ty, same)?),
            Name::TagParameter(names) => {
                add(&mut section, NameSection::tag_parameters, indirect(names, entity(Space::Tag), same)?)
            }
            Name::Unknown { ty, data, .. } => section.raw(ty, data),
        }
    }
    Ok(section)
}

fn add<Map>(section: &mut NameSection, write: impl Fn(&mut NameSection, &Map), names: Option<Map>) {
    names.into_iter().for_each(|names| write(section, &names));
}

/// In ascending order of their indices, the first of each. `None` if there are none.
fn collect<Item, Map: Default>(
    mut items: Vec<(u32, Item)>,
    append: impl Fn(&mut Map, u32, &Item),
) -> Option<Map> {
    items.sort_by_key(|&(index, _)| index);
    items.dedup_by_key(|&mut (index, _)| index);
    let mut map = Map::default();
    items.iter().for_each(|(index, item)| append(&mut map, *index, item));
    (!items.is_empty()).then_some(map)
}

fn direct(names: wasmparser::NameMap<'_>, new_index: impl Fn(u32) -> Option<u32>) -> Result<Option<NameMap>> {
    let mut items = Vec::new();
    for naming in names {
        let naming = naming?;
        items.extend(new_index(naming.index).map(|index| (index, naming.name)));
    }
    Ok(collect(items, |map: &mut NameMap, index, name| map.append(index, name)))
}

/// A new function is named for what it is.
fn functions(
    names: wasmparser::NameMap<'_>,
    unlinked: &Unlinked<'_>,
    numbering: &Numbering,
) -> Result<Option<NameMap>> {
    let mut given = rustc_hash::FxHashMap::default();
    for naming in names {
        let naming = naming?;
        given.entry(FuncIdx(naming.index)).or_insert(naming.name);
    }
    let of_original = |function| given.get(&unlinked.original(function)?).copied();
    let name = |(index, entity): (u32, &lockstep_wasm::Entity)| {
        let function = entity.as_function()?;
        let name = match unlinked.helper(function) {
            None if unlinked.module.functions.is_valid(function) => of_original(function)?.to_owned(),
            None => format!("{}.specialized.{index}", of_original(function)?),
            Some(&Helper::Merged(first, _)) => format!("{}.merged.{index}", of_original(first)?),
            Some(Helper::Dispatcher(_)) => format!("dispatcher.{index}"),
            Some(Helper::Outlined(_)) => format!("outlined.{index}"),
            Some(Helper::Stub(_)) => format!("uncallable.{index}"),
        };
        Some((index, name))
    };
    let items = (0..).zip(&numbering.orders[Space::Function]).filter_map(name).collect();
    Ok(collect(items, |map: &mut NameMap, index, name: &String| map.append(index, name)))
}

fn same(_: u32, names: wasmparser::NameMap<'_>) -> Result<Option<NameMap>> {
    direct(names, Some)
}

/// Each name goes to the first local that holds values of the one that had it.
fn locals(names: wasmparser::NameMap<'_>, originals: &[Option<u32>]) -> Result<Option<NameMap>> {
    let heirs =
        originals.iter().enumerate().rev().filter_map(|(index, original)| Some(((*original)?, index as u32)));
    let heirs: rustc_hash::FxHashMap<u32, u32> = heirs.collect();
    direct(names, |original| heirs.get(&original).copied())
}

fn indirect<'a>(
    names: wasmparser::IndirectNameMap<'a>,
    new_index: impl Fn(u32) -> Option<u32>,
    inner: impl Fn(u32, wasmparser::NameMap<'a>) -> Result<Option<NameMap>>,
) -> Result<Option<IndirectNameMap>> {
    let mut items = Vec::new();
    for naming in names {
        let naming = naming?;
        if let Some(index) = new_index(naming.index) {
            items.extend(inner(naming.index, naming.names)?.map(|names| (index, names)));
        }
    }
    Ok(collect(items, IndirectNameMap::append))
}
