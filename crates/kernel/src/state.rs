//! What is known on one path through the two programs, with a log to go back by.

use cranelift_entity::EntityRef;
use lockstep_il::symbolic::{Application, Head, Outcome, Symbol, Symbols, SymbolsMark, World};
use lockstep_il::{Exprs, IntOp, Op, Program, Term, TermData, Token, Value, Var, Writes};

use crate::range::Range;
use crate::{Both, Decision, Equality, Operand, Reason, Relation, Side};

const LOGIC_DEPTH: u32 = 4;

/// What the path has established about a symbol.
#[derive(Clone, Copy, Debug, Default)]
struct Knowledge {
    truth: Option<bool>,
    /// Which sides have evaluated it, if it can fail.
    evaluated: Both<bool>,
}

enum Undo {
    Var(Side, Var, Option<Symbol>),
    Knowledge(Symbol, Knowledge),
    World(Writes, Symbol),
}

/// A moment that [`State::restore`] can return to.
#[derive(Clone, Copy, Debug)]
pub struct StateMark {
    log: usize,
    symbols: SymbolsMark,
    evaluated_alone: Both<u32>,
    range: Option<Range>,
}

/// What one side does next.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Step {
    /// It took a silent step, to this term.
    To(Term),
    /// It is at a conditional on this symbol, which the path does not decide.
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

pub struct State<'a> {
    programs: Both<&'a Program>,
    pub symbols: Symbols,
    /// `None` where nothing is known: reading such a variable makes it an unknown.
    env: Both<Vec<Option<Symbol>>>,
    /// One for both sides, because they make the same system calls.
    world: World,
    knowledge: Vec<Knowledge>,
    /// Only the latest is kept.
    range: Option<Range>,
    /// How many expressions that can fail each side has evaluated and the other has not.
    evaluated_alone: Both<u32>,
    /// The values of the expressions that each side evaluated last.
    values: Both<Vec<Symbol>>,
    log: Vec<Undo>,
}

impl<'a> State<'a> {
    pub fn new(programs: Both<&'a Program>) -> Self {
        let mut symbols = Symbols::default();
        Self {
            programs,
            world: World::new(&mut symbols),
            symbols,
            env: Both::from_fn(|side| vec![None; programs[side].var_count()]),
            knowledge: Vec::new(),
            range: None,
            evaluated_alone: Both::default(),
            values: Both::default(),
            log: Vec::new(),
        }
    }

    pub fn programs(&self) -> Both<&'a Program> {
        self.programs
    }

    pub fn mark(&self) -> StateMark {
        StateMark {
            log: self.log.len(),
            symbols: self.symbols.mark(),
            evaluated_alone: self.evaluated_alone,
            range: self.range,
        }
    }

    pub fn restore(&mut self, mark: StateMark) {
        for undo in self.log.drain(mark.log..).rev() {
            match undo {
                Undo::Var(side, var, before) => self.env[side][var.index()] = before,
                Undo::Knowledge(symbol, before) => self.knowledge[symbol.slot()] = before,
                Undo::World(writes, before) => self.world.undo(writes, before),
            }
        }
        self.symbols.forget_since(mark.symbols);
        (self.evaluated_alone, self.range) = (mark.evaluated_alone, mark.range);
    }

    #[inline]
    pub fn read(&mut self, side: Side, var: Var) -> Symbol {
        self.env[side][var.index()].unwrap_or_else(|| {
            let unknown = self.symbols.unknown();
            self.write(side, var, unknown);
            unknown
        })
    }

    #[inline]
    fn write(&mut self, side: Side, var: Var, symbol: Symbol) {
        let before = self.env[side][var.index()].replace(symbol);
        self.log.push(Undo::Var(side, var, before));
    }

    #[inline]
    fn operand(&mut self, operand: Operand) -> Symbol {
        match operand {
            Operand::Var(side, var) => self.read(side, var),
            Operand::Const(value) => self.symbols.constant(value),
        }
    }

    #[inline]
    pub fn assume(&mut self, equality: &Equality) {
        let symbol = self.operand(equality.equals);
        self.write(equality.side, equality.var, symbol);
    }

    #[inline]
    pub fn holds(&mut self, equality: &Equality) -> bool {
        let (a, b) = (self.read(equality.side, equality.var), self.operand(equality.equals));
        self.equal(a, b)
    }

    /// Whether two symbols have the same value on this path.
    #[inline]
    pub fn equal(&self, a: Symbol, b: Symbol) -> bool {
        let are_ones = || {
            let width = self.symbols.width_if_bit(a);
            self.is_canonical() && width.is_some() && width == self.symbols.width_if_bit(b)
        };
        a == b || self.truth(a).is_some_and(|truth| self.truth(b) == Some(truth) && (!truth || are_ones()))
    }

    fn is_canonical(&self) -> bool {
        self.programs.left.is_canonical && self.programs.right.is_canonical
    }

    fn known(&self, symbol: Symbol) -> Knowledge {
        self.knowledge.get(symbol.slot()).copied().unwrap_or_default()
    }

    fn learn(&mut self, symbol: Symbol, knowledge: Knowledge) {
        if self.knowledge.len() <= symbol.slot() {
            self.knowledge.resize(symbol.slot() * 2 + 64, Knowledge::default());
        }
        let before = std::mem::replace(&mut self.knowledge[symbol.slot()], knowledge);
        self.log.push(Undo::Knowledge(symbol, before));
    }

    #[inline]
    pub fn truth(&self, condition: Symbol) -> Option<bool> {
        self.truth_within(condition, if self.is_canonical() { LOGIC_DEPTH } else { 0 })
    }

    /// Looks through `depth` levels of conjunctions and `select`s.
    fn truth_within(&self, condition: Symbol, depth: u32) -> Option<bool> {
        let (tested, opposite) = self.symbols.tested(condition);
        let truth = (self.symbols.as_constant(tested).map(Value::is_true))
            .or_else(|| self.range?.truth(&self.symbols, tested))
            .or(self.known(tested).truth)
            .or_else(|| self.truth_of_parts(tested, depth.checked_sub(1)?));
        truth.map(|truth| truth != opposite)
    }

    fn truth_of_parts(&self, symbol: Symbol, depth: u32) -> Option<bool> {
        let Application { head, args: [a, b, condition, _] } = *self.symbols.application(symbol)?;
        let truth = |part| self.truth_within(part, depth);
        let is_bit = |part| self.symbols.width_if_bit(part).is_some();
        match head {
            Head::Select => truth(if truth(condition)? { a } else { b }),
            Head::Int(IntOp::And, _) => match (truth(a), truth(b)) {
                (Some(false), _) | (_, Some(false)) => Some(false),
                (Some(true), Some(true)) => (is_bit(a) && is_bit(b)).then_some(true),
                _ => None,
            },
            _ => None,
        }
    }

    /// Narrows the path to where `decision` holds.
    pub fn decide(&mut self, decision: Decision) {
        match decision {
            Decision::Truth(condition, truth) => {
                let (tested, opposite) = self.symbols.tested(condition);
                self.learn(tested, Knowledge { truth: Some(truth != opposite), ..self.known(tested) });
            }
            Decision::Within(range) => self.range = Some(range),
        }
    }

    fn note_partial(&mut self, side: Side, symbol: Symbol) {
        let mut knowledge = self.known(symbol);
        if std::mem::replace(&mut knowledge.evaluated[side], true) {
            return;
        }
        if knowledge.evaluated[side.other()] {
            self.evaluated_alone[side.other()] -= 1;
        } else {
            self.evaluated_alone[side] += 1;
        }
        self.learn(symbol, knowledge);
    }

    pub fn failures_agree(&self, relation: Relation) -> Result<(), Reason> {
        if self.evaluated_alone.right > 0 {
            Err(Reason::MayFailAlone(Side::Right))
        } else if self.evaluated_alone.left > 0 && relation == Relation::Bisim {
            Err(Reason::MayFailAlone(Side::Left))
        } else {
            Ok(())
        }
    }

    pub fn values(&self, side: Side) -> &[Symbol] {
        &self.values[side]
    }

    /// Evaluates `exprs` into [`Self::values`]. `None` if one of them certainly fails.
    #[inline]
    fn evaluate(&mut self, side: Side, exprs: Exprs) -> Option<()> {
        let program = self.programs[side];
        self.values[side].clear();
        for &token in &program.tokens[exprs] {
            let symbol = match token {
                Token::Var(var) => self.read(side, var),
                Token::Const(value) => self.symbols.constant(value),
                Token::Op(op) => {
                    let base = self.values[side].len() - program.arity(op);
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
    #[inline]
    pub fn step(&mut self, side: Side, term: Term) -> Step {
        let program = self.programs[side];
        let data = program.terms[term];
        if self.evaluate(side, data.exprs()).is_none() {
            return Step::Stuck;
        }
        match data {
            TermData::Let { var, next, .. } => {
                self.write(side, var, self.values[side][0]);
                Step::To(next)
            }
            TermData::Fun { next, .. } | TermData::Skip { next } => Step::To(next),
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
                if left_action.key != right_action.key || left_action.writes != right_action.writes {
                    return Err(Reason::DifferentActions);
                }
                self.first_difference()
                    .map_or(Ok(()), |position| Err(Reason::DifferentArguments(position)))?;
                self.failures_agree(relation)?;
                let before = self.world.change(left_action.writes, &mut self.symbols);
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
