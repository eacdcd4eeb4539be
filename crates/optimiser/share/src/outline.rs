//! Makes functions of the runs of instructions that repeat, the most profitable first.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::Range;

use cranelift_entity::SecondaryMap;
use lockstep_analysis::limits::MAX_FUNCTIONS;
use lockstep_emit::FUNCTION_OVERHEAD;
use lockstep_link::Helper;
use lockstep_passes::Level;
use lockstep_wasm::opcode::*;
use lockstep_wasm::{FuncIdx, Point};
use rustc_hash::FxHashSet;
use wasmparser::{FuncType, Result};

use crate::effect::is_barrier;
use crate::heat::Heat;
use crate::listing::Listing;
use crate::repeats::{Judge, Repeat, Role, Text};
use crate::sequence::{self, Prefix, Sequence};
use crate::workspace::Workspace;

/// What counts against a function, beyond its bytes.
struct Costs {
    /// The bytes of its index in a call.
    index: i64,
    /// For each call and for the function: what a compressor loses, which would have found the repeat too.
    per_call: i64,
    per_function: i64,
}

#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Candidate {
    gain: i64,
    length: u8,
    occurrences: (Reverse<u32>, u32),
    /// Of one occurrence.
    saving: i32,
    cost: i32,
}

pub(crate) fn outline(workspace: &mut Workspace<'_, '_>, level: Level) -> Result<()> {
    let index =
        if workspace.bodies().count() + workspace.unlinked.module.imports.len() < 100 { 1 } else { 2 };
    let costs = &match level {
        Level::Oz => Costs { index, per_call: 1, per_function: 2 },
        _ => Costs { index, per_call: 8, per_function: 30 },
    };
    let bodies: Vec<_> = workspace.bodies().filter(|&(body, _)| !workspace.thunks.contains(body)).collect();
    let heat = Heat::new(&bodies, level);
    let least_bytes = 2 + (costs.index + costs.per_call) as usize;
    let text = Text::new(&bodies, least_bytes, |body, listing| roles(workspace, &heat, body, listing));
    let (positions, Notes { candidates, .. }) = text.repeats(&Appraiser { workspace, text: &text, costs });

    let mut types: FxHashSet<FuncType> = bodies.iter().map(|(_, listing)| listing.ty.clone()).collect();
    let (mut queue, mut is_taken) = (BinaryHeap::from(candidates), vec![false; text.len()]);
    let mut calls = SecondaryMap::<FuncIdx, Vec<(Range<usize>, FuncIdx)>>::new();
    while let Some(mut candidate) = queue.pop().filter(|_| workspace.unlinked.compiled.len() < MAX_FUNCTIONS)
    {
        let (length, (Reverse(first), end)) = (usize::from(candidate.length), candidate.occurrences);
        let free = free_places(&positions[first as usize..end as usize], length, &is_taken);
        candidate.gain = free.len() as i64 * i64::from(candidate.saving) - i64::from(candidate.cost);
        if candidate.gain <= 0 || queue.peek().is_some_and(|next| next.gain > candidate.gain) {
            queue.extend(Some(candidate).filter(|candidate| candidate.gain > 0));
            continue;
        }
        let (body, number) = text.locate(free[0]);
        let (listing, run) = (workspace.listing(body), number..number + length);
        let Some(sequence) = Sequence::new(workspace.unlinked, listing, run.clone()) else { continue };
        let (ty, code) = (sequence.ty(listing), sequence.body(listing, run.clone()));
        if !types.contains(&ty) && candidate.gain <= 3 + (ty.params().len() + ty.results().len()) as i64 {
            continue;
        }
        // Runs are compared by short hashes of their instructions.
        let is_same = |&position: &u32| {
            let (other, start) = text.locate(position);
            let others = (start..start + length).map(|number| workspace.listing(other).token(number));
            others
                .zip(run.clone().map(|number| listing.token(number)))
                .all(|(a, b)| a == b || a.local().and(b.local()).is_some())
        };
        let free: Vec<u32> = free.into_iter().filter(is_same).collect();
        types.insert(ty.clone());
        let function = workspace.add_helper(Helper::Outlined(ty), code)?;
        for position in free {
            is_taken[position as usize..][..length].fill(true);
            let (body, number) = text.locate(position);
            calls[body].push((number..number + length, function));
        }
    }
    drop((text, positions, is_taken));
    calls.values_mut().for_each(|calls| calls.sort_unstable_by_key(|(run, _)| run.start));
    workspace.splice_all(|body, listing| {
        calls[body]
            .iter()
            .map(|(run, function)| (run.clone(), sequence::call(listing, run.clone(), *function)))
            .collect()
    })
}

fn roles(workspace: &Workspace<'_, '_>, heat: &Heat, body: FuncIdx, listing: &Listing) -> Vec<Role> {
    let role = |opcode: u32| {
        // A handler would miss an assignment that a throwing call came after.
        let is_unsafe = listing.has_handlers && matches!(opcode, LOCAL_SET | LOCAL_TEE);
        if is_barrier(opcode) || is_unsafe { Role::Barred } else { Role::Free }
    };
    let (mut roles, mut cold_from) = (Vec::new(), 0);
    for hot in heat.of(body, listing).chain(std::iter::once(listing.len()..listing.len())) {
        if cold_from < hot.start {
            roles.resize(cold_from, Role::Barred);
            roles.extend((cold_from..hot.start).map(|number| role(listing.opcode(number))));
        }
        cold_from = hot.end;
    }
    let proofs = workspace.residents[body]
        .iter()
        .filter_map(|&function| workspace.unlinked.compiled[function].as_ref());
    for heading in proofs.flat_map(|compiled| compiled.proof.headings()) {
        let (Point::Before(cut) | Point::Handler(cut)) = heading.points.right;
        if let Some(role @ Role::Free) = roles.get_mut(listing.renumbered(cut) as usize) {
            *role = Role::First;
        }
    }
    roles
}

struct Appraiser<'a, 'w, 'm> {
    workspace: &'a Workspace<'w, 'm>,
    text: &'a Text,
    costs: &'a Costs,
}

#[derive(Default)]
struct Notes {
    candidates: Vec<Candidate>,
    /// The run that was read last, after its position. The next is mostly one instruction longer.
    latest: Option<(u32, Prefix)>,
}

impl Judge for Appraiser<'_, '_, '_> {
    type Notes = Notes;

    fn judge(&self, notes: &mut Notes, repeat: Repeat, position: u32) -> bool {
        let (Self { workspace, text, costs }, length) = (self, usize::from(repeat.length));
        let (body, number) = text.locate(position);
        let (listing, run) = (workspace.listing(body), number..number + length);
        let (count, per_call) = (repeat.occurrences.len() as i64, costs.index + costs.per_call);
        let bytes = listing.code(run.clone()).len() as i64;
        if count * (bytes - 1 - per_call) <= bytes + 2 + FUNCTION_OVERHEAD + costs.per_function {
            return true;
        }
        notes.latest.take_if(|(start, prefix)| *start != position || prefix.length > length);
        let (_, prefix) = notes.latest.get_or_insert_with(|| (position, Prefix::default()));
        if prefix.extend(workspace.unlinked, listing, run).is_none() {
            notes.latest = None;
            return false;
        }
        let Some((saving, size)) = prefix.sizes() else { return true };
        let (saving, cost) = (saving - per_call, size + FUNCTION_OVERHEAD + costs.per_function);
        let occurrences = (Reverse(repeat.occurrences.start), repeat.occurrences.end);
        let (gain, length) = (count * saving - cost, repeat.length);
        let candidate = Candidate { gain, length, occurrences, saving: saving as i32, cost: cost as i32 };
        notes.candidates.extend((gain > 0).then_some(candidate));
        true
    }

    fn join(mut notes: Notes, mut later: Notes) -> Notes {
        notes.candidates.append(&mut later.candidates);
        notes
    }
}

/// The places where a run is still whole, and does not overlap the one before, in ascending order.
fn free_places(positions: &[u32], length: usize, is_taken: &[bool]) -> Vec<u32> {
    let mut free: Vec<u32> = positions
        .iter()
        .copied()
        .filter(|&position| !is_taken[position as usize..][..length].contains(&true))
        .collect();
    free.sort_unstable();
    free.dedup_by(|later, earlier| ((*later - *earlier) as usize) < length);
    free
}
