//! The steps of one side alone, and those that both take together.

use lockstep_il::symbolic::{Head, Outcome, Symbol};
use lockstep_il::{Cell, Exprs, Op, Term, TermData, Token};

use super::{State, Undo};
use crate::{Both, Reason, Relation, Side};

/// What one side does next.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Step {
    /// It took a silent step, to this term.
    To(Term),
    /// It is at a conditional or a choice on this symbol, which the path does not decide.
    Undecided(Symbol),
    /// It is about to call the system or to return; [`State::values`] are the operands.
    Ready,
    Stuck,
}

impl Step {
    /// The symbol that the step waits for a decision on.
    pub fn condition(self) -> Option<Symbol> {
        if let Self::Undecided(condition) = self { Some(condition) } else { None }
    }
}

impl State<'_> {
    /// Evaluates `exprs` into [`Self::values`]. `None` if one of them certainly fails.
    #[inline(always)]
    pub(super) fn evaluate(&mut self, side: Side, exprs: Exprs) -> Option<()> {
        let program = self.programs[side];
        self.values[side].clear();
        for &token in &program.tokens[exprs] {
            let symbol = match token {
                Token::Var(var) => self.read(side, var),
                Token::Const(value) => self.symbols.constant(value),
                Token::Op(op) => {
                    let base = self.values[side].len() - program.arity(op);
                    if let (true, Op::Int(_, width)) = (self.splits_choices, op) {
                        self.fold_decided_bits(side, base, width);
                    }
                    let args = &self.values[side][base..];
                    let decided = if op == Op::Select { self.truth(args[2]) } else { None };
                    let outcome = match decided {
                        Some(truth) => Outcome::Total(args[usize::from(!truth)]),
                        None => self.symbols.apply(program, op, args, &self.world),
                    };
                    self.values[side].truncate(base);
                    match outcome {
                        Outcome::Total(symbol) => symbol,
                        Outcome::Partial(symbol) => {
                            self.note_partial(side, symbol);
                            symbol
                        }
                        Outcome::Fails => return None,
                    }
                }
            };
            self.values[side].push(symbol);
        }
        Some(())
    }

    /// Takes the silent step from `term` if the path determines one. Otherwise it changes no
    /// variable, and asking again gives the same answer.
    #[inline(always)]
    pub fn step(&mut self, side: Side, term: Term) -> Step {
        let program = self.programs[side];
        let data = program.terms[term];
        match data {
            TermData::Fun { next, .. } | TermData::Skip { next } => Step::To(next),
            _ if self.evaluate(side, data.exprs()).is_none() => Step::Stuck,
            TermData::Let { var, value, next } => {
                if let Some(condition) = self.open_choice(side, value) {
                    return Step::Undecided(condition);
                }
                self.write(side, var, self.values[side][0]);
                Step::To(next)
            }
            TermData::If { then, otherwise, .. } => match self.truth(self.values[side][0]) {
                Some(truth) => Step::To(if truth { then } else { otherwise }),
                None => Step::Undecided(self.values[side][0]),
            },
            TermData::Switch { switch, .. } => {
                let (index, switch) = (self.values[side][0], &program.switches[switch]);
                let constant = self.symbols.as_constant(index).and_then(|index| switch.arm_for(index));
                let arm = constant.or_else(|| self.range?.arm(&self.symbols, index, switch));
                arm.map_or(Step::Undecided(index), Step::To)
            }
            TermData::App { fun, .. } => match program.funs[fun].body {
                Some(body) if program.params(fun).len() == self.values[side].len() => {
                    for (position, &param) in program.params(fun).iter().enumerate() {
                        self.write(side, param, self.values[side][position]);
                    }
                    Step::To(body)
                }
                _ => Step::Stuck,
            },
            TermData::Extern { .. } | TermData::Return { .. } => Step::Ready,
            TermData::Stuck => Step::Stuck,
        }
    }

    /// Whether `term` assigns a `select` that the path does not decide and neither side has met.
    /// The other side may have a conditional in its place, and then that is better split first.
    #[inline]
    pub fn is_at_new_select(&mut self, side: Side, term: Term) -> bool {
        let program = self.programs[side];
        let TermData::Let { value, .. } = program.terms[term] else { return false };
        if program.tokens[value].last() != Some(&Token::Op(Op::Select)) {
            return false;
        }
        let mark = self.mark();
        let is_new = self.evaluate(side, value).is_some() && {
            let result = self.values[side][0];
            let head = self.symbols.application(result).map(|application| application.head);
            // In canonical form, a `select` of truth values is a conjunction.
            (head == Some(Head::Select) || head.is_some() && self.is_canonical())
                && mark.symbols.precedes(result)
        };
        self.restore(mark);
        is_new
    }

    /// The first position at which the two sides' [`Self::values`] may differ.
    fn first_difference(&self) -> Option<usize> {
        let Both { left, right } = &self.values;
        let common = left.iter().zip(right).take_while(|&(&a, &b)| self.equal(a, b)).count();
        (common < left.len().max(right.len())).then_some(common)
    }

    /// Sim-Let-Call or Bisim-Term, for two sides that are [`Step::Ready`] at `at`. Gives the
    /// continuations of a system call, or `None` after a return.
    pub fn synchronise(&mut self, at: Both<Term>, relation: Relation) -> Result<Option<Both<Term>>, Reason> {
        let Both { left, right } = self.programs;
        match (left.terms[at.left], right.terms[at.right]) {
            (TermData::Return { .. }, TermData::Return { .. }) => {
                self.first_difference().map_or(Ok(()), |position| Err(Reason::DifferentResults(position)))?;
                self.failures_agree(relation).map(|()| None)
            }
            (
                TermData::Extern { action: left_action, next: left_next, .. },
                TermData::Extern { action: right_action, next: right_next, .. },
            ) => {
                let (left_action, right_action) = (left.actions[left_action], right.actions[right_action]);
                if let Some(Cell::Object { null, .. }) = left_action.cell
                    && left_action.cell == right_action.cell
                {
                    let mark = self.mark();
                    if let Some(left_next) = self.allocate(at, null, relation) {
                        return Ok(Some(Both::new(left_next, right_next)));
                    }
                    self.restore(mark);
                    self.step(Side::Left, at.left);
                }
                if left_action != right_action {
                    return Err(Reason::DifferentActions);
                }
                self.first_difference()
                    .map_or(Ok(()), |position| Err(Reason::DifferentArguments(position)))?;
                self.failures_agree(relation)?;
                self.newest = None;
                let before = self.world.change(&left_action, &self.values.left, &mut self.symbols);
                self.log.push(Undo::World(left_action.writes, before));
                // A side may ignore the last results of a call.
                let results = Both::new(left.assigned(at.left), right.assigned(at.right));
                for position in 0..results.left.len().max(results.right.len()) {
                    let reply = self.symbols.unknown();
                    for side in Side::BOTH {
                        if let Some(&var) = results[side].get(position) {
                            self.write(side, var, reply);
                        }
                    }
                }
                Ok(Some(Both::new(left_next, right_next)))
            }
            _ => Err(Reason::DifferentBehaviour),
        }
    }
}
