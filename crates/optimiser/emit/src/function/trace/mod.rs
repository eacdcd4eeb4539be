//! Tells where each written instruction came from. Nothing here changes the code.

mod follow;
mod stays;
mod values;

use cranelift_entity::{EntityRef, SecondaryMap};
use lockstep_analysis::Block;
use lockstep_il::{Fun, Program, Term, TermData};
use lockstep_wasm::lift::Activation;

use super::Finished;
use super::carry::Carried;
use super::item::{FrameKind, Item, Owner, Structured};
use super::locals::Locals;
use super::schedule::{Exit, Schedule, Scheduled};
use crate::{Call, Role, Site, Trace, Wanted};

/// The search for the `unreachable` that a jump stands for passes at most this many terms.
const MAX_STEPS_TO_TRAP: usize = 1 << 10;

/// The search for the term that a jump's assignments stand for passes at most this many of them.
const MAX_ADDED: usize = 1 << 11;

/// What the steps of emission have made of a function.
pub(super) struct Written<'a> {
    pub function: &'a Finished<'a>,
    /// As it was lifted.
    pub original: &'a Program,
    pub carried: &'a Carried,
    pub schedule: &'a Schedule,
    pub body: &'a Structured,
    pub locals: &'a Locals,
    /// For each item and for the last `end`, how many instructions come before it.
    pub numbers: &'a [u32],
}

pub(super) fn trace(written: &Written<'_>, wanted: &Wanted) -> Trace {
    let Written { function, body, numbers, .. } = *written;
    let places = Places::new(written);
    let (mut sites, mut roles) = (Vec::<Site>::with_capacity(body.items.len() + 1), Vec::new());
    // The items at which the variables may not be as they are at the item's site.
    let mut is_vague = vec![false; body.items.len()];
    for (position, (&item, &owner)) in body.items.iter().zip(&body.owners).enumerate() {
        if numbers[position] == numbers[position + 1] {
            continue;
        }
        let mut site = places.of(owner);
        match item {
            Item::Close | Item::Else => site = sites.last().copied().unwrap_or(site),
            Item::Open(frame) if body.frames[frame].kind == FrameKind::Loop => {
                let definition = function.flow.fun(owner.block).and_then(|fun| places.definitions[fun]);
                site = definition.map_or(site, |term| places.of_term(term));
            }
            Item::Unreachable => {
                if let Some((trap, passes_assignments)) = written.original_trap(owner.block) {
                    (site, is_vague[position]) = (places.of_term(trap), passes_assignments);
                }
            }
            _ => {}
        }
        sites.push(site);
        roles.push(match item {
            Item::Get(_) | Item::Set(_) | Item::Tee(_) | Item::Drop | Item::Const(_) => Role::Helper,
            Item::Else | Item::Close => Role::Helper,
            Item::Open(frame) if body.frames[frame].kind == FrameKind::Block => Role::Helper,
            _ => Role::Itself,
        });
    }
    for &(position, arm) in &body.tests {
        let (block, number) = (body.owners[position as usize].block, numbers[position as usize] as usize);
        if let Some(&TermData::If { otherwise, .. }) = written.original.terms.get(function.flow.last(block))
            && [arm, function.resolve(arm)].into_iter().any(|arm| function.original_entry(arm) == otherwise)
        {
            roles[number] = Role::Inverted;
        }
        // Wasmtime blames a branch for a trap that it leads straight to. If only inlining has made it
        // so, the trap's frames would be lost.
        let mut traps = function.flow.successors(block).iter().filter_map(|&arm| written.bare_trap(arm));
        if let Some(trap) = traps.next().map(|trap| places.of_term(trap))
            && trap.activation != sites[number].activation
        {
            (sites[number], roles[number], is_vague[position as usize]) = (trap, Role::Helper, true);
        }
    }
    let activations = &function.lifted.activations;
    let last_byte = function.context.view.module.body(activations[Activation::ROOT].function);
    let offset = last_byte.map_or(0, |body| body.range().end as u32 - 1);
    sites.push(Site { activation: Activation::ROOT, offset });
    roles.push(Role::Itself);
    let calls = activations.values().map(|data| Call {
        function: data.function,
        site: data.call.map(|(activation, offset)| Site { activation, offset }),
    });
    let mut sites: Vec<_> = sites.into_iter().map(Some).collect();
    for (position, (item, owner)) in body.items.iter().zip(&body.owners).enumerate() {
        let number = numbers[position] as usize;
        if written.is_shared(owner.block) && numbers[position] < numbers[position + 1] {
            sites[number] = None;
        } else if matches!(item, Item::BrOn(..)) {
            roles[number] = Role::Helper;
        }
    }
    let stays = if written.assigns_on_other_paths() {
        Vec::new()
    } else {
        follow::follow(written, wanted, &is_vague)
    };
    Trace { calls: calls.collect(), sites, roles, stays }
}

impl Written<'_> {
    fn is_shared(&self, block: Block) -> bool {
        self.function.flow.fun(block).is_some_and(|fun| self.function.target.shared.contains(fun))
    }

    /// Whether a local is assigned where the input's paths, along which variables are followed, do not show it.
    fn assigns_on_other_paths(&self) -> bool {
        let Finished { flow, target, optimizer, .. } = *self.function;
        self.body.items.iter().zip(&self.body.owners).any(|(&item, owner)| {
            matches!(item, Item::Set(var) | Item::Tee(var) if target.copied.contains(optimizer.original(var))
                || self.is_shared(owner.block) && !flow.successors(owner.block).is_empty())
        })
    }
    /// The `unreachable` that is the first instruction on the way through `arm`, if one is.
    fn bare_trap(&self, arm: Block) -> Option<Term> {
        let block = self.function.resolve(arm);
        let Scheduled { statements, exit, .. } = self.schedule.blocks[block];
        let (trap, _) =
            (statements.is_empty() && exit == Exit::Trap).then(|| self.original_trap(block))??;
        Some(trap)
    }

    /// The `unreachable` that `block` ends in, which may have taken the place of a jump to it; and
    /// whether the input assigned anything on the way there.
    fn original_trap(&self, block: Block) -> Option<(Term, bool)> {
        let (original, current) = (self.original, self.function.program);
        let (mut term, mut passes_assignments) = (self.function.flow.last(block), false);
        for _ in 0..MAX_STEPS_TO_TRAP {
            let data = *original.terms.get(term)?;
            passes_assignments |= matches!(data, TermData::Let { .. });
            term = match (data, current.terms[term]) {
                (TermData::Stuck, _) => return Some((term, passes_assignments)),
                (TermData::App { fun, .. }, _) => original.funs[fun].body?,
                (_, TermData::Skip { next } | TermData::Fun { next, .. }) => next,
                // The conditional is gone because all of its arms led to one place.
                (TermData::If { then, .. }, _) => then,
                (TermData::Switch { switch, .. }, _) => original.switches[switch].arm(0),
                _ => return None,
            };
            passes_assignments |= matches!(data, TermData::If { .. } | TermData::Switch { .. });
        }
        None
    }
}

/// The site of each term.
struct Places<'a> {
    function: &'a Finished<'a>,
    /// By term of the original.
    activations: Vec<Activation>,
    definitions: SecondaryMap<Fun, Option<Term>>,
}

impl<'a> Places<'a> {
    fn new(written: &Written<'a>) -> Self {
        let Written { function, original, .. } = *written;
        let mut definitions = SecondaryMap::new();
        let mut activations = Vec::with_capacity(original.terms.len());
        let all = &function.lifted.activations;
        let (mut current, mut upcoming) = (Activation::ROOT, all.iter().skip(1).peekable());
        for (term, &data) in &original.terms {
            while let Some((next, _)) = upcoming.next_if(|(_, next)| next.terms.start <= term.as_u32()) {
                current = next;
            }
            while let Some((caller, _)) =
                all[current].call.filter(|_| all[current].terms.end <= term.as_u32())
            {
                current = caller;
            }
            activations.push(current);
            if let TermData::Fun { group, .. } = data {
                original.groups[group].iter().for_each(|&fun| definitions[fun] = Some(term));
            }
        }
        Self { function, activations, definitions }
    }

    fn of(&self, owner: Owner) -> Site {
        let flow = self.function.flow;
        let (terms, count) = (flow.terms(owner.block), self.activations.len());
        let term = owner.term.expand().unwrap_or(terms[0]);
        let term = self.function.target.stands_for[term].unwrap_or(term);
        if term.index() < count {
            return self.of_term(term);
        }
        // The terms that a pass adds follow the one that they stand for.
        let originals = terms.iter().rev().map(|&term| self.function.target.stands_for[term].unwrap_or(term));
        let older = originals.take(MAX_ADDED).find(|term| term.index() < count);
        self.of_term(older.unwrap_or(self.function.program.root))
    }

    fn of_term(&self, term: Term) -> Site {
        let Finished { context, lifted, .. } = *self.function;
        let (all, offset) = (&lifted.activations, lifted.offsets[term]);
        let has_offset = |&activation: &Activation| {
            let body = context.view.module.body(all[activation].function);
            body.is_some_and(|body| body.range().contains(&offset.into()))
        };
        let outwards = |first| std::iter::successors(Some(first), |&inner| Some(all[inner].call?.0));
        let last_begun = || {
            let callees = &all.values().as_slice()[1..];
            Activation::new(callees.partition_point(|callee| callee.terms.start <= term.as_u32()))
        };
        // A callee's range ends at the term that it leaves open for its caller, though it may have
        // made later ones.
        let found = outwards(self.activations[term.index()]).find(has_offset);
        let found = found.or_else(|| outwards(last_begun()).find(has_offset));
        Site { activation: found.unwrap_or(Activation::ROOT), offset }
    }
}
