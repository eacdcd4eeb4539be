//! What is known on one path through a region, with a log to go back by.

use cranelift_entity::EntityRef;
use lockstep_il::symbolic::{Symbol, Symbols, SymbolsMark, World};
use lockstep_il::{ActionData, Value, Var, Writes};

#[derive(Clone, Copy, Default)]
struct Knowledge {
    /// The first variable to have this value, if it still does.
    holder: Option<Var>,
    truth: Option<bool>,
}

enum Undo {
    Var(Var, Option<Symbol>),
    Knowledge(Symbol, Knowledge),
    World(Writes, Symbol),
}

#[derive(Clone, Copy)]
pub(super) struct PathMark {
    log: usize,
    symbols: SymbolsMark,
}

pub(super) struct Path {
    pub symbols: Symbols,
    pub world: World,
    /// A symbol that stands for nothing.
    pub filler: Symbol,
    env: Vec<Option<Symbol>>,
    knowledge: Vec<Knowledge>,
    log: Vec<Undo>,
}

impl Path {
    pub fn new(var_count: usize) -> Self {
        let mut symbols = Symbols::default();
        let mut world = World::new(&mut symbols);
        // Far less than the kernel's, whose paths can start earlier.
        world.reach = 64;
        let (knowledge, log) = (vec![Knowledge::default(); 128], Vec::with_capacity(128));
        Self { world, filler: symbols.unknown(), symbols, env: vec![None; var_count], knowledge, log }
    }

    pub fn mark(&self) -> PathMark {
        PathMark { log: self.log.len(), symbols: self.symbols.mark() }
    }

    pub fn restore(&mut self, mark: PathMark) {
        for undo in self.log[mark.log..].iter().rev() {
            match *undo {
                Undo::Var(var, before) => self.env[var.index()] = before,
                Undo::Knowledge(symbol, before) => self.knowledge[symbol.slot()] = before,
                Undo::World(writes, before) => self.world.undo(writes, before),
            }
        }
        self.log.truncate(mark.log);
        self.symbols.forget_since(mark.symbols);
    }

    /// `None` for a variable that has its own unknown value, and has not been read.
    #[inline]
    pub fn peek(&self, var: Var) -> Option<Symbol> {
        self.env[var.index()]
    }

    #[inline]
    pub fn read(&mut self, var: Var) -> Symbol {
        self.peek(var).unwrap_or_else(|| self.make_unknown(var))
    }

    /// Gives `var` a value that nothing else has.
    pub fn make_unknown(&mut self, var: Var) -> Symbol {
        let unknown = self.symbols.unknown();
        self.compute(var, unknown);
        unknown
    }

    #[inline]
    pub fn assign(&mut self, var: Var, symbol: Symbol) {
        self.log.push(Undo::Var(var, self.env[var.index()].replace(symbol)));
        if self.holder(symbol).is_none() {
            self.learn(symbol, Knowledge { holder: Some(var), ..self.known(symbol) });
        }
    }

    /// As [`Self::assign`], for a variable that computes the value anew: its reads stay its own.
    #[inline]
    pub fn compute(&mut self, var: Var, symbol: Symbol) {
        self.log.push(Undo::Var(var, self.env[var.index()].replace(symbol)));
        self.learn(symbol, Knowledge { holder: Some(var), ..self.known(symbol) });
    }

    #[inline]
    pub fn holder(&self, symbol: Symbol) -> Option<Var> {
        self.known(symbol).holder.filter(|&var| self.peek(var) == Some(symbol))
    }

    #[inline]
    pub fn holder_besides(&self, symbol: Symbol, var: Var) -> Option<Var> {
        self.known(symbol).holder.filter(|&holder| holder != var && self.peek(holder) == Some(symbol))
    }

    pub fn change_world(&mut self, action: &ActionData, operands: &[Symbol]) {
        let before = self.world.change(action, operands, &mut self.symbols);
        self.log.push(Undo::World(action.writes, before));
    }

    pub fn truth(&self, condition: Symbol) -> Option<bool> {
        let (tested, opposite) = self.symbols.tested(condition);
        let truth = self.symbols.as_constant(tested).map(Value::is_true).or(self.known(tested).truth);
        truth.map(|truth| truth != opposite)
    }

    pub fn decide(&mut self, condition: Symbol, truth: bool) {
        let (tested, opposite) = self.symbols.tested(condition);
        self.learn(tested, Knowledge { truth: Some(truth != opposite), ..self.known(tested) });
    }

    #[inline]
    fn known(&self, symbol: Symbol) -> Knowledge {
        self.knowledge.get(symbol.slot()).copied().unwrap_or_default()
    }

    #[inline]
    fn learn(&mut self, symbol: Symbol, knowledge: Knowledge) {
        if self.knowledge.len() <= symbol.slot() {
            self.knowledge.resize(symbol.slot() * 2 + 64, Knowledge::default());
        }
        self.log
            .push(Undo::Knowledge(symbol, std::mem::replace(&mut self.knowledge[symbol.slot()], knowledge)));
    }
}
