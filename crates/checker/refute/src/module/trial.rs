//! Runs one sequence of calls on both sides, and compares all that the host can see.

use std::fmt;

use lockstep_kernel::{Both, Relation, Side};

use super::choices::{Buffer, Call, Target, Trial};
use super::problem::Counterexample;
use super::runnable::Runnable;
use super::session::{BYTES_PER_WORK, Ending, ImportCall, Outcome, Session};
use super::state;
use super::value::{Value, list};

/// With more visible memory than this, it is compared only after every few calls.
const MAX_BYTES_COMPARED_OFTEN: usize = 1 << 20;
const CALLS_BETWEEN_COMPARISONS: usize = 8;
/// The last few in each call from the host.
const IMPORT_CALLS_SHOWN: usize = 64;
const WORK_PER_CALL: u64 = 500;

pub(super) struct Run {
    /// What tells the two apart, and after how many of the trial's calls.
    pub difference: Option<(Counterexample, usize)>,
    pub work: u64,
}

/// Why a trial goes no further.
enum Stop {
    Differs(Both<String>),
    Inconclusive,
}

struct Comparison {
    sessions: Both<Session>,
    relation: Relation,
    /// What has happened, for people to read.
    steps: Vec<String>,
    calls_made: usize,
    work: u64,
}

impl Trial {
    pub fn run(&self, modules: &Both<Runnable>, relation: Relation) -> Run {
        let (left, right) = (
            Session::start(&modules.left, &modules.left, self),
            Session::start(&modules.left, &modules.right, self),
        );
        let sessions = Both::new(left.0, right.0);
        let mut comparison = Comparison { sessions, relation, steps: Vec::new(), calls_made: 0, work: 0 };
        let stop = comparison.run(self, Both::new(left.1, right.1)).err();
        let Comparison { sessions, steps, calls_made, work, .. } = comparison;
        let difference = match stop {
            Some(Stop::Differs(behaviours)) => Some((Counterexample { steps, behaviours }, calls_made)),
            _ => None,
        };
        Run { difference, work: work + sessions.left.work() + sessions.right.work() }
    }
}

impl Comparison {
    fn run(&mut self, trial: &Trial, started: Both<Outcome>) -> Result<(), Stop> {
        let globals = self.sessions.left.globals.iter().map(|(name, value)| format!("{name} = {value}"));
        let fill = (trial.fill != 0).then(|| format!("every imported byte = {}", trial.fill));
        let given: Vec<_> = globals.chain(fill).collect();
        self.steps.push(if given.is_empty() {
            "instantiate".into()
        } else {
            format!("instantiate with {}", given.join(", "))
        });
        let is_instantiated = matches!(started.left.ending, Ending::Returns(_));
        self.compare_outcomes(&started, "is instantiated")?;
        let is_large = self.compare_states()? > MAX_BYTES_COMPARED_OFTEN;
        for Call { buffers, target, arguments } in trial.calls.iter().filter(|_| is_instantiated) {
            self.calls_made += 1;
            buffers.iter().for_each(|buffer| self.write(buffer));
            self.call(target, arguments, trial.fuel)?;
            if !is_large
                || self.calls_made.is_multiple_of(CALLS_BETWEEN_COMPARISONS)
                || self.calls_made == trial.calls.len()
            {
                self.compare_states()?;
            }
        }
        Ok(())
    }

    fn write(&mut self, buffer: &Buffer) {
        let [memories, _] = Side::BOTH.map(|side| self.sessions[side].write(buffer));
        let bytes: Vec<_> = buffer.bytes.iter().map(|byte| format!("{byte:02x}")).collect();
        let step = |memory| format!("write {} at {} in the memory {memory}", bytes.join(" "), buffer.address);
        self.steps.extend(memories.into_iter().map(step));
    }

    fn call(&mut self, target: &Target, numbers: &[i64], fuel: u64) -> Result<(), Stop> {
        self.work += WORK_PER_CALL;
        let Some((left, right)) =
            self.sessions.left.function(target).zip(self.sessions.right.function(target))
        else {
            return Ok(());
        };
        let functions = Both::new(left, right);
        let types = Both::from_fn(|side| functions[side].ty(&self.sessions[side].store));
        if types.left != types.right {
            let describe = |side: Side| {
                format!("has {target} of type {:?} -> {:?}", types[side].params(), types[side].results())
                    .to_lowercase()
            };
            return Err(Stop::Differs(Both::from_fn(describe)));
        }
        let numbers = numbers.iter().copied().chain(std::iter::repeat(0));
        let arguments: Vec<_> = types
            .left
            .params()
            .iter()
            .zip(numbers)
            .map(|(&ty, number)| Value::from_number(ty, number))
            .collect();
        self.steps.push(format!("call {target}({})", list(&arguments)));
        let outcomes = Both::from_fn(|side| self.sessions[side].call(functions[side], &arguments, fuel));
        self.compare_outcomes(&outcomes, "returns")
    }

    fn compare_outcomes(&mut self, outcomes: &Both<Outcome>, success: &str) -> Result<(), Stop> {
        let Both { left, right } = outcomes;
        let common = left.calls.iter().zip(&right.calls).take_while(|(left, right)| left == right).count();
        let hidden = common.saturating_sub(IMPORT_CALLS_SHOWN);
        self.steps.extend((hidden > 0).then(|| format!("  both make the same {hidden} calls of imports")));
        for call in &left.calls[hidden..common] {
            let replies = if call.replies.is_empty() {
                String::new()
            } else {
                format!(", which returns {}", list(&call.replies))
            };
            self.steps.push(format!("  both call {call}{replies}"));
        }
        let next = Both::from_fn(|side| outcomes[side].calls.get(common).ok_or(&outcomes[side].ending));
        let is_excused = self.relation == Relation::Sim && next.left == Err(&Ending::Traps);
        if is_excused || next.left == Err(&Ending::GaveUp) || next.right == Err(&Ending::GaveUp) {
            return Err(Stop::Inconclusive);
        }
        if next.left == next.right {
            return Ok(());
        }
        let mut behaviours = Both::from_fn(|side| match next[side] {
            Ok(call) => format!("calls {call}"),
            Err(Ending::Returns(values)) => format!("{success} {}", list(values)).trim_end().to_owned(),
            Err(Ending::Throws(Some(tag), payload)) => format!("throws {tag}({})", list(payload)),
            Err(Ending::Throws(None, payload)) => format!("throws ({}) with a tag of its own", list(payload)),
            Err(_) => "traps".to_owned(),
        });
        if behaviours.left == behaviours.right {
            behaviours.right += ", but with other contents in a visible memory or global";
        }
        Err(Stop::Differs(behaviours))
    }

    /// Gives the number of bytes that it has compared.
    fn compare_states(&mut self) -> Result<usize, Stop> {
        let bytes =
            state::compare(Both::from_fn(|side| &self.sessions[side].store)).map_err(Stop::Differs)?;
        self.work += (bytes / BYTES_PER_WORK) as u64;
        Ok(bytes)
    }
}

impl fmt::Display for Target {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Export(name) => name.escape_debug().fmt(f),
            Self::Slot(table, slot) => write!(f, "{table}[{slot}]"),
        }
    }
}

impl fmt::Display for ImportCall {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}({})", self.name, list(&self.arguments))
    }
}
