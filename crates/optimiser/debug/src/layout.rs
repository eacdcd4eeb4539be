//! The output's functions, with the address of each instruction and the places that it stands for.
//!
//! A *step* is a function's declaration of locals, which is step 0, or one of its instructions.

use std::ops::Range;

use cranelift_entity::PrimaryMap;
use lockstep_emit::{Call, Provenance, Role, Site, Splice, Stay};
use lockstep_il::IntOp;
use lockstep_link::{Source, Written};
use lockstep_wasm::lift::Activation;
use lockstep_wasm::opcode::*;
use lockstep_wasm::{ByEntity, FuncIdx, Module, decode};
use rayon::prelude::*;

use crate::code::{self, Code};

pub(crate) struct Layout<'a> {
    pub input: &'a Module<'a>,
    /// The output's code section, which addresses count from.
    pub code: &'a [u8],
    /// The output's index of each entity of the input.
    pub indices: &'a ByEntity<Option<u32>>,
    /// Those that stand for any of the input's, in ascending order.
    pub functions: Vec<Placed<'a>>,
}

pub(crate) struct Placed<'a> {
    /// In the output.
    pub index: FuncIdx,
    pub written: &'a Written,
    /// Of each step, and of the end. If nothing was traced, the whole body is one step.
    pub addresses: Vec<u32>,
    pub calls: PrimaryMap<Activation, Call>,
    /// By step.
    pub sites: Vec<Option<Site>>,
    pub roles: Vec<Role>,
    /// In ascending order of their steps.
    others: Vec<Other>,
    pub locals: Locals,
}

/// One more place of the input that a step stands for.
#[derive(Clone, Copy)]
pub(crate) struct Other {
    step: u32,
    pub offset: u32,
    pub role: Role,
}

/// Where the input's locals are.
pub(crate) enum Locals {
    Unchanged,
    /// Here, `instructions` are steps.
    Moved(Vec<Stay>),
    /// The code stands for several functions, so none's variables can be shown.
    Lost,
}

impl<'a> Layout<'a> {
    pub fn new(
        input: &'a Module<'a>,
        output: &'a [u8],
        code: &Code,
        written: &'a [Written],
        indices: &'a ByEntity<Option<u32>>,
        is_traced: bool,
    ) -> Self {
        let place = |(body, written): (&Range<u32>, &'a Written)| {
            let mut addresses =
                if is_traced { code::boundaries(output, body.clone()) } else { vec![body.start, body.end] };
            addresses.iter_mut().for_each(|address| *address -= code.contents.start as u32);
            Placed::new(input, written, addresses)
        };
        let functions = code.bodies.par_iter().zip(written).filter_map(place).collect();
        Self { input, code: &output[code.contents.clone()], indices, functions }
    }
}

impl<'a> Placed<'a> {
    fn new(input: &Module<'_>, written: &'a Written, addresses: Vec<u32>) -> Option<Self> {
        let (first, twins) = written.sources.split_first()?;
        let steps = addresses.len() - 1;
        let of_source = |source| Self::of_source(input, written, source, steps > 1);
        let mut placed = of_source(first);
        let mut is_known = placed.sites.len() == steps && !written.is_shared;
        for twin in twins.iter().map(of_source) {
            is_known &= twin.sites.len() == steps;
            placed.others.extend(twin.others);
            for (step, ((own, site), role)) in
                (0..).zip(placed.sites.iter_mut().zip(twin.sites).zip(twin.roles))
            {
                *own = own.filter(|_| site.is_some());
                placed.others.extend(site.map(|site| Other { step, offset: site.offset, role }));
            }
        }
        if !is_known {
            (placed.sites, placed.roles) = (vec![None; steps], vec![Role::Helper; steps]);
        }
        if !is_known || !twins.is_empty() {
            placed.locals = Locals::Lost;
        }
        placed.others.sort_by_key(|other| other.step);
        Some(Self { addresses, ..placed })
    }

    /// Without addresses.
    fn of_source(input: &Module<'_>, written: &'a Written, source: &Source, is_traced: bool) -> Self {
        let body = code::body(input, source.function);
        let own = |offset| Some(Site { activation: Activation::ROOT, offset });
        let mut placed = Self {
            index: written.index,
            written,
            addresses: Vec::new(),
            calls: [Call { function: source.function, site: None }].into_iter().collect(),
            sites: vec![own(body.start)],
            roles: vec![Role::Helper],
            others: Vec::new(),
            locals: Locals::Lost,
        };
        match &source.provenance {
            _ if !is_traced => return placed,
            Provenance::Unknown => return placed,
            Provenance::Copied => {
                let offsets = code::boundaries(input.bytes, body);
                placed.sites.extend(offsets[1..offsets.len() - 1].iter().copied().map(own));
                placed.roles.resize(placed.sites.len(), Role::Itself);
                placed.locals = Locals::Unchanged;
            }
            Provenance::Traced(trace) => {
                placed.calls.clone_from(&trace.calls);
                placed.sites.extend(&trace.sites);
                placed.roles.extend(&trace.roles);
                let in_steps = |stay: &Stay| Stay {
                    instructions: stay.instructions.start + 1..stay.instructions.end + 1,
                    ..*stay
                };
                placed.locals = Locals::Moved(trace.stays.iter().map(in_steps).collect());
            }
        }
        if !written.splices.is_empty() {
            placed.splice(input, &written.splices);
        }
        placed
    }

    /// What takes the place of some instructions stands for those of them that a stack trace can show.
    fn splice(&mut self, input: &Module<'_>, splices: &[Splice]) {
        let (sites, roles) = (std::mem::take(&mut self.sites), std::mem::take(&mut self.roles));
        // Each run of steps that stays, and where it starts now.
        let mut kept: Vec<(Range<u32>, u32)> = Vec::new();
        let mut copied = 0;
        let last = Splice { at: sites.len() as u32 - 1, removed: 0, inserted: 0 };
        for splice in splices.iter().chain([&last]) {
            let start = (splice.at as usize + 1).clamp(copied, sites.len());
            let removed = start..(start + splice.removed as usize).min(sites.len());
            kept.push((copied as u32..start as u32, self.sites.len() as u32));
            self.sites.extend(&sites[copied..start]);
            self.roles.extend(&roles[copied..start]);
            copied = removed.end;
            let mut shown: Vec<Site> = (removed.filter(|&step| roles[step] != Role::Helper))
                .filter_map(|step| sites[step].filter(|site| can_trap_or_call(input, site.offset)))
                .collect();
            if shown.is_empty() {
                shown.extend(sites.get(start).copied().flatten());
            }
            let site =
                shown.first().filter(|first| shown.iter().all(|site| site.activation == first.activation));
            for _ in 0..splice.inserted {
                let (step, role) = (self.sites.len() as u32, Role::Helper);
                self.others.extend(shown.iter().skip(1).map(|site| Other {
                    step,
                    offset: site.offset,
                    role,
                }));
                self.sites.push(site.copied());
                self.roles.push(role);
            }
            // A call that has gained arguments is still that call.
            if let (1, 1.., Some(last)) = (splice.removed, splice.inserted, self.roles.last_mut()) {
                *last = roles.get(start).copied().unwrap_or(Role::Helper);
            }
        }
        if let Locals::Moved(stays) = &mut self.locals {
            *stays = stays.iter().flat_map(|stay| spliced(stay, &kept)).collect();
        }
    }

    /// The function of the input that this was compiled from.
    pub fn function(&self) -> FuncIdx {
        self.calls[Activation::ROOT].function
    }

    pub fn steps(&self) -> Range<u32> {
        0..self.sites.len() as u32
    }

    pub fn addresses_of(&self, steps: &Range<u32>) -> Range<u32> {
        self.addresses[steps.start as usize]..self.addresses[steps.end as usize]
    }

    pub fn others(&self, step: u32) -> &[Other] {
        let rest = &self.others[self.others.partition_point(|other| other.step < step)..];
        &rest[..rest.partition_point(|other| other.step == step)]
    }
}

/// The parts of `stay` among the steps that are `kept`. One that spans a splice holds within it too.
fn spliced(stay: &Stay, kept: &[(Range<u32>, u32)]) -> Option<Stay> {
    let Range { start, end } = stay.instructions;
    let (first, first_at) = kept.get(kept.partition_point(|(run, _)| run.end <= start))?;
    let (last, last_at) = kept[..kept.partition_point(|(run, _)| run.start < end)].last()?;
    let instructions = first_at + start.saturating_sub(first.start)..last_at + end.min(last.end) - last.start;
    (!instructions.is_empty()).then_some(Stay { instructions, ..*stay })
}

fn can_trap_or_call(input: &Module<'_>, offset: u32) -> bool {
    match code::opcode_at(input.bytes, offset) {
        Some(
            DROP..=TYPED_SELECT
            | LOCAL_GET..=GLOBAL_SET
            | I32_CONST..=F64_CONST
            | BLOCK..=ELSE
            | END..=RETURN,
        ) => false,
        Some(opcode) if let Some(&Some((op, _))) = decode::INT_OPS.get(opcode as usize) => {
            matches!(op, IntOp::DivS | IntOp::DivU | IntOp::RemS | IntOp::RemU)
        }
        _ => true,
    }
}
