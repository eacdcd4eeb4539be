//! The parts of JSON that several subcommands print.

use lockstep::FunctionCounts;
use lockstep::il::SystemCall;
use serde_json::{Value, json};

pub fn functions(functions: FunctionCounts) -> Value {
    json!({"total": functions.total(), "proved": functions.proved(), "unproved": functions.unproved()})
}

pub fn event(call: &SystemCall, reply: i32) -> Value {
    json!({"action": call.action(), "args": call.arguments(), "reply": reply})
}
