//! Running a program, a small step at a time or until it needs something.

use std::fmt;

use lockstep_il::TermData;
use lockstep_paper::machine::{self, Configuration, Fault, Machine, Step};
use lockstep_print::Printer;
use lockstep_source::il::Named;
use rustc_hash::FxHashMap;

use crate::{Program, Semantics, TermId};

/// A program under way. It displays as its configuration, `L | V | s`.
///
/// Its memory is bounded by the size of the program, however long it runs.
#[derive(Clone, Debug)]
pub struct Execution<'a> {
    program: &'a Program,
    machine: Machine<'a>,
    configuration: Configuration,
    steps: u64,
    fuel: u64,
}

/// The paper's rules for a small step. It displays as the rule's name.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[allow(missing_docs)]
pub enum Rule {
    Op,
    Cond,
    Extern,
    Fun,
    App,
}

/// Why an [`Execution`] takes no silent step.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Status {
    /// It has ended with this result.
    Value(i32),
    /// No rule applies.
    Stuck(Stuck),
    /// It waits for [`Execution::reply`].
    Ready(SystemCall),
    /// It could step, but has no fuel left.
    OutOfFuel,
}

/// A configuration that is no result and has no step. It displays as the cause.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Stuck {
    term: TermId,
    cause: String,
}

/// A request to the system. It displays as `action(arguments)`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct SystemCall {
    action: String,
    arguments: Vec<i32>,
}

/// The start of `program`, where variables have no value unless `inputs` give them one.
pub(crate) fn start(
    program: &Program,
    machine: &Machine<'_>,
    inputs: impl IntoIterator<Item = (impl AsRef<str>, i32)>,
) -> Configuration {
    let inputs: FxHashMap<String, i32> =
        inputs.into_iter().map(|(name, value)| (name.as_ref().into(), value)).collect();
    machine.start(|var| inputs.get(&*program.named().names.vars[var]).copied())
}

impl<'a> Execution<'a> {
    /// Starts `program`. Reading a variable that is neither bound nor among `inputs` is stuck.
    pub fn new(
        program: &'a Program,
        semantics: Semantics,
        inputs: impl IntoIterator<Item = (impl AsRef<str>, i32)>,
    ) -> Self {
        let machine = Machine::new(&program.named().program, semantics);
        Self { program, configuration: start(program, &machine, inputs), machine, steps: 0, fuel: u64::MAX }
    }

    /// Allows this many small steps in all. There is no limit otherwise.
    #[must_use]
    pub fn fuel(self, fuel: u64) -> Self {
        Self { fuel, ..self }
    }

    /// The number of small steps so far.
    pub fn steps(&self) -> u64 {
        self.steps
    }

    /// Takes silent steps for as long as there are any.
    pub fn run(&mut self) -> Status {
        while self.steps < self.fuel {
            match self.machine.step(&mut self.configuration) {
                Step::Silent(_) => self.steps += 1,
                step => return self.status(step),
            }
        }
        self.without_fuel()
    }

    /// Takes one silent step and gives its rule, or says why there is none.
    pub fn step(&mut self) -> Result<Rule, Status> {
        if self.steps >= self.fuel {
            return Err(self.without_fuel());
        }
        let rule = match self.machine.step(&mut self.configuration) {
            Step::Silent(machine::Rule::Op) => Rule::Op,
            Step::Silent(machine::Rule::Cond) => Rule::Cond,
            Step::Silent(machine::Rule::App) => Rule::App,
            Step::Silent(machine::Rule::Fun | machine::Rule::Skip) => Rule::Fun,
            step => return Err(self.status(step)),
        };
        self.steps += 1;
        Ok(rule)
    }

    /// Takes the step [`Rule::Extern`] with `value` as the system's reply.
    ///
    /// # Panics
    ///
    /// Unless the status is [`Status::Ready`].
    pub fn reply(&mut self, value: i32) {
        let is_ready =
            self.steps < self.fuel && matches!(self.machine.step(&mut self.configuration), Step::Ready(_));
        assert!(is_ready, "the program is not waiting for a reply");
        self.machine.reply(&mut self.configuration, value);
        self.steps += 1;
    }

    /// Ending is not a step, so it needs no fuel.
    fn without_fuel(&mut self) -> Status {
        match self.machine.step(&mut self.configuration.clone()) {
            Step::Ready(_) => Status::OutOfFuel,
            step => self.status(step),
        }
    }

    fn status(&self, step: Step) -> Status {
        let named = self.program.named();
        let cause = match step {
            Step::Silent(_) => return Status::OutOfFuel,
            Step::Result(value) => return Status::Value(value),
            Step::Ready(action) => {
                return Status::Ready(SystemCall::new(&named.names.actions[action], self.machine.values()));
            }
            Step::Stuck(Fault::Unset(var)) => format!("variable `{}` has no value", named.names.vars[var]),
            Step::Stuck(Fault::DivisionByZero) => "division by zero".into(),
            Step::Stuck(Fault::DivisionOverflow) => format!("the division {} / -1 overflows", i32::MIN),
            Step::Stuck(Fault::WrongApplication(fun, given)) => named.wrong_application(fun, given),
            Step::Stuck(Fault::NotText) => unreachable!("the program was read from text"),
        };
        Status::Stuck(Stuck { term: TermId(self.configuration.term()), cause })
    }
}

impl fmt::Display for Execution<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Named { program, names, .. } = self.program.named();
        let group = |term| {
            let TermData::Fun { group, .. } = program.terms[term] else { return String::new() };
            let funs: Vec<&str> = program.groups[group].iter().map(|&fun| &*names.funs[fun]).collect();
            format!("[{}]", funs.join(", "))
        };
        let context: Vec<_> = self.configuration.context().map(group).collect();
        let context = if context.is_empty() { "[]".into() } else { context.join("; ") };
        let values =
            self.configuration.environment().map(|(var, value)| format!("{} = {value}", names.vars[var]));
        let term = self.configuration.term();
        let has_subterms = !matches!(program.terms[term], TermData::App { .. } | TermData::Return { .. });
        let (head, rest) = (Printer::new(program, names).head(term), if has_subterms { " ..." } else { "" });
        write!(f, "{context} | {{{}}} | {head}{rest}", values.collect::<Vec<_>>().join(", "))
    }
}

impl Stuck {
    /// The term that cannot step.
    pub fn term(&self) -> TermId {
        self.term
    }
}

impl SystemCall {
    pub(crate) fn new(action: &str, arguments: &[i32]) -> Self {
        Self { action: action.into(), arguments: arguments.into() }
    }

    /// The name of the system call.
    pub fn action(&self) -> &str {
        &self.action
    }

    /// The values of its arguments.
    pub fn arguments(&self) -> &[i32] {
        &self.arguments
    }
}

impl fmt::Display for Rule {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&format!("{self:?}"))
    }
}

impl fmt::Display for Stuck {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.cause)
    }
}

impl fmt::Display for SystemCall {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let arguments: Vec<_> = self.arguments.iter().map(i32::to_string).collect();
        write!(f, "{}({})", self.action, arguments.join(", "))
    }
}
