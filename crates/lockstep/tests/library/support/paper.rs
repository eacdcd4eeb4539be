//! The paper's judgments and passes, by their definitions and with no care for speed.
//!
//! An annotation is a list with an entry for each term, in the order of the text.

use std::collections::BTreeSet;

use lockstep::Semantics;
use lockstep_testing::{Definition, Expr, Term};

pub type Variables = BTreeSet<String>;

struct Node<'a> {
    term: &'a Term,
    subterms: Vec<usize>,
    /// For an application: the function's parameters and body.
    callee: Option<(&'a [String], usize)>,
}

pub struct Numbered<'a>(Vec<Node<'a>>);

/// β⟦e⟧∅
fn truth(condition: &Expr) -> Option<bool> {
    condition.evaluate(&|_| None).map(|value| value != 0)
}

impl<'a> Numbered<'a> {
    pub fn new(program: &'a Term) -> Self {
        let mut numbered = Self(Vec::new());
        numbered.number(program);
        numbered.resolve(0, &mut Vec::new());
        numbered
    }

    fn number(&mut self, term: &'a Term) -> usize {
        let at = self.0.len();
        self.0.push(Node { term, subterms: Vec::new(), callee: None });
        self.0[at].subterms = term.subterms().into_iter().map(|subterm| self.number(subterm)).collect();
        at
    }

    fn resolve(&mut self, at: usize, context: &mut Vec<(&'a Definition, usize)>) {
        let (outer, subterms) = (context.len(), self.0[at].subterms.clone());
        match self.0[at].term {
            Term::Fun { definitions, .. } => context.extend(definitions.iter().zip(subterms.clone())),
            Term::App { function, .. } => {
                let found = context.iter().rfind(|(definition, _)| definition.name == *function);
                self.0[at].callee = found.map(|&(definition, body)| (&definition.parameters[..], body));
            }
            _ => {}
        }
        subterms.into_iter().for_each(|subterm| self.resolve(subterm, context));
        context.truncate(outer);
    }

    /// The subterms, less a branch that a constant condition rules out.
    fn possible(&self, at: usize) -> &[usize] {
        let Node { term, subterms, .. } = &self.0[at];
        match if let Term::If { condition, .. } = term { truth(condition) } else { None } {
            Some(true) => &subterms[..1],
            Some(false) => &subterms[1..],
            None => subterms,
        }
    }

    /// The least annotation above `marks` that satisfies `reach` with a reachable root.
    pub fn reach_above(&self, mut marks: Vec<bool>) -> Vec<bool> {
        marks.resize(self.0.len(), false);
        marks[0] = true;
        loop {
            let before = marks.clone();
            for (at, node) in self.0.iter().enumerate() {
                let is_group = matches!(node.term, Term::Fun { .. });
                for &same in &self.possible(at)[if is_group { node.subterms.len() - 1 } else { 0 }..] {
                    marks[at] |= marks[same];
                    marks[same] |= marks[at];
                }
                node.callee.into_iter().for_each(|(_, body)| marks[body] |= marks[at]);
            }
            if marks == before {
                return marks;
            }
        }
    }

    /// The least annotation above `live` that satisfies `tlive`.
    pub fn live_above(&self, mut live: Vec<Variables>, semantics: Semantics) -> Vec<Variables> {
        live.resize(self.0.len(), Variables::new());
        let mut judged = vec![0];
        for next in 0.. {
            let Some(&at) = judged.get(next) else { break };
            judged.extend(self.possible(at));
        }
        loop {
            let before = live.clone();
            for &at in judged.iter().rev() {
                let demanded = self.demanded(at, &live, semantics);
                live[at].extend(demanded);
            }
            if live == before {
                return live;
            }
        }
    }

    /// What the premises of the rule for the term `at` put into its live set.
    fn demanded(&self, at: usize, live: &[Variables], semantics: Semantics) -> Vec<String> {
        let Node { term, subterms, callee } = &self.0[at];
        let (mut reads, mut others): (Vec<&Expr>, Vec<(usize, &[String])>) = (Vec::new(), Vec::new());
        match term {
            Term::Let { variable, value, .. } => {
                reads.extend(live[subterms[0]].contains(variable).then_some(value));
                others.push((subterms[0], std::slice::from_ref(variable)));
            }
            Term::Extern { variable, arguments, .. } => {
                reads.extend(arguments);
                others.push((subterms[0], std::slice::from_ref(variable)));
            }
            Term::If { condition, .. } => {
                reads.push(condition);
                others.extend(self.possible(at).iter().map(|&branch| (branch, &[][..])));
            }
            Term::Fun { definitions, .. } => {
                others.push((subterms[definitions.len()], &[]));
                let bodies = definitions.iter().zip(subterms).filter(|_| semantics == Semantics::Functional);
                others.extend(bodies.map(|(definition, &body)| (body, &definition.parameters[..])));
            }
            Term::App { arguments, .. } => {
                let (parameters, body) = callee.unwrap();
                reads.extend(filter_by(parameters, &live[body], arguments));
                others.extend((semantics == Semantics::Imperative).then_some((body, parameters)));
            }
            Term::Return(value) => reads.push(value),
        }
        let passed = others
            .into_iter()
            .flat_map(|(other, bound)| live[other].iter().filter(|name| !bound.contains(name)));
        reads.into_iter().flat_map(Expr::variables).map(String::from).chain(passed.cloned()).collect()
    }

    pub fn uce(&self, reachable: &[bool]) -> Term {
        self.rebuild(0, &|at, mut term| {
            let Term::Fun { definitions, next } = &mut term else { return term };
            let mut bodies = self.0[at].subterms.iter();
            definitions.retain(|_| reachable[*bodies.next().unwrap()]);
            if definitions.is_empty() { (**next).clone() } else { term }
        })
    }

    pub fn dve(&self, live: &[Variables]) -> Term {
        self.rebuild(0, &|at, mut term| {
            let Node { subterms, callee, .. } = &self.0[at];
            match &mut term {
                Term::Let { variable, next, .. } if !live[subterms[0]].contains(variable) => {
                    return (**next).clone();
                }
                Term::App { arguments, .. } => {
                    let (parameters, body) = callee.unwrap();
                    *arguments = filter_by(parameters, &live[body], arguments).cloned().collect();
                }
                Term::Fun { definitions, .. } => {
                    for (definition, &body) in definitions.iter_mut().zip(subterms) {
                        definition.parameters.retain(|parameter| live[body].contains(parameter));
                    }
                }
                _ => {}
            }
            term
        })
    }

    /// Both passes fold constant conditionals, and `edit` each other term after its subterms.
    fn rebuild(&self, at: usize, edit: &dyn Fn(usize, Term) -> Term) -> Term {
        let Node { term, subterms, .. } = &self.0[at];
        if let (Term::If { .. }, &[taken]) = (term, self.possible(at)) {
            return self.rebuild(taken, edit);
        }
        let mut term = (*term).clone();
        for (place, &subterm) in term.subterms_mut().into_iter().zip(subterms) {
            *place = self.rebuild(subterm, edit);
        }
        edit(at, term)
    }
}

fn filter_by<'a>(
    parameters: &[String],
    live: &Variables,
    arguments: &'a [Expr],
) -> impl Iterator<Item = &'a Expr> {
    parameters.iter().zip(arguments).filter(|(name, _)| live.contains(*name)).map(|(_, argument)| argument)
}
