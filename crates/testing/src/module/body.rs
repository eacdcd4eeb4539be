//! The state of a function body while it is written, instruction by instruction.

use std::fmt::{self, Display, Write};

use super::plan::{Function, Plan, Role};
use super::types::{Type, clause};
use super::{Dialect, Dice};

/// Nesting, of blocks and operands together, past which only leaves are written.
const DEEPEST: u32 = 7;
/// The most activations of a recursive function: two calls of itself, three levels deep.
const ACTIVATIONS: u64 = 15;
/// In bytes of text.
const LONGEST_REPEAT: usize = 600;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Local(pub usize);

impl Display for Local {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "$v{}", self.0)
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Access {
    None,
    Read,
    ReadWrite,
}

#[derive(Clone)]
pub(super) struct Label {
    pub name: String,
    /// What a branch to it carries.
    pub types: Vec<Type>,
    /// For a loop, the local that every branch back to it counts down.
    pub counter: Option<Local>,
}

pub(super) struct Body<'a> {
    pub dice: &'a mut Dice,
    pub plan: &'a Plan,
    pub function: &'a Function,
    pub labels: Vec<Label>,
    /// The labels of the enclosing legacy `catch` clauses.
    pub catches: Vec<String>,
    /// How many enclosing blocks catch exceptions.
    pub handlers: u32,
    /// How often the current place can be reached in one call from outside.
    pub repeats: u64,
    pub cost: u64,
    budget: u64,
    locals: Vec<(Type, Access)>,
    /// The non-nullable locals that the validator knows to be set here.
    initialised: Vec<Local>,
    /// Locals that are declared only to hold an `exnref`.
    exception_locals: usize,
    labels_made: usize,
    depth: u32,
    /// Instructions until only leaves are written.
    room: u32,
    code: String,
}

impl<'a> Body<'a> {
    /// The signature, locals and code of `function`, and a bound on its cost, near `budget` at most.
    pub fn write(dice: &'a mut Dice, plan: &'a Plan, function: &'a Function, budget: u64) -> (String, u64) {
        let locals = function.parameters.iter().map(|(ty, role)| match role {
            Role::Dead | Role::Circulating => (*ty, Access::None),
            Role::Depth | Role::Mode => (*ty, Access::Read),
            Role::Ordinary | Role::Constant(_) => (*ty, Access::ReadWrite),
        });
        let mut body = Body {
            dice,
            plan,
            function,
            labels: Vec::new(),
            catches: Vec::new(),
            handlers: 0,
            repeats: if function.is_recursive() { ACTIVATIONS } else { 1 },
            cost: 0,
            budget,
            locals: locals.collect(),
            initialised: (0..function.parameters.len()).map(Local).collect(),
            exception_locals: 0,
            labels_made: 0,
            depth: 0,
            room: 0,
            code: String::new(),
        };
        match function.parameters.iter().position(|parameter| parameter.1 == Role::Mode) {
            Some(mode) => body.write_halves(Local(mode)),
            None if function.is_tiny => body.write_tiny(),
            None => body.write_code(),
        }
        (body.header() + &body.code, body.cost)
    }

    fn write_tiny(&mut self) {
        self.room = self.dice.between(2, 12);
        match self.dice.between(0, 5) {
            0 if self.dialect() != Dialect::Mvp => self.deeper(|body| body.guarded(&[])),
            1 => self.throw(),
            2 | 3 => self.statement(),
            _ => {}
        }
        if self.function.is_recursive() {
            self.recurse();
        }
        if self.dice.percent(40) { self.leave() } else { self.values(&self.function.results) }
    }

    fn write_halves(&mut self, mode: Local) {
        self.emit(format!("local.get {mode}"));
        let label = self.open("if", &[], &self.function.results);
        for closing in ["else", "end"] {
            self.inside(&label, |body| {
                body.mark();
                body.write_tiny();
            });
            self.emit(closing);
        }
    }

    /// Writes some statements, and then the same again between others.
    pub fn repeat(&mut self) {
        let (start, cost) = (self.code.len(), self.cost);
        for _ in 0..self.dice.between(1, 3) {
            self.statement();
        }
        let (code, cost) = (self.code[start..].to_owned(), self.cost - cost);
        for _ in 0..self.dice.between(1, 4) {
            if code.len() < LONGEST_REPEAT && self.cost + cost <= self.budget {
                self.mark();
                self.code += &code;
                self.cost += cost;
            }
        }
    }

    fn write_code(&mut self) {
        let most_locals = self.dice.pick(&[2, 6, 12, 40]);
        for _ in 0..self.dice.between(0, most_locals) {
            let ty = self.dice.ty(self.dialect());
            let local = self.declare(ty, Access::ReadWrite);
            if self.dice.percent(50) {
                self.value(ty);
                self.set(local);
            }
        }
        let parts = self.dice.pick(&[0, 1, 2, 4, 6]) + if self.function.exported { 3 } else { 0 };
        for part in 0..=parts {
            self.room = self.dice.between(10, 90);
            if part > 0 {
                self.statements();
                if self.function.exported {
                    self.call_for_effect();
                }
                if self.dice.percent(30) {
                    self.reveal_locals();
                }
            }
            if self.function.is_recursive() && (part == 0 || part == 2) {
                self.recurse();
            }
        }
        if self.function.exported && self.dice.percent(60) {
            self.call_twins();
        }
        self.mark();
        if self.dice.percent(70) {
            self.reveal_locals();
        }
        if self.dice.percent(30) { self.leave() } else { self.values(&self.function.results) }
    }

    fn header(&self) -> String {
        let mut locals = self.locals.iter().enumerate().map(|(at, local)| (Local(at), local.0));
        let parameters = locals.by_ref().take(self.function.parameters.len());
        let mut text: String = parameters.map(|(name, ty)| format!("(param {name} {ty}) ")).collect();
        text += &clause("result", &self.function.results);
        text.extend(locals.map(|(name, ty)| format!(" (local {name} {ty})")));
        text.extend((0..self.exception_locals).map(|at| format!(" (local $e{at} exnref)")));
        text + "\n"
    }

    pub fn dialect(&self) -> Dialect {
        self.plan.dialect
    }

    /// Appends an instruction, or a few.
    pub fn emit(&mut self, text: impl Display) {
        writeln!(self.code, "{text}").expect("a string takes any text");
        self.cost += self.repeats;
        self.room = self.room.saturating_sub(1);
    }

    pub fn has_room(&self) -> bool {
        self.room > 0 && self.depth < DEEPEST
    }

    /// Whether the budget allows for something of this cost at the current place.
    pub fn affords(&self, cost: u64) -> bool {
        self.cost + cost * self.repeats <= self.budget
    }

    /// Writes operands, one level deeper.
    pub fn deeper(&mut self, write: impl FnOnce(&mut Self)) {
        self.depth += 1;
        write(self);
        self.depth -= 1;
    }

    /// Writes the inside of a block, or of one of its arms, with `label` in scope.
    pub fn inside(&mut self, label: &Label, write: impl FnOnce(&mut Self)) {
        let initialised = self.initialised.len();
        self.labels.push(label.clone());
        write(self);
        self.labels.pop();
        self.initialised.truncate(initialised);
    }

    pub fn new_label(&mut self, types: &[Type]) -> Label {
        self.labels_made += 1;
        Label { name: format!("$l{}", self.labels_made), types: types.to_vec(), counter: None }
    }

    pub fn declare(&mut self, ty: Type, access: Access) -> Local {
        self.locals.push((ty, access));
        Local(self.locals.len() - 1)
    }

    pub fn declare_exception(&mut self) -> String {
        self.exception_locals += 1;
        format!("$e{}", self.exception_locals - 1)
    }

    /// The locals of type `ty` that may be read here.
    pub fn readable(&self, ty: Type) -> Vec<Local> {
        let is_set = |local: &Local| ty != Type::Cell || self.initialised.contains(local);
        self.locals_where(ty, |access| access != Access::None).filter(is_set).collect()
    }

    /// A local of type `ty` to assign: mostly an old one, at times a new temporary.
    pub fn target(&mut self, ty: Type) -> Local {
        let old: Vec<_> = self.locals_where(ty, |access| access == Access::ReadWrite).collect();
        if old.is_empty() || self.dice.percent(20) {
            self.declare(ty, Access::ReadWrite)
        } else {
            self.dice.pick(&old)
        }
    }

    pub fn set(&mut self, local: Local) {
        self.emit(format!("local.set {local}"));
        self.initialised.push(local);
    }

    pub fn tee(&mut self, local: Local) {
        self.emit(format!("local.tee {local}"));
        self.initialised.push(local);
    }

    fn locals_where(&self, ty: Type, allows: impl Fn(Access) -> bool) -> impl Iterator<Item = Local> {
        let all = self.locals.iter().enumerate();
        all.filter(move |(_, local)| local.0 == ty && allows(local.1)).map(|(at, _)| Local(at))
    }
}
