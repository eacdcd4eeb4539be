//! Blocks, conditionals, loops and branches.

use super::Dialect;
use super::body::{Access, Body, Label, Local};
use super::types::{Type, clause};

#[derive(Clone, Copy)]
enum Shape {
    Block,
    Conditional,
    Loop,
    Switch,
    Try,
}

impl Body<'_> {
    /// A structured instruction that leaves `results` on the stack.
    pub(super) fn construct(&mut self, results: &[Type]) {
        let shape = self.dice.weighted(&[
            (4, Shape::Block),
            (8, Shape::Conditional),
            (7 * u32::from(self.affords(200)), Shape::Loop),
            (3, Shape::Switch),
            (4 * u32::from(self.dialect() != Dialect::Mvp), Shape::Try),
        ]);
        match shape {
            Shape::Block => {
                let parameters = self.block_parameters(results);
                let label = self.open("block", &parameters, results);
                self.inside(&label, |body| body.arm(&parameters, results));
                self.emit("end");
            }
            Shape::Conditional => self.conditional(results),
            Shape::Loop => self.counted_loop(results),
            Shape::Switch => self.switch(results),
            Shape::Try => self.guarded(results),
        }
    }

    /// Chooses the parameters of a block, and pushes them.
    pub(super) fn block_parameters(&mut self, results: &[Type]) -> Vec<Type> {
        let parameters = match self.dice.between(0, 9) {
            _ if self.dialect() == Dialect::Mvp => Vec::new(),
            0 => results.to_vec(),
            1 => self.dice.results(self.dialect()),
            _ => Vec::new(),
        };
        self.values(&parameters);
        parameters
    }

    /// Starts a block whose label is at its end.
    pub(super) fn open(&mut self, keyword: &str, parameters: &[Type], results: &[Type]) -> Label {
        let label = self.new_label(results);
        let (parameters, results) = (clause("param", parameters), clause("result", results));
        self.emit(format!("{keyword} {} {parameters} {results}", label.name));
        label
    }

    /// Code that takes `parameters` off the stack and leaves `results`.
    pub(super) fn arm(&mut self, parameters: &[Type], results: &[Type]) {
        if parameters == results && self.dice.percent(50) {
            return self.statements();
        }
        self.consume(parameters);
        self.statements();
        self.values(results);
    }

    fn conditional(&mut self, results: &[Type]) {
        let parameters = self.block_parameters(results);
        self.condition();
        let label = self.open("if", &parameters, results);
        self.inside(&label, |body| body.arm(&parameters, results));
        if parameters != results || self.dice.percent(50) {
            self.emit("else");
            self.inside(&label, |body| body.arm(&parameters, results));
        }
        self.emit("end");
    }

    fn counted_loop(&mut self, results: &[Type]) {
        let parameters = self.block_parameters(results);
        let counter = self.declare(Type::I32, Access::Read);
        let rounds = if self.affords(4_000) { self.dice.between(2, 40) } else { 3 };
        self.emit(format!("i32.const {rounds} local.set {counter}"));
        let exit = self.open("block", &parameters, results);
        self.inside(&exit, |body| {
            let name = body.open("loop", &parameters, results).name;
            let head = Label { name, types: parameters.clone(), counter: Some(counter) };
            body.repeats *= u64::from(rounds);
            body.inside(&head, |body| {
                if parameters.is_empty() && body.dice.percent(40) {
                    body.values(results);
                    body.count_down(counter);
                    body.emit(format!("i32.eqz br_if {}", exit.name));
                    body.arm(results, &[]);
                    body.emit(format!("br {}", head.name));
                } else {
                    body.arm(&parameters, &parameters);
                    body.count_down(counter);
                    body.emit(format!("br_if {}", head.name));
                    body.consume(&parameters);
                    body.values(results);
                }
            });
            body.repeats /= u64::from(rounds);
            body.emit("end");
        });
        self.emit("end");
    }

    /// Pushes whether a loop has a round left.
    fn count_down(&mut self, counter: Local) {
        self.emit(format!(
            "local.get {counter} i32.const 1 i32.sub local.tee {counter} i32.const 0 i32.gt_s"
        ));
    }

    fn switch(&mut self, results: &[Type]) {
        let cases = self.dice.between(1, 5);
        let end = self.open("block", &[], results);
        self.inside(&end, |body| body.cases(cases, &end));
        self.emit("end");
    }

    /// `count` nested blocks around a `br_table`, each followed by its case.
    fn cases(&mut self, count: u32, end: &Label) {
        if count == 0 {
            self.values(&end.types);
            if self.dice.percent(70) {
                self.masked(7)
            } else {
                self.leaf(Type::I32)
            }
            let fitting = self.labels.iter().filter(|l| l.counter.is_none() && l.types == end.types);
            let names: Vec<String> = fitting.map(|label| label.name.clone()).collect();
            let near = &names[names.len().saturating_sub(6)..];
            let targets: Vec<_> = (0..self.dice.between(1, 8)).map(|_| self.dice.pick(near)).collect();
            return self.emit(format!("br_table {}", targets.join(" ")));
        }
        let case = self.open("block", &[], &end.types);
        self.inside(&case, |body| body.cases(count - 1, end));
        self.emit("end");
        self.arm(&end.types, &end.types);
        if self.dice.percent(60) {
            self.emit(format!("br {}", end.name));
        }
    }

    /// A jump that is taken at times.
    pub(super) fn branch(&mut self) {
        let label = self.dice.pick_any(self.labels.clone()).filter(|_| self.dice.percent(85));
        match label {
            Some(label) if label.counter.is_some() || self.dice.percent(60) => {
                self.values(&label.types);
                match label.counter {
                    Some(counter) => self.count_down(counter),
                    None => self.condition(),
                }
                self.emit(format!("br_if {}", label.name));
                self.consume(&label.types);
            }
            Some(label) => self.rarely(|body| {
                body.values(&label.types);
                body.emit(format!("br {}", label.name));
            }),
            None if self.dice.percent(5) => self.rarely(|body| body.emit("unreachable")),
            None => self.rarely(Self::leave),
        }
    }

    /// Guards code that does not fall through, and at times puts dead code after it.
    pub(super) fn rarely(&mut self, jump: impl FnOnce(&mut Self)) {
        self.rare_condition();
        let label = self.open("if", &[], &[]);
        self.inside(&label, |body| {
            jump(body);
            if body.dice.percent(25) {
                body.statements();
            }
        });
        self.emit("end");
    }
}
