//! Code that leaves values on the stack.

use super::Dialect;
use super::body::Body;
use super::plan::{Global, Usage};
use super::types::Type;

const INTEGER_BINARY: [&str; 14] =
    ["add", "add", "add", "sub", "sub", "mul", "and", "or", "xor", "xor", "shl", "shr_s", "shr_u", "rotl"];
const DIVISIONS: [&str; 4] = ["div_s", "div_u", "rem_s", "rem_u"];
const INTEGER_COMPARISONS: [&str; 10] =
    ["eq", "ne", "lt_s", "lt_u", "gt_s", "gt_u", "le_s", "le_u", "ge_s", "ge_u"];
const FLOAT_COMPARISONS: [&str; 6] = ["eq", "ne", "lt", "gt", "le", "ge"];

#[derive(Clone, Copy)]
enum Shape {
    Leaf,
    Operation,
    Conversion,
    Load,
    Tee,
    Select,
    Call,
    Block,
    /// A value that waits on the stack while a statement runs, and may overwrite its source.
    Waiting,
}

impl Body<'_> {
    pub(super) fn values(&mut self, types: &[Type]) {
        if types.len() > 1 && self.has_room() && self.dice.percent(30) {
            return self.deeper(|body| body.construct(types));
        }
        types.iter().for_each(|&ty| self.value(ty));
    }

    pub(super) fn value(&mut self, ty: Type) {
        if !self.has_room() {
            return self.leaf(ty);
        }
        let shape = self.dice.weighted(&[
            (42, Shape::Leaf),
            (22, Shape::Operation),
            (7, Shape::Conversion),
            (6, Shape::Load),
            (5, Shape::Tee),
            (3, Shape::Select),
            (7, Shape::Call),
            (4, Shape::Block),
            (4, Shape::Waiting),
        ]);
        self.deeper(|body| match shape {
            Shape::Leaf => body.leaf(ty),
            Shape::Operation => body.operation(ty),
            Shape::Conversion => body.conversion(ty),
            Shape::Load => body.load(ty),
            Shape::Tee => {
                body.value(ty);
                let local = body.target(ty);
                body.tee(local);
            }
            Shape::Select => {
                body.values(&[ty, ty]);
                body.condition();
                body.emit(if ty == Type::Cell { "select (result (ref $cell))" } else { "select" });
            }
            Shape::Call => body.call_for_value(ty),
            Shape::Block => body.construct(&[ty]),
            Shape::Waiting => {
                body.value(ty);
                body.statement();
            }
        });
    }

    pub(super) fn leaf(&mut self, ty: Type) {
        let local = self.dice.pick_any(self.readable(ty));
        let is_read = |global: &&Global| global.ty == ty && global.usage != Usage::Written;
        let global = self.dice.pick_any(self.plan.globals.iter().filter(is_read));
        let text = match (self.dice.between(0, 9), local, global) {
            (0..=6, Some(local), _) => format!("local.get {local}"),
            (7, _, Some(global)) => format!("global.get {}", global.name),
            _ => self.dice.constant(ty),
        };
        self.emit(text);
    }

    /// An `i32` that is as likely to be zero as not, and at times is known beforehand.
    pub(super) fn condition(&mut self) {
        match self.dice.between(0, 9) {
            0 => {
                let known = self.dice.between(0, 1);
                self.emit(format!("i32.const {known}"));
            }
            1 | 2 => self.value(Type::I32),
            3..=5 => self.masked(1),
            _ => self.comparison(),
        }
        if self.dice.percent(20) {
            self.emit("i32.eqz");
        }
    }

    /// An `i32` that is mostly zero.
    pub(super) fn rare_condition(&mut self) {
        self.masked(7);
        let wanted = self.dice.between(2, 7);
        self.emit(format!("i32.const {wanted} i32.eq"));
    }

    pub(super) fn masked(&mut self, mask: u32) {
        self.value(Type::I32);
        self.emit(format!("i32.const {mask} i32.and"));
    }

    /// An address in a range so small that loads and stores often overlap.
    pub(super) fn address(&mut self) {
        match self.dice.between(0, 199) {
            0 => self.value(Type::I32),
            1..=80 => {
                let address = 4 * self.dice.between(0, 8);
                self.emit(format!("i32.const {address}"));
            }
            _ => self.masked(31),
        }
    }

    fn comparison(&mut self) {
        let ty = self.dice.pick(&[Type::I32, Type::I32, Type::I32, Type::I64, Type::F64]);
        self.values(&[ty, ty]);
        let names = if ty == Type::F64 { &FLOAT_COMPARISONS[..] } else { &INTEGER_COMPARISONS };
        self.one_of(ty, names);
    }

    fn operation(&mut self, ty: Type) {
        self.value(ty);
        match ty {
            Type::I32 | Type::I64 if self.dice.percent(8) => {
                self.one_of(ty, &["clz", "ctz", "popcnt"]);
            }
            Type::I32 | Type::I64 if self.dice.percent(12) => {
                self.value(ty);
                if self.dice.percent(96) {
                    self.emit(format!("{ty}.const 1 {ty}.or"));
                }
                self.one_of(ty, &DIVISIONS);
            }
            Type::I32 | Type::I64 => {
                self.value(ty);
                self.one_of(ty, &INTEGER_BINARY);
            }
            Type::F64 => {
                self.value(ty);
                self.one_of(ty, &["add", "sub", "mul", "div", "min"]);
            }
            Type::V128 => {
                self.value(ty);
                let name = self.dice.pick(&["i32x4.add", "i16x8.sub", "v128.andnot"]);
                self.emit(name);
            }
            Type::Cell => self.emit("ref.as_non_null"),
        }
    }

    fn conversion(&mut self, ty: Type) {
        let choices: &[(Type, &str)] = match ty {
            Type::I32 if self.dice.percent(40) => return self.comparison(),
            Type::I32 => &[
                (Type::I64, "i32.wrap_i64"),
                (Type::I64, "i64.eqz"),
                (Type::I32, "i32.extend8_s"),
                (Type::F64, "i32.trunc_sat_f64_s"),
                (Type::V128, "i32x4.extract_lane 2"),
                (Type::Cell, "struct.get $cell 0"),
            ],
            Type::I64 => &[(Type::I32, "i64.extend_i32_s"), (Type::I32, "i64.extend_i32_u")],
            Type::F64 => &[(Type::I32, "f64.convert_i32_s"), (Type::I64, "f64.convert_i64_u")],
            Type::V128 => &[(Type::I32, "i32x4.splat")],
            Type::Cell => &[(Type::I32, "struct.new $cell")],
        };
        // Each list starts with the instructions that the oldest dialect has.
        let known = match self.dialect() {
            Dialect::Mvp => 2,
            Dialect::LegacyExceptions => 4,
            Dialect::Modern => choices.len(),
        };
        let (from, name) = self.dice.pick(&choices[..known.min(choices.len())]);
        self.value(from);
        self.emit(name);
    }

    fn load(&mut self, ty: Type) {
        let names: &[&str] = match ty {
            Type::Cell => return self.leaf(ty),
            Type::I32 if self.dice.percent(5) => return self.emit("memory.size"),
            Type::I32 | Type::I64 => &["load", "load offset=4", "load8_s", "load16_u offset=2"],
            Type::F64 | Type::V128 => &["load"],
        };
        self.address();
        self.one_of(ty, names);
    }

    /// Appends `TYPE.NAME` for one of `names`.
    pub(super) fn one_of(&mut self, ty: Type, names: &[&str]) {
        let name = self.dice.pick(names);
        self.emit(format!("{ty}.{name}"));
    }
}
