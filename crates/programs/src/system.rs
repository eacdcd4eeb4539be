//! IL/F and IL/I as reduction systems.

use std::cell::RefCell;
use std::fmt;

use lockstep_paper::machine::{self, Machine, Rule, Step};
use lockstep_paper::reduction::{Reduction, ReductionSystem};

use crate::execution::start;
use crate::{Program, Semantics, SystemCall};

/// A program under one semantics, whose system calls can give a fixed set of replies.
#[derive(Clone, Debug)]
pub struct System<'a> {
    program: &'a Program,
    machine: RefCell<Machine<'a>>,
    replies: Vec<i32>,
    is_coarse: bool,
}

/// The paper's `L | V | s`, for one [`System`].
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Configuration(machine::Configuration);

/// A system call with its reply. It displays as `reply = action(arguments)`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Event {
    call: SystemCall,
    reply: i32,
}

impl<'a> System<'a> {
    /// Each system call may give any of `replies`. With none, a system call is stuck.
    pub fn new(program: &'a Program, semantics: Semantics, replies: &[i32]) -> Self {
        let mut replies = replies.to_vec();
        replies.sort_unstable();
        replies.dedup();
        Self {
            program,
            machine: RefCell::new(Machine::new(&program.named().program, semantics)),
            replies,
            is_coarse: false,
        }
    }

    /// Takes the silent steps up to and including the next application as one step. The same
    /// programs are related, and far fewer configurations are reachable.
    #[must_use]
    pub fn coarse(self) -> Self {
        Self { is_coarse: true, ..self }
    }

    /// The program's first configuration, with these values for its inputs.
    pub fn start(&self, inputs: impl IntoIterator<Item = (impl AsRef<str>, i32)>) -> Configuration {
        Configuration(start(self.program, &self.machine.borrow(), inputs))
    }
}

impl ReductionSystem for System<'_> {
    type Configuration = Configuration;
    type Event = Event;
    type Value = i32;

    fn reduce(&self, configuration: &Configuration) -> Reduction<Configuration, Event, i32> {
        let (mut machine, mut next) = (self.machine.borrow_mut(), configuration.clone());
        let mut step = machine.step(&mut next.0);
        while self.is_coarse && matches!(step, Step::Silent(rule) if rule != Rule::App) {
            step = machine.step(&mut next.0);
        }
        match step {
            Step::Silent(_) => Reduction::Silent(next),
            Step::Result(value) => Reduction::Terminal(Some(value)),
            Step::Stuck(_) => Reduction::Terminal(None),
            Step::Ready(action) => {
                let call = SystemCall::new(&self.program.named().names.actions[action], machine.values());
                let transition = |&reply: &i32| {
                    let mut next = next.clone();
                    machine.reply(&mut next.0, reply);
                    (Event { call: call.clone(), reply }, next)
                };
                Reduction::Ready(self.replies.iter().map(transition).collect())
            }
        }
    }
}

impl Event {
    /// What the program asked.
    pub fn call(&self) -> &SystemCall {
        &self.call
    }

    /// What the system answered.
    pub fn reply(&self) -> i32 {
        self.reply
    }
}

impl fmt::Display for Event {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} = {}", self.reply, self.call)
    }
}
