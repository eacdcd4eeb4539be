//! Terms and programs.

use cranelift_entity::{PrimaryMap, entity_impl};

use crate::{Cell, Exprs, Key, List, Opaque, OpaqueData, Pool, Region, Token, Value};

/// What an application means in IL text.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Semantics {
    /// IL/F: a function's body sees the variables as they were at its definition.
    #[default]
    Functional,
    /// IL/I: a function's body sees the variables as they are at the application.
    Imperative,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Var(u32);
entity_impl!(Var);

/// A program point, and the term that starts there.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Term(u32);
entity_impl!(Term);

/// A function's definition. Applications name this, so function names never shadow each other.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Fun(u32);
entity_impl!(Fun);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Action(u32);
entity_impl!(Action);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Switch(u32);
entity_impl!(Switch);

/// Expressions come first in each kind of term, so that [`Self::exprs`] needs no branch.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(u32)]
pub enum TermData {
    Let {
        value: Exprs,
        var: Var,
        next: Term,
    },
    /// A system call. In IL text it has one result.
    Extern {
        args: Exprs,
        results: List<Var>,
        action: Action,
        next: Term,
    },
    If {
        condition: Exprs,
        then: Term,
        otherwise: Term,
    },
    /// A many-way conditional. IL text has none.
    Switch {
        index: Exprs,
        switch: Switch,
    },
    App {
        args: Exprs,
        fun: Fun,
    },
    /// The program's results. In IL text there is one.
    Return {
        values: Exprs,
    },
    /// A group of mutually recursive functions.
    Fun {
        group: List<Fun>,
        next: Term,
    },
    /// What a removed term leaves behind, so that every other term keeps its id.
    Skip {
        next: Term,
    },
    /// A trap. IL text has none.
    Stuck,
}

impl TermData {
    /// What this term evaluates before it steps.
    #[inline]
    pub fn exprs(mut self) -> Exprs {
        self.exprs_mut().map_or(Exprs::EMPTY, |exprs| *exprs)
    }

    #[inline]
    pub fn exprs_mut(&mut self) -> Option<&mut Exprs> {
        match self {
            Self::Let { value: exprs, .. }
            | Self::Extern { args: exprs, .. }
            | Self::If { condition: exprs, .. }
            | Self::Switch { index: exprs, .. }
            | Self::App { args: exprs, .. }
            | Self::Return { values: exprs } => Some(exprs),
            Self::Fun { .. } | Self::Skip { .. } | Self::Stuck => None,
        }
    }

    /// The continuation of a term that neither branches nor ends.
    pub fn next(mut self) -> Option<Term> {
        self.next_mut().copied()
    }

    pub fn next_mut(&mut self) -> Option<&mut Term> {
        match self {
            Self::Let { next, .. }
            | Self::Extern { next, .. }
            | Self::Fun { next, .. }
            | Self::Skip { next } => Some(next),
            _ => None,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct FunData {
    pub params: List<Var>,
    /// `None` for a function that the program applies but does not define: applying it is stuck.
    pub body: Option<Term>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ActionData {
    pub key: Key,
    pub writes: Writes,
    /// For a store: all that it does is to put its last operand there.
    pub cell: Option<Cell>,
}

impl ActionData {
    /// A system call that is no store.
    pub fn new(key: Key, writes: Writes) -> Self {
        Self { key, writes, cell: None }
    }
}

/// The part of the world that a system call may change.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Writes {
    Nothing,
    Only(Region),
    Everything,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct SwitchData {
    /// Each continuation, once.
    pub arms: Vec<Term>,
    /// The position in `arms` for each index. The last case also serves all greater indices.
    pub cases: Vec<u32>,
}

impl SwitchData {
    pub fn arm(&self, index: usize) -> Term {
        self.arms[self.cases[index.min(self.cases.len() - 1)] as usize]
    }

    /// `None` unless `index` has 32 bits.
    pub fn arm_for(&self, index: Value) -> Option<Term> {
        if let Value::I32(index) = index { Some(self.arm(index as u32 as usize)) } else { None }
    }
}

/// A term, with the arenas that hold its parts. Its terms form a tree, and share no tokens.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Program {
    pub root: Term,
    pub terms: PrimaryMap<Term, TermData>,
    pub funs: PrimaryMap<Fun, FunData>,
    pub switches: PrimaryMap<Switch, SwitchData>,
    pub actions: PrimaryMap<Action, ActionData>,
    pub opaques: PrimaryMap<Opaque, OpaqueData>,
    pub tokens: Pool<Token>,
    pub var_lists: Pool<Var>,
    pub groups: Pool<Fun>,
    /// Whether this is a lifted function in canonical form, to which more identities apply.
    pub is_canonical: bool,
    /// Leaves out the identity that swaps two float operands that may both be NaNs.
    pub keeps_float_order: bool,
    var_count: u32,
}

impl Default for Program {
    /// The program that is stuck at once: a builder overwrites its root.
    fn default() -> Self {
        let mut terms = PrimaryMap::new();
        Self {
            root: terms.push(TermData::Stuck),
            terms,
            funs: PrimaryMap::new(),
            switches: PrimaryMap::new(),
            actions: PrimaryMap::new(),
            opaques: PrimaryMap::new(),
            tokens: Pool::default(),
            var_lists: Pool::default(),
            groups: Pool::default(),
            is_canonical: false,
            keeps_float_order: false,
            var_count: 0,
        }
    }
}

impl Program {
    pub fn new_var(&mut self) -> Var {
        self.var_count += 1;
        Var(self.var_count - 1)
    }

    /// Variables are numbered from zero up to this.
    pub fn var_count(&self) -> usize {
        self.var_count as usize
    }

    /// The variables that `term` assigns before its continuation.
    #[inline]
    pub fn assigned(&self, term: Term) -> &[Var] {
        match &self.terms[term] {
            TermData::Let { var, .. } => std::slice::from_ref(var),
            TermData::Extern { results, .. } => &self.var_lists[*results],
            _ => &[],
        }
    }

    pub fn assigned_mut(&mut self, term: Term) -> &mut [Var] {
        match &mut self.terms[term] {
            TermData::Let { var, .. } => std::slice::from_mut(var),
            TermData::Extern { results, .. } => &mut self.var_lists[*results],
            _ => &mut [],
        }
    }

    pub fn params(&self, fun: Fun) -> &[Var] {
        &self.var_lists[self.funs[fun].params]
    }

    /// The terms under the root in the order of the text: a group's bodies, then its continuation.
    pub fn preorder(&self) -> impl Iterator<Item = Term> + '_ {
        let mut stack = vec![self.root];
        std::iter::from_fn(move || {
            let term = stack.pop()?;
            stack.extend(self.terms[term].next());
            match self.terms[term] {
                TermData::If { then, otherwise, .. } => stack.extend([otherwise, then]),
                TermData::Switch { switch, .. } => stack.extend(self.switches[switch].arms.iter().rev()),
                TermData::Fun { group, .. } => {
                    stack.extend(self.groups[group].iter().rev().filter_map(|&fun| self.funs[fun].body));
                }
                _ => {}
            }
            Some(term)
        })
    }
}
