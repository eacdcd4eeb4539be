//! A pair's entry relation: the equalities that have held on every path to it so far.
//!
//! They partition the needed variables. The left side's come first, and each is equated with a
//! constant or with the first of its class. Each further path can only split classes, so the
//! relation falls to the greatest fixed point.

use std::borrow::Cow;
use std::collections::hash_map::Entry;

use lockstep_il::symbolic::Symbol;
use lockstep_il::{Term, Value, Var};
use lockstep_kernel::{Both, Equality, Operand, Side, State};
use rustc_hash::{FxHashMap, FxHashSet};

use super::beyond::{Beyond, Origins};
use super::vocabulary::Vocabulary;

#[derive(Default)]
pub(super) struct Facts {
    pub equalities: Vec<Equality>,
    /// The variables that are the first of their class.
    leaders: Both<Vec<Var>>,
    beyond: Option<Box<Beyond>>,
}

/// A class as it was, and a value now.
#[derive(PartialEq, Eq, Hash)]
enum Class {
    Constant(Value, Symbol),
    Led(Side, Var, Symbol),
}

impl Facts {
    /// All that holds of `vars` on one path.
    pub fn observe(state: &mut State<'_>, vars: impl Iterator<Item = (Side, Var)>) -> Self {
        let mut facts = Self::default();
        let mut classes = FxHashMap::default();
        for (side, var) in vars {
            let symbol = value_of(state, side, var);
            let equals = match state.symbols.as_constant(symbol) {
                Some(value) => Some(Operand::Const(value)),
                None => facts.join(classes.entry(symbol), side, var),
            };
            facts.equalities.extend(equals.map(|equals| Equality { side, var, equals }));
        }
        facts
    }

    pub fn observe_beyond(
        state: &mut State<'_>,
        words: &Both<Vocabulary<'_>>,
        at: Both<Term>,
        origins: Origins<'_>,
        mut vars: Vec<(Side, Var)>,
    ) -> Self {
        let beyond = Some(Box::new(Beyond::observe(state, words, at, origins, &mut vars)));
        Self { beyond, ..Self::observe(state, vars.into_iter()) }
    }

    /// The assignment that gave `var` its value on the first path to the pair.
    pub fn origin(&self, side: Side, var: Var) -> Option<Term> {
        self.beyond.as_ref()?.origins.get(&(side, var)).copied()
    }

    /// As a pair has them.
    pub fn stated(&self) -> Cow<'_, [Equality]> {
        self.beyond
            .as_ref()
            .map_or(Cow::Borrowed(&self.equalities), |beyond| beyond.stated(&self.equalities).into())
    }

    /// Keeps what also holds on this path. Says whether anything was lost.
    pub fn meet(&mut self, state: &mut State<'_>) -> bool {
        let is_changed = self.beyond.as_mut().is_some_and(|beyond| beyond.meet(state, &self.equalities));
        let mut classes = FxHashMap::default();
        let mut equalities = std::mem::take(&mut self.equalities);
        equalities.retain_mut(|equality| {
            if state.holds(equality) {
                return true;
            }
            let symbol = value_of(state, equality.side, equality.var);
            let class = match equality.equals {
                Operand::Const(value) => Class::Constant(value, symbol),
                Operand::Var(side, var) => Class::Led(side, var, symbol),
                Operand::Truth(_) | Operand::Value(..) | Operand::Within(_) => return false,
            };
            let leader = self.join(classes.entry(class), equality.side, equality.var);
            leader.map(|leader| equality.equals = leader).is_some()
        });
        self.equalities = equalities;
        is_changed || !classes.is_empty()
    }

    /// Equates the two sides' variables in their order, whatever they hold. The first path to the
    /// pair then removes what is false.
    pub fn in_order(left: impl Iterator<Item = Var>, right: impl Iterator<Item = Var>) -> Self {
        let equality =
            |(left, var)| Equality { side: Side::Right, var, equals: Operand::Var(Side::Left, left) };
        Self { equalities: left.zip(right).map(equality).collect(), ..Self::default() }
    }

    /// Gives the first variable of a class, unless `var` becomes that.
    fn join<K>(&mut self, class: Entry<'_, K, Operand>, side: Side, var: Var) -> Option<Operand> {
        match class {
            Entry::Occupied(leader) => Some(*leader.get()),
            Entry::Vacant(class) => {
                class.insert(Operand::Var(side, var));
                self.leaders[side].push(var);
                None
            }
        }
    }

    /// Whether `side` needs a value that the other side does not have.
    pub fn has_orphan(&self, side: Side) -> bool {
        if side == Side::Right { !self.leaders.right.is_empty() } else { !self.orphans(side).is_empty() }
    }

    /// The first variable of each class that has none of the other side's.
    pub fn orphans(&self, side: Side) -> Vec<Var> {
        let followed = self.equalities.iter().filter_map(|equality| match equality.equals {
            Operand::Var(led, leader) if led == side && equality.side != side => Some(leader),
            _ => None,
        });
        let followed: FxHashSet<Var> = followed.collect();
        self.leaders[side].iter().copied().filter(|leader| !followed.contains(leader)).collect()
    }
}

/// A value that the path has found false counts as the constant 0, and a true bit as 1.
fn value_of(state: &mut State<'_>, side: Side, var: Var) -> Symbol {
    let symbol = state.read(side, var);
    let constant = match state
        .truth(symbol)
        .filter(|_| !state.keeps_types && state.symbols.as_constant(symbol).is_none())
    {
        Some(false) => Some(Value::I32(0)),
        Some(true) if state.programs()[side].is_canonical => {
            state.symbols.width_if_bit(symbol).map(|width| Value::int(width, 1))
        }
        _ => None,
    };
    constant.map_or(symbol, |constant| state.symbols.constant(constant))
}
