//! Where a lifted function's variables are in its code.

use lockstep_il::{Term, Var};
use lockstep_wasm::Point;
use lockstep_wasm::lift::{Lifted, Storage};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Place {
    /// A local; in IL, a variable.
    Variable(u32),
    /// An operand, counted from the bottom of the stack.
    Stack(u32),
    /// The exception that an enclosing legacy `catch` holds, counted from the outermost.
    Caught(u32),
    /// Where the instruction with this number last put its result. It need not be live.
    Result(u32),
}

impl Place {
    /// Where a variable that is live at a label is kept there.
    pub fn of(lifted: &Lifted, var: Var) -> Option<Self> {
        match lifted.vars.get(var)?.storage {
            Storage::Local => Some(Self::Variable(var.as_u32())),
            Storage::Operand { height, .. } => Some(Self::Stack(height)),
            Storage::Caught(depth) => Some(Self::Caught(depth)),
            Storage::Transient => None,
        }
    }
}

/// The term that applies the operator of an instruction.
pub(crate) fn computation(lifted: &Lifted, instruction: u32) -> Option<Term> {
    let position = lifted.computations.partition_point(|&(number, _)| number < instruction);
    lifted.computations.get(position).filter(|&&(number, _)| number == instruction).map(|&(_, term)| term)
}

/// The term at a cut, and the variable in each place there.
pub(crate) fn locate(lifted: &Lifted, point: Point) -> Option<(Term, impl Fn(Place) -> Option<Var> + '_)> {
    let cut = lifted.cuts[lifted.cuts.binary_search_by_key(&point, |cut| cut.point).ok()?];
    let (stack, caught) = (&lifted.program.var_lists[cut.stack], &lifted.program.var_lists[cut.caught]);
    Some((cut.term, move |place| match place {
        Place::Variable(index) => (index < lifted.local_count).then(|| Var::from_u32(index)),
        Place::Stack(height) => stack.get(height as usize).copied(),
        Place::Caught(depth) => caught.get(depth as usize).copied(),
        Place::Result(number) => lifted.program.assigned(computation(lifted, number)?).first().copied(),
    }))
}
