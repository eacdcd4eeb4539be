//! The tags, globals and functions of a program, as its bodies see them.

use super::Dialect;
use super::types::Type;

/// The tags of a program that has exceptions, with their payloads.
pub(super) const TAGS: [(&str, &[Type]); 3] =
    [("$plain", &[]), ("$code", &[Type::I32]), ("$pair", &[Type::I64, Type::I32])];

pub(super) struct Global {
    pub name: String,
    pub ty: Type,
    /// What the code does with it.
    pub usage: Usage,
}

#[derive(Clone, PartialEq, Eq)]
pub(super) enum Usage {
    Read,
    Written,
    ReadAndWritten,
    /// Read, and set only to its first value, which is this.
    Reset(String),
}

/// How a parameter is treated, by its function and by its callers.
#[derive(Clone, PartialEq, Eq)]
pub(super) enum Role {
    Ordinary,
    /// Never read.
    Dead,
    /// Read only to be passed round the recursion.
    Circulating,
    /// Nearly every caller passes this constant.
    Constant(String),
    /// Nearly every caller passes 0 or 1, and the body has a half for each.
    Mode,
    /// Bounds the recursion.
    Depth,
}

#[derive(Clone)]
pub(super) struct Function {
    pub name: String,
    pub parameters: Vec<(Type, Role)>,
    pub results: Vec<Type>,
    /// Callers drop all of its results.
    pub results_unused: bool,
    /// Its place in the table, if its reference escapes.
    pub slot: Option<usize>,
    pub exported: bool,
    pub may_throw: bool,
    /// A few instructions, and at times a tail call.
    pub is_tiny: bool,
    /// The name of the first of its twins, which may be its own.
    pub family: String,
    /// A bound on the instructions that one call executes.
    pub cost: u64,
}

impl Function {
    pub fn parameter_types(&self) -> Vec<Type> {
        self.parameters.iter().map(|parameter| parameter.0).collect()
    }

    pub fn is_recursive(&self) -> bool {
        self.parameters.iter().any(|parameter| parameter.1 == Role::Depth)
    }
}

/// What a body may refer to.
pub(super) struct Plan {
    pub dialect: Dialect,
    pub globals: Vec<Global>,
    /// The functions that have been written.
    pub functions: Vec<Function>,
}
