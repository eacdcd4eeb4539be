//! What a case of a many-way conditional says of its index.

use lockstep_il::symbolic::{Symbol, Symbols};
use lockstep_il::{IntOp, SwitchData, Term, Width};

/// The 32-bit `subject` is `first`, or one of the next `more` numbers, which may wrap around.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Range {
    subject: Symbol,
    first: u32,
    more: u32,
}

/// `symbol` as a base and a constant that is added to it.
fn base_and_offset(symbols: &Symbols, symbol: Symbol) -> (Symbol, u32) {
    match symbols.as_int_op(symbol) {
        Some((IntOp::Add, Width::W32, base, offset)) if let Some(offset) = symbols.as_int(offset) => {
            (base, offset as u32)
        }
        _ => (symbol, 0),
    }
}

/// A symbol and a constant whose equality decides `tested`, and its truth if they are equal.
fn comparison(symbols: &Symbols, tested: Symbol) -> (Symbol, u32, bool) {
    match symbols.as_int_op(tested) {
        Some((IntOp::Eq, Width::W32, operand, other)) if let Some(other) = symbols.as_int(other) => {
            (operand, other as u32, true)
        }
        _ => (tested, 0, false),
    }
}

/// Whether a range of `index` can bear on `condition`, which may be another index, through `depth` conjunctions.
pub(crate) fn bears_on(symbols: &Symbols, index: Symbol, condition: Symbol, depth: u32) -> bool {
    let (compared, ..) = comparison(symbols, symbols.tested(condition).0);
    base_and_offset(symbols, compared).0 == base_and_offset(symbols, index).0
        || matches!(symbols.as_int_op(compared), Some((IntOp::And, _, p, q))
            if depth > 0 && [p, q].into_iter().any(|part| bears_on(symbols, index, part, depth - 1)))
}

impl Range {
    pub(crate) fn new(symbols: &Symbols, index: Symbol, first: u32, last: u32) -> Self {
        let (subject, offset) = base_and_offset(symbols, index);
        Self { subject, first: first.wrapping_sub(offset), more: last.wrapping_sub(first) }
    }

    /// Where the values of `symbol` start, if it is the subject plus a constant.
    fn first_of(self, symbols: &Symbols, symbol: Symbol) -> Option<u32> {
        let (base, offset) = base_and_offset(symbols, symbol);
        (base == self.subject).then(|| self.first.wrapping_add(offset))
    }

    /// The truth of `tested`, if it is the same throughout the range.
    pub(crate) fn truth(self, symbols: &Symbols, tested: Symbol) -> Option<bool> {
        let (compared, constant, if_equal) = comparison(symbols, tested);
        if constant.wrapping_sub(self.first_of(symbols, compared)?) > self.more {
            Some(!if_equal)
        } else {
            (self.more == 0).then_some(if_equal)
        }
    }

    /// The arm that `switch` takes on `index`, if one case serves the whole range.
    pub(crate) fn arm(self, symbols: &Symbols, index: Symbol, switch: &SwitchData) -> Option<Term> {
        let first = self.first_of(symbols, index)?;
        let is_last_case = first as usize + 1 >= switch.cases.len() && first.checked_add(self.more).is_some();
        (self.more == 0 || is_last_case).then(|| switch.arm(first as usize))
    }
}
