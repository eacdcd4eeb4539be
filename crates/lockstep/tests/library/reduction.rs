//! Random finite systems: the laws of G, the order that (bi)similarity is, and the exact decision.

use lockstep::Relation::{self, Bisim, Sim};
use lockstep::reduction::{
    Behaviour, Difference, FiniteSystem, Reduction, ReductionSystem, State, StateRelation,
};
use lockstep_testing::Generator;

use crate::support::{Property, RELATIONS, for_all, refute, require};

const SEEDS: u64 = 300;

type Finite = FiniteSystem<bool, bool>;

/// A system that is not IL: a table of random transitions.
#[derive(Debug)]
struct Table(Vec<Reduction<usize, bool, bool>>);

impl ReductionSystem for Table {
    type Configuration = usize;
    type Event = bool;
    type Value = bool;

    fn reduce(&self, &row: &usize) -> Reduction<usize, bool, bool> {
        self.0[row].clone()
    }
}

fn random_system(generator: &mut Generator) -> Finite {
    let mut finite = Finite::new(18);
    for _ in 0..3 {
        let mut row = |first| match generator.below(if first { 5 } else { 8 }) {
            0 | 1 => Reduction::Silent(generator.below(6)),
            2 => Reduction::Ready(vec![(generator.one_in(4), generator.below(6))]),
            3 | 4 => Reduction::Ready(vec![(false, generator.below(6)), (true, generator.below(6))]),
            5 => Reduction::Terminal(None),
            _ => Reduction::Terminal(Some(generator.one_in(4))),
        };
        finite.explore(&Table((0..6).map(|position| row(position == 0)).collect()), 0).unwrap();
    }
    finite
}

/// G sim x, or a planted bug in its place.
type G = fn(&Finite, Relation, &StateRelation) -> StateRelation;

fn g(finite: &Finite, relation: Relation, x: &StateRelation) -> StateRelation {
    finite.parameterised_fixed_point(|r| finite.sim(relation, r), x)
}

fn bottom(finite: &Finite) -> StateRelation {
    finite.relation(|_, _| false)
}

fn similarity(finite: &Finite, relation: Relation) -> StateRelation {
    finite.greatest_fixed_point(|r| finite.sim(relation, r))
}

fn initialize(generator: &mut Generator, g: G) -> Property {
    let (finite, relation) = (random_system(generator), *generator.pick(&RELATIONS));
    require(similarity(&finite, relation) == g(&finite, relation, &bottom(&finite)), || format!("{finite:?}"))
}

fn unfold(generator: &mut Generator, g: G) -> Property {
    let (finite, relation) = (random_system(generator), *generator.pick(&RELATIONS));
    let x = finite.relation(|_, _| generator.one_in(6));
    let fixed = g(&finite, relation, &x);
    require(fixed == finite.sim(relation, &x.union(&fixed)), || format!("{finite:?}\n{x:?}"))
}

/// Gives whether both sides of the equivalence held.
fn accumulate(generator: &mut Generator, g: G) -> Result<bool, String> {
    let (finite, relation) = (random_system(generator), *generator.pick(&RELATIONS));
    let x = finite.relation(|_, _| generator.one_in(8));
    // Near the true fixed point, or the left side would never hold.
    let (near, strays) = (self::g(&finite, relation, &x), generator.one_in(2));
    let y = finite.relation(|a, b| {
        if near.contains(a, b) { !generator.one_in(8) } else { strays && generator.one_in(30) }
    });
    let [before, after] = [x.clone(), x.union(&y)].map(|known| y.is_subset(&g(&finite, relation, &known)));
    require(before == after, || format!("{finite:?}\n{x:?}\n{y:?}")).map(|()| before)
}

#[test]
fn g_obeys_initialize_unfold_and_accumulate() {
    for_all(SEEDS, |generator| initialize(generator, g));
    for_all(SEEDS, |generator| unfold(generator, g));
    let mut held = 0;
    let seeds = for_all(SEEDS, |generator| accumulate(generator, g).map(|holds| held += usize::from(holds)));
    assert!(held > seeds / 4 && held < seeds * 3 / 4, "the two sides of Accumulate held {held} times");
}

#[test]
fn planted_a_least_fixed_point_breaks_initialize_and_accumulate() {
    let least: G = |finite, relation, x| {
        (0..finite.states().len().pow(2))
            .try_fold(bottom(finite), |y, _| {
                let next = finite.sim(relation, &x.union(&y));
                if next == y { Err(y) } else { Ok(next) }
            })
            .unwrap_or_else(|fixed| fixed)
    };
    refute(SEEDS, |generator| initialize(generator, least));
    refute(SEEDS, |generator| accumulate(generator, least).map(drop));
}

#[test]
fn planted_an_unguarded_hypothesis_breaks_unfold_and_accumulate() {
    let unguarded: G = |finite, relation, x| x.union(&g(finite, relation, x));
    refute(SEEDS, |generator| unfold(generator, unguarded));
    refute(SEEDS, |generator| accumulate(generator, unguarded).map(drop));
}

fn pairs(finite: &Finite) -> impl Iterator<Item = (State, State)> {
    finite.states().flat_map(|a| finite.states().map(move |b| (a, b)))
}

fn is_preorder(finite: &Finite, r: &StateRelation) -> Property {
    let is_transitive =
        |(a, b)| !r.contains(a, b) || finite.states().all(|c| !r.contains(b, c) || r.contains(a, c));
    require(finite.states().all(|a| r.contains(a, a)) && pairs(finite).all(is_transitive), || {
        format!("{finite:?}")
    })
}

fn is_equivalence(finite: &Finite, r: &StateRelation) -> Property {
    is_preorder(finite, r)?;
    require(pairs(finite).all(|(a, b)| r.contains(a, b) == r.contains(b, a)), || format!("{finite:?}"))
}

#[test]
fn similarity_is_a_preorder_and_bisimilarity_its_equivalence() {
    for_all(SEEDS, |generator| {
        let finite = random_system(generator);
        let (sim, bisim) = (similarity(&finite, Sim), similarity(&finite, Bisim));
        is_preorder(&finite, &sim)?;
        is_equivalence(&finite, &bisim)?;
        require(bisim == finite.relation(|a, b| sim.contains(a, b) && sim.contains(b, a)), || {
            format!("{finite:?}")
        })
    });
}

#[test]
fn planted_sim_error_on_either_side_is_no_preorder_and_on_one_no_equivalence() {
    refute(SEEDS, |generator| {
        let finite = random_system(generator);
        let is_stuck = |state| finite.reduce(&state) == Reduction::Terminal(None);
        let lenient =
            |r: &StateRelation| finite.sim(Sim, r).union(&finite.relation(|_, right| is_stuck(right)));
        is_preorder(&finite, &finite.greatest_fixed_point(lenient))
    });
    refute(SEEDS, |generator| {
        let finite = random_system(generator);
        is_equivalence(&finite, &similarity(&finite, Sim))
    });
}

/// What `state` does after `trace`, found by following it.
fn behaviour_after(finite: &Finite, mut state: State, mut trace: &[bool]) -> Option<Behaviour<bool, bool>> {
    for _ in 0..=(trace.len() + 1) * finite.states().len() {
        state = match (finite.reduce(&state), trace.split_first()) {
            (Reduction::Silent(next), _) => next,
            (Reduction::Ready(steps), Some((event, rest))) => {
                trace = rest;
                steps.iter().find(|step| step.0 == *event)?.1
            }
            (Reduction::Ready(steps), None) => {
                return Some(Behaviour::Offers(steps.iter().map(|step| step.0).collect()));
            }
            (Reduction::Terminal(result), None) => {
                return Some(result.map_or(Behaviour::Stuck, Behaviour::Returns));
            }
            (Reduction::Terminal(_), Some(_)) => return None,
        };
    }
    trace.is_empty().then_some(Behaviour::Diverges)
}

#[test]
fn the_decision_is_the_greatest_fixed_point_and_its_traces_distinguish() {
    for_all(SEEDS, |generator| {
        let (finite, relation) = (random_system(generator), *generator.pick(&RELATIONS));
        let related = similarity(&finite, relation);
        let is_right = |(a, b)| match finite.decide(relation, a, b) {
            Ok(()) => related.contains(a, b),
            Err(Difference { trace, left, right, .. }) => {
                let replayed = [a, b].map(|state| behaviour_after(&finite, state, &trace));
                !related.contains(a, b) && left != right && replayed == [Some(left), Some(right)]
            }
        };
        require(pairs(&finite).all(is_right), || format!("{finite:?}"))
    });
}
