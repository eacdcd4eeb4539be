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
use crate::listing::{Assembly, Listing, Token};

const MAX_PARAMS: usize = 8;

/// The locals that one occurrence of a run names.
#[derive(Clone, Default)]
struct Locals {
    read: SmallVec<[u32; 4]>,
    assigned: Option<u32>,
}

impl Locals {
    /// `None` if it assigns two.
    fn of(listing: &Listing, run: Range<usize>) -> Option<Self> {
        let mut locals = Self::default();
        run.into_iter().try_for_each(|number| locals.note(listing.token(number)))?;
        Some(locals)
    }

    fn note(&mut self, token: Token) -> Option<()> {
        match token.local() {
            Some(local) if token.opcode() != LOCAL_GET => {
                (*self.assigned.get_or_insert(local) == local).then_some(())?
            }
            Some(local) if self.assigned != Some(local) && !self.read.contains(&local) => {
                self.read.push(local)
            }
            _ => {}
        }
        Some(())
    }
}

/// A run that is read one instruction after another.
#[derive(Default)]
pub(crate) struct Prefix {
    pub length: usize,
    locals: Locals,
    inputs: Types,
    stack: Types,
    bytes: i64,
}

impl Prefix {
    /// Takes in the instructions of `run` that it lacks. `None` if no run that starts so can be a function.
    pub fn extend(&mut self, unlinked: &Unlinked<'_>, listing: &Listing, run: Range<usize>) -> Option<()> {
        for number in run.start + std::mem::replace(&mut self.length, run.len())..run.end {
            let (token, code) = (listing.token(number), listing.code(number..number + 1));
            self.locals.note(token)?;
            let (local, stack) = (token.local().map(|local| listing.locals[local as usize]), &mut self.stack);
            self.bytes += if local.is_some() { 2 } else { code.len() as i64 };
            let (pops, pushes) = match local {
                Some(ty) if token.opcode() == LOCAL_GET => {
                    stack.push(ty);
                    continue;
                }
                // A new local of a reference type could lack a first value.
                Some(ValType::Ref(_)) => return None,
                Some(ty) => ([ty][..].into(), Types::from_iter((token.opcode() == LOCAL_TEE).then_some(ty))),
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
            self.inputs.insert_from_slice(0, &pops[..missing]);
            stack.truncate(stack.len() + missing - pops.len());
            stack.extend_from_slice(&pushes);
        }
        (self.inputs.len() + self.locals.read.len() <= MAX_PARAMS).then_some(())
    }

    /// The bytes that an occurrence saves if a call takes one byte, and those of its function's body. `None` if it
    /// would have two results.
    pub fn sizes(&self) -> Option<(i64, i64)> {
        let Locals { read, assigned } = &self.locals;
        let (results, is_declared) =
            (assigned.iter().len(), assigned.is_some_and(|local| !read.contains(&local)));
        let saving = self.bytes - 1 - 2 * (read.len() + results) as i64;
        let size = self.bytes + 2 + 2 * (self.inputs.len() + results + usize::from(is_declared)) as i64;
        (self.stack.len() + results <= 1).then_some((saving, size))
    }
}

pub(crate) struct Sequence {
    /// The operands that it finds on the stack, from the bottom.
    inputs: Types,
    /// The one that it leaves there.
    output: Option<ValType>,
    locals: Locals,
}

impl Sequence {
    pub fn new(unlinked: &Unlinked<'_>, listing: &Listing, run: Range<usize>) -> Option<Self> {
        let mut prefix = Prefix::default();
        prefix.extend(unlinked, listing, run).and_then(|()| prefix.sizes())?;
        Some(Self { inputs: prefix.inputs, output: prefix.stack.pop(), locals: prefix.locals })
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
