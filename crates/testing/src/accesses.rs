//! Short functions of nothing but loads and stores, which overlap, wrap around, go out of bounds and
//! alias, with traps in between. The host sees memories, globals and fields after each call.

use fastrand::Rng;

const STORES: [&str; 8] = [
    "i32.store",
    "i32.store",
    "i32.store8",
    "i32.store16",
    "i64.store",
    "i64.store8",
    "i64.store32",
    "f32.store",
];
const LOADS: [&str; 8] = [
    "i32.load",
    "i32.load",
    "i32.load8_s",
    "i32.load16_u",
    "i64.load",
    "i64.load8_u",
    "i64.load32_s",
    "f32.load",
];
const VALUES: [&str; 5] =
    ["(local.get $p)", "(local.get $q)", "(local.get $sum)", "(i32.const 0)", "(i32.const 0x1234587)"];
/// `$end` is within a few bytes of the end of the memory.
const BASES: [&str; 7] = [
    "(local.get $p)",
    "(local.get $q)",
    "(local.get $end)",
    "(local.get $end)",
    "(i32.const 4)",
    "(i32.const 65528)",
    "(i32.and (local.get $p) (i32.const 7))",
];
/// Each with its address type. The host gives the two imports one memory.
const MEMORIES: [(&str, &str); 6] = [
    ("$own", "i32"),
    ("$own", "i32"),
    ("$first", "i32"),
    ("$alias", "i32"),
    ("$wide", "i64"),
    ("$shared", "i32"),
];
const SLOTS: [&str; 7] = [
    "global.@ $g",
    "global.@ $h",
    "global.@ $imported",
    "global.@ $same",
    "struct.@ $pair 0 (local.get $a)",
    "struct.@ $pair 1 (local.get $a)",
    "struct.@ $pair 0 (local.get $b)",
];

#[derive(Clone, PartialEq, Eq)]
enum Step {
    /// An instruction with its address, and the `i32` that it is given.
    Store(String, &'static str),
    /// An expression, whose value goes into `$sum`.
    Load(String),
    Other(&'static str),
}

#[derive(Clone, PartialEq, Eq)]
pub struct Accesses(Vec<Step>);

/// A store and a load, without the parentheses around them.
fn place(rng: &mut Rng, memories: &[(&str, &str)], base: &str) -> (String, String) {
    let (memory, ty) = memories[rng.usize(..memories.len())];
    let base = if ty == "i64" { format!("(i64.extend_i32_s {base})") } else { base.to_owned() };
    let added = [0, 0, 0, 1, 4, -4, 3][rng.usize(..7)];
    let address = if added == 0 { base } else { format!("({ty}.add {base} ({ty}.const {added}))") };
    let offset: u64 = match rng.u32(..40) {
        0 => 0xffff_fffc,
        1 if ty == "i64" => 1 << 32,
        number => [0, 0, 0, 1, 2, 4][number as usize % 6],
    };
    let store = rng.usize(..STORES.len());
    let load = if rng.u32(..4) == 0 { rng.usize(..LOADS.len()) } else { store };
    let [store, load] =
        [STORES[store], LOADS[load]].map(|name| format!("{name} {memory} offset={offset} {address}"));
    (store, load)
}

impl Accesses {
    pub fn new(rng: &mut Rng) -> Self {
        let first = rng.usize(..MEMORIES.len());
        let memories = &MEMORIES[first..(first + rng.usize(1..=2)).min(MEMORIES.len())];
        let (base, is_slots) = (BASES[rng.usize(..BASES.len())], rng.u32(..4) == 0);
        let places: Vec<(String, String)> = (0..rng.usize(1..=3))
            .map(|_| match (SLOTS[rng.usize(..SLOTS.len())], BASES[rng.usize(..BASES.len())]) {
                (slot, _) if is_slots => (slot.replace('@', "set"), slot.replace('@', "get")),
                (_, other) if rng.u32(..5) == 0 => place(rng, memories, other),
                _ => place(rng, memories, base),
            })
            .collect();
        let step = |_| {
            let (store, load) = places[rng.usize(..places.len())].clone();
            match rng.u32(..24) {
                0..=12 => Step::Store(store, VALUES[rng.usize(..VALUES.len())]),
                13..=18 => Step::Load(load),
                19 | 20 => Step::Load("i32.div_u (i32.const 30) (local.get $q)".to_owned()),
                _ => Step::Other(
                    [
                        "(call $log (local.get $sum))",
                        "(local.set $p (local.get $q))",
                        "(if (i32.eq (local.get $q) (i32.const 1)) (then unreachable))",
                        "(if (local.get $q) (then unreachable))",
                        "(memory.fill $own (local.get $end) (local.get $q) (i32.const 2))",
                        "(memory.copy $own $first (local.get $end) (i32.const 4) (i32.const 4))",
                    ][rng.usize(..6)],
                ),
            }
        };
        Self((0..6).map(step).collect())
    }

    /// What an optimiser might make of it, rightly or not: a step goes or moves, or a load takes the
    /// value of an earlier store.
    pub fn rewritten(&self, rng: &mut Rng) -> Self {
        let (mut steps, position) = (self.0.clone(), rng.usize(1..self.0.len()));
        let stored = |step: &Step| if let Step::Store(_, value) = *step { Some(value) } else { None };
        let earlier: Vec<_> = steps[..position].iter().rev().filter_map(stored).take(2).collect();
        match (&steps[position], rng.choice(earlier), rng.u32(..4)) {
            (Step::Load(_), Some(value), 1..) => {
                steps[position] = Step::Load(value[1..value.len() - 1].to_owned())
            }
            (.., 0) => steps.swap(position - 1, position),
            _ => _ = steps.remove(position - 1),
        }
        Self(steps)
    }

    pub fn module(&self) -> Vec<u8> {
        let code = |step: &Step| match step {
            Step::Store(store, value) if store.starts_with("i64") => {
                format!("({store} (i64.extend_i32_s {value}))\n")
            }
            Step::Store(store, value) if store.starts_with("f32") => {
                format!("({store} (f32.reinterpret_i32 {value}))\n")
            }
            Step::Store(store, value) => format!("({store} {value})\n"),
            Step::Load(load) => {
                let narrow = [("i64", "i32.wrap_i64"), ("f32", "i32.reinterpret_f32")];
                let narrow = narrow.iter().find(|(ty, _)| load.starts_with(ty)).map_or("", |found| found.1);
                format!(
                    "({load}) {narrow} (i32.mul (local.get $sum) (i32.const 31)) i32.add local.set $sum\n"
                )
            }
            Step::Other(code) => format!("{code}\n"),
        };
        let text = format!(
            r#"(module (type $pair (struct (field (mut i32)) (field (mut i32))))
            (import "host" "log" (func $log (param i32)))
            (import "host" "m" (memory $first 1)) (import "host" "m" (memory $alias 1))
            (import "host" "g" (global $imported (mut i32))) (import "host" "g" (global $same (mut i32)))
            (memory $own (export "own") 1) (memory $wide (export "wide") i64 1)
            (memory $shared (export "shared") 1 1 shared)
            (global $g (export "g") (mut i32) (i32.const 0)) (global $h (export "h") (mut i32) (i32.const 0))
            (global $one (export "one") (ref $pair) (struct.new_default $pair))
            (global $two (export "two") (ref $pair) (struct.new_default $pair))
            (func (export "f") (param $p i32) (param $q i32) (result i32)
              (local $end i32) (local $sum i32) (local $a (ref null $pair)) (local $b (ref null $pair))
              (local.set $end (i32.sub (i32.const 65534) (i32.and (i32.mul (local.get $p) (i32.const 3)) (i32.const 15))))
              (local.set $a (global.get $one))
              (local.set $b (select (result (ref null $pair)) (global.get $one)
                (select (result (ref null $pair)) (global.get $two) (ref.null $pair) (local.get $p))
                (i32.and (local.get $q) (i32.const 1))))
              {} local.get $sum))"#,
            self.0.iter().map(code).collect::<String>()
        );
        wat::parse_str(text).expect("generated text is well formed")
    }
}
