//! Code that leaves the stack as it found it.

use super::Dialect;
use super::body::Body;
use super::plan::Usage;
use super::twins;
use super::types::Type;

#[derive(Clone, Copy)]
enum Shape {
    Assign,
    Copy,
    Rotate,
    Consume,
    Store,
    SetGlobal,
    Call,
    Construct,
    Branch,
    Throw,
    Bulk,
    Repeat,
}

impl Body<'_> {
    pub(super) fn statements(&mut self) {
        for _ in 0..self.dice.between(0, 6) {
            if self.has_room() {
                self.statement();
            }
        }
    }

    pub(super) fn statement(&mut self) {
        let later = u32::from(self.dialect() != Dialect::Mvp);
        let nested = u32::from(self.has_room());
        let shape = self.dice.weighted(&[
            (18, Shape::Assign),
            (10, Shape::Copy),
            (6, Shape::Rotate),
            (8, Shape::Consume),
            (7, Shape::Store),
            (4, Shape::SetGlobal),
            (10 * nested, Shape::Call),
            (26 * nested, Shape::Construct),
            (9, Shape::Branch),
            (later * (1 + 6 * self.handlers.min(1)), Shape::Throw),
            (later, Shape::Bulk),
            (5 * nested, Shape::Repeat),
        ]);
        let ty = self.dice.ty(self.dialect());
        self.deeper(|body| match shape {
            Shape::Assign | Shape::Copy => {
                if matches!(shape, Shape::Copy) {
                    body.leaf(ty)
                } else {
                    body.value(ty)
                }
                let local = body.target(ty);
                body.set(local);
            }
            Shape::Rotate => body.rotate(ty),
            Shape::Consume => {
                body.value(ty);
                body.consume(&[ty]);
            }
            Shape::Store => body.store(ty),
            Shape::SetGlobal => body.set_global(),
            Shape::Call => body.call_for_effect(),
            Shape::Construct => {
                let results =
                    if body.dice.percent(70) { Vec::new() } else { body.dice.results(body.dialect()) };
                body.construct(&results);
                body.consume(&results);
            }
            Shape::Branch => body.branch(),
            Shape::Throw => body.throw(),
            Shape::Bulk => body.bulk(),
            Shape::Repeat => body.repeat(),
        });
    }

    /// Takes values off the stack: into locals, to the host, or to nowhere.
    pub(super) fn consume(&mut self, types: &[Type]) {
        for &ty in types.iter().rev() {
            match self.dice.between(0, 9) {
                0 | 1 => self.emit("drop"),
                2..=4 => self.log(ty),
                _ => {
                    let local = self.target(ty);
                    self.set(local);
                }
            }
        }
    }

    /// Shows the host a digest of some locals, so that a wrong value in one is likely to be seen.
    pub(super) fn reveal_locals(&mut self) {
        self.emit("i32.const 0");
        for local in self.readable(Type::I32) {
            if self.dice.percent(70) {
                self.emit(format!("i32.const 31 i32.mul local.get {local} i32.add"));
            }
        }
        self.log(Type::I32);
        for ty in [Type::I64, Type::F64, Type::V128, Type::Cell] {
            if let Some(local) = self.dice.pick_any(self.readable(ty)) {
                self.emit(format!("local.get {local}"));
                self.log(ty);
            }
        }
    }

    /// Shows the host a number, in a way that twins differ in.
    pub(super) fn mark(&mut self) {
        let mark = twins::mark(self.dice);
        self.emit(mark);
    }

    fn log(&mut self, ty: Type) {
        match ty {
            Type::V128 => self.emit("i64x2.extract_lane 0 call $log_i64"),
            Type::Cell => self.emit("struct.get $cell 0 call $log_i32"),
            _ => self.emit(format!("call $log_{ty}")),
        }
    }

    /// Moves values round a cycle of locals, through the stack or through a temporary.
    fn rotate(&mut self, ty: Type) {
        let cycle: Vec<_> = (0..self.dice.between(2, 4)).map(|_| self.target(ty)).collect();
        let readable = self.readable(ty);
        if !cycle.iter().all(|local| readable.contains(local)) {
            return;
        }
        if self.dice.percent(50) {
            cycle.iter().for_each(|local| self.emit(format!("local.get {local}")));
            cycle.iter().for_each(|&local| self.set(local));
        } else {
            let temporary = self.target(ty);
            let path = [&[temporary][..], &cycle, &[temporary]].concat();
            for pair in path.windows(2) {
                self.emit(format!("local.get {}", pair[1]));
                self.set(pair[0]);
            }
        }
    }

    fn store(&mut self, ty: Type) {
        let names: &[&str] = match ty {
            Type::Cell => {
                self.values(&[Type::Cell, Type::I32]);
                return self.emit("struct.set $cell 0");
            }
            Type::I32 | Type::I64 => &["store", "store offset=4", "store8", "store16 offset=2"],
            Type::F64 | Type::V128 => &["store"],
        };
        if ty == Type::I32 && self.dice.percent(40) {
            return self.accesses();
        }
        self.address();
        self.value(ty);
        // Node may give a NaN any payload, and memory would show it.
        if ty == Type::F64 && self.dialect() == Dialect::LegacyExceptions {
            return self.emit("i64.trunc_sat_f64_s i64.store");
        }
        self.one_of(ty, names);
    }

    /// Stores and loads at one address, or at overlapping ones, with little in between.
    fn accesses(&mut self) {
        let base = self.target(Type::I32);
        self.address();
        self.set(base);
        for _ in 0..self.dice.between(2, 4) {
            let offset = self.dice.pick(&[0, 0, 0, 2, 4]);
            self.emit(format!("local.get {base}"));
            if self.dice.percent(60) {
                self.leaf(Type::I32);
                self.emit(format!("i32.store offset={offset}"));
            } else {
                self.emit(format!("i32.load offset={offset}"));
                self.log(Type::I32);
            }
        }
    }

    fn set_global(&mut self) {
        if let Some(global) = self.dice.pick_any(self.plan.globals.iter().filter(|g| g.usage != Usage::Read))
        {
            match &global.usage {
                Usage::Reset(first) => self.emit(first),
                _ => self.value(global.ty),
            }
            self.emit(format!("global.set {}", global.name));
        }
    }

    fn bulk(&mut self) {
        if self.dice.percent(15) {
            return self.emit("i32.const 1 memory.grow drop");
        }
        self.address();
        self.masked(7);
        self.masked(7);
        let name = self.dice.pick(&["memory.fill", "memory.copy", "memory.init $passive"]);
        self.emit(name);
    }
}
