//! IL as text: a [`Program`] with its names, and the way from its source.
//!
//! The numbering of a parsed program is part of the certificate format. Terms are numbered in
//! the order of the text, and variables by the first occurrence of their name.
//! [`Named::renamed_apart`] then numbers the binders, in the order of the text, after those.

mod expression;
mod lexer;
mod parser;

mod scope;

use std::fmt;
use std::ops::Range;
use std::sync::Arc;

use cranelift_entity::{PrimaryMap, SecondaryMap};
use lockstep_il::{Action, Fun, Opaque, Program, Term, TermData, Var};

pub use expression::{Level, Operator};
pub use lexer::{check_size, is_name, is_variable};
pub use parser::{Annotation, parse, parse_annotated};
pub use scope::{ScopeEvent, scoped};

pub type Name = Arc<str>;

/// A range of bytes in the source.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Span {
    pub start: u32,
    pub end: u32,
}

impl Span {
    pub fn range(self) -> Range<usize> {
        self.start as usize..self.end as usize
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct TextError {
    pub span: Span,
    pub message: String,
}

impl TextError {
    pub fn new(span: Span, message: impl Into<String>) -> Self {
        Self { span, message: message.into() }
    }
}

impl fmt::Display for TextError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

impl std::error::Error for TextError {}

#[derive(Clone, Debug, Default)]
pub struct Names {
    pub vars: PrimaryMap<Var, Name>,
    pub funs: PrimaryMap<Fun, Name>,
    pub actions: PrimaryMap<Action, Name>,
    /// Only a lifted function has these.
    pub opaques: PrimaryMap<Opaque, Name>,
}

#[derive(Clone, Debug, Default)]
pub struct Named {
    pub program: Program,
    pub names: Names,
    /// The head of each term in the source: the term less its subterms.
    pub spans: SecondaryMap<Term, Span>,
}

/// Whether a program may apply functions that it does not define.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FreeFunctions {
    Refused,
    Allowed,
}

impl Named {
    pub fn new_var(&mut self, name: Name) -> Var {
        self.names.vars.push(name);
        self.program.new_var()
    }

    /// Finds the first application that is stuck whatever the values are.
    pub fn check_applications(&self, free: FreeFunctions) -> Result<(), TextError> {
        let program = &self.program;
        for term in program.preorder() {
            let TermData::App { fun, args } = program.terms[term] else { continue };
            let is_wrong = match program.funs[fun].body {
                Some(_) => program.params(fun).len() != program.split_reversed(args).count(),
                None => free == FreeFunctions::Refused,
            };
            if is_wrong {
                let given = program.split_reversed(args).count();
                return Err(TextError::new(self.spans[term], self.wrong_application(fun, given)));
            }
        }
        Ok(())
    }

    /// Says why `fun` cannot be applied to `given` arguments.
    pub fn wrong_application(&self, fun: Fun, given: usize) -> String {
        let (name, wanted) = (&self.names.funs[fun], self.program.params(fun).len());
        let plural = if wanted == 1 { "" } else { "s" };
        match self.program.funs[fun].body {
            Some(_) => format!("function `{name}` takes {wanted} argument{plural}, but is given {given}"),
            None => format!("unknown function `{name}`"),
        }
    }
}
