//! A proof relation of two lifted functions, in the terms of their code.

use lockstep_certificate::{Body, BodyWriter, Fact, Heading, Place, Source};
use lockstep_il::{Term, Var};
use lockstep_kernel::{Both, Equality, Operand, Side};
use lockstep_wasm::Point;
use lockstep_wasm::lift::{Lifted, Storage};
use rustc_hash::FxHashMap;

use crate::body::Proof;

/// Its pairs are at labels where paths meet, and each of those has a point.
pub(super) fn store(found: &Proof, lifted: &Both<Lifted>) -> Body {
    let proof = &found.relation;
    let points: Both<FxHashMap<Term, Point>> = Both::from_fn(|side| {
        let Lifted { labels, program, .. } = &lifted[side];
        labels.iter().filter_map(|(fun, label)| program.funs[fun].body.zip(label.point)).collect()
    });
    let (mut numbers, mut results) = (FxHashMap::default(), FxHashMap::<(Side, Var), u32>::default());
    // Only such a proof names instructions, and results that are no longer on the stack.
    for side in Side::BOTH.into_iter().filter(|_| found.goes_beyond_equalities) {
        for &(number, term) in &lifted[side].computations {
            numbers.insert((side, term), number);
            let assigned = lifted[side].program.assigned(term).iter();
            let operands = assigned.filter(|&&var| lifted[side].vars[var].storage != Storage::Local);
            results.extend(operands.map(|&var| ((side, var), number)));
        }
    }
    let place = |side: Side, var: Var| {
        let result = results.get(&(side, var)).map(|&number| Place::Result(number));
        result.or(Place::of(&lifted[side], var)).expect("what is live at a label has a place")
    };
    let fact = |&Equality { side, var, equals }: &Equality| {
        let equals = match equals {
            Operand::Var(side, var) => Source::Place(side, place(side, var)),
            Operand::Const(value) => Source::Const(value),
            Operand::Truth(truth) => Source::Truth(truth),
            Operand::Value(side, term) => Source::Value(side, numbers[&(side, term)]),
            Operand::Within(mask) => Source::Within(mask),
        };
        Fact { side, place: place(side, var), equals }
    };
    let mut writer = BodyWriter::default();
    for pair in proof.pairs.values() {
        let heading =
            Heading { points: Both::from_fn(|side| points[side][&pair.terms[side]]), held: pair.held };
        writer.pair(heading, &pair.equalities.iter().map(fact).collect::<Vec<_>>());
    }
    writer.finish()
}
