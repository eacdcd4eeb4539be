//! `lockstep::reduction`.

use std::hash::Hash;

use lockstep::Relation;
use lockstep::reduction::{
    Behaviour, Difference, FiniteSystem, Reduction, ReductionSystem, State, StateRelation,
    TooManyConfigurations,
};

use super::{Plain, implements, typed};

/// Has only the traits that the API asks of events and values.
#[derive(Clone, PartialEq, Eq)]
struct Least;

#[derive(Clone, PartialEq, Eq, Hash)]
struct Start;

/// Has only the items that the trait asks for.
struct Own;

impl ReductionSystem for Own {
    type Configuration = Start;
    type Event = Least;
    type Value = Least;

    fn reduce(&self, _: &Start) -> Reduction<Start, Least, Least> {
        Reduction::Terminal(Some(Least))
    }
}

type Finite = FiniteSystem<Least, Least>;
type Step = fn(&StateRelation) -> StateRelation;

implements!(State => [Plain + Copy + Ord + Hash]);
implements!(Behaviour<char, i32>, Difference<char, i32>, Reduction<u8, char, i32>, StateRelation => [Plain + Eq]);
implements!(FiniteSystem<char, i32> => [Plain + ReductionSystem<Configuration = State, Event = char, Value = i32>]);
implements!(TooManyConfigurations => [Plain + Copy + Eq + std::error::Error + 'static]);

typed! {
    // These two enums are exhaustive, so a new variant would break a client too.
    |it| match it {
        Reduction::Silent(_) | Reduction::Ready(_) => None,
        Reduction::Terminal(result) => result,
    } => fn(Reduction<u8, char, i32>) -> Option<i32>;
    |it| match it {
        Behaviour::Returns(value) => (Some(value), Vec::new()),
        Behaviour::Stuck | Behaviour::Diverges => (None, Vec::new()),
        Behaviour::Offers(events) => (None, events),
    } => fn(Behaviour<char, i32>) -> (Option<i32>, Vec<char>);
    Reduction::Silent => fn(u8) -> Reduction<u8, char, i32>;
    Reduction::Ready => fn(Vec<(char, u8)>) -> Reduction<u8, char, i32>;
    Reduction::Terminal => fn(Option<i32>) -> Reduction<u8, char, i32>;
    [Behaviour::Returns(0), Behaviour::Stuck, Behaviour::Diverges, Behaviour::Offers(vec!['a'])]
        => [Behaviour<char, i32>; 4];
    |it| (it.trace, [it.left, it.right]) => fn(Difference<char, i32>) -> (Vec<char>, [Behaviour<char, i32>; 2]);

    Finite::new => fn(usize) -> Finite;
    Finite::new(1).explore::<Own>(&Own, Start) => Result<State, TooManyConfigurations>;
    |it| Box::new(it.states().clone()) => fn(&Finite) -> Box<dyn ExactSizeIterator<Item = State> + 'static>;
    Finite::decide => fn(&Finite, Relation, State, State) -> Result<(), Difference<Least, Least>>;
    Finite::relation => fn(&Finite, Box<dyn FnMut(State, State) -> bool>) -> StateRelation;
    Finite::sim => fn(&Finite, Relation, &StateRelation) -> StateRelation;
    Finite::greatest_fixed_point => fn(&Finite, Step) -> StateRelation;
    Finite::parameterised_fixed_point => fn(&Finite, Step, &StateRelation) -> StateRelation;

    StateRelation::contains => fn(&StateRelation, State, State) -> bool;
    StateRelation::union => fn(&StateRelation, &StateRelation) -> StateRelation;
    StateRelation::is_subset => fn(&StateRelation, &StateRelation) -> bool;
}
