//! What the float operators mean: functions of which only some [`laws`] are known, and those are proved apart.

use lockstep_il::Width::{self, W32, W64};

use crate::integers::size;
use crate::logic::{Bits, Prop};

const COMPARISONS: [&str; 6] = ["Eq", "Ne", "Lt", "Gt", "Le", "Ge"];
const ROUNDINGS: [&str; 5] = ["Ceil", "Floor", "Trunc", "Nearest", "Sqrt"];
const ARITHMETIC: [&str; 6] = ["Add", "Sub", "Mul", "Div", "Min", "Max"];
const CONVERSIONS: [&str; 5] = ["FromI32", "FromU32", "FromI64", "FromU64", "Resize"];

#[derive(Clone, Copy)]
pub(crate) struct Operator {
    pub code: u32,
    pub name: &'static str,
    pub width: Width,
}

/// With the opcodes of the specification.
pub(crate) fn operators() -> impl Iterator<Item = Operator> {
    let runs: [(u32, Width, &[&str]); 8] = [
        (0x5b, W32, &COMPARISONS),
        (0x61, W64, &COMPARISONS),
        (0x8d, W32, &ROUNDINGS),
        (0x92, W32, &ARITHMETIC),
        (0x9b, W64, &ROUNDINGS),
        (0xa0, W64, &ARITHMETIC),
        (0xb2, W32, &CONVERSIONS),
        (0xb7, W64, &CONVERSIONS),
    ];
    let run = |(first, width, names): (u32, Width, &'static [&str])| {
        (first..).zip(names).map(move |(code, &name)| Operator { code, name, width })
    };
    runs.into_iter().flat_map(run)
}

fn fraction_size(float: Bits) -> u32 {
    if float.width == 32 { 23 } else { 52 }
}

fn infinity(float: Bits) -> Bits {
    float.like((1 << (float.width - 1)) - (1 << fraction_size(float)))
}

pub(crate) fn is_nan(float: Bits) -> Prop {
    infinity(float).below(float & float.like((1 << (float.width - 1)) - 1))
}

impl Operator {
    pub fn is_comparison(self) -> bool {
        COMPARISONS.contains(&self.name)
    }

    pub fn arity(self) -> usize {
        if self.is_comparison() || ARITHMETIC.contains(&self.name) { 2 } else { 1 }
    }

    pub fn operand_width(self) -> Width {
        match (self.name, self.width) {
            ("FromI32" | "FromU32", _) | ("Resize", W64) => W32,
            ("FromI64" | "FromU64", _) | ("Resize", W32) => W64,
            _ => self.width,
        }
    }

    /// The result's bits, and what is known of them. Which NaN it is depends on the set of operands that are NaNs.
    pub fn value(self, a: Bits, b: Bits) -> (Bits, Prop) {
        if self.arity() == 1 {
            return (Bits::free(self.name, size(self.width), &[a]), true.into());
        }
        let (result, known) = (unknown(self.name, a, b), laws(self.name, a, b, unknown));
        let known = Prop::all(known.into_iter().map(|law| law.0));
        if self.is_comparison() {
            return (result.resized(32), known);
        }
        let nan_or = |operand, other| is_nan(operand).choose(operand, other);
        let (first, last) = (nan_or(a, nan_or(b, a.like(0))), nan_or(b, nan_or(a, a.like(0))));
        let ordered = [first.below(last).choose(first, last), first.below(last).choose(last, first)];
        (is_nan(result).choose(Bits::free("nan", a.width, &ordered), result), known)
    }
}

/// Gives a binary operator's result, with one NaN for all. That of a comparison has one bit.
pub type Arithmetic = fn(&str, Bits, Bits) -> Bits;

fn unknown(name: &str, a: Bits, b: Bits) -> Bits {
    Bits::free(&format!("{name}{}", a.width), if COMPARISONS.contains(&name) { 1 } else { a.width }, &[a, b])
}

/// The operators in SMT-LIB's theory of IEEE 754.
pub fn exact(name: &str, a: Bits, b: Bits) -> Bits {
    let format = if a.width == 32 { "(_ to_fp 8 24)" } else { "(_ to_fp 11 53)" };
    let floats = [a, b].map(|bits| Bits::float(format, &[bits]));
    let (test, nan) = (|function| Prop::test(function, &floats), infinity(a) | a.like(1));
    let extreme = |first: &'static str, second, zero| {
        (is_nan(a) | is_nan(b)).choose(nan, test(first).choose(a, test(second).choose(b, zero)))
    };
    match name {
        "Eq" => test("fp.eq").as_bits(1),
        "Ne" => (!test("fp.eq")).as_bits(1),
        "Lt" => test("fp.lt").as_bits(1),
        "Gt" => test("fp.gt").as_bits(1),
        "Le" => test("fp.leq").as_bits(1),
        "Ge" => test("fp.geq").as_bits(1),
        "Min" => extreme("fp.lt", "fp.gt", a | b),
        "Max" => extreme("fp.gt", "fp.lt", a & b),
        _ => {
            let result = Bits::float(&format!("fp.{} RNE", name.to_lowercase()), &floats);
            Prop::test("fp.isNaN", &[result]).choose(nan, Bits::builtin("fp.to_ieee_bv", a.width, &[result]))
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ProvedBy {
    Z3,
    /// `FloatLaws`, in `proofs/Main.v`.
    Coq,
}

pub fn binary_operators() -> impl Iterator<Item = &'static str> {
    COMPARISONS.into_iter().chain(ARITHMETIC)
}

/// What is known of the operator `name` on `a` and `b`.
pub fn laws(name: &str, a: Bits, b: Bits, apply: Arithmetic) -> Vec<(Prop, ProvedBy)> {
    use ProvedBy::{Coq, Z3};
    let is = |other, x, y| apply(name, a, b).equals(apply(other, x, y));
    let (sign, fraction) = (a.width - 1, fraction_size(a));
    match name {
        "Eq" | "Min" | "Max" => vec![(is(name, b, a), Z3)],
        "Ne" => vec![(!is("Eq", a, b), Z3)],
        "Gt" => vec![(is("Lt", b, a), Z3)],
        "Ge" => vec![(is("Le", b, a), Z3)],
        "Add" => {
            let doubled = apply("Add", a, a).equals(apply("Mul", a, a.like(1 << (sign - 1))));
            vec![(is(name, b, a), Coq), (doubled, Z3)]
        }
        "Mul" => vec![(is(name, b, a), Coq)],
        "Sub" => vec![(is("Add", a, b ^ b.like(1 << sign)), Coq)],
        "Div" => {
            let exponent = b.slice(fraction, sign - fraction);
            let [power, reciprocal] = [exponent, exponent.like(-2) - exponent]
                .map(|exponent| Bits::number(fraction, 0).under(exponent).under(b.slice(sign, 1)));
            let are_normal = !exponent.is(0) & exponent.below(exponent.like(-2));
            vec![(are_normal.implies(apply("Div", a, power).equals(apply("Mul", a, reciprocal))), Z3)]
        }
        _ => Vec::new(),
    }
}
