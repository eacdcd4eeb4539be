//! Gives each variable that is left a local, the busiest the lowest indices.

use std::cmp::Reverse;

use cranelift_entity::{EntityRef, PrimaryMap};
use lockstep_analysis::Block;
use lockstep_il::Var;
use lockstep_passes::Sort;
use lockstep_passes::lower::{Access, Lifetimes, Register, Registers};
use wasmparser::ValType;

use super::Finished;
use super::carry::Carried;
use super::item::{Item, Structured};
use super::schedule::{Exit, Schedule};
use crate::code::by_encoded_size;

pub(super) struct Locals {
    indices: Vec<Option<u32>>,
    /// The types of the locals after the parameters.
    pub declared: Vec<ValType>,
    /// For each local, one of the input's whose values it holds.
    pub originals: Vec<Option<u32>>,
}

impl Locals {
    pub fn index(&self, var: Var) -> Option<u32> {
        self.indices[var.index()]
    }
}

struct Slot {
    /// Its busiest variable.
    var: Var,
    sort: Sort,
    accesses: u32,
}

pub(super) fn assign(
    function: &Finished<'_>,
    carried: &Carried,
    schedule: &Schedule,
    body: &Structured,
    share: bool,
) -> Locals {
    let (var_count, sorts) = (function.program.var_count(), &function.target.sorts);
    let mut accesses = vec![0u32; var_count];
    let mut vars = Vec::new();
    for item in &body.items {
        if let Item::Get(var) | Item::Set(var) | Item::Tee(var) = *item {
            vars.extend((accesses[var.index()] == 0).then_some(var));
            accesses[var.index()] += 1;
        }
    }
    vars.sort_by_key(|var| Reverse(accesses[var.index()]));
    let mut slots: PrimaryMap<Register, Slot> =
        function.params.iter().map(|&var| Slot { var, sort: sorts[var], accesses: 0 }).collect();
    let mut registers: Vec<Option<Register>> = vec![None; var_count];
    let is_input = |var| !share || function.liveness.is_live(Block::ENTRY, var);
    for (register, slot) in slots.iter().filter(|(_, slot)| is_input(slot.var)) {
        registers[slot.var.index()] = Some(register);
    }
    let lifetimes = share.then(|| lifetimes(function, carried, schedule, |var| accesses[var.index()] > 0));
    let mut file = Registers::default();
    let mut starts_zero = vec![false; var_count];
    if let Some(lifetimes) = &lifetimes {
        slots.values().for_each(|slot| {
            _ = file.add(slot.sort, if is_input(slot.var) { lifetimes.of(slot.var) } else { &[] })
        });
        schedule.zeroed.iter().for_each(|var| starts_zero[var.index()] = true);
    }
    for &var in &vars {
        let register = *registers[var.index()].get_or_insert_with(|| match &lifetimes {
            Some(lifetimes) => {
                let least = Register::new(if starts_zero[var.index()] { function.params.len() } else { 0 });
                file.assign_from(least, sorts[var], lifetimes.of(var))
            }
            None => slots.next_key(),
        });
        if !slots.is_valid(register) {
            slots.push(Slot { var, sort: sorts[var], accesses: 0 });
        }
        slots[register].accesses += accesses[var.index()];
    }
    let order = order(&slots, function.params.len());
    let mut positions = vec![0; slots.len()];
    (0..).zip(&order).for_each(|(position, register)| positions[register.index()] = position);
    let original = |&register: &Register| {
        Some(function.optimizer.original(slots[register].var).as_u32())
            .filter(|&var| var < function.lifted.local_count)
    };
    Locals {
        indices: registers.into_iter().map(|register| Some(positions[register?.index()])).collect(),
        declared: (order[function.params.len()..].iter())
            .map(|&register| function.type_of(slots[register].var).unwrap_or(ValType::I32))
            .collect(),
        originals: order.iter().map(original).collect(),
    }
}

/// Among indices of one length, locals of a type are together, so that they share a declaration.
fn order(slots: &PrimaryMap<Register, Slot>, param_count: usize) -> Vec<Register> {
    let mut order: Vec<Register> = slots.keys().collect();
    order[param_count..].sort_by_key(|&register| Reverse(slots[register].accesses));
    for tier in by_encoded_size(param_count..slots.len()) {
        let tier = &mut order[tier];
        let mut ranks = rustc_hash::FxHashMap::default();
        for &register in tier.iter() {
            let next = ranks.len();
            ranks.entry(slots[register].sort).or_insert(next);
        }
        tier.sort_by_key(|&register| ranks[&slots[register].sort]);
    }
    order
}

fn lifetimes(
    function: &Finished<'_>,
    carried: &Carried,
    schedule: &Schedule,
    is_stored: impl Fn(Var) -> bool,
) -> Lifetimes {
    let accesses = |block: Block| {
        let scheduled = schedule.blocks[block];
        // A carried variable is live where its label starts, but has no value before.
        let handed_on = if let Exit::Jump(next) = scheduled.exit { carried[next] } else { None };
        let zeroed = if block == Block::ENTRY { &schedule.zeroed[..] } else { &[] };
        let items = schedule.items[scheduled.statements].iter().chain(&schedule.items[scheduled.operands]);
        let accesses = items.rev().filter_map(|item| match *item {
            Item::Get(var) => Some(Access::Read(var)),
            Item::Set(var) | Item::Tee(var) => Some(Access::Write(var)),
            _ => None,
        });
        let arrived = carried[block].map(Access::Read);
        handed_on
            .map(Access::Write)
            .into_iter()
            .chain(accesses)
            .chain(arrived)
            .chain(zeroed.iter().map(|&var| Access::Write(var)))
    };
    Lifetimes::new(function.program.var_count(), function.flow, function.liveness, is_stored, accesses)
}
