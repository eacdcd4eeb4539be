//! What tells two programs apart.

use std::fmt;

use lockstep_kernel::{Both, Side};
use lockstep_refute::program::Behaviour;
use lockstep_refute::{module, program};

/// A run on which the two sides differ, or a difference in two modules' interfaces. It has been
/// replayed. It displays as the steps that lead there, and then what each side does.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Counterexample {
    steps: Vec<String>,
    behaviours: Both<String>,
    inputs: Vec<(String, i32)>,
    replies: Vec<i32>,
    /// For IL: the options of `lockstep run` that each side needs besides the inputs.
    run_options: Option<Both<Vec<String>>>,
}

impl Counterexample {
    pub(super) fn of_modules(module::Counterexample { steps, behaviours }: module::Counterexample) -> Self {
        Self { steps, behaviours, inputs: Vec::new(), replies: Vec::new(), run_options: None }
    }

    pub(super) fn of_programs(found: program::Counterexample, semantics: Both<crate::Semantics>) -> Self {
        let inputs: Vec<_> = found.inputs.iter().map(|(name, value)| (name.to_string(), *value)).collect();
        let list = |numbers: &[i32], separator| {
            numbers.iter().map(i32::to_string).collect::<Vec<_>>().join(separator)
        };
        let run_options = Both::from_fn(|side: Side| {
            let mut options = Vec::new();
            if semantics[side] == crate::Semantics::Imperative {
                options.push("--semantics=imperative".to_owned());
            }
            // The run stops once it has shown the call that differs, which needs some reply.
            let calls = matches!(found.behaviours[side], Behaviour::Calls(..));
            let replies = [&found.replies[..], &[0][..calls.into()]].concat();
            options.extend((!replies.is_empty()).then(|| format!("--replies={}", list(&replies, ","))));
            if calls || found.behaviours[side] == Behaviour::Diverges {
                options.push(format!("--fuel={}", found.steps[side] + u64::from(calls)));
            }
            options
        });
        let assignments: Vec<_> = inputs.iter().map(|(name, value)| format!("{name} = {value}")).collect();
        let steps = [("inputs", assignments.join(", ")), ("replies", list(&found.replies, ", "))];
        Self {
            steps: steps
                .iter()
                .filter(|(_, list)| !list.is_empty())
                .map(|(label, list)| format!("{label}: {list}"))
                .collect(),
            behaviours: Both::from_fn(|side| found.behaviours[side].to_string()),
            inputs,
            replies: found.replies,
            run_options: Some(run_options),
        }
    }

    /// What leads to the difference, a line each, for people to read. For modules: instantiation,
    /// the host's calls, and the calls of imports that both sides make.
    pub fn steps(&self) -> &[String] {
        &self.steps
    }

    /// What the left side and the right one do after those steps, for people to read.
    pub fn behaviours(&self) -> (&str, &str) {
        (&self.behaviours.left, &self.behaviours.right)
    }

    /// For IL: a value for each variable that either program can read before binding it.
    pub fn inputs(&self) -> &[(String, i32)] {
        &self.inputs
    }

    /// For IL: the results of the system calls that both programs make before they differ.
    pub fn replies(&self) -> &[i32] {
        &self.replies
    }

    /// For IL: the arguments after `lockstep run FILE` that show it, on the left and on the right.
    pub fn run_arguments(&self) -> Option<(Vec<String>, Vec<String>)> {
        let options = self.run_options.as_ref()?;
        let inputs = self.inputs.iter().map(|(name, value)| format!("--set={name}={value}"));
        let arguments = |side: Side| inputs.clone().chain(options[side].iter().cloned()).collect();
        Some((arguments(Side::Left), arguments(Side::Right)))
    }
}

impl fmt::Display for Counterexample {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("counterexample:")?;
        self.steps.iter().try_for_each(|step| write!(f, "\n  {step}"))?;
        write!(f, "\n  left  {}\n  right {}", self.behaviours.left, self.behaviours.right)
    }
}
