//! What pairing needs to know of a function: what it refers to, and what it looks like.

use cranelift_entity::PrimaryMap;
use lockstep_analysis::{Flow, mentions};
use lockstep_il::{IntOp, Key, Op, TermData, Token, Value};
use lockstep_wasm::lift::{Lifted, Origin, lift};
use lockstep_wasm::opcode::{FIRST_LOAD, LAST_STORE};
use lockstep_wasm::{Entity, FuncIdx, MemIdx, Module, Space, TagIdx, View, decode};
use rayon::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};
use wasmparser::BinaryReader;

use super::looks::hash;

/// Smaller constants come and go with an optimiser's idioms.
const LEAST_TELLING_CONSTANT: u64 = 2;

/// Of the reachable code. Empty for an import.
#[derive(Default)]
pub(super) struct Summary {
    /// The functions that it calls or refers to, in the order of the code, with repeats.
    pub functions: Vec<FuncIdx>,
    pub referenced: Vec<FuncIdx>,
    /// The other entities that it uses, each once, in the order of the code.
    pub entities: Vec<Entity>,
    /// For each callee, the arguments that are one constant in all calls from here.
    pub constant_arguments: FxHashMap<FuncIdx, Vec<Option<Value>>>,
    /// Hashes of its operators and constants, in ascending order. They name no entity.
    features: Vec<u64>,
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
        let mut summary = Self::default();
        let mut constants = FxHashSet::default();
        for term in terms {
            let tokens = &program.tokens[program.terms[term].exprs()];
            for &token in tokens {
                match token {
                    Token::Const(value) if is_telling(value) => _ = constants.insert(value),
                    Token::Op(Op::Opaque(opaque)) => {
                        summary.note(module, program.opaques[opaque].key, lifted.opaques[opaque]);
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
                summary.note(module, program.actions[action].key, lifted.actions[action]);
                if let Some(callee) = lifted.actions[action].callee() {
                    summary.note_call(callee, tokens);
                }
            }
        }
        let mut seen = FxHashSet::default();
        summary.entities.retain(|&entity| seen.insert(entity));
        summary.entities.shrink_to_fit();
        summary.features.extend(constants.into_iter().map(hash));
        summary.features.sort_unstable();
        summary
    }

    fn note_call(&mut self, callee: FuncIdx, arguments: &[Token]) {
        self.functions.push(callee);
        let constants =
            arguments.iter().map(|token| if let Token::Const(value) = *token { Some(value) } else { None });
        let known = self.constant_arguments.entry(callee).or_insert_with(|| constants.clone().collect());
        keep_common(known, constants);
    }

    fn note(&mut self, module: &Module<'_>, key: Key, origin: Origin) {
        if (FIRST_LOAD..=LAST_STORE).contains(&key.code) {
            let [memory, offset, ..] = key.immediates;
            self.features.push(hash((key.code, offset)));
            return self.note_entity(MemIdx(memory).into());
        }
        self.features.push(hash(key.code));
        if matches!(origin, Origin::Pseudo(_)) && key.immediates[0] != 0 {
            return self.note_entity(TagIdx(key.immediates[1]).into());
        }
        let Some(offset) = origin.offset().filter(|_| origin.callee().is_none()) else { return };
        let Ok(operator) = decode::operator(&mut BinaryReader::new(&module.bytes[offset as usize..], 0))
        else {
            return;
        };
        mentions::in_operator(&operator, &mut |entity| match entity {
            Entity::Function(index) => {
                self.functions.push(index);
                self.referenced.push(index);
            }
            _ => self.note_entity(entity),
        });
    }

    fn note_entity(&mut self, entity: Entity) {
        if self.entities.last() != Some(&entity) {
            self.entities.push(entity);
        }
    }

    /// Equal for functions that look just alike.
    pub fn fingerprint(&self) -> u64 {
        hash(&self.features)
    }

    pub fn size(&self) -> usize {
        self.features.len()
    }

    /// The share of features that the two have in common, in per cent.
    pub fn likeness(&self, other: &Self) -> i32 {
        let (mut a, mut b, mut common) = (0, 0, 0);
        while let Some((x, y)) = self.features.get(a).zip(other.features.get(b)) {
            common += usize::from(x == y);
            (a, b) = (a + usize::from(x <= y), b + usize::from(y <= x));
        }
        (100 * (common + 1) / (self.size() + other.size() - common + 1)) as i32
    }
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
