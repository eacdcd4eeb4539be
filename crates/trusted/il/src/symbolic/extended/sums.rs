//! Arithmetic, as sums of multiples.
//!
//! | From | To |
//! |---|---|
//! | `x + y`, `x - y`, `x * c` | `x₁ * c₁ + … + xₙ * cₙ + c`, with each `xᵢ` once and in order |
//! | `(x * c) * (y * d)` | `(x * y) * cd` |
//! | `x / 1`, `x % 1`, `x %ₛ -1` | `x`, 0, 0 |
//! | `x /ᵤ 2ⁿ`, `x %ᵤ 2ⁿ` | `x >>ᵤ n`, `x & 2ⁿ - 1` |
//! | `x /ᵤ c` for a `c` with its sign bit, `x /ₛ` the least number | `x ≥ᵤ c`, `x = c` |

use super::{Rewriter, sign_extended};
use crate::IntOp::{self, *};
use crate::Width::{self, W32};
use crate::symbolic::Symbol;

/// A longer sum counts as one term.
const MAX_TERMS: usize = 8;

/// Its factors and its constant are taken modulo the width that it is built at.
#[derive(Clone, Default)]
pub(super) struct Sum {
    pub terms: Vec<(Symbol, u64)>,
    pub constant: u64,
}

impl Sum {
    pub fn add(&mut self, other: &Self, factor: u64) {
        self.terms.extend(other.terms.iter().map(|&(term, own)| (term, own.wrapping_mul(factor))));
        self.constant = self.constant.wrapping_add(other.constant.wrapping_mul(factor));
    }

    pub fn map(mut self, change: impl Fn(u64) -> u64) -> Self {
        self.terms.iter_mut().for_each(|(_, factor)| *factor = change(*factor));
        Self { constant: change(self.constant), ..self }
    }

    /// Keeps the value of the lowest `bits` bits, and leaves each term once and in order.
    pub fn reduced(mut self, bits: u32) -> Self {
        self.terms.sort_unstable();
        self.terms.dedup_by(|later, earlier| {
            let is_same = later.0 == earlier.0;
            earlier.1 = earlier.1.wrapping_add(if is_same { later.1 } else { 0 });
            is_same
        });
        self = self.map(|number| sign_extended(number, bits) as u64);
        self.terms.retain(|&(_, factor)| factor != 0);
        self
    }
}

impl Rewriter<'_> {
    fn multiple(&self, width: Width, term: Symbol) -> (Symbol, u64) {
        self.operand_and_number(Mul, width, term).unwrap_or((term, 1))
    }

    pub(super) fn sum(&self, width: Width, symbol: Symbol) -> Sum {
        if let Some(constant) = self.as_number(width, symbol) {
            return Sum { terms: Vec::new(), constant };
        }
        let (whole, constant) = self.operand_and_number(Add, width, symbol).unwrap_or((symbol, 0));
        let (mut terms, mut rest) = (Vec::new(), whole);
        while let Some((earlier, last)) = self.operands(Add, width, rest) {
            if terms.len() == MAX_TERMS {
                return Sum { terms: vec![(whole, 1)], constant };
            }
            terms.push(self.multiple(width, last));
            rest = earlier;
        }
        terms.push(self.multiple(width, rest));
        Sum { terms, constant }
    }

    pub(super) fn total(&mut self, width: Width, sum: Sum) -> Symbol {
        let Sum { terms, constant } = sum.reduced(width.bits());
        let mut parts = Vec::with_capacity(terms.len() + 1);
        for (term, factor) in terms {
            let number = self.number(width, factor);
            parts.push(if factor == 1 { term } else { self.plain(Mul, width, term, number) });
        }
        parts.extend((constant != 0).then(|| self.number(width, constant)));
        let total = parts.into_iter().reduce(|earlier, last| self.plain(Add, width, earlier, last));
        total.unwrap_or_else(|| self.number(width, 0))
    }

    pub(super) fn arithmetic(&mut self, op: IntOp, width: Width, a: Symbol, b: Symbol) -> Option<Symbol> {
        let mut sum = Sum::default();
        match (op, self.as_number(width, b)) {
            (Add | Sub, _) => {
                sum.add(&self.sum(width, a), 1);
                sum.add(&self.sum(width, b), if op == Add { 1 } else { u64::MAX });
            }
            (Mul, Some(factor)) if let Some(operand) = self.unshifted(width, a, factor) => {
                return Some(self.with(And, width, operand, factor.wrapping_neg()));
            }
            (Mul, Some(factor)) => sum.add(&self.sum(width, a), factor),
            (Mul, None) => {
                let [(a, c), (b, d)] = [a, b].map(|each| self.multiple(width, each));
                sum.terms.push((self.plain(Mul, width, a.min(b), a.max(b)), c.wrapping_mul(d)));
            }
            (_, divisor) => return self.division(op, width, a, divisor?),
        }
        Some(self.total(width, sum))
    }

    /// What `symbol` is a right shift of, if `factor` shifts it back.
    fn unshifted(&self, width: Width, symbol: Symbol, factor: u64) -> Option<Symbol> {
        let (operand, count) =
            [ShrU, ShrS].into_iter().find_map(|op| self.operand_and_number(op, width, symbol))?;
        (factor == 1 << (count % u64::from(width.bits()))).then_some(operand)
    }

    fn division(&mut self, op: IntOp, width: Width, a: Symbol, divisor: u64) -> Option<Symbol> {
        let truth = match op {
            DivS if divisor == 1 => return Some(a),
            RemS if divisor == 1 || divisor == width.mask() => return Some(self.number(width, 0)),
            DivU if divisor.is_power_of_two() => {
                return Some(self.with(ShrU, width, a, divisor.ilog2().into()));
            }
            RemU if divisor.is_power_of_two() => return Some(self.with(And, width, a, divisor - 1)),
            DivU if divisor > width.sign() => self.with(GeU, width, a, divisor),
            DivS if divisor == width.sign() => self.with(Eq, width, a, divisor),
            _ => return None,
        };
        Some(if width == W32 { truth } else { self.unary(ExtendU, W32, truth) })
    }
}
