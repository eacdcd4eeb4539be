//! Symbolic values: hash-consed terms over unknowns, in normal form.
//!
//! Two equal [`Symbol`]s stand for the same value, whatever the unknowns are. An operator that
//! fails is read as giving some fixed value; whoever evaluates one tracks the failure separately.

mod extended;
mod normal_form;
mod table;
mod world;

use self::extended::Rewriter;
use crate::{Op, Program};
pub use table::{Application, Head, Symbol, Symbols, SymbolsMark};
pub use world::{Content, Location, World};

/// What applying an operator gives.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Outcome {
    Total(Symbol),
    /// Fails for some values of the unknowns; equal symbols fail together.
    Partial(Symbol),
    Fails,
}

impl Symbols {
    /// Applies `op`, an operator of `program`, to as many `args` as it takes.
    #[inline]
    pub fn apply(&mut self, program: &Program, op: Op, args: &[Symbol], world: &World) -> Outcome {
        if program.is_canonical
            && let Some(outcome) = Rewriter::new(self).apply_op(program, op, args)
        {
            return outcome;
        }
        match op {
            Op::Int(op, width) => self.apply_int(op, width, args[0], args[args.len() - 1]),
            Op::Select => Outcome::Total(self.select(args[0], args[1], args[2])),
            Op::Opaque(opaque) => {
                let opaque = &program.opaques[opaque];
                let mut application = Application::new(Head::Opaque(opaque.key), args);
                if let Some(region) = opaque.reads {
                    let location = opaque.cell.map(|cell| (cell, args.first().copied()));
                    application.args[3] = match location.map(|at| world.content(region, at, self)) {
                        Some(Content::Stored(value)) => return Outcome::Total(value),
                        Some(Content::AsIn(state)) => state,
                        None => world.state_of(region),
                    };
                }
                let symbol = self.intern(application);
                if opaque.can_fail { Outcome::Partial(symbol) } else { Outcome::Total(symbol) }
            }
        }
    }
}
