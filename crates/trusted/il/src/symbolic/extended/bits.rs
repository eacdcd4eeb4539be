//! Masks, shifts and changes of width.
//!
//! | From | To |
//! |---|---|
//! | `x & c` | `x` if it clears no possible bit; else with only the bits of `x` and `c` that count |
//! | `(x ∘ c) ∘ d` for `& \| ^`, shifts and rotations | `x ∘ e` |
//! | `x & x`, `x \| x`, `x ^ x`; `x \| 0`, `x ^ 0`; `x \| -1`; `x ^ -1` | `x`, `x`, 0; `x`; -1; `-1 - x` |
//! | `x ^ 1` of a bit | `x = 0` |
//! | `(x >>ₛ` all bits but one`) \| 1` | -1 if `x <ₛ 0`, else 1 |
//! | `x << c`; `rotl x c`; a count | `x * 2ᶜ`; `rotr x -c`; the bits of it that count |
//! | `(x << c) >> c`, `(x >> c) << c` | a mask, or a sign extension |
//! | a sign extension | its operand if the sign is clear or extended already; else of the bits that count |
//! | `wrap` of a sum, of `& \| ^`, of an extension | the same of the wrapped operands; its operand |
//! | a 64-bit mask or sign extension that reads 32 bits | an extension of the 32-bit one |

use super::sums::Sum;
use super::{Rewriter, sign_extended};
use crate::IntOp::{self, *};
use crate::Width::{self, W32, W64};
use crate::symbolic::{Head, Symbol, Symbols};

/// How far down a symbol its possible bits are looked for.
const DEPTH: u32 = 6;
const I32_LOAD8_U: u32 = 0x2d;
const I32_LOAD16_U: u32 = 0x2f;

/// The bits up to the highest one of `number`.
fn filled(number: u64) -> u64 {
    u64::MAX.unbounded_shr(number.leading_zeros())
}

impl Symbols {
    /// The bits that can be set in `symbol`, a value of `width` in a canonical program.
    fn possible_bits(&self, width: Width, symbol: Symbol, depth: u32) -> u64 {
        let all = width.mask();
        let (Some(application), Some(depth)) = (self.application(symbol), depth.checked_sub(1)) else {
            return all;
        };
        let [a, b, ..] = application.args;
        let of = |operand| self.possible_bits(width, operand, depth);
        let number = || self.as_int(b).map(|number| number as u64 & all);
        let count = || number().map(|count| count % u64::from(width.bits()));
        // What is at most `most`, and a multiple of two to the `zeros`.
        let bounded = |most: Option<u64>, zeros: u32| most.map_or(all, filled) & all.unbounded_shl(zeros);
        all & match application.head {
            Head::Const(value) => value.as_int().map_or(all, |number| number as u64),
            Head::Select => of(a) | of(b),
            Head::Opaque(key) if key.code == I32_LOAD8_U => 0xff,
            Head::Opaque(key) if key.code == I32_LOAD16_U => 0xffff,
            Head::Opaque(key) if super::floats::COMPARISONS.contains(&key.code) => 1,
            Head::Int(Eqz | Eq | LtS | LtU, _) => 1,
            Head::Int(Clz | Ctz | Popcnt, _) => filled(width.bits().into()),
            Head::Int(And, _) => of(a) & of(b),
            Head::Int(Or | Xor, _) => of(a) | of(b),
            Head::Int(Add, _) => match (of(a), of(b)) {
                (a, b) if a & b == 0 => a | b,
                (a, b) => bounded(a.checked_add(b), (a | b).trailing_zeros()),
            },
            Head::Int(Mul, _) => match (of(a), of(b)) {
                (a, b) if b.is_power_of_two() => a.wrapping_mul(b),
                (a, b) => bounded(a.checked_mul(b), a.trailing_zeros() + b.trailing_zeros()),
            },
            Head::Int(ShrU, _) => count().map_or_else(|| filled(of(a)), |count| of(a) >> count),
            Head::Int(DivU, _) => filled(of(a) / number().unwrap_or(1).max(1)),
            Head::Int(RemU, _) => filled(of(a).min(number().map_or(all, |divisor| divisor.wrapping_sub(1)))),
            Head::Int(ExtendU, _) => self.possible_bits(W32, a, depth),
            Head::Int(Wrap, _) => self.possible_bits(W64, a, depth),
            _ => all,
        }
    }

    /// The bits that can be set in `symbol`. Only for a canonical program.
    pub fn possible(&self, width: Width, symbol: Symbol) -> u64 {
        self.possible_bits(width, symbol, DEPTH)
    }

    /// The width of `symbol`, if it is known always to be 0 or 1. Only for a canonical program.
    pub fn width_if_bit(&self, symbol: Symbol) -> Option<Width> {
        self.width(symbol).filter(|&width| self.possible_bits(width, symbol, DEPTH) <= 1)
    }

    /// The width of an integer, where its head or a few `select`s' arms show it.
    fn width(&self, mut symbol: Symbol) -> Option<Width> {
        for _ in 0..DEPTH {
            let application = self.application(symbol)?;
            let [a, b, ..] = application.args;
            symbol = match application.head {
                // A proof relation may give either zero to a variable of either width.
                Head::Select if self.as_int(a) == Some(0) => b,
                Head::Select => a,
                Head::Const(crate::Value::I32(1..)) | Head::Int(Eqz | Wrap, _) => return Some(W32),
                Head::Const(crate::Value::I64(1..)) | Head::Int(ExtendS | ExtendU, _) => return Some(W64),
                Head::Int(Eq | Ne | LtS | LtU | GtS | GtU | LeS | LeU | GeS | GeU, _) => return Some(W32),
                Head::Int(_, width) => return Some(width),
                Head::Opaque(key) => return super::floats::COMPARISONS.contains(&key.code).then_some(W32),
                Head::Const(_) => return None,
            };
        }
        None
    }
}

impl Rewriter<'_> {
    pub(super) fn possible(&self, width: Width, symbol: Symbol) -> u64 {
        self.symbols.possible(width, symbol)
    }

    /// A symbol whose lowest `bits` bits are those of `symbol`.
    fn low(&mut self, width: Width, symbol: Symbol, bits: u32) -> Symbol {
        if bits == width.bits() || !self.burn() {
            return symbol;
        }
        let sum = self.sum(width, symbol);
        let mut low = Sum { terms: Vec::new(), constant: sum.constant };
        for (term, factor) in sum.terms {
            match self.unmasked(width, term, bits) {
                Some(operand) => {
                    let operand = self.low(width, operand, bits);
                    low.add(&self.sum(width, operand), factor);
                }
                None => low.terms.push((term, factor)),
            }
        }
        self.total(width, low.reduced(bits))
    }

    /// The operand of `term`, if its operator keeps the lowest `bits` bits.
    fn unmasked(&self, width: Width, term: Symbol, bits: u32) -> Option<Symbol> {
        let wanted = u64::MAX >> (64 - bits);
        let (op, _, operand, other) = self.symbols.as_int_op(term).filter(|found| found.1 == width)?;
        let keeps = match (op, self.as_number(width, other)) {
            (And, Some(mask)) => self.possible(width, operand) & wanted & !mask == 0,
            (Or | Xor, Some(mark)) => mark & wanted == 0,
            _ => self.as_extension(width, term).is_some_and(|(_, read)| read >= bits),
        };
        keeps.then_some(operand)
    }

    pub(super) fn bitwise(&mut self, op: IntOp, width: Width, a: Symbol, b: Symbol) -> Option<Symbol> {
        if a == b {
            return Some(if op == Xor { self.number(width, 0) } else { a });
        }
        let Some(constant) = self.as_number(width, b) else {
            let are_truths = width == W32 && self.possible(W32, a) | self.possible(W32, b) <= 1;
            return (op == Or && are_truths).then(|| self.either(a, b));
        };
        if let Some((operand, inner)) = self.operand_and_number(op, width, a) {
            let merged = op.evaluate(width, inner as i64, constant as i64)?.as_int()?;
            return Some(self.with(op, width, operand, merged as u64));
        }
        match op {
            And => Some(self.mask(width, a, constant)),
            _ if constant == 0 => Some(a),
            Or if self.possible(width, a) & !constant == 0 => Some(b),
            Or if constant == 1
                && let Some((operand, count)) = self.operand_and_number(ShrS, width, a)
                && count == u64::from(width.bits() - 1) =>
            {
                let (is_negative, ones) = (self.with(LtS, width, operand, 0), self.number(width, u64::MAX));
                Some(self.select(ones, b, is_negative))
            }
            Xor if constant == width.mask() => Some(self.apply(Sub, width, b, a)),
            Xor if constant == 1 && width == W32 && self.possible(W32, a) <= 1 => Some(self.not(a)),
            Xor if constant == 1 && self.possible(width, a) <= 1 => {
                let is_zero = self.unary(Eqz, W64, a);
                Some(self.unary(ExtendU, W32, is_zero))
            }
            _ => None,
        }
    }

    fn mask(&mut self, width: Width, a: Symbol, mask: u64) -> Symbol {
        let possible = self.possible(width, a);
        if possible & mask == 0 {
            return self.number(width, 0);
        } else if possible & !mask == 0 {
            return a;
        } else if width == W64 && possible & mask <= W32.mask() {
            let wrapped = self.unary(Wrap, W64, a);
            let masked = self.with(And, W32, wrapped, possible & mask);
            return self.unary(ExtendU, W32, masked);
        }
        let low = self.low(width, a, (possible & mask).ilog2() + 1);
        if low != a {
            return self.with(And, width, low, possible & mask);
        }
        let mask = self.number(width, possible & mask);
        self.plain(And, width, a, mask)
    }

    pub(super) fn shift(&mut self, op: IntOp, width: Width, a: Symbol, b: Symbol) -> Option<Symbol> {
        let bits = u64::from(width.bits());
        let Some(count) = self.as_number(width, b).map(|count| count % bits) else {
            let count = self.count(width, b);
            return Some(match (op, self.as_number(width, a)) {
                (_, Some(0)) => self.number(width, 0),
                // One clear bit that goes round is the complement of one set bit that is shifted.
                (Rotl, Some(constant)) if constant == width.mask() - 1 => {
                    let one = self.number(width, 1);
                    let bit = self.apply(Shl, width, one, count);
                    self.with(Xor, width, bit, width.mask())
                }
                _ => self.plain(op, width, a, count),
            });
        };
        let inner =
            self.operand_and_number(op, width, a).map(|(operand, inner)| (operand, inner % bits + count));
        Some(match (op, inner) {
            _ if count == 0 => a,
            (Shl, _) => self.with(Mul, width, a, 1 << count),
            (Rotl, _) => self.with(Rotr, width, a, bits - count),
            (ShrU, _) if self.possible(width, a) >> count == 0 => self.number(width, 0),
            (ShrS, Some((operand, total))) => self.with(op, width, operand, total.min(bits - 1)),
            (_, Some((operand, total))) if op == Rotr || total < bits => self.with(op, width, operand, total),
            (ShrS | ShrU, _) if let Some(unshifted) = self.shift_back(op, width, a, count as u32) => {
                unshifted
            }
            _ => {
                let count = self.number(width, count);
                self.plain(op, width, a, count)
            }
        })
    }

    /// A symbol that shifts as far as `count` does.
    fn count(&mut self, width: Width, count: Symbol) -> Symbol {
        let bits = width.bits().ilog2();
        if width == W32 {
            return self.low(W32, count, bits);
        }
        let wrapped = self.unary(Wrap, W64, count);
        let low = self.low(W32, wrapped, bits);
        self.unary(ExtendU, W32, low)
    }

    /// `a >> count`, if `a` is a sum that was shifted left as far.
    fn shift_back(&mut self, op: IntOp, width: Width, a: Symbol, count: u32) -> Option<Symbol> {
        let (mut sum, kept) = (self.sum(width, a), width.bits() - count);
        // A right shift that was shifted back has become a mask.
        if let Some((operand, mask)) = self.operand_and_number(And, width, a)
            && mask == self.possible(width, operand) >> count << count
        {
            let shifted = self.with(ShrU, width, operand, count.into());
            sum = Sum { terms: vec![(shifted, 1u64 << count)], constant: 0 };
        }
        let all = sum.terms.iter().fold(sum.constant, |all, (_, factor)| all | factor);
        let extension =
            [(8, Extend8S), (16, Extend16S), (32, Extend32S)].into_iter().find(|&(bits, _)| bits == kept);
        if all.trailing_zeros() < count || op == ShrS && extension.is_none() {
            return None;
        }
        let operand = self.total(width, sum.map(|number| sign_extended(number >> count, kept) as u64));
        Some(match extension {
            Some((_, extension)) if op == ShrS => self.unary(extension, width, operand),
            _ => self.with(And, width, operand, width.mask() >> count),
        })
    }

    pub(super) fn conversion(&mut self, op: IntOp, width: Width, a: Symbol) -> Option<Symbol> {
        match (op, width) {
            (Wrap, _) => self.wrap(a),
            (ExtendU, _) => self
                .operands(Wrap, W64, a)
                .map(|(wide, _)| wide)
                .filter(|&wide| self.possible(W64, wide) <= W32.mask()),
            (Extend8S | Extend16S | Extend32S, W64) => {
                let wrapped = self.unary(Wrap, W64, a);
                let narrow = if op == Extend32S { wrapped } else { self.unary(op, W32, wrapped) };
                Some(self.unary(ExtendS, W32, narrow))
            }
            (Extend8S | Extend16S, W32) => {
                let bits = if op == Extend8S { 8 } else { 16 };
                let is_extended = |this: &Self, symbol| {
                    this.possible(W32, symbol) >> (bits - 1) == 0
                        || this.as_extension(W32, symbol).is_some_and(|(_, read)| read <= bits)
                };
                if is_extended(self, a) {
                    return Some(a);
                }
                let low = self.low(W32, a, bits);
                (low != a).then(|| self.unary(op, W32, low))
            }
            _ => None,
        }
    }

    fn wrap(&mut self, a: Symbol) -> Option<Symbol> {
        match self.symbols.as_int_op(a)? {
            (ExtendS | ExtendU, _, operand, _) => Some(operand),
            (op @ (And | Or | Xor), W64, left, right) => {
                let (left, right) = (self.unary(Wrap, W64, left), self.unary(Wrap, W64, right));
                Some(self.apply(op, W32, left, right))
            }
            (Add | Mul, W64, ..) => {
                let sum = Some(self.sum(W64, a)).filter(|sum| sum.terms != [(a, 1)])?;
                let mut wrapped = Sum { terms: Vec::new(), constant: sum.constant };
                for (term, factor) in sum.terms {
                    let term = self.unary(Wrap, W64, term);
                    wrapped.add(&self.sum(W32, term), factor);
                }
                Some(self.total(W32, wrapped))
            }
            _ => None,
        }
    }
}
