//! Comparisons, and the logic of their results. A *truth* is a 32-bit 0 or 1.
//!
//! | From | To |
//! |---|---|
//! | `x = y`, `x ≠ y`, `eqz x` | `x - y ≠ 0` or its negation, with the first factor positive |
//! | `x ≠ 0` of a truth, `x \| y`, `x ^ y`, `select`, an extension, `x %ₛ 2ⁿ` | the same of its operands |
//! | `x ≠ c` where `x` lacks a bit of `c`; `x * c + d ≠ 0` where that cannot wrap and `d ≠ 0` | 1 |
//! | `x & y ≠ -1` | the same of `x` or of `y` |
//! | `> ≤ ≥`; `c < x` | `<`, swapped and negated as needed; not `x < c + 1` |
//! | `x < c` at an end of the range of `x`; `x <ᵤ` the sign bit | a constant or an equality; not `x <ₛ 0` |
//! | `x + c <ᵤ d` where the sum cannot wrap | `x <ᵤ d - c` |
//! | `p \| q`, and `select` of a truth and a constant truth | a conjunction, negated as needed |

use super::sums::Sum;
use super::{Rewriter, sign_extended};
use crate::IntOp::{self, *};
use crate::Width::{self, W32, W64};
use crate::symbolic::{Application, Head, Symbol};

impl Rewriter<'_> {
    pub(super) fn comparison(&mut self, op: IntOp, width: Width, a: Symbol, b: Symbol) -> Symbol {
        let opposite = match op {
            Ne => return self.differ(width, a, b),
            LtS | LtU => return self.less(op, width, a, b),
            GtS => return self.apply(LtS, width, b, a),
            GtU => return self.apply(LtU, width, b, a),
            GeS => self.apply(LtS, width, a, b),
            GeU => self.apply(LtU, width, a, b),
            LeS => self.apply(LtS, width, b, a),
            LeU => self.apply(LtU, width, b, a),
            Eq => self.differ(width, a, b),
            _ => self.nonzero(width, a),
        };
        self.not(opposite)
    }

    /// The negation of a truth.
    pub(super) fn not(&mut self, truth: Symbol) -> Symbol {
        match (self.as_number(W32, truth), self.operands(Eqz, W32, truth)) {
            (Some(number), _) => self.number(W32, (number == 0).into()),
            (_, Some((operand, _))) if self.possible(W32, operand) <= 1 => operand,
            _ => self.plain(Eqz, W32, truth, truth),
        }
    }

    /// The disjunction of two truths.
    pub(super) fn either(&mut self, p: Symbol, q: Symbol) -> Symbol {
        let (p, q) = (self.not(p), self.not(q));
        let neither = self.apply(And, W32, p, q);
        self.not(neither)
    }

    fn nonzero(&mut self, width: Width, a: Symbol) -> Symbol {
        self.with(Ne, width, a, 0)
    }

    fn differ(&mut self, width: Width, a: Symbol, b: Symbol) -> Symbol {
        let mut difference = self.sum(width, a);
        difference.add(&self.sum(width, b), u64::MAX);
        let mut difference = difference.reduced(width.bits());
        if difference.terms.first().is_some_and(|&(_, factor)| (factor as i64) < 0) {
            difference = difference.map(u64::wrapping_neg);
        }
        let Sum { terms, constant } = &difference;
        let simpler = match terms[..] {
            [] => Some(self.number(W32, (*constant != 0).into())),
            [(x, factor)] if self.is_never_zero(width, x, factor, *constant) => Some(self.number(W32, 1)),
            [(term, 1)] => self.differs_from(width, term, constant.wrapping_neg() & width.mask()),
            [(a, 1), (b, u64::MAX)] if *constant == 0 => self.extensions_differ(width, a, b),
            _ => None,
        };
        simpler.unwrap_or_else(|| {
            let difference = self.total(width, difference);
            let is_zero = self.plain(Eqz, width, difference, difference);
            self.plain(Eqz, W32, is_zero, is_zero)
        })
    }

    /// Whether `term * factor + constant` lies between 1 and the greatest number, without wrapping.
    fn is_never_zero(&self, width: Width, term: Symbol, factor: u64, constant: u64) -> bool {
        let most = self.possible(width, term).checked_mul(factor).and_then(|most| most.checked_add(constant));
        constant != 0 && most.is_some_and(|most| most <= width.mask())
    }

    fn differs_from(&mut self, width: Width, a: Symbol, constant: u64) -> Option<Symbol> {
        let possible = self.possible(width, a);
        if constant & !possible != 0 {
            return Some(self.number(W32, 1));
        } else if possible == 1 {
            let a = if width == W32 { a } else { self.unary(Wrap, W64, a) };
            if self.possible(W32, a) <= 1 {
                return Some(if constant == 0 { a } else { self.not(a) });
            }
        } else if constant == possible && possible.is_power_of_two() {
            let is_set = self.nonzero(width, a);
            return Some(self.not(is_set));
        } else if let Some((operand, bits)) = self.as_extension(width, a) {
            if sign_extended(constant, bits) as u64 & width.mask() != constant {
                return Some(self.number(W32, 1));
            }
            let low = self.with(And, width, operand, (1 << bits) - 1);
            return Some(self.with(Ne, width, low, constant & ((1 << bits) - 1)));
        } else if let Some((extension, operand)) = self.as_widened(width, a) {
            let is_in_range = extension.evaluate(W32, constant as i64, 0)?.as_int()? as u64 == constant;
            return Some(if is_in_range {
                self.with(Ne, W32, operand, constant)
            } else {
                self.number(W32, 1)
            });
        }
        let Application { head, args: [left, right, condition, _] } = *self.symbols.application(a)?;
        match (head, self.as_number(width, right)) {
            (Head::Int(Xor, _), Some(flipped)) => Some(self.with(Ne, width, left, constant ^ flipped)),
            (Head::Int(Wrap, _), _) if self.possible(W64, left) <= W32.mask() => {
                Some(self.with(Ne, W64, left, constant))
            }
            (Head::Int(And, _), None) if constant == width.mask() => {
                let (p, q) = (self.with(Ne, width, left, constant), self.with(Ne, width, right, constant));
                Some(self.either(p, q))
            }
            _ if constant != 0 => None,
            (Head::Int(And, _), Some(mask))
                if self.as_extension(width, left).is_some_and(|(_, bits)| mask.trailing_ones() >= bits) =>
            {
                Some(self.nonzero(width, left))
            }
            (Head::Int(Xor, _), _) => Some(self.apply(Ne, width, left, right)),
            (Head::Int(Or, _), _) => {
                let (left, right) = (self.nonzero(width, left), self.nonzero(width, right));
                Some(self.either(left, right))
            }
            (Head::Int(RemS, _), Some(divisor)) if divisor.is_power_of_two() => {
                let low = self.with(And, width, left, divisor - 1);
                Some(self.nonzero(width, low))
            }
            (Head::Select, _) => {
                let (left, right) = (self.nonzero(width, left), self.nonzero(width, right));
                Some(self.select(left, right, condition))
            }
            _ => None,
        }
    }

    /// Two like extensions differ where the bits that they read do.
    fn extensions_differ(&mut self, width: Width, a: Symbol, b: Symbol) -> Option<Symbol> {
        if let Some(((op, a), (other, b))) = self.as_widened(width, a).zip(self.as_widened(width, b)) {
            return (op == other).then(|| self.apply(Ne, W32, a, b));
        }
        let ((a, bits), (b, other)) = self.as_extension(width, a).zip(self.as_extension(width, b))?;
        (bits == other).then(|| {
            let [a, b] = [a, b].map(|operand| self.with(And, width, operand, (1 << bits) - 1));
            self.apply(Ne, width, a, b)
        })
    }

    fn less(&mut self, op: IntOp, width: Width, a: Symbol, b: Symbol) -> Symbol {
        // Flipping the sign bit turns the signed order into the unsigned one.
        let least = if op == LtS { width.sign() } else { 0 };
        let greatest = least ^ width.mask();
        let possible = self.possible(width, a);
        let opposite = match (self.as_number(width, a), self.as_number(width, b)) {
            _ if a == b => self.number(W32, 1),
            (Some(bound), _) if bound == greatest => self.number(W32, 1),
            (Some(bound), _) => self.with(op, width, b, bound.wrapping_add(1)),
            (_, Some(bound)) if bound == least => self.number(W32, 1),
            (_, Some(bound)) if op == LtS && possible < width.sign() && bound >= width.sign() => {
                self.number(W32, 1)
            }
            (_, Some(bound)) if op == LtU && possible < bound => self.number(W32, 0),
            (_, Some(bound)) if bound == least + 1 => self.with(Ne, width, a, least),
            (_, Some(bound)) if bound == greatest => self.with(Eq, width, a, greatest),
            (_, Some(bound)) if op == LtU && bound == width.sign() => self.with(LtS, width, a, 0),
            (_, Some(bound))
                if op == LtU
                    && let Some((base, offset)) = self.as_safe_offset(width, a) =>
            {
                return self.with(LtU, width, base, bound.saturating_sub(offset));
            }
            _ => return self.plain(op, width, a, b),
        };
        self.not(opposite)
    }

    /// A base and a constant whose sum cannot wrap.
    fn as_safe_offset(&self, width: Width, symbol: Symbol) -> Option<(Symbol, u64)> {
        self.operand_and_number(Add, width, symbol)
            .filter(|&(base, offset)| offset <= width.mask() - self.possible(width, base))
    }

    /// The result keeps its `condition`, which has 32 bits, as a truth that is not negated.
    pub(super) fn select(&mut self, a: Symbol, b: Symbol, condition: Symbol) -> Symbol {
        let truth = self.nonzero(W32, condition);
        let (a, b, holds) = match (self.as_number(W32, truth), self.symbols.tested(truth).1) {
            (Some(0), _) => return b,
            (None, false) if a != b => (a, b, truth),
            (None, true) if a != b => (b, a, self.not(truth)),
            _ => return a,
        };
        let plain = self.symbols.intern(Application::new(Head::Select, &[a, b, holds]));
        let Some(width) = self.symbols.width_if_bit(plain).filter(|_| self.burn()) else { return plain };
        let (fails, is_narrow) = (self.not(holds), width == W32);
        match (self.as_number(width, a), self.as_number(width, b)) {
            (Some(first), Some(second)) if first != second => {
                let truth = if first == 1 { holds } else { fails };
                if is_narrow { truth } else { self.unary(ExtendU, W32, truth) }
            }
            (Some(0), _) if is_narrow => self.apply(And, W32, fails, b),
            (Some(_), _) if is_narrow => self.either(holds, b),
            (_, Some(0)) if is_narrow => self.apply(And, W32, holds, a),
            (_, Some(_)) if is_narrow => self.either(fails, a),
            _ => plain,
        }
    }
}
