//! Writes a module's fields, and adds each global and function to the plan that later bodies draw on.

use super::body::Body;
use super::plan::{Function, Global, Plan, Role, TAGS};
use super::types::{Type, clause};
use super::{Dialect, Dice};

const IMPORTS: &str = r#"(import "env" "unused" (func $unused (param i32)))
(import "env" "log" (func $log_i32 (param i32)))
(import "env" "log_long" (func $log_i64 (param i64)))
(import "env" "log_float" (func $log_f64 (param f64)))
(import "env" "ask" (func $ask (param i32) (result i32)))
(import "env" "base" (global $base i32))
"#;

pub(super) fn write(dice: &mut Dice, dialect: Dialect) -> String {
    let base = Global { name: "$base".to_owned(), ty: Type::I32, mutable: false };
    let mut plan = Plan { dialect, globals: vec![base], functions: Vec::new() };
    let mut text = format!("(module\n{IMPORTS}(memory (export \"memory\") 1 2)\n");
    text += "(data (i32.const 16) \"\\01\\02\\03\\04 a few bytes to load \\ff\\80\")\n";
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

fn global(dice: &mut Dice, plan: &mut Plan, index: u32) -> String {
    let ty = dice.pick(&[Type::I32, Type::I32, Type::I64, Type::F64]);
    let (name, mutable) = (format!("$g{index}"), dice.percent(60));
    let exported = dice.percent(50) && !(mutable && plan.dialect == Dialect::Mvp);
    let export = if exported { format!("(export \"g{index}\")") } else { String::new() };
    let declared = if mutable { format!("(mut {ty})") } else { ty.to_string() };
    let text = format!("(global {name} {export} {declared} ({}))\n", dice.constant(ty));
    plan.globals.push(Global { name, ty, mutable });
    text
}

/// A function for later ones to call, at times with a twin that is equal or all but equal.
fn helper(dice: &mut Dice, plan: &mut Plan) -> String {
    let recursive = dice.percent(30);
    let mut parameters: Vec<_> =
        (0..dice.between(0, 5)).map(|_| parameter(dice, plan.dialect, recursive)).collect();
    if recursive {
        parameters.insert(dice.0.usize(..=parameters.len()), (Type::I32, Role::Depth));
    }
    let mut function = Function {
        name: format!("$f{}", plan.functions.len()),
        parameters,
        results: dice.results(plan.dialect),
        results_unused: dice.percent(20),
        slot: next_slot(dice, plan),
        exported: false,
        may_throw: plan.dialect != Dialect::Mvp && dice.percent(50),
        cost: 0,
    };
    let (body, cost) = Body::write(dice, plan, &function, 4_000);
    function.cost = cost;
    let mut text = format!("(func {} {body})\n", function.name);
    plan.functions.push(function.clone());
    if dice.percent(25) {
        let name = format!("$f{}", plan.functions.len());
        let mut body = body.replace(&format!("call {}\n", function.name), &format!("call {name}\n"));
        if dice.percent(40) {
            body = body.replacen("i32.xor", "i32.or", 1);
        }
        text += &format!("(func {name} {body})\n");
        plan.functions.push(Function { name, slot: next_slot(dice, plan), ..function });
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

fn table(dice: &mut Dice, plan: &Plan) -> String {
    let escaping = plan.functions.iter().filter(|function| function.slot.is_some());
    let names: Vec<&str> = escaping.map(|function| function.name.as_str()).collect();
    let export = if dice.percent(30) { "(export \"table\")" } else { "" };
    format!("(table {export} {} funcref)\n(elem (i32.const 0) {})\n", names.len(), names.join(" "))
}
