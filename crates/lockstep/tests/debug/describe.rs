//! DWARF in which the line of each instruction is its offset, and each local is a variable.

use gimli::write::{
    Address, AttributeValue, Dwarf, EndianVec, Expression, LineProgram, LineString, Location, LocationList,
    Range, RangeList, Sections, Unit,
};
use gimli::{Encoding, Format, LineEncoding, LittleEndian, constants};

use crate::generate::VARIABLES;
use crate::wasm::{Body, Parts, with_custom};

/// The functions take turns among the units. Compilers give a library a relative folder.
const FOLDERS: [&str; 3] = ["/project", "./library", "/other"];

/// The file of the function with this index.
pub fn file(function: u32) -> String {
    format!("{}/unit.c", FOLDERS[function as usize % FOLDERS.len()])
}

pub fn with_dwarf(module: &[u8], version: u16) -> Vec<u8> {
    let (parts, mut dwarf) = (Parts::of(module), Dwarf::new());
    let encoding = Encoding { format: Format::Dwarf32, version, address_size: 4 };
    let text = |text: &str| LineString::String(text.into());
    for (position, folder) in FOLDERS.into_iter().enumerate() {
        let lines =
            LineProgram::new(encoding, LineEncoding::default(), text(folder), None, text("unit.c"), None);
        let mut unit = Unit::new(encoding, lines);
        let bodies = parts.bodies.iter().filter(|body| body.index as usize % FOLDERS.len() == position);
        let ranges = bodies.map(|body| describe(&mut unit, body, parts.code.start)).collect();
        let (ranges, root) = (unit.ranges.add(RangeList(ranges)), unit.root());
        let root = unit.get_mut(root);
        root.set(constants::DW_AT_name, AttributeValue::String("unit.c".into()));
        root.set(constants::DW_AT_comp_dir, AttributeValue::String(folder.into()));
        root.set(constants::DW_AT_ranges, AttributeValue::RangeListRef(ranges));
        dwarf.units.add(unit);
    }
    let (mut sections, mut module) = (Sections::new(EndianVec::new(LittleEndian)), module.to_vec());
    dwarf.write(&mut sections).unwrap();
    let append = |id: gimli::SectionId, data: &EndianVec<LittleEndian>| {
        if !data.slice().is_empty() {
            module = with_custom(&module, id.name(), data.slice());
        }
        Ok::<_, ()>(())
    };
    sections.for_each(append).unwrap();
    module
}

fn in_local(local: u32) -> Expression {
    let mut expression = Expression::new();
    expression.op_wasm_local(local);
    expression.op(constants::DW_OP_stack_value);
    expression
}

fn describe(unit: &mut Unit, body: &Body<'_>, code_start: usize) -> Range {
    let address = |offset: usize| Address::Constant((offset - code_start) as u64);
    let (begin, end, length) = (address(body.range.start), address(body.range.end), body.range.len() as u64);
    let lines = &mut unit.line_program;
    let file = lines.add_file(LineString::String("unit.c".into()), lines.default_directory(), None);
    lines.begin_sequence(Some(begin));
    for offset in [body.range.start].into_iter().chain(body.instructions.iter().map(|&(offset, _)| offset)) {
        (lines.row().file, lines.row().line) = (file, offset as u64);
        lines.row().address_offset = (offset - body.range.start) as u64;
        lines.generate_row();
    }
    lines.end_sequence(length);

    let function = unit.add(unit.root(), constants::DW_TAG_subprogram);
    let entry = unit.get_mut(function);
    entry.set(constants::DW_AT_name, AttributeValue::String(format!("f{}", body.index).into()));
    entry.set(constants::DW_AT_low_pc, AttributeValue::Address(begin));
    entry.set(constants::DW_AT_high_pc, AttributeValue::Udata(length));
    entry.set(constants::DW_AT_frame_base, AttributeValue::Exprloc(in_local(VARIABLES)));
    // The second half is a block. One variable is in scope only there, and another moves there.
    let middle = address(body.instructions[body.instructions.len() / 2].0);
    let block = unit.add(function, constants::DW_TAG_lexical_block);
    unit.get_mut(block).set(constants::DW_AT_low_pc, AttributeValue::Address(middle));
    unit.get_mut(block).set(constants::DW_AT_high_pc, AttributeValue::Address(end));
    let halves = [(begin, middle, in_local(0)), (middle, end, in_local(1))];
    let moving =
        LocationList(halves.map(|(begin, end, data)| Location::StartEnd { begin, end, data }).into());
    let mut in_frame = Expression::new();
    in_frame.op_fbreg(8);
    let special = [
        (function, "moving".to_owned(), AttributeValue::LocationListRef(unit.locations.add(moving))),
        (function, "slot".to_owned(), AttributeValue::Exprloc(in_frame)),
        (block, "inner".to_owned(), AttributeValue::Exprloc(in_local(2))),
    ];
    let plain =
        (0..VARIABLES).map(|local| (function, format!("v{local}"), AttributeValue::Exprloc(in_local(local))));
    for (scope, name, location) in plain.chain(special) {
        let variable = unit.add(scope, constants::DW_TAG_variable);
        unit.get_mut(variable).set(constants::DW_AT_name, AttributeValue::String(name.into()));
        unit.get_mut(variable).set(constants::DW_AT_location, location);
    }
    Range::StartEnd { begin, end }
}
