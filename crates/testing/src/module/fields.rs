//! Writes a module's fields, and adds each global and function to the plan that later bodies draw on.

use super::body::Body;
use super::plan::{Function, Global, Plan, Role, TAGS, Usage};
use super::twins::{self, Difference};
use super::types::{Type, clause};
use super::{Dialect, Dice};

const IMPORTS: &str = r#"(import "env" "unused" (func $unused (param i32)))
(import "env" "log" (func $log_i32 (param i32)))
(import "env" "note" (func $note (param i32)))
(import "env" "log_long" (func $log_i64 (param i64)))
(import "env" "log_float" (func $log_f64 (param f64)))
(import "env" "ask" (func $ask (param i32) (result i32)))
(import "env" "base" (global $base i32))
"#;

pub(super) fn write(dice: &mut Dice, dialect: Dialect) -> String {
    let base = Global { name: "$base".to_owned(), ty: Type::I32, usage: Usage::Read };
    let mut plan = Plan { dialect, globals: vec![base], functions: Vec::new() };
    let mut text = format!("(module\n{IMPORTS}(memory (export \"memory\") 1 2)\n");
    text += "(data (i32.const 16) \"\\01\\02\\03\\04 a few bytes to load \\ff\\80\")\n";
    text += &sparse_data(dice);
    if dialect != Dialect::Mvp {
        text += "(data $spare \"never used\")\n(data $passive \"sixteen bytes...\")\n";
        text += "(tag $unthrown (param f64))\n";
        text.extend(TAGS.map(|(name, payload)| format!("(tag {name} {})\n", clause("param", payload))));
    }
    if dialect == Dialect::Modern {
        text += "(type $spare (array i8))\n(type $cell (struct (field (mut i32))))\n";
    }
    for index in 0..dice.between(2, 7) {
        text += &global(dice, &mut plan, index);
    }
    for _ in 0..dice.between(2, 6) {
        text += &helper(dice, &mut plan);
    }
    for index in 0..dice.between(1, 3) {
        text += &entry(dice, &plan, index);
    }
    text + &table(dice, &plan) + ")\n"
}

/// Segments with runs of zeros. At times one overwrites another.
fn sparse_data(dice: &mut Dice) -> String {
    let (mut text, mut end) = (String::new(), if dice.percent(15) { 20 } else { 48 });
    for _ in 0..dice.between(0, 3) {
        let runs: Vec<_> = (0..dice.between(1, 3)).map(|_| dice.between(0, 30)).collect();
        let zeros: Vec<_> = runs.iter().map(|&run| "\\00".repeat(run as usize)).collect();
        text += &format!("(data (i32.const {end}) \"{}\")\n", zeros.join("x"));
        end += runs.iter().map(|run| run + 1).sum::<u32>() + dice.pick(&[0, 3, 100]);
    }
    text
}

fn global(dice: &mut Dice, plan: &mut Plan, index: u32) -> String {
    let ty = dice.pick(&[Type::I32, Type::I32, Type::I64, Type::F64]);
    let (name, mutable) = (format!("$g{index}"), dice.percent(60));
    let exported = dice.percent(50) && !(mutable && plan.dialect == Dialect::Mvp);
    let export = if exported { format!("(export \"g{index}\")") } else { String::new() };
    let declared = if mutable { format!("(mut {ty})") } else { ty.to_string() };
    let first = dice.constant(ty);
    let text = format!("(global {name} {export} {declared} ({first}))\n");
    let usages =
        [Usage::Read, Usage::Written, Usage::Reset(first), Usage::ReadAndWritten, Usage::ReadAndWritten];
    plan.globals.push(Global { name, ty, usage: if mutable { dice.pick(&usages) } else { Usage::Read } });
    text
}

/// A function for later ones to call, at times with twins.
fn helper(dice: &mut Dice, plan: &mut Plan) -> String {
    let recursive = dice.percent(30);
    let mut parameters: Vec<_> =
        (0..dice.between(0, 5)).map(|_| parameter(dice, plan.dialect, recursive)).collect();
    if recursive {
        parameters.insert(dice.0.usize(..=parameters.len()), (Type::I32, Role::Depth));
    }
    if dice.percent(if recursive { 35 } else { 15 }) {
        parameters.insert(dice.0.usize(..=parameters.len()), (Type::I32, Role::Mode));
    }
    let name = format!("$f{}", plan.functions.len());
    // Equal results make tail calls possible.
    let earlier = dice.pick_any(&plan.functions).filter(|_| dice.percent(40));
    let mut function = Function {
        family: name.clone(),
        name,
        is_tiny: dice.percent(35),
        parameters,
        results: earlier.map_or_else(|| dice.results(plan.dialect), |earlier| earlier.results.clone()),
        results_unused: dice.percent(20),
        slot: None,
        exported: false,
        may_throw: plan.dialect != Dialect::Mvp && dice.percent(50),
        cost: 0,
    };
    let (body, cost) = Body::write(dice, plan, &function, 4_000);
    function.cost = cost;
    let difference =
        dice.pick(&[Difference::Nothing, Difference::Constants, Difference::Callees, Difference::Operator]);
    let (first, count) = (plan.functions.len(), dice.pick(&[1, 1, 1, 1, 2, 2, 3]));
    let step = usize::from(dice.percent(40));
    let mut text = String::new();
    for position in 0..count {
        // With a step, recursive twins call each other in a ring.
        let [name, next] = [position, (position + step) % count].map(|at| format!("$f{}", first + at));
        let difference = if position == 0 { Difference::Nothing } else { difference };
        text +=
            &format!("(func {name} {})\n", twins::body(dice, plan, (&function, &body), difference, &next));
        plan.functions.push(Function { name, slot: next_slot(dice, plan), ..function.clone() });
    }
    text
}

fn parameter(dice: &mut Dice, dialect: Dialect, recursive: bool) -> (Type, Role) {
    let ty = dice.ty(dialect);
    let role = match dice.between(0, 9) {
        0 | 1 => Role::Dead,
        2 | 3 => Role::Constant(dice.constant(ty)),
        4 | 5 if recursive => Role::Circulating,
        _ => Role::Ordinary,
    };
    (ty, role)
}

fn next_slot(dice: &mut Dice, plan: &Plan) -> Option<usize> {
    dice.percent(25).then(|| plan.functions.iter().filter(|each| each.slot.is_some()).count())
}

/// An exported function. It takes and gives only what JavaScript can too.
fn entry(dice: &mut Dice, plan: &Plan, index: u32) -> String {
    let function = Function {
        name: format!("$run{index}"),
        family: String::new(),
        is_tiny: false,
        parameters: vec![(Type::I32, Role::Ordinary); dice.0.usize(1..4)],
        results: vec![dice.pick(&[Type::I32, Type::I64])],
        results_unused: false,
        slot: None,
        exported: true,
        may_throw: plan.dialect != Dialect::Mvp && dice.percent(10),
        cost: 0,
    };
    let (body, _) = Body::write(dice, plan, &function, 60_000);
    format!("(func {} (export \"run{index}\") {body})\n", function.name)
}

/// At times with an entry of a type that nothing calls, and with an export that puts a twin in a slot.
fn table(dice: &mut Dice, plan: &Plan) -> String {
    let escaping: Vec<_> = plan.functions.iter().filter(|function| function.slot.is_some()).collect();
    let mut names: Vec<&str> = escaping.iter().map(|function| function.name.as_str()).collect();
    let mut text = String::new();
    if dice.percent(40) {
        names.push("$uncalled");
        text += &format!("(func $uncalled (param f32) {}\n)\n", twins::mark(dice));
    }
    let twins = plan.functions.iter().filter(|function| function.name != function.family);
    let slot_of = |name: &str| names.iter().position(|&listed| listed == name);
    if plan.dialect != Dialect::Mvp
        && let Some((twin, slot)) =
            dice.pick_any(twins.filter_map(|twin| Some((&twin.name, slot_of(&twin.family)?))))
    {
        text += &format!("(elem declare func {twin})\n");
        text += &format!("(func (export \"swap\") (table.set (i32.const {slot}) (ref.func {twin})))\n");
    }
    let export = if dice.percent(30) { "(export \"table\")" } else { "" };
    text + &format!("(table {export} {} funcref)\n(elem (i32.const 0) {})\n", names.len(), names.join(" "))
}
