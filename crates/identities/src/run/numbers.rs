//! Rust's integers.

use syn::BinOp;

use super::Machine;
use crate::logic::{Bits, Prop};
use crate::path::{Run, unsupported};
use crate::value::{Number, NumberType, Val};

impl Number {
    /// `bits`, wrapped to the same type.
    pub fn with(self, bits: Bits) -> Self {
        self.ty.map_or(Self { bits, ty: None }, |ty| ty.of(bits))
    }

    /// Its bits, for a method that only unsigned types have, or that means something else for others.
    fn unsigned(self) -> Run<Bits> {
        match self.ty {
            Some(NumberType { width, is_signed: false }) => Ok(self.bits.resized(width)),
            _ => unsupported("this on a number that may have a sign"),
        }
    }
}

impl Machine {
    /// A number with no type was computed in 64 bits, which is right if it fits the type that it turns out to have.
    pub fn as_type(&mut self, number: Number, ty: NumberType) -> Run<Number> {
        match number.ty {
            Some(own) if own == ty => Ok(number),
            Some(own) => unsupported(format!("{own:?} as {ty:?}")),
            None => {
                self.path.oblige(ty.of(number.bits).bits.equals(number.bits)).map(|()| ty.of(number.bits))
            }
        }
    }

    fn alike(&mut self, a: Number, b: Number) -> Run<(Number, Number)> {
        match a.ty.or(b.ty) {
            Some(ty) => Ok((self.as_type(a, ty)?, self.as_type(b, ty)?)),
            None if a.bits.signed() >= Some(0) && b.bits.signed() >= Some(0) => Ok((a, b)),
            None => unsupported("two numbers of unknown type"),
        }
    }

    pub fn is_below(&mut self, a: Number, b: Number) -> Run<Prop> {
        let (a, b) = self.alike(a, b)?;
        Ok(if a.ty.is_some_and(|ty| ty.is_signed) {
            a.bits.signed_below(b.bits)
        } else {
            a.bits.below(b.bits)
        })
    }

    pub fn contains(&mut self, range: &Val, number: Number) -> Run<Prop> {
        let Val::Range(first, last) = *range else { return unsupported("this as a range") };
        Ok(!self.is_below(number, first)?
            & !last.map_or(Ok(false.into()), |last| self.is_below(last, number))?)
    }

    pub fn arithmetic(&mut self, op: BinOp, a: Number, b: Number) -> Run<Option<Number>> {
        if let BinOp::Shl(_) | BinOp::Shr(_) = op {
            let count = b.bits & b.bits.like(i128::from(a.ty.map_or(64, |ty| ty.width)) - 1);
            return Ok(Some(a.with(match (op, a.ty) {
                // A power of two is likely to be a factor, and Z3 is slow with factors that it does not know.
                (BinOp::Shl(_), None) => a.bits << self.path.pin(count, 0..64)?,
                (BinOp::Shl(_), _) => a.bits << count,
                (_, Some(ty)) if ty.is_signed => a.bits.signed_shift(count),
                (_, None) if a.bits.signed() >= Some(0) => a.bits >> count,
                _ => a.unsigned()?.resized(64) >> count,
            })));
        }
        let (a, b) = self.alike(a, b)?;
        Ok(Some(a.with(match op {
            BinOp::Add(_) => a.bits + b.bits,
            BinOp::Sub(_) => a.bits - b.bits,
            BinOp::Mul(_) => a.bits * b.bits,
            BinOp::Div(_) => self.lemmas.quotient(a.unsigned()?.resized(64), b.bits),
            BinOp::Rem(_) => a.unsigned()? % b.unsigned()?,
            BinOp::BitAnd(_) => a.bits & b.bits,
            BinOp::BitOr(_) => a.bits | b.bits,
            BinOp::BitXor(_) => a.bits ^ b.bits,
            _ => return Ok(None),
        })))
    }

    pub fn number_method(&mut self, name: &str, a: Number, arguments: &[Val]) -> Run<Val> {
        let count = |bits: Bits| NumberType::U32.of(bits).into();
        Ok(match (name, arguments) {
            ("into", []) => Number { ty: None, ..a }.into(),
            ("wrapping_neg", []) => a.with(-a.bits).into(),
            ("leading_zeros", []) => count(a.unsigned()?.leading_zeros()),
            ("trailing_zeros", []) => count(a.unsigned()?.trailing_zeros()),
            ("trailing_ones", []) => count((!a.unsigned()?).trailing_zeros()),
            ("count_ones", []) => count(a.unsigned()?.count_ones()),
            ("ilog2", []) => {
                let own = if a.ty.is_none() && a.bits.signed() > Some(0) { a.bits } else { a.unsigned()? };
                count(own.like((own.width - 1).into()) - own.leading_zeros())
            }
            ("is_power_of_two", []) => {
                let own = a.unsigned()?;
                let is_power = self.path.decide(!own.is(0) & (own & (own - own.like(1))).is(0))?;
                if is_power {
                    self.path.pin(a.bits, (0..own.width).map(|exponent| 1 << exponent))?;
                }
                is_power.into()
            }
            ("unbounded_shl", [count]) => a.with(a.unsigned()?.resized(64) << count.number()?.bits).into(),
            ("unbounded_shr", [count]) => a.with(a.unsigned()?.resized(64) >> count.number()?.bits).into(),
            (_, [Val::Number(b)]) => {
                let (a, b) = self.alike(a, *b)?;
                self.method_of_two(name, a, b)?
            }
            _ => return unsupported(format!("the method {name} of a number")),
        })
    }

    fn method_of_two(&mut self, name: &str, a: Number, b: Number) -> Run<Val> {
        let (x, y) = (a.bits, b.bits);
        let (fits, result) = match name {
            "wrapping_add" => return Ok(a.with(x + y).into()),
            "wrapping_sub" => return Ok(a.with(x - y).into()),
            "wrapping_mul" => return Ok(a.with(x * y).into()),
            "min" => return Ok(a.with(self.is_below(a, b)?.choose(x, y)).into()),
            "max" => return Ok(a.with(self.is_below(a, b)?.choose(y, x)).into()),
            "saturating_sub" => {
                return Ok(a.with(a.unsigned()?.below(b.unsigned()?).choose(x.like(0), x - y)).into());
            }
            "checked_add" => (b.unsigned()?.at_most(!a.unsigned()?), x + y),
            "checked_sub" => (b.unsigned()?.at_most(a.unsigned()?), x - y),
            "checked_mul" if a.ty == Some(NumberType::U64) => self.lemmas.checked_product(x, y),
            _ => return unsupported(format!("the method {name} of a number")),
        };
        Ok(self.path.decide(fits)?.then(|| a.with(result).into()).into())
    }
}
