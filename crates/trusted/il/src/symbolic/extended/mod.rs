//! Further identities, for programs that another optimiser has rewritten. They take the place of
//! the basic normal form in a program that [`is_canonical`](crate::Program::is_canonical).
//!
//! | File | Normal form |
//! |---|---|
//! | `sums` | `+`, `-`, and `*` or `<<` by a constant give a sorted sum of multiples |
//! | `bits` | masks, shifts and extensions lose what the possible bits of their operands make needless |
//! | `truth` | every condition is built from `≠ 0`, `<`, negation, conjunction and `select` |
//! | `floats` | constants are folded, and operands are put in order |
//!
//! The rules call each other. One application gets a fixed amount of fuel for that, and what is
//! left when it runs out stays as it is.

mod bits;
mod floats;
mod sums;
mod truth;

use super::{Application, Head, Outcome, Symbol, Symbols};
use crate::IntOp::{self, *};
use crate::Width::{self, W32, W64};
use crate::{Op, Program, Value};

const FUEL: u32 = 128;

pub(super) struct Rewriter<'a> {
    symbols: &'a mut Symbols,
    fuel: u32,
    keeps_float_order: bool,
}

impl Width {
    fn bits(self) -> u32 {
        if self == W32 { 32 } else { 64 }
    }

    /// All of the width's bits.
    fn mask(self) -> u64 {
        u64::MAX >> (64 - self.bits())
    }

    fn sign(self) -> u64 {
        1 << (self.bits() - 1)
    }
}

/// `number`, read as a signed number of `bits` bits.
fn sign_extended(number: u64, bits: u32) -> i64 {
    (number << (64 - bits)) as i64 >> (64 - bits)
}

impl<'a> Rewriter<'a> {
    pub fn new(symbols: &'a mut Symbols) -> Self {
        Self { symbols, fuel: FUEL, keeps_float_order: false }
    }

    /// `None` for an opaque operator that no rule knows.
    #[inline(never)]
    pub fn apply_op(mut self, program: &Program, op: Op, args: &[Symbol]) -> Option<Outcome> {
        let (&a, &b) = args.first().zip(args.last())?;
        self.keeps_float_order = program.keeps_float_order;
        Some(match op {
            Op::Int(op, width) if op.can_fail(self.symbols.as_int(b)) => {
                let op = self.without_sign(op, width, a, b);
                self.symbols.apply_int(op, width, a, b)
            }
            Op::Int(op, width) => Outcome::Total(self.apply(op, width, a, b)),
            Op::Select => Outcome::Total(self.select(a, args[1], b)),
            Op::Opaque(opaque) => Outcome::Total(self.float(program.opaques[opaque].key, a, b)?),
        })
    }

    /// For an operator that cannot fail on these operands. A unary one is given its operand twice.
    fn apply(&mut self, op: IntOp, width: Width, a: Symbol, b: Symbol) -> Symbol {
        let (first, second) = (self.symbols.as_int(a), self.symbols.as_int(b));
        if let Some(value) = first.zip(second).and_then(|(a, b)| op.evaluate(width, a, b)) {
            return self.symbols.constant(value);
        }
        let swap = op.is_commutative() && second.is_none() && (first.is_some() || b < a);
        let (a, b) = if swap { (b, a) } else { (a, b) };
        if !self.burn() {
            return self.plain(op, width, a, b);
        }
        let op = self.without_sign(op, width, a, b);
        let rewritten = match op {
            Add | Sub | Mul | Neg | DivS | DivU | RemS | RemU => self.arithmetic(op, width, a, b),
            And | Or | Xor => self.bitwise(op, width, a, b),
            Shl | ShrS | ShrU | Rotl | Rotr => self.shift(op, width, a, b),
            Extend8S | Extend16S | Extend32S | Wrap | ExtendS | ExtendU => self.conversion(op, width, a),
            Eqz | Eq | Ne | LtS | LtU | GtS | GtU | LeS | LeU | GeS | GeU => {
                Some(self.comparison(op, width, a, b))
            }
            Clz | Ctz | Popcnt => None,
        };
        rewritten.unwrap_or_else(|| self.plain(op, width, a, b))
    }

    /// Says whether there was any fuel left.
    fn burn(&mut self) -> bool {
        self.fuel = self.fuel.saturating_sub(1);
        self.fuel > 0
    }

    /// The unsigned operator, if no operand that it reads with a sign can be negative.
    fn without_sign(&self, op: IntOp, width: Width, a: Symbol, b: Symbol) -> IntOp {
        let (unsigned, last) = match op {
            DivS => (DivU, b),
            RemS => (RemU, b),
            LtS => (LtU, b),
            ShrS => (ShrU, a),
            ExtendS => (ExtendU, a),
            _ => return op,
        };
        if (self.possible(width, a) | self.possible(width, last)) & width.sign() == 0 { unsigned } else { op }
    }

    fn plain(&mut self, op: IntOp, width: Width, a: Symbol, b: Symbol) -> Symbol {
        self.symbols.intern(Application::new(Head::Int(op, width), &[a, b]))
    }

    fn unary(&mut self, op: IntOp, width: Width, a: Symbol) -> Symbol {
        self.apply(op, width, a, a)
    }

    fn with(&mut self, op: IntOp, width: Width, a: Symbol, constant: u64) -> Symbol {
        let constant = self.number(width, constant);
        self.apply(op, width, a, constant)
    }

    fn number(&mut self, width: Width, number: u64) -> Symbol {
        self.symbols.constant(Value::int(width, number as i64))
    }

    /// The unsigned reading of a constant.
    fn as_number(&self, width: Width, symbol: Symbol) -> Option<u64> {
        self.symbols.as_int(symbol).map(|number| number as u64 & width.mask())
    }

    /// The operands, if `symbol` applies `op` at `width`.
    fn operands(&self, op: IntOp, width: Width, symbol: Symbol) -> Option<(Symbol, Symbol)> {
        self.symbols
            .as_int_op(symbol)
            .filter(|found| (found.0, found.1) == (op, width))
            .map(|(.., a, b)| (a, b))
    }

    /// As [`Self::operands`], if the second is a constant.
    fn operand_and_number(&self, op: IntOp, width: Width, symbol: Symbol) -> Option<(Symbol, u64)> {
        let (a, b) = self.operands(op, width, symbol)?;
        Some((a, self.as_number(width, b)?))
    }

    /// The operand of a sign extension within one width, and how many of its bits are read.
    fn as_extension(&self, width: Width, symbol: Symbol) -> Option<(Symbol, u32)> {
        match self.symbols.as_int_op(symbol)? {
            (Extend8S, found, operand, _) if found == width => Some((operand, 8)),
            (Extend16S, found, operand, _) if found == width => Some((operand, 16)),
            _ => None,
        }
    }

    /// The 32-bit operand of an extension to 64 bits, and which extension that is.
    fn as_widened(&self, width: Width, symbol: Symbol) -> Option<(IntOp, Symbol)> {
        match self.symbols.as_int_op(symbol)? {
            (op @ (ExtendS | ExtendU), _, operand, _) if width == W64 => Some((op, operand)),
            _ => None,
        }
    }
}
