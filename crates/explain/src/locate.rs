//! From an offset in an assembled module to its place in the text.

use std::ops::Range;

use lockstep_source::wat::{parse, token_at, tokens};
use wasmparser::{Parser, Payload, SectionLimited};
use wast::Wat;
use wast::core::{FuncKind, ModuleField, ModuleKind};
use wast::token::Span;

/// The instruction or the field of `source` that became the byte at `offset` of the module `bytes`.
pub fn locate(source: &str, bytes: &[u8], offset: u64) -> Option<Range<usize>> {
    let mut tokens = tokens(source).ok()?;
    tokens.track_instr_spans(true);
    let mut module = match parse(&tokens).ok()? {
        Wat::Module(module) => module,
        Wat::Component(_) => return None,
    };
    // This turns each abbreviation into the fields that it stands for.
    module.resolve().ok()?;
    let ModuleKind::Text(fields) = &module.kind else { return None };
    let place = Place::of(bytes, offset)?;
    let mut candidates = fields.iter().filter_map(|field| Some((field, span_in(field, place.section)?)));
    let (field, mut span) = candidates.nth(place.item)?;
    if let (ModuleField::Func(function), Some(instruction)) = (field, place.instruction)
        && let FuncKind::Inline { expression, .. } = &function.kind
    {
        // The last `end` is not in the text, so its errors are the function's.
        span = expression.instr_spans.as_ref()?.get(instruction).copied().unwrap_or(span);
    }
    // A field that was implied has no place of its own.
    (span.offset() > 0).then(|| token_at(source, span))
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Section {
    Types,
    Imports,
    Functions,
    Tables,
    Memories,
    Tags,
    Globals,
    Exports,
    Start,
    Elements,
    Data,
}

fn span_in(field: &ModuleField<'_>, wanted: Section) -> Option<Span> {
    let (section, span) = match field {
        ModuleField::Type(ty) => (Section::Types, ty.span),
        ModuleField::Rec(group) => (Section::Types, group.span),
        ModuleField::Import(import) => (Section::Imports, import.span),
        ModuleField::Func(function) => (Section::Functions, function.span),
        ModuleField::Table(table) => (Section::Tables, table.span),
        ModuleField::Memory(memory) => (Section::Memories, memory.span),
        ModuleField::Tag(tag) => (Section::Tags, tag.span),
        ModuleField::Global(global) => (Section::Globals, global.span),
        ModuleField::Export(export) => (Section::Exports, export.span),
        ModuleField::Start(function) => (Section::Start, function.span()),
        ModuleField::Elem(element) => (Section::Elements, element.span),
        ModuleField::Data(data) => (Section::Data, data.span),
        ModuleField::Custom(_) => return None,
    };
    (section == wanted).then_some(span)
}

/// An offset in a binary, by counting.
struct Place {
    section: Section,
    item: usize,
    instruction: Option<usize>,
}

impl Place {
    fn of(bytes: &[u8], offset: u64) -> Option<Self> {
        let mut functions = 0;
        for payload in Parser::new(0).parse_all(bytes) {
            let payload = payload.ok()?;
            if let Payload::CodeSectionEntry(body) = &payload {
                if offset <= body.range().end {
                    let operators = body.get_operators_reader().ok()?.into_iter_with_offsets();
                    let started = operators.map_while(Result::ok).take_while(|&(_, at)| at <= offset).count();
                    let instruction = started.checked_sub(1);
                    return Some(Self { section: Section::Functions, item: functions, instruction });
                }
                functions += 1;
            }
            if !payload.as_section().is_some_and(|(_, range)| range.contains(&offset)) {
                continue;
            }
            let (section, item) = match payload {
                Payload::TypeSection(items) => (Section::Types, position(items, offset)),
                Payload::ImportSection(items) => (Section::Imports, position(items, offset)),
                Payload::FunctionSection(items) => (Section::Functions, position(items, offset)),
                Payload::TableSection(items) => (Section::Tables, position(items, offset)),
                Payload::MemorySection(items) => (Section::Memories, position(items, offset)),
                Payload::TagSection(items) => (Section::Tags, position(items, offset)),
                Payload::GlobalSection(items) => (Section::Globals, position(items, offset)),
                Payload::ExportSection(items) => (Section::Exports, position(items, offset)),
                Payload::StartSection { .. } => (Section::Start, 0),
                Payload::ElementSection(items) => (Section::Elements, position(items, offset)),
                Payload::DataSection(items) => (Section::Data, position(items, offset)),
                _ => continue,
            };
            return Some(Self { section, item, instruction: None });
        }
        None
    }
}

/// The number of items that end before `offset`.
fn position<'a, T: wasmparser::FromReader<'a>>(items: SectionLimited<'a, T>, offset: u64) -> usize {
    let (mut items, mut position) = (items.into_iter(), 0);
    while items.next().is_some_and(|item| item.is_ok()) && items.original_position() <= offset {
        position += 1;
    }
    position
}
