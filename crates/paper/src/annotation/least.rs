//! The least annotations. The analyses keep facts only at the starts of blocks; these are the same
//! facts at every term.

use lockstep_analysis::{Flow, Liveness};
use lockstep_il::{Program, Semantics, Term, TermData, Var};
use lockstep_kernel::Relation;
use lockstep_passes::{Form, Optimizer, Pass, Target};
use lockstep_source::il::Named;
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Live, Reachable};

pub fn reachable(program: &Program) -> Reachable {
    let flow = Flow::new(program);
    let mut reachable = Reachable::new();
    for block in flow.blocks() {
        let terms = std::iter::successors(Some(flow.entry(block)), |&term| program.terms[term].next());
        terms.for_each(|term| reachable[term] = true);
    }
    reachable
}

/// A variable is truly live where it is live once DVE has run, which keeps the ids of terms.
/// `None` if the sets have more than `limit` members in all.
pub fn live(named: &Named, semantics: Semantics, limit: usize) -> Option<Live> {
    let Named { program, names, .. } = named.as_imperative(semantics);
    let mut optimizer = Optimizer::new(program, Target::new(Form::Text(semantics)), Relation::Sim);
    optimizer.run(&[Pass::Dve]);
    let mut live = live_variables(&optimizer.program, semantics, limit)?;
    if semantics == Semantics::Functional {
        let by_name: FxHashMap<_, _> = named.names.vars.iter().map(|(var, name)| (name, var)).collect();
        for vars in live.values_mut() {
            vars.iter_mut().for_each(|var| *var = by_name[&names.vars[*var]]);
            vars.sort();
        }
    }
    Some(live)
}

fn live_variables(program: &Program, semantics: Semantics, mut room: usize) -> Option<Live> {
    let flow = Flow::with_unreachable(program);
    let liveness = (semantics == Semantics::Imperative).then(|| Liveness::new(program, &flow));
    let mut live = Live::new();
    for term in program.preorder().collect::<Vec<_>>().into_iter().rev() {
        let data = program.terms[term];
        let mut vars: Vec<Var> = program.reads(data.exprs()).collect();
        let mut include = |others: &mut dyn Iterator<Item = Var>, bound: &[Var]| {
            let bound: FxHashSet<_> = bound.iter().collect();
            vars.extend(others.filter(|var| !bound.contains(var)));
        };
        let mut include_term = |other: Term, bound: &[Var]| include(&mut live[other].iter().copied(), bound);
        data.next().into_iter().for_each(|next| include_term(next, program.assigned(term)));
        match (data, &liveness) {
            (TermData::If { then, otherwise, .. }, _) => {
                [then, otherwise].into_iter().for_each(|branch| include_term(branch, &[]));
            }
            (TermData::Switch { switch, .. }, _) => {
                program.switches[switch].arms.iter().for_each(|&arm| include_term(arm, &[]));
            }
            (TermData::Fun { group, .. }, None) => {
                for &fun in &program.groups[group] {
                    program.funs[fun]
                        .body
                        .into_iter()
                        .for_each(|body| include_term(body, program.params(fun)));
                }
            }
            (TermData::App { fun, .. }, Some(liveness)) => {
                include(
                    &mut flow.body(fun).into_iter().flat_map(|body| liveness.at(body)),
                    program.params(fun),
                );
            }
            _ => {}
        }
        vars.sort();
        vars.dedup();
        room = room.checked_sub(vars.len())?;
        live[term] = vars;
    }
    Some(live)
}
