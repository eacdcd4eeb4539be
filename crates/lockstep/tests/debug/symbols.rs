//! What a debugger would show at an instruction.

use gimli::{AttributeValue, EndianSlice, LittleEndian, Operation, UnitOffset, UnitRef, constants};
use wasm_encoder::Instruction;

use crate::wasm::Parts;

type Bytes<'a> = EndianSlice<'a, LittleEndian>;
type Entry<'a> = gimli::DebuggingInformationEntry<Bytes<'a>>;

pub struct Frame {
    pub function: String,
    pub file: String,
    /// 0 if there is none.
    pub line: u32,
    /// Each that is not optimised out, with code that computes its value or its address.
    pub variables: Vec<(String, Vec<Instruction<'static>>)>,
}

pub struct Symbols<'a> {
    code_start: usize,
    context: addr2line::Context<Bytes<'a>>,
}

impl<'a> Symbols<'a> {
    pub fn of(parts: &Parts<'a>) -> Self {
        let section = |id: gimli::SectionId| {
            Ok::<_, ()>(Bytes::new(parts.custom(id.name()).unwrap_or_default(), LittleEndian))
        };
        let context = addr2line::Context::from_dwarf(gimli::Dwarf::load(section).unwrap()).unwrap();
        Self { code_start: parts.code.start, context }
    }

    /// The outermost first.
    pub fn frames(&self, offset: usize) -> Vec<Frame> {
        let address = (offset - self.code_start) as u64;
        let Some(unit) = self.context.find_dwarf_and_unit(address).skip_all_loads() else {
            return Vec::new();
        };
        let (mut found, mut all) = (self.context.find_frames(address).skip_all_loads().unwrap(), Vec::new());
        while let Some(frame) = found.next().unwrap() {
            all.push(frame);
        }
        let outermost = all.last().and_then(|frame| frame.dw_die_offset);
        let base = outermost.and_then(|entry| {
            location(unit, &unit.entry(entry).unwrap(), constants::DW_AT_frame_base, address, None)
        });
        let frame = |frame: &addr2line::Frame<'_, Bytes<'a>>| Frame {
            function: frame
                .function
                .as_ref()
                .map(|name| name.raw_name().unwrap().into_owned())
                .unwrap_or_default(),
            file: frame.location.as_ref().and_then(|location| location.file).unwrap_or_default().to_owned(),
            line: frame.location.as_ref().and_then(|location| location.line).unwrap_or(0),
            variables: frame
                .dw_die_offset
                .map(|entry| variables(unit, entry, address, base.as_deref()))
                .unwrap_or_default(),
        };
        all.iter().rev().map(frame).collect()
    }
}

fn variables(
    unit: UnitRef<'_, Bytes<'_>>,
    scope: UnitOffset,
    address: u64,
    base: Option<&[Instruction<'static>]>,
) -> Vec<(String, Vec<Instruction<'static>>)> {
    let (mut tree, mut found) = (unit.entries_tree(Some(scope)).unwrap(), Vec::new());
    let mut children = tree.root().unwrap().children();
    while let Some(child) = children.next().unwrap() {
        let entry = child.entry();
        if entry.tag() == constants::DW_TAG_variable {
            found.extend(
                location(unit, entry, constants::DW_AT_location, address, base)
                    .map(|code| (name(unit, entry), code)),
            );
        } else if entry.tag() == constants::DW_TAG_lexical_block
            && unit
                .die_ranges(entry)
                .unwrap()
                .map(Result::unwrap)
                .any(|range| (range.begin..range.end).contains(&address))
        {
            found.extend(variables(unit, entry.offset(), address, base));
        }
    }
    found
}

fn name<'a>(unit: UnitRef<'_, Bytes<'a>>, entry: &Entry<'a>) -> String {
    match entry.attr_value(constants::DW_AT_abstract_origin) {
        Some(AttributeValue::UnitRef(origin)) => name(unit, &unit.entry(origin).unwrap()),
        Some(AttributeValue::DebugInfoRef(origin)) => {
            let mut headers = unit.dwarf.units().map(Result::unwrap);
            let (header, origin) =
                headers.find_map(|header| Some((header, origin.to_unit_offset(&header)?))).unwrap();
            let other = unit.dwarf.unit(header).unwrap();
            name(other.unit_ref(unit.dwarf), &other.entry(origin).unwrap())
        }
        _ => String::from_utf8_lossy(
            &unit.attr_string(entry.attr_value(constants::DW_AT_name).unwrap()).unwrap(),
        )
        .into_owned(),
    }
}

fn location<'a>(
    unit: UnitRef<'_, Bytes<'a>>,
    entry: &Entry<'a>,
    attribute: gimli::DwAt,
    address: u64,
    base: Option<&[Instruction<'static>]>,
) -> Option<Vec<Instruction<'static>>> {
    let expression = match entry.attr_value(attribute)? {
        AttributeValue::Exprloc(expression) => expression,
        list => {
            let mut entries = unit.attr_locations(list).unwrap().unwrap().map(Result::unwrap);
            entries.find(|entry| (entry.range.begin..entry.range.end).contains(&address))?.data
        }
    };
    let mut code = Vec::new();
    for operation in expression.operations(unit.encoding()) {
        let add = |number| [Instruction::I32Const(number), Instruction::I32Add];
        match operation.unwrap() {
            Operation::WasmLocal { index } => code.push(Instruction::LocalGet(index)),
            Operation::UnsignedConstant { value } => code.push(Instruction::I32Const(value as i32)),
            Operation::PlusConstant { value } => code.extend(add(value as i32)),
            Operation::FrameOffset { offset } => code.extend(base?.iter().cloned().chain(add(offset as i32))),
            Operation::StackValue => {}
            other => panic!("{other:?} was not in the input"),
        }
    }
    Some(code)
}
