//! Rust's values, as the interpreter holds them.

use std::cell::RefCell;
use std::rc::Rc;

use lockstep_il::{IntOp, Width};

use crate::integers::{self, OPERATORS};
use crate::logic::{Bits, Prop};
use crate::path::{Run, unsupported};
use crate::symbols::{Part, SymbolId};

#[derive(Clone)]
pub enum Val {
    Bool(Prop),
    Number(Number),
    Symbol(SymbolId),
    /// A part of a symbol's application that the path may not have looked at yet.
    Part(SymbolId, Part),
    Variant(String, Vec<Val>),
    Record(String, Vec<(String, Val)>),
    /// A tuple, an array, a vector or an iterator.
    List(Vec<Val>),
    /// In a list, any number of a sum's terms: their width, and their total in 64 bits.
    Terms(Width, Bits),
    /// The first number, and the last if there is one.
    Range(Number, Option<Number>),
    Closure(&'static syn::ExprClosure, Scope),
    /// The type that it belongs to, or nothing; and its name.
    Function(String, String),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct NumberType {
    pub width: u32,
    pub is_signed: bool,
}

impl NumberType {
    pub const U32: Self = Self { width: 32, is_signed: false };
    pub const U64: Self = Self { width: 64, is_signed: false };
    pub const I32: Self = Self { width: 32, is_signed: true };
    pub const I64: Self = Self { width: 64, is_signed: true };

    pub fn named(name: &str) -> Option<Self> {
        let width = name.strip_prefix(['i', 'u'])?;
        let width = if width == "size" { 64 } else { width.parse().ok().filter(|&width| width <= 64)? };
        Some(Self { width, is_signed: name.starts_with('i') })
    }

    /// What `as` makes of `bits`.
    pub fn of(self, bits: Bits) -> Number {
        let own = bits.resized(self.width);
        Number { bits: if self.is_signed { own.sign_extended(64) } else { own.resized(64) }, ty: Some(self) }
    }
}

#[derive(Clone, Copy)]
pub struct Number {
    /// Extended to 64.
    pub bits: Bits,
    /// A literal, or what `into` gives, has none until it meets one.
    pub ty: Option<NumberType>,
}

impl Number {
    pub fn literal(number: i128) -> Self {
        Self { bits: Bits::number(64, number), ty: None }
    }
}

/// The variables, the innermost last. Closures share them.
#[derive(Clone, Default)]
pub struct Scope {
    /// What `Self` is.
    pub owner: &'static str,
    pub variables: Vec<(String, Rc<RefCell<Val>>)>,
}

impl Scope {
    pub fn bind(&mut self, name: String, value: Val) {
        self.variables.push((name, Rc::new(RefCell::new(value))));
    }

    /// For a `move` closure.
    pub fn copied(&self) -> Self {
        let variables =
            self.variables.iter().map(|(name, value)| (name.clone(), Rc::new(RefCell::clone(value))));
        Self { owner: self.owner, variables: variables.collect() }
    }

    pub fn get(&self, name: &str) -> Option<&RefCell<Val>> {
        self.variables.iter().rev().find(|variable| variable.0 == name).map(|variable| &*variable.1)
    }
}

impl Val {
    pub const UNIT: Self = Self::List(Vec::new());

    pub fn variant(name: &str, fields: impl Into<Vec<Self>>) -> Self {
        Self::Variant(name.to_owned(), fields.into())
    }

    pub fn record<const N: usize>(name: &str, fields: [(&str, Self); N]) -> Self {
        Self::Record(name.to_owned(), fields.map(|(name, value)| (name.to_owned(), value)).into())
    }

    pub fn field_mut(&mut self, name: &str) -> Run<&mut Self> {
        let field = match self {
            Self::Record(_, fields) => {
                fields.iter_mut().find(|field| field.0 == name).map(|field| &mut field.1)
            }
            Self::List(items) => name.parse().ok().and_then(|position: usize| items.get_mut(position)),
            _ => None,
        };
        field.map_or_else(|| unsupported(format!("the field {name}")), Ok)
    }

    pub fn field(mut self, name: &str) -> Run<Self> {
        Ok(std::mem::replace(self.field_mut(name)?, Self::UNIT))
    }

    pub fn truth(&self) -> Run<Prop> {
        if let Self::Bool(truth) = self { Ok(*truth) } else { unsupported("this as a truth value") }
    }

    pub fn number(&self) -> Run<Number> {
        if let Self::Number(number) = self { Ok(*number) } else { unsupported("this as a number") }
    }

    /// A number that the path has fixed.
    pub fn count(&self) -> Run<u32> {
        let known = self.number()?.bits.known.and_then(|number| number.try_into().ok());
        known.map_or_else(|| unsupported("a count that is not known"), Ok)
    }

    pub fn items(self) -> Run<Vec<Self>> {
        if let Self::List(items) = self { Ok(items) } else { unsupported("this as a list") }
    }

    pub fn pair(self) -> Run<[Self; 2]> {
        self.items()?.try_into().or_else(|_| unsupported("this as a pair"))
    }

    pub fn parts(&self) -> Run<(&str, &[Self])> {
        if let Self::Variant(name, fields) = self {
            Ok((name, fields))
        } else {
            unsupported("this as a variant")
        }
    }

    pub fn option(&self) -> Run<Option<Self>> {
        match self.parts()? {
            ("Some" | "None", fields) => Ok(fields.first().cloned()),
            (name, _) => unsupported(format!("{name} as an option")),
        }
    }

    pub fn operator(&self) -> Run<IntOp> {
        let name = self.parts()?.0;
        let found = OPERATORS.into_iter().find(|&op| integers::name(op) == name);
        found.map_or_else(|| unsupported(format!("the operator {name}")), Ok)
    }

    pub fn width(&self) -> Run<Width> {
        match self.parts()?.0 {
            "W32" => Ok(Width::W32),
            "W64" => Ok(Width::W64),
            name => unsupported(format!("the width {name}")),
        }
    }
}

impl From<Option<Val>> for Val {
    fn from(option: Option<Self>) -> Self {
        option.map_or(Self::variant("None", []), |value| Self::variant("Some", [value]))
    }
}

impl From<bool> for Val {
    fn from(holds: bool) -> Self {
        Self::Bool(holds.into())
    }
}

impl From<Number> for Val {
    fn from(number: Number) -> Self {
        Self::Number(number)
    }
}

impl From<Width> for Val {
    fn from(width: Width) -> Self {
        Self::variant(&format!("{width:?}"), [])
    }
}

impl From<IntOp> for Val {
    fn from(op: IntOp) -> Self {
        Self::variant(integers::name(op), [])
    }
}
