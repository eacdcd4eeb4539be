//! Counts what became of the scripts' directives.

use std::collections::BTreeMap;

/// The error of a directive that has no instance to work on.
pub const MODULE_FAILED: &str = "its module failed";

/// What became of a directive that did not fail.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Outcome {
    Module,
    Assertion,
    Command,
    Refused,
    ValidToday,
    NoBreakSpace,
    NotEncodable,
    NotRun,
}

impl Outcome {
    fn label(self) -> &'static str {
        match self {
            Self::Module => "modules optimised and proved",
            Self::Assertion => "assertions on results, traps, exceptions and linking that hold",
            Self::Command => "other commands carried out",
            Self::Refused => "bad or unsupported modules refused",
            Self::ValidToday => "left out: bad modules that later versions allow (proved instead)",
            Self::NoBreakSpace => "left out: text whose only fault is a Windows-1252 no-break space",
            Self::NotEncodable => "left out: bad modules that cannot be encoded",
            Self::NotRun => "left out: directives about unsupported proposals",
        }
    }
}

#[derive(Default)]
pub struct Tally {
    counts: BTreeMap<Outcome, usize>,
    pub failures: Vec<Failure>,
}

pub struct Failure {
    pub script: String,
    pub line: usize,
    pub message: String,
}

impl Tally {
    pub fn count(&mut self, script: &str, line: usize, outcome: wasmtime::Result<Outcome>) {
        match outcome {
            Ok(outcome) => *self.counts.entry(outcome).or_default() += 1,
            Err(error) => {
                let message = format!("{error:#}");
                self.failures.push(Failure { script: script.to_owned(), line, message });
            }
        }
    }

    pub fn sum(parts: impl IntoIterator<Item = Self>) -> Self {
        parts.into_iter().fold(Self::default(), |mut sum, part| {
            for (outcome, count) in part.counts {
                *sum.counts.entry(outcome).or_default() += count;
            }
            sum.failures.extend(part.failures);
            sum
        })
    }

    pub fn of(&self, outcome: Outcome) -> usize {
        self.counts.get(&outcome).copied().unwrap_or(0)
    }

    /// Prints the counts, and fails the test if a directive failed.
    pub fn finish(&self, title: &str) {
        let counts = self.counts.iter().map(|(what, count)| format!("{count:7} {}\n", what.label()));
        println!("{title}\n{}", counts.collect::<String>());
        let mut failures = self.failures.iter().collect::<Vec<_>>();
        // What follows a module that failed fails too, and says nothing new.
        failures.dedup_by(|a, b| a.script == b.script && a.message == MODULE_FAILED);
        let lines = failures.iter().map(|f| format!("{}:{}: {}\n", f.script, f.line, f.message));
        assert!(failures.is_empty(), "{}{} failed", lines.collect::<String>(), failures.len());
    }
}
