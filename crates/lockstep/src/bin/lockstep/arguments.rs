//! Options that several subcommands share.

use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};

use clap::{Args, ValueEnum};
use lockstep::{Relation, Semantics};

use crate::exit::{Abort, Outcome};

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
enum RelationName {
    /// The same system calls, result, divergence and traps
    Bisim,
    /// As bisim, until the left side is stuck
    Sim,
}

#[derive(Args)]
pub struct RelationArgs {
    /// What to prove [default: bisim]
    #[arg(long, value_enum, overrides_with = "traps_never_happen")]
    relation: Option<RelationName>,
    /// The same as --relation sim
    #[arg(long, overrides_with = "relation")]
    traps_never_happen: bool,
}

impl RelationArgs {
    pub fn get(&self) -> Relation {
        if self.traps_never_happen || self.relation == Some(RelationName::Sim) {
            Relation::Sim
        } else {
            Relation::Bisim
        }
    }
}

#[derive(Clone, Copy, Default, PartialEq, Eq, ValueEnum)]
pub enum SemanticsName {
    /// IL/F: a body sees the variables as they were at its definition
    #[default]
    Functional,
    /// IL/I: a body sees the variables as they are at the application
    Imperative,
}

impl From<SemanticsName> for Semantics {
    fn from(name: SemanticsName) -> Self {
        match name {
            SemanticsName::Functional => Self::Functional,
            SemanticsName::Imperative => Self::Imperative,
        }
    }
}

#[derive(Args)]
pub struct SemanticsPair {
    /// How to read IL text: one semantics for both sides, or LEFT,RIGHT
    #[arg(long, value_enum, value_delimiter = ',', default_value = "functional")]
    semantics: Vec<SemanticsName>,
}

impl SemanticsPair {
    pub fn get(&self) -> Outcome<[Semantics; 2]> {
        match self.semantics[..] {
            [both] => Ok([both.into(); 2]),
            [left, right] => Ok([left.into(), right.into()]),
            _ => Err(Abort::bad("--semantics takes one semantics, or one for each side")),
        }
    }
}

#[derive(Args)]
pub struct Jobs {
    /// The number of threads [default: all cores]
    #[arg(long, short, value_name = "N")]
    jobs: Option<NonZeroUsize>,
}

impl Jobs {
    pub fn get(&self) -> usize {
        self.jobs.map_or(0, NonZeroUsize::get)
    }
}

#[derive(Args)]
pub struct Evidence {
    /// Save a page that shows the two sides, and each unproved place
    #[arg(long, value_name = "OUT.html")]
    pub report: Option<PathBuf>,
    /// Save the proof, if there is one, as a Coq theorem
    #[arg(long, value_name = "OUT.v")]
    pub emit_coq: Option<PathBuf>,
    /// Print the proof relation and the derivation that the kernel checked
    #[arg(long)]
    pub proof: bool,
}

impl Evidence {
    pub fn files(&self) -> impl Iterator<Item = &Path> {
        [&self.report, &self.emit_coq].into_iter().flatten().map(PathBuf::as_path)
    }
}

#[derive(Args)]
pub struct Inputs {
    /// Gives an input variable its value
    #[arg(long = "set", value_name = "X=N", value_parser = assignment, value_delimiter = ',')]
    values: Vec<(String, i32)>,
}

impl Inputs {
    pub fn get(&self) -> impl Iterator<Item = (&str, i32)> {
        self.values.iter().map(|(name, value)| (&**name, *value))
    }
}

fn assignment(text: &str) -> Result<(String, i32), String> {
    match text.split_once('=') {
        Some((name, value)) if !name.trim().is_empty() => Ok((name.trim().into(), number(value)?)),
        _ => Err("expected a variable, `=` and a number".into()),
    }
}

/// Numbers with commas or spaces between them.
#[derive(Clone)]
pub struct Numbers(pub Vec<i32>);

pub fn numbers(text: &str) -> Result<Numbers, String> {
    let words = text.split(|c: char| c == ',' || c.is_whitespace() || c == '\u{feff}');
    words.filter(|word| !word.is_empty()).map(number).collect::<Result<_, _>>().map(Numbers)
}

fn number(text: &str) -> Result<i32, String> {
    let wrong = |_| format!("`{}` is not an integer from {} to {}", text.escape_debug(), i32::MIN, i32::MAX);
    text.trim().parse().map_err(wrong)
}
