//! Runs one IL program from each system call to the next.

use std::fmt;

use cranelift_entity::EntityRef;
use lockstep_il::{Semantics, Term, TermData, Var};
use lockstep_paper::machine::{Configuration, Fault, Machine, Step};
use lockstep_source::il::{Name, Named};
use rustc_hash::FxHashMap;

use super::solve::distance;

/// What a program does next, as far as anyone can see.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Behaviour {
    Calls(Name, Vec<i32>),
    Returns(i32),
    /// Applies a function that its context defines.
    Applies(Name, Vec<i32>),
    Stuck,
    /// Came back to a configuration without a system call.
    Diverges,
}

pub(super) struct Runner<'a> {
    named: &'a Named,
    machine: Machine<'a>,
    /// The position of each variable among the inputs.
    inputs: Vec<Option<usize>>,
    configuration: Configuration,
    /// Since the start.
    pub steps: u64,
    /// The last run that came to each term, or 0.
    visits: Vec<u32>,
    run: u32,
    /// How many terms any run has come to.
    pub coverage: usize,
    /// The conditionals that this run has come to.
    pub conditionals: Vec<Term>,
    /// One whose distance from turning is measured, and the least that it was in this run.
    pub watched: Option<Term>,
    pub distance: Option<i32>,
}

impl<'a> Runner<'a> {
    pub fn new(named: &'a Named, semantics: Semantics, inputs: &[Name]) -> Self {
        let machine = Machine::new(&named.program, semantics);
        let positions: FxHashMap<&Name, usize> = inputs.iter().zip(0..).collect();
        Self {
            named,
            inputs: named.names.vars.values().map(|name| positions.get(name).copied()).collect(),
            configuration: machine.start(|_| None),
            machine,
            steps: 0,
            visits: vec![0; named.program.terms.len()],
            run: 0,
            coverage: 0,
            conditionals: Vec::new(),
            watched: None,
            distance: None,
        }
    }

    pub fn start(&mut self, inputs: &[i32]) {
        self.configuration = self.machine.start(|var: Var| Some(inputs[self.inputs[var.index()]?]));
        (self.steps, self.run) = (0, self.run + 1);
        self.conditionals.clear();
        self.distance = None;
    }

    pub fn has_visited(&self, term: Term) -> bool {
        self.visits.get(term.index()) == Some(&self.run)
    }

    /// `None` if the run has taken `fuel` steps before it shows.
    pub fn advance(&mut self, fuel: u64) -> Option<Behaviour> {
        // Brent's search for a cycle: one earlier configuration, kept for twice as long each time.
        let (mut earlier, mut interval) = (None, 16 + self.inputs.len() as u64 / 8);
        let mut next_copy = self.steps + interval;
        while self.steps < fuel {
            self.visit(self.configuration.term());
            let (names, step) = (&self.named.names, self.machine.step(&mut self.configuration));
            let values = || self.machine.values().to_vec();
            match step {
                Step::Silent(_) => self.steps += 1,
                Step::Ready(action) => {
                    return Some(Behaviour::Calls(names.actions[action].clone(), values()));
                }
                Step::Result(value) => return Some(Behaviour::Returns(value)),
                Step::Stuck(Fault::WrongApplication(fun, _))
                    if self.named.program.funs[fun].body.is_none() =>
                {
                    return Some(Behaviour::Applies(names.funs[fun].clone(), values()));
                }
                Step::Stuck(Fault::Unset(_) | Fault::NotText) => return None,
                Step::Stuck(_) => return Some(Behaviour::Stuck),
            }
            if earlier.as_ref() == Some(&self.configuration) {
                return Some(Behaviour::Diverges);
            }
            if self.steps == next_copy {
                interval *= 2;
                (earlier, next_copy) = (Some(self.configuration.clone()), self.steps + interval);
            }
        }
        None
    }

    #[inline]
    fn visit(&mut self, term: Term) {
        let (program, before) =
            (&self.named.program, std::mem::replace(&mut self.visits[term.index()], self.run));
        self.coverage += usize::from(before == 0);
        if before != self.run && matches!(program.terms[term], TermData::If { .. }) {
            self.conditionals.push(term);
        }
        if self.watched == Some(term) {
            let distance = distance(program, term, |var| self.configuration.value(var));
            self.distance =
                self.distance.into_iter().chain(distance).min_by_key(|distance| distance.unsigned_abs());
        }
    }

    pub fn reply(&mut self, reply: i32) {
        self.machine.reply(&mut self.configuration, reply);
        self.steps += 1;
    }
}

impl fmt::Display for Behaviour {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let list = |values: &[i32]| values.iter().map(i32::to_string).collect::<Vec<_>>().join(", ");
        match self {
            Self::Calls(action, values) => write!(f, "calls {action}({})", list(values)),
            Self::Returns(value) => write!(f, "returns {value}"),
            Self::Applies(function, values) => {
                write!(f, "applies its context's {function}({})", list(values))
            }
            Self::Stuck => f.write_str("is stuck"),
            Self::Diverges => f.write_str("repeats a configuration silently, and so never ends"),
        }
    }
}
