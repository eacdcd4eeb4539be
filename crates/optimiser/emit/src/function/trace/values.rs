//! Within one block: the value that each variable of the input has, and each local of the output.
//!
//! A term that stays gives the value that it gave in the input. So a value is named by the term that
//! makes it, and a local holds a variable if both have last been given the same one.

use cranelift_entity::EntityRef;
use lockstep_il::{Program, Term, TermData, Token, Value, Var};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::Written;
use crate::Holder;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Name {
    Constant(Value),
    Other(u32),
}

/// A variable's value, and the local to look for it in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Binding {
    pub name: Name,
    pub home: Option<u32>,
}

/// What is known of a variable where blocks meet.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Fact {
    pub var: Var,
    pub local: Option<u32>,
    pub constant: Option<Value>,
}

/// An assignment of the input to a followed variable.
#[derive(Clone, Copy)]
pub(super) struct Change {
    pub var: Var,
    pub before: Option<Binding>,
    pub after: Binding,
}

/// A table that is emptied in time proportional to what it holds.
pub(super) struct Sparse<T> {
    slots: Vec<Option<T>>,
    filled: Vec<usize>,
}

impl<T: Copy> Sparse<T> {
    fn new(size: usize) -> Self {
        Self { slots: vec![None; size], filled: Vec::new() }
    }

    pub fn get(&self, index: usize) -> Option<T> {
        self.slots[index]
    }

    pub fn set(&mut self, index: usize, value: Option<T>) -> Option<T> {
        self.filled.push(index);
        std::mem::replace(&mut self.slots[index], value)
    }

    fn clear(&mut self) {
        self.filled.drain(..).for_each(|index| self.slots[index] = None);
    }
}

pub(super) struct Values<'a> {
    written: &'a Written<'a>,
    is_followed: &'a [bool],
    names: u32,
    /// By variable of the input.
    pub bindings: Sparse<Binding>,
    /// By local of the output.
    pub contents: Sparse<Name>,
    /// By variable of the output's IL.
    current: Sparse<Name>,
    /// What each term of the output's IL gives each of its variables.
    pub given: FxHashMap<(Term, Var), Name>,
    pub changes: Vec<Change>,
    /// The parameters of the label that the input has just branched to.
    passed: SmallVec<[Var; 2]>,
}

impl<'a> Values<'a> {
    pub fn new(written: &'a Written<'a>, is_followed: &'a [bool]) -> Self {
        let local_count = written.function.params.len() + written.locals.declared.len();
        Self {
            written,
            is_followed,
            names: 0,
            bindings: Sparse::new(written.original.var_count()),
            contents: Sparse::new(local_count.max(written.locals.originals.len())),
            current: Sparse::new(written.function.program.var_count()),
            given: FxHashMap::default(),
            changes: Vec::new(),
            passed: SmallVec::new(),
        }
    }

    pub fn fresh(&mut self) -> Name {
        self.names += 1;
        Name::Other(self.names)
    }

    pub fn start(&mut self, facts: &[Fact]) {
        self.bindings.clear();
        self.contents.clear();
        self.current.clear();
        self.given.clear();
        self.changes.clear();
        self.passed.clear();
        for (local, constant) in facts.iter().filter_map(|fact| fact.local.zip(fact.constant)) {
            self.contents.set(local as usize, Some(Name::Constant(constant)));
        }
        for fact in facts {
            let name = fact.constant.map_or_else(|| self.content(fact.local), Name::Constant);
            self.bindings.set(fact.var.index(), Some(Binding { name, home: fact.local }));
        }
    }

    /// Names what `local` holds, if that has no name yet.
    fn content(&mut self, local: Option<u32>) -> Name {
        let fresh = self.fresh();
        let Some(local) = local.map(|local| local as usize) else { return fresh };
        let name = self.contents.get(local).unwrap_or(fresh);
        self.contents.set(local, Some(name));
        name
    }

    /// The value of a variable of the output's IL. No item of the block has been run yet.
    pub fn of_current(&mut self, var: Var) -> Name {
        let name = self.current.get(var.index());
        let name = name.unwrap_or_else(|| self.content(self.written.locals.index(var)));
        self.current.set(var.index(), Some(name));
        name
    }

    fn evaluate(&mut self, tokens: &[Token]) -> Binding {
        match *tokens {
            [Token::Const(value)] => Binding { name: Name::Constant(value), home: None },
            [Token::Var(source)] if let Some(binding) = self.bindings.get(source.index()) => binding,
            _ => Binding { name: self.fresh(), home: None },
        }
    }

    fn bind(&mut self, var: Var, after: Binding) {
        let before = self.bindings.set(var.index(), Some(after));
        if self.is_followed[var.index()] {
            self.changes.push(Change { var, before, after });
        }
    }

    /// Runs `term` as the input has it, and also as the output does if it `is_written`.
    pub fn step(&mut self, term: Term, is_written: bool) {
        let (original, program) = (self.written.original, self.written.function.program);
        let targets = if is_written { program.assigned(term) } else { &[] };
        match original.terms.get(term) {
            Some(&data @ (TermData::Let { .. } | TermData::Extern { .. })) => {
                let is_let = matches!(data, TermData::Let { .. });
                for (position, &var) in original.assigned(term).iter().enumerate() {
                    let mut binding =
                        self.evaluate(if is_let { &original.tokens[data.exprs()] } else { &[] });
                    if let Some(&target) = targets.get(position) {
                        binding.home = self.give(term, target, binding.name).or(binding.home);
                    } else if let Some(old) =
                        self.bindings.get(var.index()).filter(|old| old.name == binding.name)
                    {
                        binding.home = old.home.or(binding.home);
                    }
                    self.bind(var, binding);
                }
                return;
            }
            Some(&TermData::App { fun, args }) => {
                let values: SmallVec<[Binding; 2]> =
                    original.tokens[args].iter().map(|&arg| self.evaluate(&[arg])).collect();
                self.passed = original.params(fun).into();
                original.params(fun).iter().zip(values).for_each(|(&param, value)| self.bind(param, value));
            }
            _ => {}
        }
        if let [target] = *targets {
            self.pass_argument(program, term, target);
        }
    }

    /// Runs one of the assignments that a branch's arguments have become.
    fn pass_argument(&mut self, program: &Program, term: Term, target: Var) {
        let name = match program.tokens[program.terms[term].exprs()] {
            [Token::Const(value)] => Name::Constant(value),
            [Token::Var(source)] => self.of_current(source),
            _ => self.fresh(),
        };
        let home = self.give(term, target, name);
        for param in self.passed.clone() {
            if home.is_some() && self.bindings.get(param.index()).is_some_and(|old| old.name == name) {
                self.bind(param, Binding { name, home });
            }
        }
    }

    /// Gives the local of `target`.
    fn give(&mut self, term: Term, target: Var, name: Name) -> Option<u32> {
        self.current.set(target.index(), Some(name));
        if self.given.insert((term, target), name).is_some() {
            self.given.remove(&(term, target));
        }
        self.written.locals.index(target)
    }

    pub fn fact(&self, var: Var) -> Option<Fact> {
        let Binding { name, home } = self.bindings.get(var.index())?;
        let local = home.filter(|&local| self.contents.get(local as usize) == Some(name));
        let constant = if let Name::Constant(value) = name { Some(value) } else { None };
        (local.is_some() || constant.is_some()).then_some(Fact { var, local, constant })
    }
}

impl Fact {
    /// What holds on both of two paths.
    pub fn meet(self, other: Self) -> Option<Self> {
        let local = self.local.filter(|_| self.local == other.local);
        let constant = self.constant.filter(|_| self.constant == other.constant);
        (local.is_some() || constant.is_some()).then_some(Self { var: self.var, local, constant })
    }

    pub fn holder(self) -> Option<Holder> {
        self.local.map(Holder::Local).or(self.constant.map(Holder::Constant))
    }
}
