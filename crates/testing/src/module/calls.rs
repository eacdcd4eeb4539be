//! Direct, indirect, recursive and tail calls.

use super::Dialect;
use super::body::{Body, Local};
use super::plan::{Function, Role};
use super::types::{Type, clause};

impl<'a> Body<'a> {
    pub(super) fn call_for_value(&mut self, ty: Type) {
        match self.callee(|callee| !callee.results_unused && callee.results.first() == Some(&ty)) {
            Some(callee) => {
                self.call("call", callee);
                self.consume(&callee.results[1..]);
            }
            None if ty == Type::I32 => {
                self.value(ty);
                self.emit("call $ask");
            }
            None => self.leaf(ty),
        }
    }

    pub(super) fn call_for_effect(&mut self) {
        if let Some(callee) = self.callee(|_| true) {
            self.call("call", callee);
            self.take_results(callee);
        }
    }

    /// Calls twins twice each, so that they are neither dropped nor moved into their only caller.
    pub(super) fn call_twins(&mut self) {
        let functions = &self.plan.functions;
        let has_twin =
            |one: &&Function| functions.iter().filter(|other| other.family == one.family).count() > 1;
        for callee in functions.iter().filter(has_twin).flat_map(|callee| [callee; 2]) {
            if self.affords(callee.cost) && (!callee.may_throw || self.may_throw()) {
                self.call("call", callee);
                self.take_results(callee);
            }
        }
    }

    /// A return, or a tail call.
    pub(super) fn leave(&mut self) {
        let results = &self.function.results;
        match self.callee(|callee| &callee.results == results) {
            Some(callee) if self.dialect() != Dialect::Mvp => self.call("return_call", callee),
            _ => {
                self.values(results);
                self.emit("return");
            }
        }
    }

    /// Calls the function that is being written, unless its depth is zero.
    pub(super) fn recurse(&mut self) {
        let function = self.function;
        let depth = function.parameters.iter().position(|parameter| parameter.1 == Role::Depth);
        let depth = Local(depth.expect("a recursive function has a depth"));
        self.emit(format!("local.get {depth}"));
        let label = self.open("if", &[], &[]);
        self.inside(&label, |body| {
            for (at, (ty, role)) in function.parameters.iter().enumerate() {
                match role {
                    Role::Depth => body.emit(format!("local.get {depth} i32.const 1 i32.sub")),
                    Role::Circulating | Role::Constant(_) | Role::Mode => {
                        body.emit(format!("local.get {}", Local(at)));
                    }
                    Role::Ordinary | Role::Dead => body.value(*ty),
                }
            }
            if body.dialect() != Dialect::Mvp && body.dice.percent(30) {
                return body.emit(format!("return_call {}", function.name));
            }
            body.emit(format!("call {}", function.name));
            body.take_results(function);
        });
        self.emit("end");
    }

    fn callee(&mut self, fits: impl Fn(&Function) -> bool) -> Option<&'a Function> {
        let callable = self.plan.functions.iter().filter(|callee| {
            fits(callee) && self.affords(callee.cost) && (!callee.may_throw || self.may_throw())
        });
        let callable: Vec<_> = callable.collect();
        self.dice.pick_any(callable)
    }

    fn call(&mut self, instruction: &str, callee: &Function) {
        self.cost += callee.cost * self.repeats;
        for (ty, role) in &callee.parameters {
            match role {
                Role::Depth => self.masked(3),
                Role::Constant(constant) if self.dice.percent(92) => self.emit(constant),
                Role::Mode if self.dice.percent(95) => {
                    let mode = self.dice.between(0, 1);
                    self.emit(format!("i32.const {mode}"));
                }
                _ => self.value(*ty),
            }
        }
        // The memory is never empty, but an optimiser does not know.
        let unknown_zero = if self.dice.percent(25) { "memory.size i32.eqz i32.add" } else { "" };
        match callee.slot {
            Some(slot) if self.dice.percent(50) => self.emit(format!(
                "i32.const {slot} {unknown_zero} {instruction}_indirect {} {}",
                clause("param", &callee.parameter_types()),
                clause("result", &callee.results)
            )),
            _ => self.emit(format!("{instruction} {}", callee.name)),
        }
    }

    fn take_results(&mut self, callee: &Function) {
        if callee.results_unused {
            callee.results.iter().for_each(|_| self.emit("drop"));
        } else {
            self.consume(&callee.results);
        }
    }
}
