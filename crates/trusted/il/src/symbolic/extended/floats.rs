//! WebAssembly's float operators, on values that are held as their bits. Which NaN an operator
//! gives is the engine's choice, so nothing is folded to one, and no rule changes a NaN operand.
//!
//! | From | To |
//! |---|---|
//! | an operator on constants | its value |
//! | `x > y`, `x ≥ y`, `x ≠ y` | `y < x`, `y ≤ x`, not `x = y` |
//! | `= + * min max` | the constant last, else the lesser symbol first |
//! | `x - c`, `x + x`, `x / 2ⁿ` | `x + -c` unless `c` is a NaN, `x * 2`, `x * 2⁻ⁿ` |

use std::ops::RangeInclusive;

use super::Rewriter;
use crate::Key;
use crate::Width::{self, W32, W64};
use crate::symbolic::{Application, Head, Symbol};

pub(super) const COMPARISONS: RangeInclusive<u32> = 0x5b..=0x66;

#[derive(Clone, Copy, PartialEq, Eq)]
enum FloatOp {
    Eq,
    Ne,
    Lt,
    Gt,
    Le,
    Ge,
    Ceil,
    Floor,
    Trunc,
    Nearest,
    Sqrt,
    Add,
    Sub,
    Mul,
    Div,
    Min,
    Max,
    FromI32,
    FromU32,
    FromI64,
    FromU64,
    /// From the float of the other width.
    Resize,
}

use FloatOp::*;

/// The first opcode of each run, for 32 bits and for 64.
const RUNS: [([u32; 2], &[FloatOp]); 3] = [
    ([0x5b, 0x61], &[Eq, Ne, Lt, Gt, Le, Ge]),
    ([0x8d, 0x9b], &[Ceil, Floor, Trunc, Nearest, Sqrt, Add, Sub, Mul, Div, Min, Max]),
    ([0xb2, 0xb7], &[FromI32, FromU32, FromI64, FromU64, Resize]),
];

fn opcodes() -> impl Iterator<Item = (u32, FloatOp, Width)> {
    let run = |(firsts, ops): ([u32; 2], &'static [FloatOp])| {
        firsts
            .into_iter()
            .zip([W32, W64])
            .flat_map(move |(first, width)| (first..).zip(ops).map(move |(code, &op)| (code, op, width)))
    };
    RUNS.into_iter().flat_map(run)
}

macro_rules! evaluate_at {
    ($op:expr, $a:expr, $b:expr, $float:ty, $other:ty) => {{
        let (a, b) = (<$float>::from_bits($a as _), <$float>::from_bits($b as _));
        let result = match $op {
            Eq => return Some((W32, (a == b).into())),
            Lt => return Some((W32, (a < b).into())),
            Le => return Some((W32, (a <= b).into())),
            Ceil => a.ceil(),
            Floor => a.floor(),
            Trunc => a.trunc(),
            Nearest => a.round_ties_even(),
            Sqrt => a.sqrt(),
            Add => a + b,
            Sub => a - b,
            Mul => a * b,
            Div => a / b,
            FromI32 => $a as i32 as $float,
            FromU32 => $a as u32 as $float,
            FromI64 => $a as $float,
            FromU64 => $a as u64 as $float,
            Resize => <$other>::from_bits($a as _) as $float,
            Ne | Gt | Ge | Min | Max => return None,
        };
        (!result.is_nan()).then_some(u64::from(result.to_bits()))
    }};
}

/// The result's width and bits.
#[allow(clippy::useless_conversion, reason = "it is for 32 bits")]
fn evaluate(op: FloatOp, width: Width, a: i64, b: i64) -> Option<(Width, u64)> {
    let bits = if width == W32 { evaluate_at!(op, a, b, f32, f64) } else { evaluate_at!(op, a, b, f64, f32) };
    Some((width, bits?))
}

/// The bits of `1 / x`, if both are normal powers of two.
fn exact_reciprocal(width: Width, bits: u64) -> Option<u64> {
    let (fraction, bias) = if width == W32 { (23, 127) } else { (52, 1023) };
    let exponent = (bits & !width.sign()) >> fraction;
    (bits.trailing_zeros() >= fraction && (1..2 * bias).contains(&exponent))
        .then(|| bits & width.sign() | (2 * bias - exponent) << fraction)
}

fn is_nan(width: Width, bits: u64) -> bool {
    if width == W32 { f32::from_bits(bits as u32).is_nan() } else { f64::from_bits(bits).is_nan() }
}

impl Rewriter<'_> {
    pub(super) fn float(&mut self, key: Key, a: Symbol, b: Symbol) -> Option<Symbol> {
        if !(*COMPARISONS.start()..=0xbb).contains(&key.code) {
            return None;
        }
        let (_, op, width) = opcodes().find(|&(code, ..)| code == key.code)?;
        self.float_op(op, width, a, b)
    }

    fn float_op(&mut self, op: FloatOp, width: Width, a: Symbol, b: Symbol) -> Option<Symbol> {
        let (first, second) = (self.symbols.as_int(a), self.symbols.as_int(b));
        if let Some((width, bits)) = first.zip(second).and_then(|(a, b)| evaluate(op, width, a, b)) {
            return Some(self.number(width, bits));
        }
        let (op, b) = match (op, self.as_number(width, b)) {
            (Gt, _) => return self.float_op(Lt, width, b, a),
            (Ge, _) => return self.float_op(Le, width, b, a),
            (Ne, _) => return self.float_op(Eq, width, a, b).map(|is_equal| self.not(is_equal)),
            (Sub, Some(bits)) if !is_nan(width, bits) => (Add, self.number(width, bits ^ width.sign())),
            (Add, _) if a == b => (Mul, self.number(width, width.sign() >> 1)),
            (Div, Some(bits)) if let Some(reciprocal) = exact_reciprocal(width, bits) => {
                (Mul, self.number(width, reciprocal))
            }
            _ => (op, b),
        };
        // Of two NaNs, most engines give the first.
        let order_may_show = op != Eq && self.as_number(width, a).is_none_or(|bits| is_nan(width, bits));
        let swap = matches!(op, Eq | Add | Mul | Min | Max)
            && !(order_may_show && self.keeps_float_order)
            && self.symbols.as_int(b).is_none()
            && (first.is_some() || b < a);
        let (code, ..) = opcodes().find(|found| (found.1, found.2) == (op, width))?;
        let head = Head::Opaque(Key { code, immediates: [0; 4] });
        Some(self.symbols.intern(Application::new(head, &if swap { [b, a] } else { [a, b] })))
    }
}
