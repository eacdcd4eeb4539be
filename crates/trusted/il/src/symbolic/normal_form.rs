//! The identities that symbols are normalised by. Each holds for all values of its width.
//!
//! | Rule | From | To |
//! |---|---|---|
//! | fold | an operator on constants | its value, or failure |
//! | commute | `c ∘ x`, `y ∘ x` | the constant last, else the lesser symbol first |
//! | compare | `≠ > ≤ ≥` | `=` or `<`, swapped and under `eqz` as needed |
//! | zero test | `x = 0` | `eqz x` |
//! | self | `x = x`; `x < x`, `x - x`, `x ^ x`; `x & x`, `x \| x` | 1; 0; `x` |
//! | unit | `x + 0`, `x \| 0`, `x ^ 0`, shifts by 0, `x * 1`, `x & -1` | `x` |
//! | zero | `x * 0`, `x & 0` | 0 |
//! | offset | `x - c`; `(x + c) + d` | `x + -c`; `x + (c + d)` |
//! | truth | `eqz eqz b`, `b & 1`; `b ^ 1`, for a comparison `b` | `b`; `eqz b` |
//! | width | `wrap extend x`; `eqz extend x`; `wrap (x + c)` | `x`; `eqz x`; `wrap x + wrap c` |
//! | select | on a constant, of equal arms, on `eqz c` | an arm, that arm, swapped on `c` |

use super::{Application, Head, Outcome, Symbol, Symbols};
use crate::IntOp::{self, *};
use crate::Value;
use crate::Width::{self, W32, W64};

impl Symbols {
    /// A unary operator is given its operand twice.
    #[inline]
    pub fn apply_int(&mut self, op: IntOp, width: Width, a: Symbol, b: Symbol) -> Outcome {
        let second = self.as_int(b);
        if let Some((a, b)) = self.as_int(a).zip(second) {
            return op
                .evaluate(width, a, b)
                .map_or(Outcome::Fails, |value| Outcome::Total(self.constant(value)));
        }
        if !op.can_fail(second) {
            Outcome::Total(self.normalise(op, width, a, b))
        } else if second == Some(0) {
            Outcome::Fails
        } else {
            Outcome::Partial(self.plain(op, width, a, b))
        }
    }

    /// The symbol whose truth decides that of `condition`, and whether the two are opposite.
    #[inline]
    pub fn tested(&self, mut condition: Symbol) -> (Symbol, bool) {
        let mut opposite = false;
        // Normal forms nest `eqz` at most twice.
        while let Some((Eqz, _, operand, _)) = self.as_int_op(condition) {
            (condition, opposite) = (operand, !opposite);
        }
        (condition, opposite)
    }

    /// The operator, width and operands of an integer application.
    #[inline]
    pub fn as_int_op(&self, symbol: Symbol) -> Option<(IntOp, Width, Symbol, Symbol)> {
        match *self.application(symbol)? {
            Application { head: Head::Int(op, width), args: [a, b, ..] } => Some((op, width, a, b)),
            _ => None,
        }
    }

    #[inline]
    pub fn as_int(&self, symbol: Symbol) -> Option<i64> {
        self.as_constant(symbol)?.as_int()
    }

    pub(super) fn select(&mut self, a: Symbol, b: Symbol, condition: Symbol) -> Symbol {
        let (tested, opposite) = self.tested(condition);
        let (a, b) = if opposite { (b, a) } else { (a, b) };
        match self.as_constant(tested) {
            Some(value) if !value.is_true() => b,
            None if a != b => self.intern(Application::new(Head::Select, &[a, b, tested])),
            _ => a,
        }
    }

    /// For an operator that cannot fail. The rules call each other to a fixed, small depth.
    fn normalise(&mut self, op: IntOp, width: Width, a: Symbol, b: Symbol) -> Symbol {
        let (first, second) = (self.as_int(a), self.as_int(b));
        if let Some(value) = first.zip(second).and_then(|(a, b)| op.evaluate(width, a, b)) {
            return self.constant(value);
        }
        let swap = op.is_commutative() && second.is_none() && (first.is_some() || b < a);
        let (a, b, second) = if swap { (b, a, first) } else { (a, b, second) };
        match (op, second) {
            (Ne, _) => self.negation(Eq, width, a, b),
            (GtS, _) => self.normalise(LtS, width, b, a),
            (GtU, _) => self.normalise(LtU, width, b, a),
            (GeS, _) => self.negation(LtS, width, a, b),
            (GeU, _) => self.negation(LtU, width, a, b),
            (LeS, _) => self.negation(LtS, width, b, a),
            (LeU, _) => self.negation(LtU, width, b, a),
            (Eq, Some(0)) => self.unary(Eqz, width, a),
            (Eq, _) if a == b => self.constant(Value::I32(1)),
            (LtS | LtU, _) if a == b => self.constant(Value::I32(0)),
            (Sub | Xor, _) if a == b => self.constant(Value::int(width, 0)),
            (And | Or, _) if a == b => a,
            (Add | Or | Xor | Shl | ShrS | ShrU | Rotl | Rotr, Some(0))
            | (Mul, Some(1))
            | (And, Some(-1)) => a,
            (Mul | And, Some(0)) => b,
            (Sub, Some(offset)) => self.offset(width, a, offset.wrapping_neg()),
            (Add, Some(offset)) => match self.as_offset(a) {
                Some((base, inner)) => self.offset(width, base, inner.wrapping_add(offset)),
                None => self.plain(op, width, a, b),
            },
            (And, Some(1)) if self.is_truth_value(a) => a,
            (Xor, Some(1)) if self.is_truth_value(a) => self.unary(Eqz, W32, a),
            (Eqz, _) => match self.as_int_op(a) {
                Some((Eqz, _, operand, _)) if self.is_truth_value(operand) => operand,
                Some((ExtendS | ExtendU, _, operand, _)) => self.unary(Eqz, W32, operand),
                _ => self.plain(op, width, a, b),
            },
            (Wrap, _) => match (self.as_int_op(a), self.as_offset(a)) {
                (Some((ExtendS | ExtendU, _, operand, _)), _) => operand,
                (_, Some((base, offset))) => {
                    let base = self.unary(Wrap, W64, base);
                    self.offset(W32, base, offset)
                }
                _ => self.plain(op, width, a, b),
            },
            _ => self.plain(op, width, a, b),
        }
    }

    #[inline]
    fn plain(&mut self, op: IntOp, width: Width, a: Symbol, b: Symbol) -> Symbol {
        self.intern(Application::new(Head::Int(op, width), &[a, b]))
    }

    fn unary(&mut self, op: IntOp, width: Width, a: Symbol) -> Symbol {
        self.normalise(op, width, a, a)
    }

    fn negation(&mut self, comparison: IntOp, width: Width, a: Symbol, b: Symbol) -> Symbol {
        let holds = self.normalise(comparison, width, a, b);
        self.unary(Eqz, W32, holds)
    }

    fn offset(&mut self, width: Width, base: Symbol, offset: i64) -> Symbol {
        let offset = self.constant(Value::int(width, offset));
        self.normalise(Add, width, base, offset)
    }

    fn as_offset(&self, symbol: Symbol) -> Option<(Symbol, i64)> {
        match self.as_int_op(symbol)? {
            (Add, _, base, offset) => Some((base, self.as_int(offset)?)),
            _ => None,
        }
    }

    /// Whether the symbol is always the 32-bit 0 or 1.
    fn is_truth_value(&self, symbol: Symbol) -> bool {
        matches!(self.as_int_op(symbol), Some((Eq | LtS | LtU | Eqz, ..)))
    }
}
