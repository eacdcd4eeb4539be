//! Makes up trials that are likely to reach the places where the proof stopped.

use std::collections::VecDeque;

use cranelift_entity::SecondaryMap;
use lockstep_analysis::mentions;
use lockstep_il::Value;
use lockstep_kernel::{Both, Side};
use lockstep_wasm::{Entity, FuncIdx, MemIdx, Module, Placement, Space, TableIdx, decode};
use rayon::prelude::*;
use wasmparser::{ElementKind, Operator};

use super::buffers::point_at_buffers;
use super::choices::{Call, Target, Trial};
use super::problem::Suspect;
use crate::numbers::Numbers;

/// How many bytes of code before and after a suspect place count as near it.
const NEAR: u64 = 96;
const MAX_SEGMENTS: usize = 8;
const REPLIES: usize = 7;
const FUEL: u64 = 50_000;

pub(super) struct Steering {
    numbers: Numbers,
    /// With the number of its parameters. Those nearest to a suspect come first.
    targets: Vec<(Target, usize)>,
    /// How many of them can reach one.
    promising: usize,
    globals: usize,
    imports_memory: bool,
    /// The least size of the memories that the host can write to, if there are any.
    visible_bytes: Option<u64>,
}

/// The instructions of a function, each with its offset.
fn instructions<'a>(
    module: &Module<'a>,
    function: FuncIdx,
) -> impl Iterator<Item = (Operator<'a>, u64)> + use<'a> {
    let reader = module.body(function).and_then(|body| body.get_operators_reader().ok());
    reader.into_iter().flat_map(|reader| reader.into_iter_with_offsets().map_while(Result::ok))
}

fn number(operator: &Operator<'_>) -> Option<i64> {
    decode::constant(operator).map(|value| match value {
        Value::I32(number) => number.into(),
        Value::I64(number) => number,
        Value::F32(bits) => bits.into(),
        Value::F64(bits) => bits as i64,
    })
}

impl Steering {
    pub fn new(modules: Both<&Module<'_>>, suspects: &Both<Vec<Suspect>>) -> Self {
        let (module, slots) = (modules.right, slots(modules.right));
        let distances = distances(module, &suspects.right, slots.iter().map(|&(.., function)| function));
        let (mut near, mut others) = (Vec::new(), Vec::new());
        for side in Side::BOTH {
            for suspect in &suspects[side] {
                for (operator, offset) in instructions(modules[side], suspect.function) {
                    let constants =
                        if offset.abs_diff(suspect.offset) <= NEAR { &mut near } else { &mut others };
                    constants.extend(number(&operator));
                }
            }
        }
        for caller in module
            .defined_functions()
            .into_iter()
            .filter(|&function| matches!(distances[function], Some(1 | 2)))
        {
            others.extend(instructions(module, caller).filter_map(|(operator, _)| number(&operator)));
        }
        others.extend(module.memories.keys().map(|memory| module.memory_bytes(memory) as i64));
        // Where no host can write, a pointer can still point at the module's own data.
        let segments =
            module.data.keys().filter_map(|segment| Placement::of(module, segment.into())?.safe_offset);
        others.extend(segments.take(MAX_SEGMENTS).map(|address| address as i64));
        let is_visible = |&memory: &MemIdx| visible_name(module, memory.into()).is_some();
        let visible_bytes =
            module.memories.keys().filter(is_visible).map(|memory| module.memory_bytes(memory) as u64).min();
        let exports = Module::function_exports(&module.exports);
        let exports = exports.map(|(name, function)| (Target::Export(name.to_owned()), function));
        let slots = slots.into_iter().filter_map(|(table, slot, function)| {
            Some((Target::Slot(visible_name(module, table.into())?, slot?), function))
        });
        let mut targets: Vec<_> = exports.chain(slots).collect();
        targets.sort_by_key(|&(_, function)| distances[function].unwrap_or(u32::MAX));
        Self {
            numbers: Numbers::new(near, others),
            promising: targets.partition_point(|&(_, function)| distances[function].is_some()),
            targets: targets
                .into_iter()
                .map(|(target, function)| (target, module.signature(function).params().len()))
                .collect(),
            globals: modules.left.import_count(Space::Global) as usize,
            visible_bytes,
            imports_memory: modules.left.import_count(Space::Memory) > 0,
        }
    }

    /// The first round's host gives 0 for everything that it supplies.
    pub fn trial(&mut self, round: u32, calls: usize) -> Trial {
        let globals = if round.is_multiple_of(2) { 0 } else { self.globals };
        let calls = if self.targets.is_empty() { 0 } else { calls };
        Trial {
            globals: self.numbers(globals),
            fill: if self.imports_memory && round % 4 == 2 { self.numbers.random.u8(..) } else { 0 },
            answers_anew: round % 4 == 1,
            replies: self.numbers(if round == 0 { 0 } else { REPLIES }),
            calls: (0..calls).map(|_| self.call(round)).collect(),
            fuel: FUEL << (round + 1).trailing_zeros(),
        }
    }

    fn numbers(&mut self, count: usize) -> Vec<i64> {
        (0..count).map(|_| self.numbers.next()).collect()
    }

    fn call(&mut self, round: u32) -> Call {
        // The other functions may set a state up, or show one.
        let count = match self.numbers.below(4) {
            0 => self.targets.len(),
            _ if self.promising == 0 => self.targets.len(),
            1 => self.promising,
            _ => self.promising.min(1 << self.numbers.below(4)),
        };
        let (target, params) = self.targets[self.numbers.below(count)].clone();
        let mut arguments = self.numbers(params);
        let size = self.visible_bytes.filter(|_| !round.is_multiple_of(3) && self.numbers.below(4) > 0);
        let buffers =
            size.map_or_else(Vec::new, |size| point_at_buffers(&mut arguments, size, &mut self.numbers));
        Call { buffers, target, arguments }
    }
}

/// The functions in element segments, each with its table, and with its slot if that is known.
fn slots(module: &Module<'_>) -> Vec<(TableIdx, Option<u64>, FuncIdx)> {
    let mut slots = Vec::new();
    for element in module.elements.values() {
        let (table, start) = match &element.kind {
            // An offset that the host gives is 0 in half of the trials.
            ElementKind::Active { table_index, offset_expr } => (
                table_index.unwrap_or(0),
                Some(module.constant(offset_expr).and_then(Value::as_int).unwrap_or(0) as u64),
            ),
            _ => (0, None),
        };
        let functions = mentions::in_items(element).into_iter().map(|item| match item[..] {
            [Entity::Function(function)] => Some(function),
            _ => None,
        });
        let place = |(position, function): (u64, Option<FuncIdx>)| {
            Some((TableIdx(table), start.map(|start| start.wrapping_add(position)), function?))
        };
        slots.extend((0..).zip(functions).filter_map(place));
    }
    slots
}

/// What a session calls a table or a memory, if the host can see it.
fn visible_name(module: &Module<'_>, entity: Entity) -> Option<String> {
    if let Some(import) = module.import(entity) {
        return Some(format!("{}.{}", import.module.escape_debug(), import.name.escape_debug()));
    }
    let mut exports = module.exports.iter();
    let export = exports.find(|export| Entity::exported(export) == entity)?;
    Some(export.name.escape_debug().to_string())
}

/// The fewest calls from each function to a suspect. An indirect call counts as two.
fn distances(
    module: &Module<'_>,
    suspects: &[Suspect],
    in_tables: impl Iterator<Item = FuncIdx>,
) -> SecondaryMap<FuncIdx, Option<u32>> {
    let any_table = module.functions.next_key();
    let callees = |function: FuncIdx| {
        instructions(module, function).filter_map(move |(operator, _)| match operator {
            Operator::Call { function_index } | Operator::ReturnCall { function_index } => {
                Some((function, FuncIdx(function_index)))
            }
            Operator::CallIndirect { .. } | Operator::ReturnCallIndirect { .. } => {
                Some((function, any_table))
            }
            _ => None,
        })
    };
    let calls: Vec<_> = module.defined_functions().into_par_iter().flat_map_iter(callees).collect();
    let mut callers = SecondaryMap::<FuncIdx, Vec<FuncIdx>>::new();
    for (caller, callee) in calls.into_iter().chain(in_tables.map(|function| (any_table, function))) {
        callers[callee].push(caller);
    }
    let mut distances = SecondaryMap::<FuncIdx, Option<u32>>::new();
    let mut queue: VecDeque<_> = suspects.iter().map(|suspect| (suspect.function, 0)).collect();
    while let Some((function, distance)) = queue.pop_front() {
        if distances[function].is_none() {
            distances[function] = Some(distance);
            queue.extend(callers[function].iter().map(|&caller| (caller, distance + 1)));
        }
    }
    distances
}
