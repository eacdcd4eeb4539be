//! Runs a block's instructions in their written order, and notes what holds each local at each.

use std::ops::Range;

use cranelift_entity::EntityRef;
use lockstep_analysis::Block;
use lockstep_il::Var;
use lockstep_passes::lower::Register;

use super::Written;
use super::follow::{Asked, Follower, MAX_FACTS, is_in_block};
use super::values::{Fact, Name, Values};
use crate::function::item::Item;
use crate::{Holder, Stay};

impl Follower<'_> {
    pub(super) fn store(&mut self, var: Var, name: Option<Name>) {
        if let Some(local) = self.written.locals.index(var) {
            self.values.contents.set(local as usize, name);
        }
    }

    pub(super) fn run_items(&mut self, block: Block, arriving: &[(Var, Name)], records: bool) {
        let Written { body, numbers, locals, .. } = *self.written;
        let (items, mut moment) = (self.items[block].clone(), self.values.changes.len());
        // The instructions from this one on have seen the variables and the locals as they are now.
        let mut unchanged_from = numbers[items.start];
        if records {
            self.vars.retain(|&var| self.positions[var].is_some());
            self.vars.truncate(MAX_FACTS);
            let is_passive = |at: &usize| {
                matches!(body.items[*at], Item::Close | Item::Else) || numbers[*at] == numbers[*at + 1]
            };
            self.resumes_from =
                numbers[(0..items.start).rev().take_while(is_passive).last().unwrap_or(items.start)];
        }
        for position in items.clone() {
            let (item, term) = (body.items[position], body.owners[position].term.expand());
            let (number, next_number) = (numbers[position], numbers[position + 1]);
            if records && number < next_number {
                let wanted = term.map_or(0, |term| self.moments[term.index()] as usize);
                let is_vague = self.is_vague[position] || !is_in_block(item);
                if wanted != moment || is_vague {
                    self.record(unchanged_from..number);
                    unchanged_from = if is_vague { next_number } else { number };
                    self.go_to(&mut moment, wanted);
                }
            }
            if let Item::Set(var) | Item::Tee(var) = item {
                if records {
                    self.record(unchanged_from..next_number);
                    unchanged_from = next_number;
                    locals
                        .index(var)
                        .into_iter()
                        .for_each(|local| self.assigned_before[Register::from_u32(local)] = next_number);
                }
                let arrived = || arriving.iter().find(|&&(other, _)| other == var).map(|&(_, name)| name);
                let name = term.map_or_else(arrived, |term| self.values.given.get(&(term, var)).copied());
                self.store(var, name);
            }
        }
        if records {
            self.record(unchanged_from..numbers[items.end]);
        }
    }

    /// Makes or undoes the input's assignments, since the output has the terms in another order.
    fn go_to(&mut self, moment: &mut usize, wanted: usize) {
        let Values { bindings, changes, .. } = &mut self.values;
        for change in changes[..*moment].iter().skip(wanted).rev() {
            bindings.set(change.var.index(), change.before);
        }
        for change in changes[..wanted].iter().skip(*moment) {
            bindings.set(change.var.index(), Some(change.after));
        }
        *moment = wanted;
    }

    fn record(&mut self, instructions: Range<u32>) {
        if instructions.is_empty() {
            return;
        }
        let resumes_from = std::mem::replace(&mut self.resumes_from, instructions.end);
        for &var in &self.vars {
            let holder = self.values.fact(var).and_then(Fact::holder);
            let Some((position, holder)) = self.positions[var].zip(holder) else { continue };
            let Asked { activation, local, ref mut stays, .. } = self.asked[position as usize];
            let since = if let Holder::Local(local) = holder {
                self.assigned_before[Register::from_u32(local)]
            } else {
                0
            };
            match stays.last_mut() {
                Some(last)
                    if last.holder == holder
                        && last.instructions.start >= since
                        && last.instructions.end >= resumes_from =>
                {
                    last.instructions.end = instructions.end
                }
                _ => stays.push(Stay { activation, local, instructions: instructions.clone(), holder }),
            }
        }
    }
}
