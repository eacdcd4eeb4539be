//! Random programs with switches and a world, which IL text lacks: what the kernel relates must
//! run alike, whatever the opaque operators mean.

use fastrand::Rng;
use lockstep_kernel::Relation;

use crate::support::run::Run;
use crate::support::tree::{CALL, LOG, OPAQUES, Tree, VARIABLES, relate, set_global, store};

fn variable(rng: &mut Rng) -> &'static str {
    rng.choice(VARIABLES).unwrap()
}

fn expr(rng: &mut Rng) -> String {
    let operators = [("+", 2), ("/", 2), ("<", 2), ("eqz", 1), ("eqz", 1), ("select", 3)];
    let (word, arity) = match rng.u32(..10) {
        0..5 => return variable(rng).into(),
        5 | 6 => return rng.i32(0..2).to_string(),
        7 => rng.choice(OPAQUES).map(|opaque| (opaque.word, opaque.arity)).unwrap(),
        _ => rng.choice(operators).unwrap(),
    };
    (0..arity).map(|_| expr(rng) + " ").collect::<String>() + word
}

/// Each node has a seed of its own, so that `changed` alters one node and leaves its subtrees.
fn tree(seed: u64, depth: u32, changed: &mut impl FnMut() -> bool) -> Tree {
    let (mut shape, is_changed) = (Rng::with_seed(seed), changed());
    let rng = &mut Rng::with_seed(shape.u64(..) + u64::from(is_changed));
    let kind = if depth == 0 { shape.u32(..2) } else { shape.u32(1..9) };
    let mut subtree = || tree(shape.u64(..u64::MAX), depth - 1, changed);
    match kind {
        0 if rng.u32(..4) == 0 => Tree::Trap,
        0 | 1 => Tree::Return(expr(rng)),
        2..5 => Tree::Let(variable(rng), expr(rng), subtree().into()),
        5 | 6 => {
            let action = Rng::with_seed(seed).choice([LOG, CALL, store(), set_global()]).unwrap();
            let results = (0..rng.u32(..3)).map(|_| variable(rng)).collect();
            Tree::Call(results, action, subtree().into())
        }
        7 => Tree::If(expr(rng), [subtree(), subtree()].into()),
        _ => {
            let cases = (0..rng.u32(1..4)).map(|_| rng.u32(..2)).collect();
            Tree::Switch(variable(rng).into(), vec![subtree(), subtree()], cases)
        }
    }
}

#[test]
fn what_the_kernel_relates_runs_alike() {
    let (seeds, mut accepted, mut rejected) = (lockstep_testing::seeds(6000), 0, 0);
    for seed in seeds.clone() {
        let mut rng = Rng::with_seed(!seed);
        let (left, right) = (tree(seed, 4, &mut || false), tree(seed, 4, &mut || rng.u32(..5) == 0));
        for relation in [Relation::Bisim, Relation::Sim] {
            if relate(&left, &right, relation).is_err() {
                assert_ne!(left, right, "seed {seed}");
                rejected += 1;
            } else if left != right {
                accepted += 1;
                for model in 0..24 {
                    let (before, after) = (Run::of(&left, model), Run::of(&right, model));
                    let is_excused =
                        relation == Relation::Sim && before.1.is_none() && after.0.starts_with(&before.0);
                    assert!(before == after || is_excused, "seed {seed}, {relation:?}:\n{left:?}\n{right:?}");
                }
            }
        }
    }
    assert!(accepted.min(rejected) * 10 > seeds.count(), "{accepted} accepted, {rejected} rejected");
}

/// Tests `x` in every way that the range of a switch's case can decide.
fn dispatch(rng: &mut Rng, depth: u32) -> Tree {
    let shifted = format!("x {} +", rng.i32(-2..2));
    match if depth == 0 { 0 } else { rng.u32(..5) } {
        0 if rng.u32(..8) == 0 => Tree::Return(shifted),
        0 => Tree::Return(u32::from(rng.u32(..4) == 0).to_string()),
        1 | 2 => {
            let test = rng.choice(["", "eqz", "1 =", "2 =", "-1 ="]).unwrap();
            Tree::If(format!("{shifted} {test}"), [(); 2].map(|()| dispatch(rng, depth - 1)).into())
        }
        _ => {
            let cases = (0..rng.u32(1..4)).map(|_| rng.u32(..2)).collect();
            Tree::Switch(shifted, (0..2).map(|_| dispatch(rng, depth - 1)).collect(), cases)
        }
    }
}

#[test]
fn what_ranges_relate_agrees_on_every_index_near_the_cases() {
    let (seeds, mut accepted) = (lockstep_testing::seeds(30_000), 0);
    for seed in seeds.clone() {
        let rng = &mut Rng::with_seed(seed);
        let trees = [dispatch(rng, 2), dispatch(rng, 2)];
        if relate(&trees[0], &trees[1], Relation::Bisim).is_ok() {
            accepted += 1;
            for x in -6..8 {
                let [left, right] = trees.each_ref().map(|tree| Run::results_from(tree, x));
                assert_eq!(left, right, "seed {seed}, x = {x}: {trees:?}");
            }
        }
    }
    assert!(accepted * 10 > seeds.count(), "{accepted} accepted");
}
