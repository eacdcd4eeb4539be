//! Choices without a branch: a `select`, or `&` or `|` of two bits. A path may split on them as on a conditional.

use lockstep_il::symbolic::Symbol;
use lockstep_il::{Exprs, IntOp, Op, Token, Value, Width};

use super::State;
use crate::Side;

impl State<'_> {
    /// What `value` chooses by, if the path has not decided that.
    #[inline]
    pub(super) fn open_choice(&mut self, side: Side, value: Exprs) -> Option<Symbol> {
        let condition = match self.programs[side].tokens[value] {
            _ if !self.splits_choices => return None,
            [.., Token::Var(condition), Token::Op(Op::Select)] => self.read(side, condition),
            [Token::Var(a), Token::Var(b), Token::Op(Op::Int(IntOp::And | IntOp::Or, Width::W32))] => {
                let (a, b) = (self.read(side, a), self.read(side, b));
                let is_bit = |operand| self.symbols.possible(Width::W32, operand) <= 1;
                (is_bit(a) && is_bit(b) && self.truth(b).is_none()).then_some(a)?
            }
            _ => return None,
        };
        self.truth(condition).is_none().then_some(condition)
    }

    /// Makes a constant of each of [`Self::values`] from `base` on that is a bit which the path has decided.
    pub(super) fn fold_decided_bits(&mut self, side: Side, base: usize, width: Width) {
        for position in base..self.values[side].len() {
            let operand = self.values[side][position];
            if let Some(truth) = self.truth(operand).filter(|_| self.symbols.possible(width, operand) <= 1) {
                self.values[side][position] = self.symbols.constant(Value::int(width, truth.into()));
            }
        }
    }
}
