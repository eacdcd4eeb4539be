//! What a path has decided, and which values are equal because of that.

use lockstep_il::symbolic::{Application, Head, Symbol};
use lockstep_il::{IntOp, Value};

use super::{Knowledge, State};
use crate::Decision;

const LOGIC_DEPTH: u32 = 4;

impl State<'_> {
    /// Whether two symbols have the same value on this path.
    #[inline]
    pub fn equal(&self, a: Symbol, b: Symbol) -> bool {
        let are_ones = || {
            let width = self.symbols.width_if_bit(a);
            self.is_canonical() && width.is_some() && width == self.symbols.width_if_bit(b)
        };
        a == b || self.truth(a).is_some_and(|truth| self.truth(b) == Some(truth) && (!truth || are_ones()))
    }

    #[inline]
    pub fn truth(&self, condition: Symbol) -> Option<bool> {
        self.truth_within(condition, self.logic_depth())
    }

    pub(crate) fn logic_depth(&self) -> u32 {
        if self.is_canonical() { LOGIC_DEPTH } else { 0 }
    }

    /// Looks through `depth` levels of conjunctions and `select`s.
    fn truth_within(&self, condition: Symbol, depth: u32) -> Option<bool> {
        let (tested, opposite) = self.symbols.tested(condition);
        let truth = (self.symbols.as_constant(tested).map(Value::is_true))
            .or_else(|| self.range?.truth(&self.symbols, tested))
            .or(self.known(tested).truth)
            .or_else(|| self.truth_of_parts(tested, depth.checked_sub(1)?));
        truth.map(|truth| truth != opposite)
    }

    fn truth_of_parts(&self, symbol: Symbol, depth: u32) -> Option<bool> {
        let Application { head, args: [a, b, condition, _] } = *self.symbols.application(symbol)?;
        let truth = |part| self.truth_within(part, depth);
        let is_bit = |part| self.symbols.width_if_bit(part).is_some();
        match head {
            Head::Select => truth(if truth(condition)? { a } else { b }),
            Head::Int(IntOp::And, _) => match (truth(a), truth(b)) {
                (Some(false), _) | (_, Some(false)) => Some(false),
                (Some(true), Some(true)) => (is_bit(a) && is_bit(b)).then_some(true),
                _ => None,
            },
            _ => None,
        }
    }

    /// Narrows the path to where `decision` holds.
    pub fn decide(&mut self, decision: Decision) {
        match decision {
            Decision::Truth(condition, truth) => {
                let (tested, opposite) = self.symbols.tested(condition);
                self.learn(tested, Knowledge { truth: Some(truth != opposite), ..self.known(tested) });
            }
            Decision::Within(range) => self.range = Some(range),
        }
    }
}
