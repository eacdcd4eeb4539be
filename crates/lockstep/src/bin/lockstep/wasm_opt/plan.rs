//! Turns the flags into steps, each for Lockstep or for Binaryen, in the order that they were given.

use std::ffi::OsString;

use lockstep::Level;

use super::flags::{self, Needed, Optional, Own, Role};
use super::lowering::Survey;
use super::request::{Given, Request};

/// Passes that remove a feature, which no later step may bring back.
const LOWERINGS: [(&str, &str); 3] = [
    ("signext-lowering", "--disable-sign-ext"),
    ("llvm-memory-copy-fill-lowering", "--disable-bulk-memory-opt"),
    ("llvm-nontrapping-fptoint-lowering", "--disable-nontrapping-float-to-int"),
];

#[derive(Debug)]
pub enum Step {
    /// With no level, no pass runs.
    Optimize(Option<Level>),
    LowerSignExtension,
    HandOver(HandOver),
}

#[derive(Debug, Default)]
pub struct HandOver {
    /// The passes, as the user spelled them.
    pub names: Vec<String>,
    /// Those with their values, and the settings that they may read.
    pub arguments: Vec<OsString>,
}

#[derive(Default)]
pub struct Plan {
    /// The last is never `LowerSignExtension`, which cannot strip sections or write text.
    pub steps: Vec<Step>,
    /// The flags that no step takes.
    pub ignored: Vec<String>,
}

/// What becomes of one flag.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Fate {
    /// A setting of Lockstep's, or a pass with nothing to do.
    Settled,
    Level(Level),
    /// Lockstep's passes run in its place.
    Replaced,
    Lowered,
    HandedOver,
    /// It goes to each run of Binaryen, if there is one.
    Shared,
    Ignored,
}

impl Plan {
    pub fn new(request: &Request, survey: Survey) -> Self {
        let is_at_end = |given: &Given| given.role == Some(Role::Needed(Needed::ExnrefAtEnd));
        let mut flags: Vec<_> =
            request.flags.iter().map(|given| (given, fate(given, request, survey))).collect();
        flags.sort_by_key(|(given, _)| is_at_end(given));
        hand_over_flattening(&mut flags);
        let hands_over = flags.iter().any(|&(_, fate)| fate == Fate::HandedOver);
        let (mut plan, mut settings) = (Self::default(), settings(request, &flags));
        for (at, &(given, fate)) in flags.iter().enumerate() {
            match fate {
                Fate::Level(level) => plan.optimize(level, true),
                Fate::Replaced => plan.optimize(request.implied_level(), false),
                Fate::Lowered => plan.steps.push(Step::LowerSignExtension),
                Fate::HandedOver => plan.hand_over(given, arguments_of(at, &flags), &settings),
                Fate::Settled | Fate::Shared | Fate::Ignored => {}
            }
            if matches!(fate, Fate::Lowered | Fate::HandedOver) {
                let lowered = LOWERINGS.iter().filter(|(pass, _)| *pass == given.name());
                settings.extend(lowered.map(|(_, disable)| disable.into()));
            }
            let is_used = |owner: usize| matches!(flags[owner].1, Fate::HandedOver | Fate::Settled);
            let is_ignored = match fate {
                Fate::Shared => !hands_over,
                Fate::Ignored => !owner_of(at, &flags).is_some_and(is_used),
                _ => fate == Fate::Replaced,
            };
            if is_ignored && !plan.ignored.contains(&given.flag) {
                plan.ignored.push(given.flag.clone());
            }
        }
        plan.finish(request);
        plan
    }

    /// Neighbouring requests to optimise are one run, at the last level that they name.
    fn optimize(&mut self, level: Level, is_named: bool) {
        match self.steps.last_mut() {
            Some(Step::Optimize(last)) if is_named => *last = Some(level),
            Some(Step::Optimize(_)) => {}
            _ => self.steps.push(Step::Optimize(Some(level))),
        }
    }

    fn hand_over(&mut self, pass: &Given, arguments: Vec<OsString>, settings: &[OsString]) {
        let mut step = match self.steps.pop() {
            Some(Step::HandOver(step)) => step,
            other => {
                self.steps.extend(other);
                HandOver { names: Vec::new(), arguments: settings.to_vec() }
            }
        };
        step.names.push(pass.flag.clone());
        step.arguments.push(pass.word());
        step.arguments.extend(arguments);
        self.steps.push(Step::HandOver(step));
    }

    fn finish(&mut self, request: &Request) {
        let is_asked = request.binaryen_levels() != (0, 0)
            || request.with_role(Role::Optional(Optional::StackIr)).next().is_some();
        let optimizes = self.steps.iter().any(|step| matches!(step, Step::Optimize(_)));
        // What a query has printed, such as each function's index, must still be true of the output.
        let has_printed =
            request.needs(Needed::Query) || request.flags.iter().any(|given| given.role.is_none());
        if is_asked && !optimizes && !has_printed {
            self.steps.push(Step::Optimize(Some(request.implied_level())));
        } else if matches!(self.steps.last(), None | Some(Step::LowerSignExtension)) {
            self.steps.push(Step::Optimize(None));
        }
    }

    pub fn handed_over(&self) -> impl Iterator<Item = &str> {
        let names = self.steps.iter().flat_map(|step| match step {
            Step::HandOver(step) => &step.names[..],
            _ => &[],
        });
        names.map(String::as_str)
    }
}

fn fate(given: &Given, request: &Request, survey: Survey) -> Fate {
    let Some(role) = given.role else { return Fate::HandedOver };
    // Lockstep's lowering moves code, and does not tell the debug information.
    let has_offsets = request.has(Own::OutputSourceMap)
        || survey.has_dwarf && request.has(Own::DebugInfo) && !request.strips_dwarf();
    match role {
        _ if request.skips(given.name()) => Fate::Settled,
        Role::Own(Own::Level(Some(level), ..)) => Fate::Level(level),
        Role::Own(Own::LowerSignExtension) if has_offsets || !survey.is_module => Fate::HandedOver,
        Role::Own(Own::LowerSignExtension) => Fate::Lowered,
        Role::Own(Own::SkipPass)
            if !given.text().starts_with("inlining") && !names_a_flag(given, request) =>
        {
            Fate::Ignored
        }
        Role::Own(_) => Fate::Settled,
        Role::Optional(Optional::Optimization | Optional::Flatten) => Fate::Replaced,
        Role::Optional(Optional::Hint | Optional::StackIr) => Fate::Shared,
        Role::Optional(Optional::PassArgument) => match given.pass_argument() {
            Some((key, _)) if flags::find(&key).is_some() => Fate::Ignored,
            Some((key, _)) if request.flags.iter().any(|pass| pass.name() == key) => Fate::Ignored,
            _ => Fate::Shared,
        },
        Role::Optional(Optional::Unused) => Fate::Ignored,
        Role::Needed(Needed::Exnref | Needed::ExnrefAtEnd) if !survey.may_have_legacy_exceptions => {
            Fate::Settled
        }
        Role::Needed(_) => Fate::HandedOver,
    }
}

fn names_a_flag(skip: &Given, request: &Request) -> bool {
    request.flags.iter().any(|given| given.name() == skip.text())
}

/// Hands over each `--flatten` that leads up to a pass of Binaryen's, and the passes between them.
fn hand_over_flattening(flags: &mut [(&Given, Fate)]) {
    let mut flattened = None;
    for at in 0..flags.len() {
        match flags[at] {
            (given, Fate::Replaced) if given.role == Some(Role::Optional(Optional::Flatten)) => {
                flattened.get_or_insert(at);
            }
            (_, Fate::HandedOver) => {
                let between = flags[flattened.take().unwrap_or(at)..at].iter_mut();
                between
                    .filter(|(_, fate)| *fate == Fate::Replaced)
                    .for_each(|flag| flag.1 = Fate::HandedOver);
            }
            (_, Fate::Level(_) | Fate::Lowered) => flattened = None,
            _ => {}
        }
    }
}

/// What each run of Binaryen is told before its passes.
fn settings(request: &Request, flags: &[(&Given, Fate)]) -> Vec<OsString> {
    let (optimize, shrink) = request.binaryen_levels();
    let levels = [("--optimize-level", optimize), ("--shrink-level", shrink)].into_iter();
    let levels = levels.filter(|&(_, level)| level > 0).map(|(flag, level)| format!("{flag}={level}").into());
    let shared = flags.iter().filter(|(given, fate)| {
        *fate == Fate::Shared
            || matches!(given.role, Some(Role::Own(Own::Feature | Own::TrapsNeverHappen | Own::SkipPass)))
    });
    shared.map(|(given, _)| given.word()).chain(levels).collect()
}

/// The pass that a `--pass-arg` is named after: the nearest before it, or else the first after it.
fn owner_of(argument: usize, flags: &[(&Given, Fate)]) -> Option<usize> {
    let (key, _) = flags[argument].0.pass_argument()?;
    (0..argument).rev().chain(argument..flags.len()).find(|&at| flags[at].0.name() == key)
}

fn arguments_of(pass: usize, flags: &[(&Given, Fate)]) -> Vec<OsString> {
    (0..flags.len()).filter(|&at| owner_of(at, flags) == Some(pass)).map(|at| flags[at].0.word()).collect()
}
