//! Keeps `wasmprinter` linear. For each branch to a named label, it looks at every block on the way
//! for a name that hides it.

use std::borrow::Cow;
use std::ops::Range;

use lockstep_analysis::Custom;
use wasmparser::{
    BinaryReader, CustomSectionReader, FunctionBody, Name, NameSectionReader, Operator, Parser, Payload,
};

pub const MAX_DEPTH_OF_NAMED_LABELS: usize = 1000;
/// The id of a subsection of names that nothing reads.
const UNASSIGNED_ID: u8 = 0x7f;

/// A valid module or component, with no label names if it nests too deeply. Code keeps its offsets.
pub fn with_printable_labels(binary: &[u8]) -> Cow<'_, [u8]> {
    let (mut bodies, mut label_names) = (Vec::new(), Vec::new());
    for payload in Parser::new(0).parse_all(binary).map_while(Result::ok) {
        match payload {
            Payload::CodeSectionEntry(body) => bodies.push(body),
            Payload::CustomSection(section) if Custom::of(section.name()) == Custom::Names => {
                label_names
                    .extend(find_label_names(&section).map(|found| (found, section.range().end as usize)));
            }
            _ => {}
        }
    }
    let mut binary = Cow::Borrowed(binary);
    if !label_names.is_empty() && bodies.iter().any(is_too_deep) {
        for (subsection, section_end) in label_names {
            let rest = &mut binary.to_mut()[subsection.start..section_end];
            rest[0] = UNASSIGNED_ID;
            // Ids must ascend.
            rest.rotate_left(subsection.len());
        }
    }
    binary
}

/// Where their subsection is in the binary, from its id on.
fn find_label_names(section: &CustomSectionReader<'_>) -> Option<Range<usize>> {
    let mut reader = NameSectionReader::new(BinaryReader::new(section.data(), section.data_offset()));
    loop {
        let start = reader.sections.original_position() as usize;
        if let Name::Label(_) = reader.next()?.ok()? {
            return Some(start..reader.sections.original_position() as usize);
        }
    }
}

fn is_too_deep(body: &FunctionBody<'_>) -> bool {
    let mut depth = 0usize;
    body.get_operators_reader().into_iter().flatten().map_while(Result::ok).any(|operator| {
        match operator {
            Operator::Block { .. }
            | Operator::Loop { .. }
            | Operator::If { .. }
            | Operator::Try { .. }
            | Operator::TryTable { .. } => depth += 1,
            Operator::End | Operator::Delegate { .. } => depth = depth.saturating_sub(1),
            _ => {}
        }
        depth > MAX_DEPTH_OF_NAMED_LABELS
    })
}
