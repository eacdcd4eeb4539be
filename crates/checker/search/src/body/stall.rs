//! A path that failed, with what it shows of the calls that the sides were about to make.

use lockstep_il::symbolic::Symbol;
use lockstep_il::{Term, TermData, Token, Value};
use lockstep_kernel::{Both, Rejection, Side, State};

pub(crate) struct Stall {
    pub rejection: Rejection,
    /// The work that it took to get here, in thousandths of one strategy's budget.
    pub cost: usize,
    /// Empty for a side that is not at a system call.
    pub arguments: Both<Vec<Argument>>,
}

/// Within one stall, equal arguments have the same value.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Argument {
    Constant(Value),
    Computed(Symbol),
}

impl Stall {
    pub(super) fn new(rejection: Rejection, cost: usize, state: &mut State<'_>) -> Self {
        let arguments = Both::from_fn(|side| arguments(state, side, rejection.at[side]).unwrap_or_default());
        Self { rejection, cost, arguments }
    }
}

fn arguments(state: &mut State<'_>, side: Side, term: Term) -> Option<Vec<Argument>> {
    let program = state.programs()[side];
    let TermData::Extern { args, .. } = program.terms[term] else { return None };
    let argument = |&token: &Token| match token {
        Token::Const(value) => Some(Argument::Constant(value)),
        Token::Var(var) => {
            let symbol = state.read(side, var);
            Some(state.symbols.as_constant(symbol).map_or(Argument::Computed(symbol), Argument::Constant))
        }
        Token::Op(_) => None,
    };
    program.tokens[args].iter().map(argument).collect()
}
