//! The proof relation between a function's input and its written code, as a certificate has it.

use std::cell::LazyCell;

use lockstep_analysis::Block;
use lockstep_certificate::{Body, BodyWriter, Fact, Heading, Place, Source};
use lockstep_il::{Term, Token, Var};
use lockstep_kernel::{Both, Equality, Operand, Side};
use lockstep_passes::{Equalities, held_pairs};
use lockstep_wasm::Point;
use lockstep_wasm::lift::Storage;
use rustc_hash::FxHashMap;

use super::Finished;
use super::carry::Carried;
use super::encode::Marks;
use super::locals::Locals;

pub(super) fn relate(function: &Finished<'_>, carried: &Carried, marks: &Marks, locals: &Locals) -> Body {
    let Finished { optimizer, lifted, flow, liveness, .. } = *function;
    let right_point = |block: Block, left| match left {
        Point::Before(_) => Point::Before(marks.at[block].instruction),
        Point::Handler(_) => Point::Handler(marks.at[block].instruction),
    };
    let right_place = |block: Block, var: Var| {
        let held = &marks.values[marks.at[block].held];
        if let Some(position) = carried[block].iter().position(|&other| other == var) {
            Some(Place::Stack((held.len() + position) as u32))
        } else if let Some(height) = held.iter().position(|&other| other == Token::Var(var)) {
            Some(Place::Stack(height as u32))
        } else if let Some(Storage::Caught(depth)) = lifted.vars.get(var).map(|data| data.storage) {
            Some(Place::Caught(depth))
        } else {
            locals.index(var).map(Place::Variable)
        }
    };
    let points = |cut: &lockstep_passes::Cut| {
        let left = lifted.labels[cut.original].point?;
        Some(Both::new(left, right_point(flow.body(cut.current)?, left)))
    };
    let cuts: Vec<_> = optimizer.cuts().iter().filter_map(|cut| Some((cut, points(cut)?))).collect();
    if cuts.is_empty() {
        return Body::default();
    }
    let held = held_pairs(cuts.iter().map(|(_, points)| points.right));
    let mut equalities = Equalities::new(&optimizer.program, flow, liveness);
    let (mut writer, mut facts) = (BodyWriter::with_capacity(cuts.len()), Vec::with_capacity(32));
    // An arm's first term is older than those of the arm before it, so these are in no order.
    let instructions: LazyCell<FxHashMap<Term, u32>, _> =
        LazyCell::new(|| lifted.computations.iter().map(|&(number, term)| (term, number)).collect());
    let twins = |&var: &Var| Some(Fact::throughout(Both::new(var.as_u32(), locals.index(var)?)));
    let mut frame = liveness.framed().iter().filter_map(twins);
    for ((cut, points), held) in cuts.into_iter().zip(held) {
        let Some((block, equalities)) = equalities.at(cut) else { continue };
        let place =
            |side, var| if side == Side::Left { Place::of(lifted, var) } else { right_place(block, var) };
        let fact = |&Equality { side, var, equals }: &Equality| {
            let equals = match equals {
                Operand::Var(side, var) => Source::Place(side, place(side, var)?),
                Operand::Const(value) => Source::Const(value),
                Operand::Truth(truth) => Source::Truth(truth),
                Operand::Value(side, term) => Source::Value(side, *instructions.get(&term)?),
                Operand::Within(_) => return None,
            };
            Some(Fact { side, place: place(side, var)?, equals })
        };
        facts.clear();
        facts.extend(equalities.iter().filter_map(fact));
        facts.extend(&mut frame);
        // A value on the stack may be a constant, be there again, or be in a local as well.
        for (height, &value) in (0..).zip(&marks.values[marks.at[block].held]) {
            let own = Place::Stack(height);
            let copy = match value {
                Token::Const(value) => Some((own, Source::Const(value))),
                Token::Var(var)
                    if liveness.is_live(block, var)
                        && let Some(first) = right_place(block, var) =>
                {
                    let other = if first == own {
                        locals.index_if_accessed(var).map(Place::Variable)
                    } else {
                        Some(own)
                    };
                    other.map(|other| (other, Source::Place(Side::Right, first)))
                }
                _ => None,
            };
            facts.extend(copy.map(|(place, equals)| Fact { side: Side::Right, place, equals }));
        }
        writer.pair(Heading { points, held }, &facts);
    }
    writer.finish()
}
