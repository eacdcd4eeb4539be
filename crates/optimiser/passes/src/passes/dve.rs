//! True liveness, and dead variable elimination.

use cranelift_entity::EntityRef;
use lockstep_analysis::{DefUse, Flow, Marks};
use lockstep_il::{Fun, Program, Term, TermData, Token};
use lockstep_kernel::Relation;

use super::uce::fold_conditionals;
use crate::Target;

/// Which assignments and parameters stay.
pub trait Needed {
    /// For a `Let` term.
    fn assignment(&self, term: Term) -> bool;
    fn param(&self, fun: Fun, position: usize) -> bool;
}

/// The least annotation that satisfies `tlive`, as the definitions that it keeps.
pub(crate) struct TrulyLive<'a> {
    pub graph: &'a DefUse,
    pub marks: Marks<'a>,
}

impl Needed for TrulyLive<'_> {
    fn assignment(&self, term: Term) -> bool {
        self.marks.contains(self.graph.assigned(term, 0))
    }

    fn param(&self, fun: Fun, position: usize) -> bool {
        self.marks.contains(self.graph.param(fun, position))
    }
}

/// Marks what the program's behaviour depends on. Under bisimilarity that includes whatever can
/// fail.
pub(crate) fn true_liveness<'a>(
    program: &Program,
    flow: &Flow,
    graph: &'a DefUse,
    target: &Target,
    relation: Relation,
) -> Marks<'a> {
    let mut marks = graph.marks();
    let must_run = |exprs| relation == Relation::Bisim && program.can_fail(exprs);
    // Backwards, so that most assignments are marked by the time that they are met.
    flow.blocks().rev().flat_map(|block| flow.terms(block).iter().rev()).for_each(|&term| {
        match program.terms[term] {
            TermData::Let { var, value, .. } => {
                let definition = graph.assigned(term, 0);
                if !marks.contains(definition) && (must_run(value) || target.anchored.contains(var)) {
                    marks.mark(definition);
                }
            }
            TermData::App { fun, args } if flow.body(fun).is_some() => {
                let positions = (0..program.params(fun).len()).rev();
                for (position, _) in
                    positions.zip(program.split_reversed(args)).filter(|(_, arg)| must_run(*arg))
                {
                    marks.mark(graph.param(fun, position));
                }
            }

            data => marks.mark_reads(data.exprs()),
        }
    });
    marks
}

/// Removes what is not `needed`. Returns whether there was any.
pub(crate) fn dve(program: &mut Program, flow: &Flow, target: &mut Target, needed: &impl Needed) -> bool {
    let mut changed = false;
    let mut kept_args: Vec<Token> = Vec::new();
    for &term in flow.blocks().flat_map(|block| flow.terms(block)) {
        match program.terms[term] {
            TermData::Let { var, next, .. } if !needed.assignment(term) => {
                target.stale.insert(var);
                program.terms[term] = TermData::Skip { next };
                changed = true;
            }
            TermData::App { fun, args }
                if flow.body(fun).is_some()
                    && (0..program.params(fun).len()).any(|at| !needed.param(fun, at)) =>
            {
                kept_args.clear();
                let parts = program.split(args).into_iter().enumerate();
                for (_, arg) in parts.filter(|&(position, _)| needed.param(fun, position)) {
                    kept_args.extend(&program.tokens[arg]);
                }
                let args = args.slice(0..kept_args.len());
                program.tokens[args].copy_from_slice(&kept_args);
                program.terms[term] = TermData::App { fun, args };
            }
            _ => {}
        }
    }
    for fun in (0..program.funs.len()).map(Fun::new).filter(|&fun| flow.body(fun).is_some()) {
        if (0..program.params(fun).len()).all(|position| needed.param(fun, position)) {
            continue;
        }
        let mut kept = Vec::new();
        for (position, &param) in program.params(fun).iter().enumerate() {
            if needed.param(fun, position) { kept.push(param) } else { _ = target.stale.insert(param) }
        }
        program.funs[fun].params = program.var_lists.add(kept);
        changed = true;
    }
    // A framed variable loses all of its assignments, or none.
    target.framed.retain(|&var| !target.stale.contains(var));
    fold_conditionals(program, flow);
    changed
}
