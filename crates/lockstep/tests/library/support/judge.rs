//! Two ways to tell whether programs behave alike, neither of which asks the kernel.

use std::collections::BTreeSet;

use lockstep::Semantics::{self, Functional, Imperative};
use lockstep::il::{Program, System};
use lockstep::reduction::FiniteSystem;
use lockstep::{CheckOptions, Relation, Target};
use lockstep_testing::{End, Generator, Term, Trace, World};

use super::{Property, parse, require};

const FUEL: u64 = 200;
/// How many times as many steps one side may need as the other.
const SLOWDOWN: u64 = 40;
const CONFIGURATIONS: usize = 1500;

pub fn run(program: &Term, semantics: Semantics, world: &World, fuel: u64) -> Trace {
    let semantics = match semantics {
        Functional => lockstep_testing::Semantics::Functional,
        _ => lockstep_testing::Semantics::Imperative,
    };
    Trace::of(program, semantics, world, fuel)
}

/// Two programs, and what is said of them.
#[derive(Clone, Copy)]
pub struct Claim<'a> {
    pub programs: [&'a Term; 2],
    pub semantics: [Semantics; 2],
    pub relation: Relation,
}

impl<'a> Claim<'a> {
    pub fn of_conversion(before: &'a Term, after: &'a Term, target: Target) -> Self {
        let semantics =
            if target == Target::Functional { [Imperative, Functional] } else { [Functional, Imperative] };
        Self { programs: [before, after], semantics, relation: Relation::Bisim }
    }

    pub fn options(&self) -> CheckOptions {
        CheckOptions::new().semantics(self.semantics[0], self.semantics[1]).relation(self.relation)
    }

    /// Runs both in the plain interpreter, in a few worlds.
    pub fn runs_alike(&self, generator: &mut Generator) -> Property {
        self.worlds(generator).take(3).try_for_each(|world| self.runs_alike_in(&world))
    }

    /// Each gives every variable a value, as a proof takes for granted.
    pub fn worlds(&self, generator: &mut Generator) -> impl Iterator<Item = World> {
        let programs = self.programs.map(parse);
        let names: BTreeSet<_> = programs.iter().flat_map(Program::variables).map(String::from).collect();
        std::iter::repeat_with(move || generator.world_for(names.iter().cloned()))
    }

    pub fn runs_alike_in(&self, world: &World) -> Property {
        let traces = |fuel| [0, 1].map(|side| run(self.programs[side], self.semantics[side], world, fuel));
        let [mut left, mut right] = traces(FUEL);
        if left.end != right.end || left.events.is_empty() != right.events.is_empty() {
            [left, right] = traces(FUEL * SLOWDOWN);
        }
        let is_prefix = |short: &Trace, long: &Trace| long.events.starts_with(&short.events);
        // A run that is cut short may yet catch up, unless the other ended long before.
        let may_catch_up = |slow, other: &Trace| {
            is_prefix(slow, other) && (other.end == End::OutOfFuel || other.steps > FUEL)
        };
        let agree = match (left.end, right.end) {
            (End::Stuck, _) if self.relation == Relation::Sim && is_prefix(&left, &right) => true,
            (End::OutOfFuel, End::OutOfFuel) => is_prefix(&left, &right) || is_prefix(&right, &left),
            (End::OutOfFuel, _) => may_catch_up(&left, &right),
            (_, End::OutOfFuel) => may_catch_up(&right, &left),
            _ => (&left.events, left.end) == (&right.events, right.end),
        };
        require(agree, || format!("{:?} against {:?} in {world:?}\n{}", left.end, right.end, self.describe()))
    }

    /// The finite decision, for two of the world's replies. `None` if the programs are too large.
    pub fn decide(&self, world: &World) -> Option<Property> {
        let mut finite = FiniteSystem::new(CONFIGURATIONS);
        let [left, right] = [0, 1].map(|side| {
            let program = parse(self.programs[side]);
            let system = System::new(&program, self.semantics[side], &world.replies[..2]);
            finite.explore(&system, system.start(world.inputs.clone())).ok()
        });
        let decided = finite.decide(self.relation, left?, right?);
        Some(decided.map_err(|difference| format!("{difference:?} in {world:?}\n{}", self.describe())))
    }

    pub fn describe(&self) -> String {
        let [left, right] = self.programs;
        format!("{} under {:?}\n{left}\n-- and --\n{right}", self.relation, self.semantics)
    }
}
