//! What is known on one path through the two programs, with a log to go back by.

mod choices;
mod facts;
mod frame;
mod objects;
mod step;
mod stores;
mod truth;

use cranelift_entity::EntityRef;
use lockstep_il::symbolic::{Symbol, Symbols, SymbolsMark, World};
use lockstep_il::{Program, Var, Writes};

pub use self::step::Step;
use crate::range::Range;
use crate::{Both, Reason, Relation, Side};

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
    twins_apart: usize,
}

pub struct State<'a> {
    programs: Both<&'a Program>,
    pub symbols: Symbols,
    /// Whether a path also splits on choices without a branch. Only for canonical programs.
    pub splits_choices: bool,
    /// Whether a fact needs equal symbols, and not just two zeros. Zeros may differ in type, and an
    /// [`Operand::Value`](crate::Operand::Value) must never reach a variable of another type.
    pub keeps_types: bool,
    /// `None` where nothing is known: reading such a variable makes it an unknown.
    env: Both<Vec<Option<Symbol>>>,
    /// By variable. Empty if there is no frame.
    twins: Both<Vec<Option<Var>>>,
    twins_apart: usize,
    /// One for both sides, because they make the same system calls.
    world: World,
    newest: Option<objects::Object>,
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
            newest: None,
            splits_choices: false,
            keeps_types: false,
            env: Both::from_fn(|side| vec![None; programs[side].var_count()]),
            twins: Both::default(),
            twins_apart: 0,
            knowledge: vec![Knowledge::default(); 256],
            range: None,
            evaluated_alone: Both::default(),
            values: Both::default(),
            log: Vec::with_capacity(256),
        }
    }

    pub fn programs(&self) -> Both<&'a Program> {
        self.programs
    }

    /// Whether the path is short enough to be kept in memory.
    pub fn fits(&self) -> bool {
        self.log.len() < 1 << 26
    }

    pub fn mark(&self) -> StateMark {
        StateMark {
            log: self.log.len(),
            symbols: self.symbols.mark(),
            evaluated_alone: self.evaluated_alone,
            range: self.range,
            twins_apart: self.twins_apart,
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
        self.newest = None;
        self.symbols.forget_since(mark.symbols);
        (self.evaluated_alone, self.range, self.twins_apart) =
            (mark.evaluated_alone, mark.range, mark.twins_apart);
    }

    #[inline(always)]
    pub fn read(&mut self, side: Side, var: Var) -> Symbol {
        self.env[side][var.index()].unwrap_or_else(|| self.make_unknown(side, var))
    }

    fn make_unknown(&mut self, side: Side, var: Var) -> Symbol {
        let unknown = self.symbols.unknown();
        self.write(side, var, unknown);
        unknown
    }

    #[inline(always)]
    fn write(&mut self, side: Side, var: Var, symbol: Symbol) {
        let before = self.env[side][var.index()].replace(symbol);
        self.log.push(Undo::Var(side, var, before));
        self.compare_with_twin(side, var, before, symbol);
    }

    pub fn is_canonical(&self) -> bool {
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
}
