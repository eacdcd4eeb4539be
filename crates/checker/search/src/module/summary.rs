//! What pairing needs to know of a function: what it refers to, and what it looks like.

use cranelift_entity::{EntitySet, PrimaryMap};
use lockstep_analysis::{Flow, mentions};
use lockstep_il::{IntOp, Key, Op, TermData, Token, Value};
use lockstep_wasm::lift::{Lifted, Origin, lift};
use lockstep_wasm::opcode::{FIRST_LOAD, LAST_STORE};
use lockstep_wasm::{
    Entity, FuncIdx, GlobalIdx, MemIdx, Module, Space, TableIdx, TagIdx, TypeId, TypeIdx, View, decode,
};
use rayon::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};
use wasmparser::{BinaryReader, Operator};

use super::looks::hash;

/// Smaller constants come and go with an optimiser's idioms.
const LEAST_TELLING_CONSTANT: u64 = 2;

/// What a call instruction names.
#[derive(Clone, Copy)]
pub(super) enum Target {
    Function(FuncIdx),
    /// With its index, if that is written out.
    Table {
        table: TableIdx,
        ty: TypeId,
        literal: Option<u32>,
    },
}

pub(super) struct Call {
    pub instruction: u32,
    pub target: Target,
}

/// Only of globals and tables are these told apart. A call does not count as reading its table.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Access {
    Reads,
    Writes,
    /// Sets a global to its first value.
    Resets,
    Other,
}

/// Of the reachable code. Empty for an import.
#[derive(Default)]
pub(super) struct Summary {
    /// The functions that it calls or refers to, in the order of the code, with repeats.
    pub functions: Vec<FuncIdx>,
    pub referenced: Vec<FuncIdx>,
    /// In the order of the code. Those through references are left out.
    pub calls: Vec<Call>,
    pub instruction_count: u32,
    /// Its uses of the other entities, each once, in the order of the code.
    pub accesses: Vec<(Entity, Access)>,
    /// For each callee, the arguments that are one constant in all calls from here.
    pub constant_arguments: FxHashMap<FuncIdx, Vec<Option<Value>>>,
    pub only_traps: bool,
    /// Hashes of its operators and constants, in ascending order. They name no entity.
    pub features: Vec<u64>,
}

pub(super) fn summarise(module: &Module<'_>) -> PrimaryMap<FuncIdx, Summary> {
    let view = View::plain(module, true);
    let summary = |function| {
        lift(&view, function, &lockstep_wasm::Guide::default()).map(|lifted| Summary::of(module, &lifted))
    };
    let functions = (0..module.count(Space::Function)).into_par_iter().map(FuncIdx);
    functions.map(|function| summary(function).unwrap_or_default()).collect::<Vec<_>>().into()
}

impl Summary {
    fn of(module: &Module<'_>, lifted: &Lifted) -> Self {
        let (program, flow) = (&lifted.program, Flow::new(&lifted.program));
        let mut terms: Vec<_> = flow.blocks().flat_map(|block| flow.terms(block)).copied().collect();
        terms.sort_by_key(|&term| lifted.offsets[term]);
        let only_traps = terms.iter().all(|&term| {
            matches!(program.terms[term], TermData::Stuck | TermData::Fun { .. } | TermData::Skip { .. })
        });
        let mut summary = Self { instruction_count: lifted.instruction_count, only_traps, ..Self::default() };
        let mut read = EntitySet::with_capacity(program.var_count());
        terms
            .iter()
            .flat_map(|&term| program.reads(program.terms[term].exprs()))
            .for_each(|var| _ = read.insert(var));
        let mut constants = FxHashSet::default();
        for term in terms {
            let tokens = &program.tokens[program.terms[term].exprs()];
            let is_dropped = matches!(program.terms[term], TermData::Let { var, value, .. } if !read.contains(var) && !program.can_fail(value));
            for &token in tokens.iter().filter(|_| !is_dropped) {
                match token {
                    Token::Const(value) if is_telling(value) => _ = constants.insert(value),
                    Token::Op(Op::Opaque(opaque)) => {
                        summary.note(module, program.opaques[opaque].key, lifted.opaques[opaque], tokens);
                    }
                    Token::Op(Op::Int(op, width)) if op != IntOp::Eqz => {
                        // Inverting a branch negates its comparison.
                        let op = op.negated().map_or(op as u8, |negated| (op as u8).min(negated as u8));
                        summary.features.push(hash((op, width)));
                    }
                    _ => {}
                }
            }
            if let TermData::Extern { action, .. } = program.terms[term] {
                summary.note(module, program.actions[action].key, lifted.actions[action], tokens);
            }
        }
        let mut seen = FxHashSet::default();
        summary.accesses.retain(|&access| seen.insert(access));
        summary.accesses.shrink_to_fit();
        summary.features.extend(constants.into_iter().map(hash));
        summary.features.sort_unstable();
        summary
    }

    fn note_call(&mut self, instruction: u32, callee: FuncIdx, arguments: &[Token]) {
        self.calls.push(Call { instruction, target: Target::Function(callee) });
        self.functions.push(callee);
        let constants =
            arguments.iter().map(|token| if let Token::Const(value) = *token { Some(value) } else { None });
        let known = self.constant_arguments.entry(callee).or_insert_with(|| constants.clone().collect());
        keep_common(known, constants);
    }

    fn note(&mut self, module: &Module<'_>, key: Key, origin: Origin, operands: &[Token]) {
        if (FIRST_LOAD..=LAST_STORE).contains(&key.code) {
            let [memory, offset, ..] = key.immediates;
            self.features.push(hash((key.code, offset)));
            return self.note_access(MemIdx(memory).into(), Access::Other);
        }
        self.features.push(hash(key.code));
        if matches!(origin, Origin::Pseudo(_)) && key.immediates[0] != 0 {
            return self.note_access(TagIdx(key.immediates[1]).into(), Access::Other);
        }
        let number = match origin {
            Origin::Call { number, .. } | Origin::TailCall { number, .. } => number,
            _ => 0,
        };
        if let Some(callee) = origin.callee() {
            return self.note_call(number, callee, operands);
        }
        let Some(offset) = origin.offset() else { return };
        let Ok(operator) = decode::operator(&mut BinaryReader::new(&module.bytes[offset as usize..], 0))
        else {
            return;
        };
        let last = if let Some(&Token::Const(value)) = operands.last() { Some(value) } else { None };
        if let Operator::CallIndirect { type_index, table_index }
        | Operator::ReturnCallIndirect { type_index, table_index } = operator
        {
            let literal = last.and_then(Value::as_int).and_then(|index| u32::try_from(index).ok());
            let (table, ty) = (TableIdx(table_index), module.type_id(TypeIdx(type_index)));
            self.calls.push(Call { instruction: number, target: Target::Table { table, ty, literal } });
        }
        if let Operator::TableCopy { dst_table, src_table } = operator {
            self.note_access(TableIdx(dst_table).into(), Access::Writes);
            return self.note_access(TableIdx(src_table).into(), Access::Reads);
        }
        let access = access(module, &operator, last);
        mentions::in_operator(&operator, &mut |entity| match entity {
            Entity::Function(index) => {
                self.functions.push(index);
                self.referenced.push(index);
            }
            _ => self.note_access(entity, access),
        });
    }

    fn note_access(&mut self, entity: Entity, access: Access) {
        if self.accesses.last() != Some(&(entity, access)) {
            self.accesses.push((entity, access));
        }
    }

    /// Equal for functions that look just alike.
    pub fn fingerprint(&self) -> u64 {
        hash(&self.features)
    }

    pub fn size(&self) -> usize {
        self.features.len()
    }
}

/// `last` is the operator's last operand, if that is a constant.
fn access(module: &Module<'_>, operator: &Operator<'_>, last: Option<Value>) -> Access {
    use Operator::*;
    match *operator {
        GlobalGet { .. } | TableGet { .. } => Access::Reads,
        GlobalSet { global_index } => {
            let first =
                module.globals[GlobalIdx(global_index)].init.as_ref().and_then(|init| module.constant(init));
            if last.is_some() && last == first { Access::Resets } else { Access::Writes }
        }
        TableSet { .. } | TableGrow { .. } | TableFill { .. } | TableInit { .. } => Access::Writes,
        _ => Access::Other,
    }
}

/// The share of features that two ascending lists have in common, in per cent.
pub(super) fn likeness(ours: &[u64], theirs: &[u64]) -> i32 {
    let (mut a, mut b, mut common) = (0, 0, 0);
    while let Some((x, y)) = ours.get(a).zip(theirs.get(b)) {
        common += usize::from(x == y);
        (a, b) = (a + usize::from(x <= y), b + usize::from(y <= x));
    }
    (100 * (common + 1) / (ours.len() + theirs.len() - common + 1)) as i32
}

fn is_telling(value: Value) -> bool {
    value.is_true() && value.as_int().is_none_or(|number| number.unsigned_abs() >= LEAST_TELLING_CONSTANT)
}

pub(super) fn keep_common(known: &mut [Option<Value>], others: impl Iterator<Item = Option<Value>>) {
    known
        .iter_mut()
        .zip(others)
        .filter(|(known, other)| **known != *other)
        .for_each(|(known, _)| *known = None);
}
