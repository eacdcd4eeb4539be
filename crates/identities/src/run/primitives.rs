//! The functions that are not read from the source. What is said of them here is assumed.

use super::Machine;
use crate::floats;
use crate::integers::{self, size};
use crate::path::Run;
use crate::symbols::{Shape, constant};
use crate::value::{Number, NumberType, Val};

impl Machine {
    /// `None` if `name` is not one of them.
    pub fn primitive(&mut self, name: &str, arguments: &[Val]) -> Run<Option<Val>> {
        let bits = |number: &Val, width| number.number().map(|number| number.bits.resized(size(width)));
        Ok(Some(match (name, arguments) {
            ("Vec::new" | "Vec::with_capacity", _) => Val::List(Vec::new()),
            ("Sum::default", []) => {
                Val::record("Sum", [("terms", Val::UNIT), ("constant", Number::literal(0).into())])
            }
            ("Application::new", _) => Val::List(arguments.to_vec()),
            ("Symbols::intern", [_, application]) => {
                let [head, operands] = application.clone().pair()?;
                self.intern(&head, &operands.items()?)?
            }
            ("Symbols::application", [_, symbol]) => {
                let symbol = self.symbol(symbol)?;
                self.application(symbol)?.into()
            }
            // Either zero reads the same, so this spares a path for each.
            ("Symbols::as_int", [_, symbol]) => {
                let symbol = self.symbol(symbol)?;
                let number = NumberType::I64.of(self.data(symbol).value.sign_extended(64));
                self.has_shape(symbol, |shape| shape == Shape::Const)?.then(|| number.into()).into()
            }
            ("IntOp::evaluate", [op, width, a, b]) => {
                let (op, width) = (op.operator()?, self.settled(width.clone())?.width()?);
                let (a, b) = (bits(a, width)?, bits(b, width)?);
                let traps = self.path.decide(integers::traps(op, a, b))?;
                (!traps).then(|| constant(integers::value(op, a, b))).into()
            }
            // The folding of floats, which may always decline.
            ("evaluate", [op, width, a, b]) => {
                let op = self.float_operator(op, width)?;
                let (value, laws) = op.value(bits(a, op.operand_width())?, bits(b, op.operand_width())?);
                self.path.assume(laws)?;
                let result =
                    Val::List(vec![integers::width_of(value).into(), NumberType::U64.of(value).into()]);
                self.path.either()?.then_some(result).into()
            }
            ("is_nan", [width, float]) => Val::Bool(floats::is_nan(bits(float, width.width()?)?)),
            ("Rewriter::burn" | "State::is_canonical", _) => self.path.either()?.into(),
            // What a path of the kernel has decided is true on it.
            ("State::known", [_, symbol]) => {
                let truth = Val::Bool(!self.value(symbol)?.is(0));
                Val::record("Knowledge", [("truth", self.path.either()?.then_some(truth).into())])
            }
            _ => return Ok(None),
        }))
    }
}
