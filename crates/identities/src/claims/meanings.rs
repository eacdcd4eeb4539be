//! The values of symbols and of operators on them, with the widths that they need.

use lockstep_il::{IntOp, Width};

use super::Promise;
use crate::floats;
use crate::integers::{self, result_width, size};
use crate::logic::{Bits, Prop};
use crate::path::{Run, unsupported};
use crate::run::Machine;
use crate::symbols::Shape;
use crate::value::Val;

pub struct Applied {
    pub op: IntOp,
    pub width: Width,
    pub value: Bits,
    pub traps: Prop,
}

impl Machine {
    /// It is assumed of the arguments of the function under proof, and must be proved anywhere else.
    pub fn require(&mut self, condition: Prop) -> Run<()> {
        if self.promise.is_some() { self.path.oblige(condition) } else { self.path.assume(condition) }
    }

    pub fn value(&mut self, symbol: &Val) -> Run<Bits> {
        let symbol = self.symbol(symbol)?;
        Ok(self.data(symbol).value)
    }

    pub fn value_at(&mut self, width: &Val, symbol: &Val) -> Run<Bits> {
        let (width, value) = (self.settled(width.clone())?.width()?, self.value(symbol)?);
        self.require((value.width == size(width)).into())?;
        Ok(value)
    }

    pub fn applied(&mut self, op: &Val, width: &Val, a: &Val, b: &Val) -> Run<Applied> {
        let (a, b) = (self.value_at(width, a)?, self.value_at(width, b)?);
        let (op, width) = (self.settled(op.clone())?.operator()?, integers::width_of(a));
        self.require(result_width(op, width).is_some().into())?;
        Ok(Applied { op, width, value: integers::value(op, a, b), traps: integers::traps(op, a, b) })
    }

    pub fn selected(&mut self, a: &Val, b: &Val, condition: &Val) -> Run<Bits> {
        let (a, b) = (self.value(a)?, self.value(b)?);
        self.require((a.width == b.width).into())?;
        Ok(self.value(condition)?.is(0).choose(b, a))
    }

    pub fn float_operator(&mut self, op: &Val, width: &Val) -> Run<floats::Operator> {
        let (name, width) = (op.parts()?.0, width.width()?);
        let found = floats::operators().find(|op| (op.name, op.width) == (name, width));
        found.map_or_else(|| unsupported(format!("the float operator {name}")), Ok)
    }

    pub fn float(&mut self, op: floats::Operator, a: &Val, b: &Val) -> Run<Bits> {
        let width = op.operand_width().into();
        let (value, laws) = op.value(self.value_at(&width, a)?, self.value_at(&width, b)?);
        self.path.assume(laws)?;
        Ok(value)
    }

    /// Those of its value; of a `select`, those of both arms.
    pub(super) fn bits_to_cover(&mut self, width: &Val, symbol: &Val) -> Run<Bits> {
        let (value, symbol) = (self.value_at(width, symbol)?, self.symbol(symbol)?);
        // A caller that has not looked at the shape does with less.
        let is_select = match self.promise {
            Some(_) => self.data(symbol).shapes == [Shape::Select],
            None => self.has_shape(symbol, |shape| shape == Shape::Select)?,
        };
        Ok(if is_select { self.operand_value(symbol, 0)? | self.operand_value(symbol, 1)? } else { value })
    }

    pub(super) fn low_bits(&mut self, width: &Val, symbol: &Val, count: &Val) -> Run<Promise> {
        let (value, count) = (self.value_at(width, symbol)?, count.number()?.bits);
        self.require(!count.is(0) & count.at_most(count.like(value.width.into())))?;
        Ok(Promise::LowBits(value, count.resized(value.width)))
    }

    /// What `op` of `program` gives. An opaque operator that is not one on floats must be left alone.
    pub(super) fn outcome(&mut self, program: &Val, op: &Val, operands: &Val) -> Run<Promise> {
        let operands = operands.clone().items()?;
        let (first, last) = (&operands[0], &operands[operands.len() - 1]);
        let (arity, value, traps) = match op.parts()? {
            ("Int", [op, width]) => {
                let applied = self.applied(op, width, first, last)?;
                (applied.op.arity(), applied.value, applied.traps)
            }
            ("Opaque", [index]) => {
                let opaque = program.clone().field("opaques")?.field(&index.count()?.to_string())?;
                let code = opaque.field("key")?.field("code")?.count()?;
                let Some(op) = floats::operators().find(|op| op.code == code) else {
                    return Ok(Promise::Is(None.into()));
                };
                (op.arity(), self.float(op, first, last)?, false.into())
            }
            _ => {
                self.value_at(&Width::W32.into(), last)?;
                (3, self.selected(first, operands.get(1).unwrap_or(last), last)?, false.into())
            }
        };
        self.require((operands.len() == arity).into())?;
        Ok(super::perhaps(Promise::Outcome(value, traps)))
    }
}
