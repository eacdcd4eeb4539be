//! Copies of a function that are equal, or differ in constants, in callees or in one operator.

use super::Dice;
use super::plan::{Function, Plan};

/// Ends a line that a twin may have another number or another import in.
const MARKED: &str = ";; mark";

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Difference {
    Nothing,
    Constants,
    Callees,
    Operator,
}

/// A line that shows the host a number.
pub(super) fn mark(dice: &mut Dice) -> String {
    format!("i32.const {} call $log_i32 {MARKED}", dice.between(2, 300))
}

/// The body of a twin of `original`. Where that calls itself, the twin calls `recurses_to`.
pub(super) fn body(
    dice: &mut Dice,
    plan: &Plan,
    (original, body): (&Function, &str),
    difference: Difference,
    recurses_to: &str,
) -> String {
    let vary = |line: &str| {
        let call = line.rsplit_once(' ').filter(|(instruction, _)| instruction.ends_with("call"));
        let callee = call.and_then(|(_, name)| plan.functions.iter().find(|each| each.name == name));
        let is_marked = line.ends_with(MARKED);
        let line = match (difference, call, callee) {
            (_, Some((instruction, name)), _) if name == original.name => {
                format!("{instruction} {recurses_to}")
            }
            (Difference::Constants | Difference::Callees, ..) if is_marked && dice.percent(40) => mark(dice),
            (Difference::Callees, ..) if is_marked => line.replace("$log_i32", "$note"),
            (Difference::Callees, Some((instruction, _)), Some(callee)) if dice.percent(30) => {
                let twins = plan.functions.iter().filter(|other| other.family == callee.family);
                format!("{instruction} {}", dice.pick_any(twins).unwrap_or(callee).name)
            }
            _ => line.to_owned(),
        };
        line + "\n"
    };
    let body: String = body.lines().map(vary).collect();
    if difference == Difference::Operator { body.replacen("i32.xor", "i32.or", 1) } else { body }
}
