//! Gives neighbouring instructions a shorter form, or the one that is the most common.

use lockstep_il::{IntOp, Value};
use lockstep_passes::encoded_size;

use super::item::Item;

pub(super) fn rewrite(items: &mut [Item]) {
    for position in 0..items.len() {
        if let [Item::Const(value), Item::Int(op @ (IntOp::Add | IntOp::Sub), width), ..] =
            &mut items[position..]
            && let Some(number) = value.as_int()
        {
            let negated = Value::int(*width, number.wrapping_neg());
            if (encoded_size(negated), number >= 0) < (encoded_size(*value), number < 0) {
                (*value, *op) = (negated, if *op == IntOp::Add { IntOp::Sub } else { IntOp::Add });
            }
        }
    }
}
