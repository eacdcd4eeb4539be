//! What a function does with globals, tables and references to functions.

use lockstep_analysis::mentions;
use lockstep_wasm::{Entity, FuncIdx, TableIdx, TypeId};
use wasmparser::Operator;

use super::Scanner;

/// Those of the instructions on tables, other than calls.
const TABLE_OPCODES: [std::ops::RangeInclusive<u32>; 2] = [0x25..=0x26, 0xfc_000c..=0xfc_0011];
/// A use that is among so many of the latest is not noted again.
const RECENT: usize = 4;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) enum Use {
    Reads(Entity),
    /// For a global: with what may not be its first value.
    Writes(Entity),
    /// A global, with its first value.
    Resets(Entity),
    Calls(TableIdx, TypeId),
}

impl Scanner<'_> {
    pub(super) fn note_use(&mut self, used: Use) {
        let uses = &mut self.summary.uses;
        if self.looks_across_calls && !uses[uses.len().saturating_sub(RECENT)..].contains(&used) {
            uses.push(used);
        }
    }

    pub(super) fn note_mentions(&mut self, code: u32, operator: &Operator<'_>) {
        if let Operator::RefFunc { function_index } = *operator {
            self.summary.referenced.push(FuncIdx(function_index));
        } else if TABLE_OPCODES.iter().any(|range| range.contains(&code)) {
            mentions::in_operator(operator, &mut |entity| match operator {
                Operator::TableSize { .. } => {}
                Operator::TableGet { .. } => self.note_use(Use::Reads(entity)),
                Operator::TableCopy { .. } => {
                    [Use::Reads, Use::Writes].into_iter().for_each(|how| self.note_use(how(entity)))
                }
                _ => self.note_use(Use::Writes(entity)),
            });
        }
    }
}
