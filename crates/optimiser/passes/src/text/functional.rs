//! IL/I to IL/F, which is SSA construction.
//!
//! A function needs a new parameter for a live variable only if some application sees another
//! binder of it than the definition does. The *level* of a binder is the number of groups in
//! scope there, so that is a binder whose level counts the function's own group. A new parameter
//! is a binder too, so levels flow along applications, each capped by the level of the function
//! that it enters.

use std::collections::BinaryHeap;

use cranelift_entity::{EntitySet, SecondaryMap};
use lockstep_analysis::{Flow, Liveness};
use lockstep_il::{Fun, Program, Term, TermData, Token, Var};
use lockstep_kernel::{Both, Equality, Operand, Pair, ProofRelation, Side};
use lockstep_source::il::{Named, ScopeEvent, scoped};
use rustc_hash::{FxHashMap, FxHashSet};

use super::Rewritten;

/// Converts a parsed IL/I program. Every term and name stays.
pub fn to_functional(parsed: &Named) -> Rewritten {
    let added = needed_parameters(&parsed.program);
    let mut named = parsed.clone();
    let program = &mut named.program;
    for term in program.terms.values_mut() {
        if let TermData::App { fun, args } = term {
            let old = parsed.program.tokens[*args].iter().copied();
            *args = program.tokens.add(old.chain(added[*fun].iter().copied().map(Token::Var)));
        }
    }
    for (fun, data) in &mut program.funs {
        data.params = program.var_lists.add(parsed.program.params(fun).iter().chain(&added[fun]).copied());
    }
    let named = named.renamed_apart();
    Rewritten { proof: same_names(parsed, &named), named }
}

/// Pairs each function with itself, and each live binder with the variable of its name.
fn same_names(parsed: &Named, converted: &Named) -> ProofRelation {
    let by_name: FxHashMap<_, _> = parsed.names.vars.iter().map(|(var, name)| (name, var)).collect();
    let flow = Flow::new(&converted.program);
    let liveness = Liveness::new(&converted.program, &flow);
    let pair = |body| {
        let equalities = liveness.at(body).map(|var| {
            let equals = Operand::Var(Side::Left, by_name[&converted.names.vars[var]]);
            Equality { side: Side::Right, var, equals }
        });
        Pair { terms: Both::from_fn(|_| flow.entry(body)), held: None, equalities: equalities.collect() }
    };
    flow.blocks().filter(|&block| flow.fun(block).is_some()).map(pair).collect()
}

/// How the binders of live variables reach the starts of functions.
#[derive(Default)]
struct Arrivals {
    /// The number of groups in scope in each function's body.
    levels: SecondaryMap<Fun, u32>,
    /// A binder of this level reaches the function.
    pending: BinaryHeap<(u32, Fun, Var)>,
    /// The functions that each passes the variable on to without assigning it.
    passed_on: FxHashMap<(Fun, Var), Vec<Fun>>,
}

fn needed_parameters(program: &Program) -> SecondaryMap<Fun, Vec<Var>> {
    let Arrivals { levels, mut pending, passed_on } = arrivals(program);
    let mut needed: SecondaryMap<Fun, Vec<Var>> = SecondaryMap::new();
    // Highest level first, so the first to reach a function is the one that counts.
    let mut settled = FxHashSet::default();
    while let Some((level, fun, var)) = pending.pop() {
        if settled.insert((fun, var)) {
            needed[fun].extend((level == levels[fun]).then_some(var));
            let callees = passed_on.get(&(fun, var)).into_iter().flatten();
            pending.extend(callees.map(|&callee| (level.min(levels[callee]), callee, var)));
        }
    }
    needed.values_mut().for_each(|vars| vars.sort());
    needed
}

fn arrivals(program: &Program) -> Arrivals {
    let flow = Flow::new(program);
    let liveness = Liveness::new(program, &flow);
    let mut reachable: EntitySet<Term> = EntitySet::new();
    flow.blocks().for_each(|block| _ = reachable.insert(flow.last(block)));
    let mut arrivals = Arrivals::default();
    // Each term's level and innermost function; the same for each binder in scope.
    let mut places: SecondaryMap<Term, (u32, Option<Fun>)> = SecondaryMap::new();
    let mut binders: SecondaryMap<Var, Vec<(u32, Option<Fun>)>> = SecondaryMap::new();
    let mut just_bound = Vec::new();
    for event in scoped(program) {
        let term = match event {
            ScopeEvent::Term(term) => term,
            ScopeEvent::Bind(var) => {
                just_bound.push(var);
                continue;
            }
            ScopeEvent::Unbind(var) => {
                binders[var].pop();
                continue;
            }
            ScopeEvent::Define(_) | ScopeEvent::Undefine(_) => continue,
        };
        let place @ (level, owner) = places[term];
        just_bound.drain(..).for_each(|var| binders[var].push(place));
        match program.terms[term] {
            TermData::If { then, otherwise, .. } => (places[then], places[otherwise]) = (place, place),
            TermData::Fun { group, next } => {
                places[next] = (level + 1, owner);
                for &fun in &program.groups[group] {
                    arrivals.levels[fun] = level + 1;
                    program.funs[fun].body.into_iter().for_each(|body| places[body] = (level + 1, Some(fun)));
                }
            }
            TermData::App { fun, .. } if reachable.contains(term) => {
                let params: FxHashSet<_> = program.params(fun).iter().collect();
                let live = flow.body(fun).into_iter().flat_map(|body| liveness.at(body));
                for var in live.filter(|var| !params.contains(var)) {
                    match (binders[var].last(), owner) {
                        (Some(&(level, within)), _) if within == owner => {
                            arrivals.pending.push((level.min(arrivals.levels[fun]), fun, var));
                        }
                        (_, Some(owner)) => arrivals.passed_on.entry((owner, var)).or_default().push(fun),
                        (_, None) => {}
                    }
                }
            }
            data => data.next().into_iter().for_each(|next| places[next] = place),
        }
    }
    arrivals
}
