//! The kernel's table of symbols. An arbitrary symbol starts with every shape that its width allows, and each
//! look at it splits the path.

use lockstep_il::IntOp;
use lockstep_il::Width::{self, W32};

use crate::floats;
use crate::integers::{self, OPERATORS, WIDTHS, result_width, size, width_of};
use crate::logic::{Bits, Prop};
use crate::path::{Run, unsupported};
use crate::run::Machine;
use crate::value::{NumberType, Val};

const I32_LOAD8_U: i128 = 0x2d;
const I32_LOAD16_U: i128 = 0x2f;

#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct SymbolId(usize);

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Part {
    Head,
    Operator,
    Width,
    Operand(usize),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Shape {
    Unknown,
    Const,
    Int(IntOp, Width),
    Select,
    Opaque,
}

pub struct SymbolData {
    pub value: Bits,
    /// When its own operator fails, if that is known.
    pub traps: Option<Prop>,
    pub shapes: Vec<Shape>,
    pub operands: [Option<SymbolId>; 3],
}

impl Shape {
    /// In a symbol of the width `own`. `None` if it may be either, or the operand is absent.
    fn operand_width(self, position: usize, own: Width) -> Option<Width> {
        match (self, position) {
            (Self::Int(_, width), 0 | 1) => Some(width),
            (Self::Select, 0 | 1) => Some(own),
            _ => None,
        }
    }

    /// The name of the variant that `part` is.
    fn name_of(self, part: Part) -> &'static str {
        match (self, part) {
            (Self::Int(op, _), Part::Operator) => integers::name(op),
            (Self::Int(_, W32), Part::Width) => "W32",
            (Self::Int(..), Part::Width) => "W64",
            (Self::Int(..), _) => "Int",
            (Self::Const, _) => "Const",
            (Self::Select, _) => "Select",
            (Self::Opaque, _) => "Opaque",
            (Self::Unknown, _) => "",
        }
    }
}

impl SymbolId {
    /// If it is a `select`, whether that takes its first arm.
    fn takes_first(self) -> Prop {
        Prop::variable(&format!("first{}", self.0))
    }
}

/// The kernel's `Value`.
pub fn constant(value: Bits) -> Val {
    let (name, ty) = if value.width == 32 { ("I32", NumberType::I32) } else { ("I64", NumberType::I64) };
    Val::variant(name, [ty.of(value).into()])
}

/// Only a zero may stand at both widths.
pub fn same_value(a: Bits, b: Bits) -> Prop {
    if a.width == b.width { a.equals(b) } else { a.is(0) & b.is(0) }
}

impl Machine {
    pub fn data(&mut self, symbol: SymbolId) -> &mut SymbolData {
        &mut self.symbols[symbol.0]
    }

    /// Then the condition of every `select` has 32 bits.
    fn is_canonical(&self) -> bool {
        self.claim.function.starts_with("Rewriter::")
    }

    fn add(&mut self, data: SymbolData) -> SymbolId {
        self.symbols.push(data);
        SymbolId(self.symbols.len() - 1)
    }

    /// Any symbol that has this value.
    pub fn symbol_for(&mut self, value: Bits) -> SymbolId {
        let mut shapes = vec![Shape::Unknown, Shape::Const, Shape::Select, Shape::Opaque];
        for (op, width) in OPERATORS.into_iter().flat_map(|op| WIDTHS.map(|width| (op, width))) {
            shapes
                .extend((result_width(op, width) == Some(width_of(value))).then_some(Shape::Int(op, width)));
        }
        self.add(SymbolData { value, traps: None, shapes, operands: [None; 3] })
    }

    pub fn any_symbol(&mut self, width: Width) -> SymbolId {
        let value = self.path.fresh(size(width));
        self.symbol_for(value)
    }

    /// Splits the path by whether the symbol's shape passes `test`.
    pub fn has_shape(&mut self, symbol: SymbolId, test: impl Fn(Shape) -> bool) -> Run<bool> {
        let (passing, failing): (Vec<_>, Vec<_>) =
            self.data(symbol).shapes.iter().partition(|&&shape| test(shape));
        if passing.is_empty() || failing.is_empty() {
            return Ok(failing.is_empty());
        }
        let passes = self.path.either()?;
        self.narrow(symbol, if passes { passing } else { failing })?;
        Ok(passes)
    }

    fn narrow(&mut self, symbol: SymbolId, shapes: Vec<Shape>) -> Run<()> {
        if std::mem::replace(&mut self.data(symbol).shapes, shapes.clone()) == shapes {
            return Ok(());
        }
        let value = match shapes[..] {
            [Shape::Int(op, _)] => {
                integers::value(op, self.operand_value(symbol, 0)?, self.operand_value(symbol, 1)?)
            }
            [Shape::Select] => {
                symbol.takes_first().choose(self.operand_value(symbol, 0)?, self.operand_value(symbol, 1)?)
            }
            _ => return Ok(()),
        };
        let own = self.data(symbol).value;
        self.path.assume(own.equals(value))
    }

    pub fn operand_value(&mut self, symbol: SymbolId, position: usize) -> Run<Bits> {
        let operand = self.operand(symbol, position)?;
        Ok(self.data(operand).value)
    }

    fn operand(&mut self, symbol: SymbolId, position: usize) -> Run<SymbolId> {
        if let Some(&Some(operand)) = self.data(symbol).operands.get(position) {
            return Ok(operand);
        } else if position > 2 {
            return unsupported("the state that an operator reads");
        }
        let (mut shapes, own) = (self.data(symbol).shapes.clone(), width_of(self.data(symbol).value));
        let allows =
            |shape: &Shape, width| shape.operand_width(position, own).is_none_or(|wanted| wanted == width);
        let widths = WIDTHS.into_iter().filter(|&width| shapes.iter().any(|shape| allows(shape, width)));
        let width = if position == 2 && self.is_canonical() {
            W32
        } else {
            self.path.any(&Vec::from_iter(widths))?
        };
        let operand = self.any_symbol(width);
        self.data(symbol).operands[position] = Some(operand);
        if position == 2 {
            let holds = !self.data(operand).value.is(0);
            self.path.assume(symbol.takes_first().iff(holds))?;
        }
        shapes.retain(|shape| allows(shape, width));
        self.narrow(symbol, shapes)?;
        Ok(operand)
    }

    /// The fields of `part`, if it is the variant `name`.
    pub fn part_as(&mut self, symbol: SymbolId, part: Part, name: &str) -> Run<Option<Vec<Val>>> {
        if !self.has_shape(symbol, |shape| shape.name_of(part) == name)? {
            return Ok(None);
        }
        let value = self.data(symbol).value;
        Ok(Some(match (part, name) {
            (Part::Operator, _) => self.settled(Val::Part(symbol, Part::Width)).map(|_| Vec::new())?,
            (_, "Int") => vec![Val::Part(symbol, Part::Operator), Val::Part(symbol, Part::Width)],
            // A proof relation may give either zero to a variable of either width.
            (_, "Const") if self.path.either()? => {
                self.path.assume(value.is(0))?;
                vec![constant(Bits::number(32 + 64 - value.width, 0))]
            }
            (_, "Const") => vec![constant(value)],
            (_, "Opaque") => vec![self.key_of(value)?],
            _ => Vec::new(),
        }))
    }

    /// The key of any opaque operator that can give `value`.
    fn key_of(&mut self, value: Bits) -> Run<Val> {
        let code = self.path.fresh(32);
        let comparisons = floats::operators().filter(|op| op.is_comparison()).map(|op| (op.code.into(), 1));
        for (opcode, most) in comparisons.chain([(I32_LOAD8_U, 0xff), (I32_LOAD16_U, 0xffff)]) {
            let fits = Prop::from(width_of(value) == W32) & value.at_most(value.like(most));
            self.path.assume(code.is(opcode).implies(fits))?;
        }
        Ok(Val::record("Key", [("code", NumberType::U32.of(code).into())]))
    }

    /// Makes an operator, a width or an operand definite.
    pub fn settled(&mut self, value: Val) -> Run<Val> {
        match value {
            Val::Part(symbol, Part::Operand(position)) => self.operand(symbol, position).map(Val::Symbol),
            Val::Part(symbol, part @ (Part::Operator | Part::Width)) => loop {
                let name = self.data(symbol).shapes[0].name_of(part);
                if self.part_as(symbol, part, name)?.is_some() {
                    return Ok(Val::variant(name, []));
                }
            },
            _ => Ok(value),
        }
    }

    pub fn symbol(&mut self, value: &Val) -> Run<SymbolId> {
        if let Val::Symbol(symbol) = self.settled(value.clone())? {
            Ok(symbol)
        } else {
            unsupported("this as a symbol")
        }
    }

    /// Of two symbols that are one, it is known only that their values are equal.
    pub fn are_one(&mut self, a: SymbolId, b: SymbolId) -> Run<bool> {
        let are_one =
            a == b || self.path.decide(Prop::variable(&format!("same{}.{}", a.min(b).0, a.max(b).0)))?;
        let [a, b] = [a, b].map(|symbol| self.data(symbol).value);
        self.path.assume(Prop::from(are_one).implies(same_value(a, b)))?;
        Ok(are_one)
    }

    /// Nothing is known of the order of symbols, but that it stays the same.
    pub fn comes_first(&mut self, a: SymbolId, b: SymbolId) -> Run<bool> {
        let is_rising = Prop::variable(&format!("rising{}.{}", a.min(b).0, a.max(b).0));
        Ok(self.path.decide(is_rising)? == (a < b))
    }

    pub fn application(&mut self, symbol: SymbolId) -> Run<Option<Val>> {
        let operands = Val::List((0..4).map(|position| Val::Part(symbol, Part::Operand(position))).collect());
        let application =
            Val::record("Application", [("head", Val::Part(symbol, Part::Head)), ("args", operands)]);
        Ok(self.has_shape(symbol, |shape| shape != Shape::Unknown)?.then_some(application))
    }

    /// The operands must have the widths that `head` wants.
    pub fn intern(&mut self, head: &Val, operands: &[Val]) -> Run<Val> {
        let mut traps = false.into();
        let (shape, value) = match (head.parts()?, operands) {
            (("Const", [value]), []) => (
                Shape::Const,
                match value.parts()? {
                    ("I32", [number]) => number.number()?.bits.resized(32),
                    ("I64", [number]) => number.number()?.bits,
                    (name, _) => return unsupported(format!("a constant {name}")),
                },
            ),
            (("Int", [op, width]), [a, b]) => {
                let applied = self.applied(op, width, a, b)?;
                traps = applied.traps;
                (Shape::Int(applied.op, applied.width), applied.value)
            }
            (("Select", []), [a, b, condition]) => {
                if self.is_canonical() {
                    self.value_at(&W32.into(), condition)?;
                }
                (Shape::Select, self.selected(a, b, condition)?)
            }
            (("Opaque", [key]), [a, b]) => {
                let code = key.clone().field("code")?.count()?;
                let Some(op) = floats::operators().find(|op| op.code == code) else {
                    return unsupported(format!("the opcode {code:#x}"));
                };
                (Shape::Opaque, self.float(op, a, b)?)
            }
            ((name, _), _) => return unsupported(format!("this application of {name}")),
        };
        let mut data = SymbolData { value, traps: Some(traps), shapes: vec![shape], operands: [None; 3] };
        for (place, operand) in data.operands.iter_mut().zip(operands) {
            *place = Some(self.symbol(operand)?);
        }
        Ok(Val::Symbol(self.add(data)))
    }
}
