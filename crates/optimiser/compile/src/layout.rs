//! Puts a program's terms in the order of the code, with the labels that its applications branch to.

use cranelift_entity::SecondaryMap;
use lockstep_analysis::{Flow, taken_arm};
use lockstep_il::{Fun, Program, Term, TermData};

use crate::nesting::{Calls, Piece};

/// Control never falls out of a block, a loop or the first arm of a fork.
#[derive(Clone, Debug)]
pub enum Step {
    /// An assignment or a system call.
    Assign(Term),
    /// A term that needs no code: a definition of functions, or a conditional that is decided.
    Pass,
    /// A conditional. Its first arm follows, up to an [`Step::End`], and then its second.
    Fork(Term),
    Return(Term),
    /// An application. `choice` is its function's position, if the label at `depth` is for several.
    Jump {
        term: Term,
        fun: Fun,
        depth: u32,
        choice: Option<u32>,
    },
    /// A label for these functions.
    Block(Vec<Fun>),
    /// A label for the functions of the block that has just ended.
    Loop,
    /// Branches to the one of these depths that the last jump chose.
    Dispatch(Vec<u32>),
    End,
    EndLoop,
    /// The body of this function starts here.
    Start(Fun),
}

/// The labels that are open.
#[derive(Default)]
struct Labels {
    /// Each with its functions, and the step that ends it.
    open: Vec<(Vec<Fun>, Step)>,
    /// The positions of each function's labels, innermost last, and its choice in each.
    of_fun: SecondaryMap<Fun, Vec<(usize, Option<u32>)>>,
}

impl Labels {
    fn push(&mut self, funs: Vec<Fun>, end: Step) {
        for (choice, &fun) in (0..).zip(&funs) {
            self.of_fun[fun].push((self.open.len(), (funs.len() > 1).then_some(choice)));
        }
        self.open.push((funs, end));
    }

    fn pop(&mut self) -> Step {
        let (funs, end) = self.open.pop().expect("each end has a start");
        funs.into_iter().for_each(|fun| _ = self.of_fun[fun].pop());
        end
    }

    /// The depth and the choice that lead to `fun`.
    fn find(&self, fun: Fun) -> (u32, Option<u32>) {
        let &(position, choice) =
            self.of_fun[fun].last().expect("a function's label encloses its applications");
        ((self.open.len() - 1 - position) as u32, choice)
    }
}

pub(crate) fn steps(program: &Program, flow: &Flow) -> Vec<Step> {
    let (calls, mut labels) = (Calls::new(program, flow), Labels::default());
    let (mut steps, mut pending) = (Vec::new(), vec![Piece::Term(program.root)]);
    while let Some(piece) = pending.pop() {
        steps.push(match piece {
            Piece::Term(term) => match program.terms[term] {
                TermData::Let { next, .. } | TermData::Extern { next, .. } => {
                    pending.push(Piece::Term(next));
                    Step::Assign(term)
                }
                TermData::Fun { group, next } => {
                    pending.extend(calls.nest(term, &program.groups[group], next).into_iter().rev());
                    Step::Pass
                }
                _ if let Some(arm) = taken_arm(program, term) => {
                    pending.push(Piece::Term(arm));
                    Step::Pass
                }
                TermData::If { then, otherwise, .. } => {
                    pending.extend([Piece::Term(otherwise), Piece::End, Piece::Term(then)]);
                    labels.push(Vec::new(), Step::End);
                    Step::Fork(term)
                }
                TermData::App { fun, .. } => {
                    let (depth, choice) = labels.find(fun);
                    Step::Jump { term, fun, depth, choice }
                }
                TermData::Return { .. } => Step::Return(term),
                TermData::Switch { .. } | TermData::Skip { .. } | TermData::Stuck => {
                    unreachable!("text has no such term")
                }
            },
            Piece::Body(fun) => {
                pending.extend(program.funs[fun].body.map(Piece::Term));
                Step::Start(fun)
            }
            Piece::Block(funs) => {
                labels.push(funs.clone(), Step::End);
                Step::Block(funs)
            }
            Piece::Loop(funs) => {
                labels.push(funs, Step::EndLoop);
                Step::Loop
            }
            Piece::Dispatch(funs) => Step::Dispatch(funs.into_iter().map(|fun| labels.find(fun).0).collect()),
            Piece::End => labels.pop(),
        });
    }
    steps
}
