//! What the integer operators mean, from WebAssembly's specification.

use std::sync::LazyLock;

use lockstep_il::IntOp::{self, *};
use lockstep_il::Width::{self, W32, W64};

use crate::logic::{Bits, Prop};

#[rustfmt::skip]
pub const OPERATORS: [IntOp; 36] = [
    Add, Sub, Mul, DivS, DivU, RemS, RemU, And, Or, Xor, Shl, ShrS, ShrU, Rotl, Rotr, Eq, Ne, LtS, LtU, GtS, GtU,
    LeS, LeU, GeS, GeU, Eqz, Neg, Clz, Ctz, Popcnt, Extend8S, Extend16S, Extend32S, Wrap, ExtendS, ExtendU,
];
pub const WIDTHS: [Width; 2] = [W32, W64];

pub(crate) fn name(op: IntOp) -> &'static str {
    static NAMES: LazyLock<[String; OPERATORS.len()]> =
        LazyLock::new(|| OPERATORS.map(|op| format!("{op:?}")));
    &NAMES[OPERATORS.iter().position(|&other| other == op).unwrap()]
}

pub fn size(width: Width) -> u32 {
    if width == W32 { 32 } else { 64 }
}

pub fn width_of(value: Bits) -> Width {
    if value.width == 32 { W32 } else { W64 }
}

/// `None` if there is no such operator on operands of `width`.
pub fn result_width(op: IntOp, width: Width) -> Option<Width> {
    match op {
        Eq | Ne | LtS | LtU | GtS | GtU | LeS | LeU | GeS | GeU | Eqz => Some(W32),
        Wrap => (width == W64).then_some(W32),
        Extend32S => (width == W64).then_some(W64),
        ExtendS | ExtendU => (width == W32).then_some(W64),
        _ => Some(width),
    }
}

pub fn traps(op: IntOp, a: Bits, b: Bits) -> Prop {
    match op {
        DivS => b.is(0) | b.is(-1) & a.is(1 << (a.width - 1)),
        DivU | RemS | RemU => b.is(0),
        _ => false.into(),
    }
}

/// It is zero if the operator traps. A unary one ignores `b`.
pub fn value(op: IntOp, a: Bits, b: Bits) -> Bits {
    let (all, count) = (a.like(a.width.into()), b & a.like((a.width - 1).into()));
    // This is the first case of SMT-LIB's definition of the signed operators, which Z3 does not see by itself.
    let are_natural = !a.bit(a.width - 1) & !b.bit(a.width - 1);
    let result = match op {
        Add => a + b,
        Sub => a - b,
        Mul => a * b,
        DivS => are_natural.choose(a / b, a.signed_quotient(b)),
        DivU => a / b,
        RemS => are_natural.choose(a % b, a.signed_remainder(b)),
        RemU => a % b,
        And => a & b,
        Or => a | b,
        Xor => a ^ b,
        Shl => a << count,
        ShrS => a.signed_shift(count),
        ShrU => a >> count,
        Rotl => a << count | a >> (all - count),
        Rotr => a >> count | a << (all - count),
        Eq => a.equals(b).as_bits(32),
        Ne => (!a.equals(b)).as_bits(32),
        LtS => a.signed_below(b).as_bits(32),
        LtU => a.below(b).as_bits(32),
        GtS => b.signed_below(a).as_bits(32),
        GtU => b.below(a).as_bits(32),
        LeS => (!b.signed_below(a)).as_bits(32),
        LeU => a.at_most(b).as_bits(32),
        GeS => (!a.signed_below(b)).as_bits(32),
        GeU => b.at_most(a).as_bits(32),
        Eqz => a.is(0).as_bits(32),
        Neg => -a,
        Clz => a.leading_zeros(),
        Ctz => a.trailing_zeros(),
        Popcnt => a.count_ones(),
        Extend8S => a.resized(8).sign_extended(a.width),
        Extend16S => a.resized(16).sign_extended(a.width),
        Extend32S => a.resized(32).sign_extended(a.width),
        Wrap => a.resized(32),
        ExtendS => a.sign_extended(64),
        ExtendU => a.resized(64),
    };
    traps(op, a, b).choose(result.like(0), result)
}
