//! The facts of a pair: assumed at its start, and shown where it is applied.

use lockstep_il::symbolic::{Outcome, Symbol};
use lockstep_il::{IntOp, Op, Term, Value, Var, Width};

use super::{State, Undo};
use crate::{Decision, Equality, Operand, Side};

impl State<'_> {
    #[inline]
    pub fn assume(&mut self, &Equality { side, var, equals }: &Equality) {
        let symbol = match equals {
            Operand::Var(side, var) => self.read(side, var),
            Operand::Const(value) => self.constant(value),
            Operand::Within(mask) => {
                let Some(masked) = self.masked(side, var, mask) else { return };
                masked
            }
            Operand::Truth(truth) => {
                let condition = self.read(side, var);
                return self.decide(Decision::Truth(condition, truth));
            }
            Operand::Value(evaluator, term) => {
                let start = self.log.len();
                let value = self.value_of(evaluator, term);
                // It is known not to fail, so either side may evaluate it again.
                for position in start..self.log.len() {
                    if let Undo::Knowledge(partial, _) = self.log[position] {
                        self.note_partial(evaluator.other(), partial);
                    }
                }
                let Some(value) = value else { return };
                value
            }
        };
        self.write(side, var, symbol);
    }

    #[inline]
    pub fn holds(&mut self, &Equality { side, var, equals }: &Equality) -> bool {
        let held = self.read(side, var);
        let other = match equals {
            Operand::Var(side, var) => self.read(side, var),
            Operand::Const(value) => self.constant(value),
            Operand::Within(mask) => return self.masked(side, var, mask) == Some(held),
            Operand::Truth(truth) => return self.truth(held) == Some(truth),
            Operand::Value(evaluator, term) => {
                let (mark, evaluated_alone) = (self.mark(), self.evaluated_alone);
                let holds =
                    self.value_of(evaluator, term) == Some(held) && self.evaluated_alone == evaluated_alone;
                self.restore(mark);
                return holds;
            }
        };
        held == other || !self.keeps_types && self.equal(held, other)
    }

    fn constant(&mut self, value: Value) -> Symbol {
        self.symbols.constant(if self.is_canonical() { value.as_bits() } else { value })
    }

    fn masked(&mut self, side: Side, var: Var, mask: Value) -> Option<Symbol> {
        let and = Op::Int(IntOp::And, if matches!(mask, Value::I32(_)) { Width::W32 } else { Width::W64 });
        let operands = [self.read(side, var), self.symbols.constant(mask)];
        match self.symbols.apply(self.programs[side], and, &operands, &self.world) {
            Outcome::Total(masked) => Some(masked),
            Outcome::Partial(_) | Outcome::Fails => None,
        }
    }

    /// What the first expression of `term` gives now.
    fn value_of(&mut self, side: Side, term: Term) -> Option<Symbol> {
        self.evaluate(side, self.programs[side].terms[term].exprs())?;
        self.values[side].first().copied()
    }
}
