//! Writes the changed bodies back, and tells their proofs where everything has gone.

use cranelift_entity::SecondaryMap;
use lockstep_certificate::{Body, Fact, Place, Source};
use lockstep_emit::Compiled;
use lockstep_kernel::Side;
use lockstep_wasm::{CallSite, FuncIdx, Point};
use rayon::prelude::*;

use crate::listing::Listing;
use crate::workspace::{Home, Workspace};

/// A body with every call of a helper unfolded.
#[derive(Default)]
struct Unfolded {
    sites: Vec<CallSite>,
    /// For each of the body's own such calls: its number, and the instructions unfolded up to its end.
    shifts: Vec<(u32, u32)>,
    length: u32,
}

struct Unfolder<'a> {
    listings: &'a SecondaryMap<FuncIdx, Option<Listing>>,
    first_helper: FuncIdx,
}

impl Unfolder<'_> {
    /// Helpers nest only as deep as there are rounds of sharing.
    fn unfold(
        &self,
        body: FuncIdx,
        start: u32,
        sites: &mut Vec<CallSite>,
        mut note: impl FnMut(u32, u32),
    ) -> u32 {
        let (Some(listing), mut unfolded) = (&self.listings[body], 0) else { return 0 };
        for (number, callee) in listing.calls().filter(|&(_, callee)| callee >= self.first_helper) {
            let instruction = start + number as u32 + unfolded;
            sites.push(CallSite { instruction, callee, slot: None, is_unfolded: true });
            unfolded += self.unfold(callee, instruction + 1, sites, ignore);
            note(number as u32, unfolded);
        }
        listing.len() as u32 + unfolded
    }

    fn of(&self, body: FuncIdx) -> Unfolded {
        let Unfolded { mut sites, mut shifts, .. } = Unfolded::default();
        let length = self.unfold(body, 0, &mut sites, |number, shift| shifts.push((number, shift)));
        Unfolded { sites, shifts, length }
    }

    /// `partner` is `home.body`, or a thunk that calls it.
    fn adapt(&self, proof: &mut Body, home: &Home, partner: FuncIdx) {
        let (Some(listing), unfolded) = (&self.listings[home.body], self.of(home.body)) else { return };
        let added = home.constants.len() as u32;
        let params = listing.ty.params().len() as u32 - added;
        // A thunk has only its parameters, which it pushes before the constants and the call.
        let (first_instruction, first_local) =
            if partner == home.body { (0, 0) } else { (params + added + 1, params) };
        for heading in proof.headings_mut() {
            let (Point::Before(number) | Point::Handler(number)) = &mut heading.points.right;
            let own = listing.renumbered(*number);
            let earlier = unfolded.shifts.partition_point(|&(call, _)| call < own);
            *number =
                first_instruction + own + earlier.checked_sub(1).map_or(0, |last| unfolded.shifts[last].1);
            debug_assert!(*number < first_instruction + unfolded.length);
        }
        proof.calls.right = if partner == home.body { unfolded.sites } else { self.of(partner).sites };
        if added == 0 {
            return;
        }
        let shift = |side: Side, place: &mut Place| {
            if let (Side::Right, Place::Variable(local)) = (side, place) {
                *local += first_local + if *local >= params { added } else { 0 };
            }
        };
        let passed = |(local, &value)| Fact {
            side: Side::Right,
            place: Place::Variable(local),
            equals: Source::Const(value),
        };
        proof.edit_facts(|facts| {
            for fact in facts.iter_mut() {
                shift(fact.side, &mut fact.place);
                if let Source::Place(side, place) = &mut fact.equals {
                    shift(*side, place);
                }
            }
            facts.extend((first_local + params..).zip(&home.constants).map(passed));
        });
    }
}

fn ignore(_: u32, _: u32) {}

pub(crate) fn finish(
    workspace: Workspace<'_, '_>,
    identity: &(dyn Fn(FuncIdx) -> Body + Sync),
) -> wasmparser::Result<()> {
    let Workspace { unlinked, listings, homes, thunks, .. } = workspace;
    let (module, stand_ins) = (unlinked.module, &unlinked.stand_ins);
    let unfolder = Unfolder { listings: &listings, first_helper: unlinked.signatures.next_key() };
    let is_new = |body: FuncIdx| body >= unfolder.first_helper || thunks.contains(body);
    let changed =
        |body: FuncIdx| listings[body].as_ref().filter(|listing| listing.is_edited() || is_new(body));
    let finish = |(function, compiled): (FuncIdx, &mut Compiled)| {
        if let Some(home) = homes[function].as_ref().filter(|home| changed(home.body).is_some()) {
            if compiled.locals.is_none() {
                compiled.proof = identity(function);
            }
            unfolder.adapt(&mut compiled.proof, home, stand_ins[function]);
        }
        let Some(listing) = changed(function) else { return Ok(()) };
        if is_new(function) {
            (compiled.is_shared, compiled.locals) = (true, Some(Vec::new()));
        } else {
            compiled.splices = listing.splices();
        }
        compiled.code.set_plain(module, &listing.bytes)
    };
    let all: Vec<_> = unlinked
        .compiled
        .iter_mut()
        .filter_map(|(function, compiled)| Some((function, compiled.as_deref_mut()?)))
        .collect();
    all.into_par_iter().try_for_each(finish)?;
    // There are many, and each is several blocks.
    { listings }.values_mut().into_slice().par_iter_mut().for_each(|listing| *listing = None);
    Ok(())
}
