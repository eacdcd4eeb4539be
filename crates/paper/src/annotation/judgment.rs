//! The judgments `reach` and `tlive`, for programs whose applications all have the right arity.

use lockstep_il::{Exprs, Fun, Semantics, Term, TermData, Value, Var};
use lockstep_source::il::Named;
use rustc_hash::FxHashSet;

use super::{Live, Reachable};

/// A premise of `rule` does not hold at `term`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Violation {
    pub rule: &'static str,
    pub term: Term,
    pub message: String,
}

/// Checks `reach`, and that the root is reachable, without which the judgment says nothing.
pub fn reach(named: &Named, reachable: &Reachable) -> Result<(), Violation> {
    let program = &named.program;
    if !reachable[program.root] {
        let message = "the whole program is reachable, but is marked `false`".into();
        return Err(Violation { rule: "Reach-Root", term: program.root, message });
    }
    for term in program.preorder() {
        let same = |rule, subterm: Term, what: &str| {
            let (outer, inner) = (reachable[term], reachable[subterm]);
            let message = || format!("this term is marked `{outer}`, but its {what} `{inner}`");
            if outer == inner { Ok(()) } else { Err(Violation { rule, term, message: message() }) }
        };
        match program.terms[term] {
            TermData::Let { next, .. } | TermData::Extern { next, .. } => {
                same("Reach-Let", next, "continuation")?
            }
            TermData::Fun { next, .. } => same("Reach-Fun", next, "continuation")?,
            TermData::If { .. } => {
                possible_branches(named, term)
                    .try_for_each(|(branch, what)| same("Reach-Cond", branch, what))?;
            }
            TermData::App { fun, .. }
                if reachable[term] && program.funs[fun].body.is_some_and(|body| !reachable[body]) =>
            {
                let name = &named.names.funs[fun];
                let message =
                    format!("this application is reachable, but the body of `{name}` is marked `false`");
                return Err(Violation { rule: "Reach-App", term, message });
            }
            _ => {}
        }
    }
    Ok(())
}

/// The branches of a conditional that its value in the empty environment does not rule out.
fn possible_branches(named: &Named, term: Term) -> impl DoubleEndedIterator<Item = (Term, &'static str)> {
    let mut branches = [None, None];
    if let TermData::If { condition, then, otherwise } = named.program.terms[term] {
        let truth = named.program.constant(condition).map(Value::is_true);
        branches[0] = (truth != Some(false)).then_some((then, "`then` branch"));
        branches[1] = (truth != Some(true)).then_some((otherwise, "`else` branch"));
    }
    branches.into_iter().flatten()
}

/// Checks `tlive`. A body's variables must be live at its definition under IL/F, and at each of
/// its applications under IL/I.
pub fn tlive(named: &Named, semantics: Semantics, live: &Live) -> Result<(), Violation> {
    let program = &named.program;
    let mut stack = vec![program.root];
    while let Some(term) = stack.pop() {
        let at = |rule| Premises { named, live, rule, term };
        match program.terms[term] {
            TermData::Let { var, value, next } => {
                at("TLive-Op").includes(next, &[var], "after it")?;
                if live[next].binary_search(&var).is_ok() {
                    at("TLive-Op").reads(value)?;
                }
                stack.push(next);
            }
            TermData::Extern { args, next, .. } => {
                at("TLive-Call").includes(next, program.assigned(term), "after it")?;
                at("TLive-Call").reads(args)?;
                stack.push(next);
            }
            TermData::Return { values } => at("TLive-Exp").reads(values)?,
            TermData::If { condition, .. } => {
                at("TLive-Cond").reads(condition)?;
                for (branch, what) in possible_branches(named, term) {
                    at("TLive-Cond").includes(branch, &[], &format!("in its {what}"))?;
                }
                stack.extend(possible_branches(named, term).rev().map(|(branch, _)| branch));
            }
            TermData::App { fun, args } => {
                let Some(body) = program.funs[fun].body else { continue };
                for (param, arg) in program.params(fun).iter().zip(program.split(args)) {
                    if live[body].binary_search(param).is_ok() {
                        at("TLive-App").reads(arg)?;
                    }
                }
                if semantics == Semantics::Imperative {
                    at("TLive-App").includes_body(fun)?;
                }
            }
            TermData::Fun { group, next } => {
                at("TLive-Fun").includes(next, &[], "after it")?;
                let group = &program.groups[group];
                if semantics == Semantics::Functional {
                    group.iter().try_for_each(|&fun| at("TLive-Fun").includes_body(fun))?;
                }
                stack.push(next);
                stack.extend(group.iter().rev().filter_map(|&fun| program.funs[fun].body));
            }
            TermData::Switch { .. } | TermData::Skip { .. } | TermData::Stuck => {
                unreachable!("annotations are read from text, which has no such term")
            }
        }
    }
    Ok(())
}

/// What `rule` asks of the live set of `term`.
struct Premises<'a> {
    named: &'a Named,
    live: &'a Live,
    rule: &'static str,
    term: Term,
}

impl Premises<'_> {
    fn reads(&self, exprs: Exprs) -> Result<(), Violation> {
        self.contains(self.named.program.reads(exprs), "read here")
    }

    /// The live set of `other`, less `bound`.
    fn includes(&self, other: Term, bound: &[Var], place: &str) -> Result<(), Violation> {
        let bound: FxHashSet<_> = bound.iter().collect();
        self.contains(
            self.live[other].iter().copied().filter(|var| !bound.contains(var)),
            &format!("live {place}"),
        )
    }

    fn includes_body(&self, fun: Fun) -> Result<(), Violation> {
        let (program, name) = (&self.named.program, &self.named.names.funs[fun]);
        let includes = |body| self.includes(body, program.params(fun), &format!("in the body of `{name}`"));
        program.funs[fun].body.map_or(Ok(()), includes)
    }

    fn contains(&self, mut vars: impl Iterator<Item = Var>, why: &str) -> Result<(), Violation> {
        let Some(missing) = vars.find(|var| self.live[self.term].binary_search(var).is_err()) else {
            return Ok(());
        };
        let message =
            format!("`{}` is {why}, but is not in this term's live set", self.named.names.vars[missing]);
        Err(Violation { rule: self.rule, term: self.term, message })
    }
}
