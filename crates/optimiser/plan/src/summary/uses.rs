//! What a function does with globals and tables.

use lockstep_analysis::{Flow, mentions};
use lockstep_emit::function::Function;
use lockstep_il::{Op, TermData, Token};
use lockstep_wasm::opcode::{CALL_INDIRECT, GLOBAL_GET, GLOBAL_SET, RETURN_CALL_INDIRECT};
use lockstep_wasm::{Entity, GlobalIdx, Module, TableIdx, TypeId, decode};
use wasmparser::{BinaryReader, Operator};

/// Those of the instructions on tables, other than calls.
const TABLE_OPCODES: [std::ops::RangeInclusive<u32>; 2] = [0x25..=0x26, 0xfc_000c..=0xfc_0011];

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) enum Use {
    Reads(Entity),
    /// For a global: with what may not be its first value.
    Writes(Entity),
    /// A global, with its first value.
    Resets(Entity),
    Calls(TableIdx, TypeId),
}

/// Each once.
pub(crate) fn uses(module: &Module<'_>, function: &Function<'_>, flow: &Flow) -> Vec<Use> {
    let (program, lifted) = (&function.optimizer.program, &function.lifted);
    let mut uses = Vec::new();
    for &term in flow.blocks().flat_map(|block| flow.terms(block)) {
        let tokens = &program.tokens[program.terms[term].exprs()];
        let (key, origin) = match (program.terms[term], tokens.last()) {
            (TermData::Extern { action, .. }, _) => (program.actions[action].key, lifted.actions[action]),
            (_, Some(&Token::Op(Op::Opaque(opaque)))) => {
                (program.opaques[opaque].key, lifted.opaques[opaque])
            }
            _ => continue,
        };
        let [first, second, ..] = key.immediates;
        match key.code {
            GLOBAL_GET => uses.push(Use::Reads(GlobalIdx(first).into())),
            GLOBAL_SET => {
                let initial =
                    module.globals[GlobalIdx(first)].init.as_ref().and_then(|init| module.constant(init));
                let is_reset = initial.is_some_and(|value| *tokens == [Token::Const(value)]);
                uses.push(if is_reset { Use::Resets } else { Use::Writes }(GlobalIdx(first).into()));
            }
            CALL_INDIRECT | RETURN_CALL_INDIRECT => uses.push(Use::Calls(TableIdx(second), TypeId(first))),
            code if TABLE_OPCODES.iter().any(|range| range.contains(&code)) => {
                let code = origin.offset().map_or(&[][..], |offset| &module.bytes[offset as usize..]);
                let Ok(operator) = decode::operator(&mut BinaryReader::new(code, 0)) else { continue };
                mentions::in_operator(&operator, &mut |entity| match operator {
                    Operator::TableSize { .. } => {}
                    Operator::TableGet { .. } => uses.push(Use::Reads(entity)),
                    Operator::TableCopy { .. } => uses.extend([Use::Reads(entity), Use::Writes(entity)]),
                    _ => uses.push(Use::Writes(entity)),
                });
            }
            _ => {}
        }
    }
    uses.sort_unstable();
    uses.dedup();
    uses.shrink_to_fit();
    uses
}
