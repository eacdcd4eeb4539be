//! Nests the functions of one group in blocks and loops, so that each application can be a branch.

use cranelift_entity::SecondaryMap;
use lockstep_analysis::{Flow, taken_arm};
use lockstep_il::{Fun, Program, Term, TermData};
use rustc_hash::{FxHashMap, FxHashSet};

/// Below this many loops of one group, a cycle is entered at every function. That bounds the time and the stack.
const MAX_DEPTH: u32 = 32;

/// A piece of code, in the order in which it is written.
pub(crate) enum Piece {
    Term(Term),
    Body(Fun),
    /// A branch to it goes on to one of these functions.
    Block(Vec<Fun>),
    Loop(Vec<Fun>),
    /// Goes to the one of these that was chosen.
    Dispatch(Vec<Fun>),
    End,
}

/// The applications within each group, in code that can be reached.
#[derive(Default)]
pub(crate) struct Calls {
    /// From anywhere in a function's body, to the functions of its own group.
    of_fun: SecondaryMap<Fun, Vec<Fun>>,
    /// From a group's continuation to its functions, by the term that defines it.
    of_continuation: SecondaryMap<Term, Vec<Fun>>,
}

impl Calls {
    pub fn new(program: &Program, flow: &Flow) -> Self {
        let mut calls = Self::default();
        let mut groups = SecondaryMap::<Fun, Term>::with_default(program.root);
        // For each group around the current term, whose body that is in.
        let mut inside = SecondaryMap::<Term, Option<Fun>>::new();
        let mut pending = vec![(program.root, None)];
        while let Some((term, entered)) = pending.pop() {
            if let Some((group, fun)) = entered {
                inside[group] = fun;
            }
            match program.terms[term] {
                TermData::App { fun, .. } => match inside[groups[fun]] {
                    Some(caller) => calls.of_fun[caller].push(fun),
                    None => calls.of_continuation[groups[fun]].push(fun),
                },
                TermData::Fun { group, next } => {
                    pending.push((next, Some((term, None))));
                    for &fun in &program.groups[group] {
                        groups[fun] = term;
                        pending
                            .extend(flow.body(fun).map(|body| (flow.entry(body), Some((term, Some(fun))))));
                    }
                }
                _ if let Some(arm) = taken_arm(program, term) => pending.push((arm, None)),
                TermData::If { then, otherwise, .. } => pending.extend([(otherwise, None), (then, None)]),
                data => pending.extend(data.next().map(|next| (next, None))),
            }
        }
        calls
    }

    /// The code of the term `definition`, which defines `group` for the continuation `next`.
    pub fn nest(&self, definition: Term, group: &[Fun], next: Term) -> Vec<Piece> {
        let mut pieces = Vec::new();
        let region = Region { calls: self, targets: group.iter().copied().collect(), depth: 0 };
        region.write(Some(Piece::Term(next)), &self.of_continuation[definition], &mut pieces);
        pieces
    }
}

/// Some functions of a group. Applications of any other, and of the entries of the loop around it, leave it.
struct Region<'a> {
    calls: &'a Calls,
    targets: FxHashSet<Fun>,
    depth: u32,
}

impl Region<'_> {
    fn callees(&self, fun: Fun) -> impl Iterator<Item = Fun> + '_ {
        self.calls.of_fun[fun].iter().copied().filter(|callee| self.targets.contains(callee))
    }

    /// Writes `first`, which applies `roots`, and then all that it leads to. With no `first` there is one root.
    fn write(&self, first: Option<Piece>, roots: &[Fun], pieces: &mut Vec<Piece>) {
        let components = self.components(roots);
        let numbered = components.iter().enumerate();
        let component_of: FxHashMap<Fun, usize> =
            numbered.flat_map(|(number, members)| members.iter().map(move |&fun| (fun, number))).collect();
        let mut entered: FxHashSet<Fun> = roots.iter().copied().collect();
        for (&fun, component) in &component_of {
            entered.extend(self.callees(fun).filter(|callee| component_of[callee] != *component));
        }
        let is_entry = |fun: &Fun| self.depth >= MAX_DEPTH || entered.contains(fun);
        let entries = |members: &[Fun]| members.iter().copied().filter(is_entry).collect::<Vec<_>>();
        let labelled = components.len() - usize::from(first.is_none());
        pieces.extend(components[..labelled].iter().map(|members| Piece::Block(entries(members))));
        pieces.extend(first);
        for (position, members) in components.iter().enumerate().rev() {
            pieces.extend((position < labelled).then_some(Piece::End));
            if self.callees(members[0]).all(|callee| component_of[&callee] != position) {
                pieces.push(Piece::Body(members[0]));
                continue;
            }
            let (entries, targets) =
                (entries(members), members.iter().copied().filter(|fun| !is_entry(fun)).collect());
            pieces.push(Piece::Loop(entries.clone()));
            let dispatch = (entries.len() > 1).then(|| Piece::Dispatch(entries.clone()));
            Region { calls: self.calls, targets, depth: self.depth + 1 }.write(dispatch, &entries, pieces);
            pieces.push(Piece::End);
        }
    }

    /// The strongly connected components that `roots` lead to, callees first, by Gabow's path-based search.
    fn components(&self, roots: &[Fun]) -> Vec<Vec<Fun>> {
        // A function's position in `open`, until its component is whole.
        let mut positions = FxHashMap::<Fun, Option<usize>>::default();
        let (mut components, mut open, mut starts) = (Vec::new(), Vec::new(), Vec::new());
        let mut pending: Vec<_> = roots.iter().map(|&root| (root, false)).collect();
        while let Some((fun, is_finished)) = pending.pop() {
            match positions.get(&fun) {
                None => {
                    positions.insert(fun, Some(open.len()));
                    starts.push(open.len());
                    open.push(fun);
                    pending.push((fun, true));
                    pending.extend(self.callees(fun).map(|callee| (callee, false)));
                }
                Some(&Some(position)) if !is_finished => {
                    while starts.pop_if(|start| *start > position).is_some() {}
                }
                Some(&Some(position)) if starts.pop_if(|start| *start == position).is_some() => {
                    let members = open.split_off(position);
                    positions.extend(members.iter().map(|&member| (member, None)));
                    components.push(members);
                }
                Some(_) => {}
            }
        }
        components
    }
}
