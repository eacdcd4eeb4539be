//! What is claimed of the kernel's functions. Any other is followed into wherever it is called.

mod arguments;
mod lemmas;
mod meanings;
mod promises;
mod sums;

use lockstep_il::IntOp::{self, *};
use lockstep_il::Width::{W32, W64};

pub(crate) use self::lemmas::Lemmas;
pub(crate) use self::promises::Promise;
use self::promises::Promise::*;
use crate::integers::{self, OPERATORS, size, width_of};
use crate::path::Run;
use crate::run::Machine;
use crate::symbols::same_value;
use crate::value::Val;

pub struct Claim {
    pub function: &'static str,
    /// Requires what the function may count on, given its arguments with `self` first.
    promise: fn(&mut Machine, &[Val]) -> Run<Promise>,
    /// The variables of its `while` loop, if the promise holds of them before each round.
    pub(crate) invariant: &'static [&'static str],
}

const fn claim(function: &'static str, promise: fn(&mut Machine, &[Val]) -> Run<Promise>) -> Claim {
    Claim { function, promise, invariant: &[] }
}

/// For the arguments `op, width, a, b`, where `op` is one of `ops` and does not trap. There may be no `b`.
fn result(machine: &mut Machine, arguments: &[Val], ops: &[IntOp]) -> Run<Promise> {
    let applied =
        machine.applied(&arguments[1], &arguments[2], &arguments[3], &arguments[arguments.len() - 1])?;
    machine.require(ops.contains(&applied.op).into())?;
    machine.require(!applied.traps)?;
    Ok(Symbol(applied.value))
}

fn perhaps(promise: Promise) -> Promise {
    Perhaps(Box::new(promise))
}

pub static CLAIMS: &[Claim] = &[
    // The normal form.
    claim("Symbols::apply_int", |m, a| {
        m.applied(&a[1], &a[2], &a[3], &a[4]).map(|op| Outcome(op.value, op.traps))
    }),
    claim("Symbols::normalise", |m, a| result(m, a, &OPERATORS)),
    claim("Symbols::select", |m, a| m.selected(&a[1], &a[2], &a[3]).map(Symbol)),
    Claim {
        invariant: &["condition", "opposite"],
        ..claim("Symbols::tested", |m, a| Ok(Tested(m.value(&a[1])?)))
    },
    // The further identities.
    claim("Rewriter::apply_op", |m, a| m.outcome(&a[1], &a[2], &a[3])),
    claim("Rewriter::apply", |m, a| result(m, a, &OPERATORS)),
    // Sums.
    claim("Rewriter::arithmetic", |m, a| {
        result(m, a, &[Add, Sub, Mul, Neg, DivS, DivU, RemS, RemU]).map(perhaps)
    }),
    claim("Rewriter::multiple", |m, a| m.value_at(&a[1], &a[2]).map(Factors)),
    claim("Rewriter::sum", |m, a| m.value_at(&a[1], &a[2]).map(|value| Sum(width_of(value), value))),
    claim("Rewriter::total", |m, a| Ok(Symbol(m.total(&a[2], a[1].width()?)?.resized(size(a[1].width()?))))),
    claim("Sum::add", |m, a| {
        let width = m.width_of_terms(&a[1])?;
        Ok(Becomes(width, m.total(&a[0], width)? + m.total(&a[1], width)? * a[2].number()?.bits))
    }),
    claim("Sum::reduced", |m, a| {
        let (width, bits) = (m.width_of_terms(&a[0])?, a[1].count()?);
        m.require((1..=size(width)).contains(&bits).into())?;
        Ok(Reduced(width, m.total(&a[0], width)?.resized(bits)))
    }),
    // Bits.
    claim("Symbols::possible_bits", |m, a| m.bits_to_cover(&a[1], &a[2]).map(Covers)),
    claim("Symbols::width", |m, a| Ok(perhaps(Is(width_of(m.value(&a[1])?).into())))),
    claim("Rewriter::bitwise", |m, a| result(m, a, &[And, Or, Xor]).map(perhaps)),
    claim("Rewriter::shift", |m, a| result(m, a, &[Shl, ShrS, ShrU, Rotl, Rotr]).map(perhaps)),
    claim("Rewriter::conversion", |m, a| {
        result(m, a, &[Extend8S, Extend16S, Extend32S, Wrap, ExtendS, ExtendU]).map(perhaps)
    }),
    claim("Rewriter::low", |m, a| m.low_bits(&a[1], &a[2], &a[3])),
    claim("Rewriter::unmasked", |m, a| m.low_bits(&a[1], &a[2], &a[3]).map(perhaps)),
    claim("Rewriter::count", |m, a| {
        let count = m.value_at(&a[1], &a[2])?;
        Ok(LowBits(count, count.like(count.width.ilog2().into())))
    }),
    claim("Rewriter::shift_back", |m, a| {
        let (op, value, count) = (a[1].operator()?, m.value_at(&a[2], &a[3])?, a[4].number()?.bits);
        // Z3 is slow with long additions of three numbers.
        m.follow_sums_of(if count.known > Some(u128::from(value.width) - 9) { 2 } else { 1 });
        m.require([ShrS, ShrU].contains(&op).into())?;
        m.require(!count.is(0) & count.below(count.like(value.width.into())))?;
        Ok(perhaps(Symbol(integers::value(op, value, count.resized(value.width)))))
    }),
    claim("Rewriter::wrap", |m, a| Ok(perhaps(Symbol(m.value_at(&W64.into(), &a[1])?.resized(32))))),
    // Truth.
    claim("Rewriter::comparison", |m, a| {
        result(m, a, &[Eqz, Eq, Ne, LtS, LtU, GtS, GtU, LeS, LeU, GeS, GeU])
    }),
    claim("Rewriter::not", |m, a| Ok(Symbol(m.value_at(&W32.into(), &a[1])?.is(0).as_bits(32)))),
    claim("Rewriter::differ", |m, a| {
        m.follow_sums_of(3);
        m.name_the_difference(&a[1], &a[2], &a[3])?;
        Ok(Symbol(m.applied(&Ne.into(), &a[1], &a[2], &a[3])?.value))
    }),
    claim("Rewriter::extensions_differ", |m, a| {
        Ok(perhaps(Symbol(m.applied(&Ne.into(), &a[1], &a[2], &a[3])?.value)))
    }),
    claim("Rewriter::differs_from", |m, a| {
        let (value, constant) = (m.value_at(&a[1], &a[2])?, a[3].number()?.bits);
        m.require(constant.equals(constant.resized(value.width).resized(64)))?;
        Ok(perhaps(Symbol(integers::value(Ne, value, constant.resized(value.width)))))
    }),
    claim("Rewriter::select", |m, a| {
        m.value_at(&W32.into(), &a[3])?;
        m.selected(&a[1], &a[2], &a[3]).map(Symbol)
    }),
    // Floats.
    claim("Rewriter::float_op", |m, a| {
        let op = m.float_operator(&a[1], &a[2])?;
        Ok(perhaps(Symbol(m.float(op, &a[3], &a[4])?)))
    }),
    // What the kernel infers on a path.
    claim("State::truth_within", |m, a| Ok(perhaps(Is(Val::Bool(!m.value(&a[1])?.is(0)))))),
    claim("State::equal", |m, a| Ok(OnlyIf(same_value(m.value(&a[1])?, m.value(&a[2])?)))),
];
