//! Gives each variable that is left a local. The choice is for a compressor's sake: those that are
//! named the most in the least code go first, and so most accesses are to the same few locals.

use std::cmp::Reverse;

use cranelift_entity::{EntityRef, PrimaryMap};
use lockstep_analysis::Block;
use lockstep_il::Var;
use lockstep_passes::lower::{Lifetimes, Register, Registers, Sweep};
use lockstep_passes::{Pass, Sort};
use wasmparser::ValType;

use super::Finished;
use super::carry::Carried;
use super::habits::Habits;
use super::item::{Item, Structured};
use super::references::Arrival;
use super::schedule::Schedule;
use crate::code::by_encoded_size;

const FEWEST_FOR_HABITS: usize = 8;

pub(super) struct Locals {
    indices: Vec<Option<u32>>,
    accesses: Vec<u32>,
    /// The types of the locals after the parameters.
    pub declared: Vec<ValType>,
    /// For each local, one of the input's whose values it holds.
    pub originals: Vec<Option<u32>>,
}

impl Locals {
    pub fn index(&self, var: Var) -> Option<u32> {
        self.indices[var.index()]
    }

    /// As [`Self::index`], but `None` for a parameter whose values all stay on the stack.
    pub fn index_if_accessed(&self, var: Var) -> Option<u32> {
        self.index(var).filter(|_| self.accesses[var.index()] > 0)
    }
}

struct Slot {
    /// Its first variable.
    var: Var,
    sort: Sort,
    accesses: u32,
}

pub(super) fn assign(
    function: &Finished<'_>,
    carried: &Carried,
    schedule: &Schedule,
    body: &Structured,
    passes: &[Pass],
) -> Locals {
    let share = passes.contains(&Pass::Lower);
    let (var_count, sorts) = (function.program.var_count(), &function.target.sorts);
    let mut accesses = vec![0u32; var_count];
    let mut vars = Vec::with_capacity(32);
    let mut extents = vec![0..0; var_count];
    for (position, var) in
        (0u32..).zip(&body.items).filter_map(|(position, item)| Some((position, item.accessed()?)))
    {
        if accesses[var.index()] == 0 {
            vars.push(var);
            extents[var.index()].start = position;
        }
        extents[var.index()].end = position;
        accesses[var.index()] += 1;
    }
    vars.sort_by_cached_key(|var| {
        extents[var.index()].len() as u64 * 256 / u64::from(accesses[var.index()]).pow(2)
    });
    let mut habits = (share && passes.contains(&Pass::Order) && vars.len() >= FEWEST_FOR_HABITS)
        .then(|| Habits::new(function, &body.items, accesses.iter().copied()));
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
                let (usual, spans) =
                    (habits.as_ref().and_then(|habits| habits.usual(var)), lifetimes.of(var));
                let usual = usual.filter(|&usual| {
                    usual >= least && slots[usual].sort == sorts[var] && file.take(usual, spans)
                });
                usual.unwrap_or_else(|| file.assign_from(least, sorts[var], spans))
            }
            None => slots.next_key(),
        });
        if !slots.is_valid(register) {
            slots.push(Slot { var, sort: sorts[var], accesses: 0 });
        }
        slots[register].accesses += accesses[var.index()];
        habits.iter_mut().for_each(|habits| habits.note(var, register));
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
        accesses,
    }
}

/// Among indices of one length, locals of a type are together, so that they share a declaration.
fn order(slots: &PrimaryMap<Register, Slot>, param_count: usize) -> Vec<Register> {
    let mut order: Vec<Register> = slots.keys().collect();
    let tiers = by_encoded_size(param_count..slots.len());
    if tiers.iter().filter(|tier| !tier.is_empty()).count() > 1 {
        order[param_count..].sort_by_key(|&register| Reverse(slots[register].accesses));
    }
    tiers
        .into_iter()
        .for_each(|tier| order[tier].sort_by_key(|&register| (slots[register].sort.0, register)));
    order
}

fn lifetimes(
    function: &Finished<'_>,
    carried: &Carried,
    schedule: &Schedule,
    is_stored: impl Fn(Var) -> bool,
) -> Lifetimes {
    let visit = |block: Block, sweep: &mut Sweep| {
        let scheduled = &schedule.blocks[block];
        // A carried variable is live where its label starts, but has no value before.
        scheduled.exit.handed_on(carried).iter().for_each(|&var| _ = sweep.write(var));
        for items in [scheduled.operands, scheduled.statements] {
            for item in schedule.items[items].iter().rev() {
                match *item {
                    Item::Get(var) => sweep.read(var),
                    Item::Set(var) | Item::Tee(var) => _ = sweep.write(var),
                    _ => {}
                }
            }
        }
        carried[block].iter().for_each(|&var| sweep.read(var));
        if let Some(Arrival::Cast(reference)) = schedule.references.arrivals[block] {
            sweep.read(reference);
        }
        if block == Block::ENTRY {
            schedule.zeroed.iter().for_each(|&var| _ = sweep.write(var));
        }
    };
    Lifetimes::new(function.program.var_count(), function.flow, function.liveness, is_stored, visit)
}
