//! The paper's annotated terms `{a} s`.
//!
//! [`least`] spells out what the analyses find. The judgments [`reach`] and [`tlive`] check any
//! annotation rule by rule, and use nothing of the analyses.

mod judgment;
pub mod least;
mod text;

use cranelift_entity::SecondaryMap;
use lockstep_il::{Term, Var};

pub use judgment::{Violation, reach, tlive};
pub use text::{Facts, Subject, read};

pub type Reachable = SecondaryMap<Term, bool>;

/// The variables that are truly live before each term, in ascending order.
pub type Live = SecondaryMap<Term, Vec<Var>>;
