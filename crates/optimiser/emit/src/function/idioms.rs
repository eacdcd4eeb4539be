//! Gives neighbouring instructions a shorter form, or the one that is the most common.

use cranelift_entity::EntityRef;
use lockstep_il::{IntOp, Opaque, Value};
use lockstep_passes::encoded_size;
use lockstep_wasm::opcode::{REF_AS_NON_NULL, REF_IS_NULL};

use super::Finished;
use super::item::{FrameKind, Item, Structured};

/// Each item keeps its position.
pub(super) fn rewrite(function: &Finished<'_>, body: &mut Structured) {
    let code = |opaque: Opaque| function.program.opaques[opaque].key.code;
    let mut fused = Vec::new();
    for position in 0..body.items.len() {
        match body.items[position..] {
            [Item::Const(value), Item::Int(op @ (IntOp::Add | IntOp::Sub), width), ..] => {
                let Some(number) = value.as_int() else { continue };
                let negated = Value::int(width, number.wrapping_neg());
                if (encoded_size(negated), number >= 0) < (encoded_size(value), number < 0) {
                    let opposite = if op == IntOp::Add { IntOp::Sub } else { IntOp::Add };
                    body.items[position..][..2]
                        .copy_from_slice(&[Item::Const(negated), Item::Int(opposite, width)]);
                }
            }
            [
                Item::Get(var) | Item::Tee(var),
                Item::Opaque(test),
                Item::BrIf(label),
                Item::Get(again),
                Item::Opaque(cast),
                ..,
            ] if (again, code(test), code(cast)) == (var, REF_IS_NULL, REF_AS_NON_NULL)
                && (body.frames[label].results.is_empty() || body.frames[label].kind == FrameKind::Loop) =>
            {
                body.items[position + 1..][..4].copy_from_slice(&[
                    Item::Nothing,
                    Item::BrOnNull(label),
                    Item::Nothing,
                    Item::Nothing,
                ]);
                fused.push(position);
            }
            _ => {}
        }
    }
    if !fused.is_empty() {
        drop_unread_tees(function, body, &fused);
    }
}

fn drop_unread_tees(function: &Finished<'_>, body: &mut Structured, positions: &[usize]) {
    let mut is_read = vec![false; function.program.var_count()];
    for item in &body.items {
        if let Item::Get(var) = item {
            is_read[var.index()] = true;
        }
    }
    for &position in positions {
        if matches!(body.items[position], Item::Tee(var) if !is_read[var.index()]) {
            body.items[position] = Item::Nothing;
        }
    }
}
