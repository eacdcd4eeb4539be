//! A run of instructions as a function of its own.
//!
//! The function takes the operands that the run finds on the stack, and then the locals that it reads.
//! It gives the one value that the run leaves, or else that of the one local that it assigns.

use std::ops::Range;

use lockstep_link::Unlinked;
use lockstep_wasm::FuncIdx;
use lockstep_wasm::opcode::*;
use smallvec::SmallVec;
use wasmparser::{FuncType, ValType};

use crate::effect::{Effect, Types, effect};
use crate::listing::{Assembly, Listing};

const MAX_PARAMS: usize = 8;

/// The locals that one occurrence of a run names.
#[derive(Default)]
struct Locals {
    read: SmallVec<[u32; 4]>,
    assigned: Option<u32>,
}

impl Locals {
    /// `None` if it assigns two.
    fn of(listing: &Listing, run: Range<usize>) -> Option<Self> {
        let mut locals = Self::default();
        for (opcode, local) in
            run.map(|number| listing.token(number)).filter_map(|token| Some((token.opcode(), token.local()?)))
        {
            if opcode != LOCAL_GET {
                (*locals.assigned.get_or_insert(local) == local).then_some(())?;
            } else if locals.assigned != Some(local) && !locals.read.contains(&local) {
                locals.read.push(local);
            }
        }
        Some(locals)
    }
}

pub(crate) struct Sequence {
    /// The operands that it finds on the stack, from the bottom.
    inputs: Types,
    /// The one that it leaves there.
    output: Option<ValType>,
    locals: Locals,
    /// The bytes that an occurrence saves, if a call takes one byte.
    pub saving: i64,
    /// The bytes of its function's body.
    pub size: i64,
}

impl Sequence {
    pub fn new(unlinked: &Unlinked<'_>, listing: &Listing, run: Range<usize>) -> Option<Self> {
        let locals = Locals::of(listing, run.clone())?;
        let (mut inputs, mut stack, mut bytes) = (Types::new(), Types::new(), 0);
        for number in run {
            let (token, code) = (listing.token(number), listing.code(number..number + 1));
            let local = token.local().map(|local| listing.locals[local as usize]);
            bytes += if local.is_some() { 2 } else { code.len() as i64 };
            let (pops, pushes) = match local {
                Some(ty) => (
                    Types::from_iter((token.opcode() != LOCAL_GET).then_some(ty)),
                    Types::from_iter((token.opcode() != LOCAL_SET).then_some(ty)),
                ),
                None => match effect(unlinked, token, code)? {
                    Effect::Typed { pops, pushes } => (pops, pushes),
                    Effect::Drop => ([*stack.last()?][..].into(), Types::new()),
                    Effect::Select => {
                        let ty = *stack.iter().rev().nth(1)?;
                        ([ty, ty, ValType::I32][..].into(), [ty][..].into())
                    }
                    Effect::AsNonNull => {
                        let ty = stack.last()?.as_reference_type()?;
                        ([ValType::Ref(ty)][..].into(), [ValType::Ref(ty.as_non_null())][..].into())
                    }
                },
            };
            let missing = pops.len().saturating_sub(stack.len());
            inputs.insert_from_slice(0, &pops[..missing]);
            stack.truncate(stack.len() + missing - pops.len());
            stack.extend(pushes);
        }
        let assigned = locals.assigned.map(|local| listing.locals[local as usize]);
        // A new local of a reference type could lack a first value.
        if stack.len() + assigned.iter().len() > 1
            || assigned.is_some_and(|ty| ty.is_reference_type())
            || inputs.len() + locals.read.len() > MAX_PARAMS
        {
            return None;
        }
        let is_declared = locals.assigned.is_some_and(|local| !locals.read.contains(&local));
        let saving = bytes - 1 - 2 * (locals.read.len() + assigned.iter().len()) as i64;
        let size = bytes + 2 + 2 * (inputs.len() + assigned.iter().len() + usize::from(is_declared)) as i64;
        Some(Self { inputs, output: stack.pop(), locals, saving, size })
    }

    /// `listing` has the occurrence that this was made from.
    pub fn ty(&self, listing: &Listing) -> FuncType {
        let of = |local: u32| listing.locals[local as usize];
        FuncType::new(
            self.inputs.iter().copied().chain(self.locals.read.iter().copied().map(of)),
            self.output.or(self.locals.assigned.map(of)),
        )
    }

    /// Without its last `end`.
    pub fn body(&self, listing: &Listing, run: Range<usize>) -> Assembly {
        let (read, inputs) = (&self.locals.read, self.inputs.len() as u32);
        let renamed =
            |local: u32| inputs + read.iter().position(|&other| other == local).unwrap_or(read.len()) as u32;
        let declared = self
            .locals
            .assigned
            .filter(|local| !read.contains(local))
            .map(|local| listing.locals[local as usize]);
        let mut body = Assembly::declaring(declared.as_slice());
        (0..inputs).for_each(|input| body.indexed(LOCAL_GET, input));
        // A last `local.set` and the read of the result cancel out.
        let ends_in_set = listing.token(run.end - 1).opcode() == LOCAL_SET;
        for number in run.start..run.end - usize::from(ends_in_set) {
            match listing.token(number).local() {
                Some(local) => body.indexed(listing.token(number).opcode(), renamed(local)),
                None => body.0.extend(listing.code(number..number + 1)),
            }
        }
        self.locals
            .assigned
            .filter(|_| !ends_in_set)
            .into_iter()
            .for_each(|local| body.indexed(LOCAL_GET, renamed(local)));
        body
    }
}

/// What takes the place of one occurrence.
pub(crate) fn call(listing: &Listing, run: Range<usize>, function: FuncIdx) -> Assembly {
    let (locals, mut call) = (Locals::of(listing, run).unwrap_or_default(), Assembly::default());
    locals.read.iter().for_each(|&local| call.indexed(LOCAL_GET, local));
    call.indexed(CALL, function.0);
    locals.assigned.into_iter().for_each(|local| call.indexed(LOCAL_SET, local));
    call
}
