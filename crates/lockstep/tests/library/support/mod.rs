//! Short ways to call the library, and the references that judge it.

pub mod judge;
pub mod paper;
mod property;
mod tree;

use lockstep::il::{self, Program};
use lockstep::{CheckOptions, Checked, Optimized, Options, Relation, Semantics, Target, Verdict};
use lockstep_testing::Term;

pub use self::property::{Property, for_all, refute, require};
pub use self::tree::tree;

pub const SEMANTICS: [Semantics; 2] = [Semantics::Functional, Semantics::Imperative];
pub const RELATIONS: [Relation; 2] = [Relation::Bisim, Relation::Sim];

#[track_caller]
pub fn parse(text: impl ToString) -> Program {
    let text = text.to_string();
    Program::parse(&text).unwrap_or_else(|error| panic!("{error}\n{text}"))
}

#[track_caller]
pub fn optimize(text: impl ToString, options: &Options) -> Optimized {
    let text = text.to_string();
    lockstep::optimize(text.as_bytes(), options)
        .unwrap_or_else(|error| panic!("{error}\n{options:?}\n{text}"))
}

#[track_caller]
pub fn convert(text: impl ToString, target: Target) -> Optimized {
    let text = text.to_string();
    lockstep::convert(text.as_bytes(), target, &Options::new())
        .unwrap_or_else(|error| panic!("to {target:?}: {error}\n{text}"))
}

#[track_caller]
pub fn check(left: impl ToString, right: impl ToString, options: &CheckOptions) -> Checked {
    lockstep::check(left.to_string().as_bytes(), right.to_string().as_bytes(), options).unwrap()
}

/// The output, as the tests' own tree.
pub fn result(optimized: &Optimized) -> Term {
    tree(std::str::from_utf8(optimized.output()).unwrap())
}

/// What the kernel says of two texts, given this certificate and no search.
pub fn is_proved(left: &Term, right: &Term, certificate: Vec<u8>, options: CheckOptions) -> bool {
    check(left, right, &options.certificate(certificate)).verdict() == Verdict::Proved
}

/// Pairs functions by their position, and says that each name has the same value on both sides.
pub fn identity(left: &Program, right: &Program) -> il::ProofRelation {
    let mut relation = il::ProofRelation::new();
    for (old, new) in left.definitions().zip(right.definitions()) {
        let shared = left.variables().filter(|&name| right.variables().any(|other| other == name));
        let equal = shared.map(|name| (il::Operand::Left(name.into()), il::Operand::Right(name.into())));
        relation.pair(old.body, new.body, equal);
    }
    relation
}
