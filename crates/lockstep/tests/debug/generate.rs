//! Modules that give the passes much to do to their locals, and that call the host often.

use fastrand::Rng;

/// The first two are parameters. The one after them all is a frame base.
pub const VARIABLES: u32 = 6;
const FUNCTIONS: u32 = 6;

/// `probe` is where variables are looked at. `log` and `see` are for instrumented code.
const IMPORTS: &str = r#"
  (import "host" "probe" (func $probe))
  (import "host" "log" (func $log (param i32 i32)))
  (import "host" "see" (func $see (param i32 i32) (result i32)))
  (import "host" "same" (func $same (param i32) (result i32)))
  (import "host" "next" (func $next (result i32)))
  (memory 1)"#;

struct Generator {
    rng: Rng,
    function: u32,
    /// For each enclosing label, whether it is a block's without a result.
    labels: Vec<bool>,
}

pub fn module(seed: u64) -> Vec<u8> {
    let mut generator = Generator { rng: Rng::with_seed(seed), function: 0, labels: Vec::new() };
    let mut bodies: Vec<String> = Vec::new();
    for function in (0..FUNCTIONS).rev() {
        generator.function = function;
        let twin = bodies.last().filter(|_| function > 0 && generator.rng.u8(..3) == 0).cloned();
        let (depth, parts) = if function + 3 < FUNCTIONS { (3, 4 - function) } else { (1, 1) };
        let statements: String = (0..parts).map(|_| generator.statements(depth)).collect();
        bodies.push(twin.unwrap_or_else(|| statements + &generator.value(1)));
    }
    let locals = "i32 ".repeat(VARIABLES as usize - 1);
    let function = |(index, body): (usize, &String)| {
        format!(
            "(func $f{index} (param i32 i32) (result i32) (local {locals}) (local.set {VARIABLES} (call $next)) {body})\n"
        )
    };
    let functions: String = bodies.iter().rev().enumerate().map(function).collect();
    wat::parse_str(format!("(module {IMPORTS} {functions} (export \"main\" (func $f0)))")).unwrap()
}

impl Generator {
    fn statements(&mut self, depth: u32) -> String {
        (0..self.rng.u32(1..7)).map(|_| self.statement(depth) + "\n").collect()
    }

    fn nested(&mut self, is_plain_block: bool, depth: u32) -> String {
        self.labels.push(is_plain_block);
        let statements = self.statements(depth - 1);
        self.labels.pop();
        statements
    }

    fn label(&mut self) -> Option<usize> {
        let depths = self.labels.iter().rev().enumerate().filter(|(_, is_plain)| **is_plain);
        self.rng.choice(depths.map(|(depth, _)| depth).collect::<Vec<_>>())
    }

    fn statement(&mut self, depth: u32) -> String {
        let local = self.rng.u32(..VARIABLES);
        match self.rng.u8(..if depth == 0 { 13 } else { 19 }) {
            0..5 => format!("(local.set {local} {})", self.value(2)),
            5..8 => "(call $probe)".to_owned(),
            8 => format!("(i32.store offset={} (local.get {VARIABLES}) {})", self.rng.u8(..), self.value(1)),
            9 | 10 if let Some(label) = self.label() => format!("{} br_if {label}", self.condition()),
            11 if let (Some(a), Some(b)) = (self.label(), self.label()) => {
                format!("(br_table {a} {b} {a} {})", self.value(0))
            }
            12 if self.rng.u8(..4) == 0 => {
                "(if (call $same (i32.const 0)) (then (call $probe) unreachable))".to_owned()
            }
            9..13 => format!("(drop {})", self.value(2)),
            13 | 14 => format!("(block {})", self.nested(true, depth)),
            15 => format!("(loop {} (br_if 0 (i32.eqz (call $next))))", self.nested(false, depth)),
            16 => format!("{} if {} end", self.condition(), self.nested(true, depth)),
            17 => format!(
                "{} if {} else {} end",
                self.condition(),
                self.nested(true, depth),
                self.nested(true, depth)
            ),
            _ => {
                let (then, otherwise) = (self.nested(false, depth), self.nested(false, depth));
                let (condition, a, b) = (self.condition(), self.value(1), self.value(1));
                format!("{condition} if (result i32) {then} {a} else {otherwise} {b} end local.set {local}")
            }
        }
    }

    /// With a hint for the branch that follows, if the host makes sure that it is true.
    fn condition(&mut self) -> String {
        if self.rng.bool() {
            return self.value(1);
        }
        let (value, negations) = (self.rng.u8(..2), self.rng.u8(..3));
        let test = ["", "i32.const 0 i32.ne", "i32.const 0 i32.gt_u"][self.rng.usize(..3)];
        let (negated, hint) = ("i32.eqz ".repeat(negations.into()), (value + negations) % 2);
        format!(
            "(call $same (i32.const {value})) {test} {negated} (@metadata.code.branch_hint \"\\0{hint}\")"
        )
    }

    fn value(&mut self, depth: u32) -> String {
        let local = self.rng.u32(..VARIABLES);
        match self.rng.u8(..if depth == 0 { 7 } else { 15 }) {
            0..4 => format!("(local.get {local})"),
            4 => format!("(i32.const {})", self.rng.choice([0, 0, 1, 7, -3, 100_000]).unwrap()),
            5 | 6 => "(call $next)".to_owned(),
            7 => format!("(local.tee {local} {})", self.value(depth - 1)),
            8 => format!("(i32.load offset={} (local.get {VARIABLES}))", self.rng.u8(..)),
            9 => format!("(i32.div_u {} (i32.or (local.get {local}) (i32.const 1)))", self.value(depth - 1)),
            10 | 11 if self.function + 1 < FUNCTIONS => {
                let callee = self.rng.u32(self.function + 1..FUNCTIONS);
                format!("(call $f{callee} {} {})", self.value(0), self.value(0))
            }
            _ => {
                let operator = self.rng.choice(["add", "sub", "mul", "xor", "lt_u"]).unwrap();
                format!("(i32.{operator} {} {})", self.value(depth - 1), self.value(depth - 1))
            }
        }
    }
}
