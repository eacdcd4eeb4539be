//! Gives neighbouring instructions a shorter form, or the one that is the most common.

use lockstep_il::{IntOp, Value, Width};
use lockstep_passes::encoded_size;

use super::item::{FrameKind, Item, Structured};

/// Each item keeps its position.
pub(super) fn rewrite(body: &mut Structured) {
    let branches = |item: &Item| match *item {
        Item::Open(frame) => body.frames[frame].kind == FrameKind::If,
        item => matches!(item, Item::BrIf(_)),
    };
    for position in 0..body.items.len() {
        let [Item::Const(value), Item::Int(op, width), ref later @ ..] = body.items[position..] else {
            continue;
        };
        let Some(number) = value.as_int() else { continue };
        let negated = Value::int(width, number.wrapping_neg());
        let pair = match op {
            IntOp::Add | IntOp::Sub
                if (encoded_size(negated), number >= 0) < (encoded_size(value), number < 0) =>
            {
                [
                    Item::Const(negated),
                    Item::Int(if op == IntOp::Add { IntOp::Sub } else { IntOp::Add }, width),
                ]
            }
            IntOp::Eq if number == 0 => [Item::Nothing, Item::Int(IntOp::Eqz, width)],
            IntOp::Ne if number == 0 && width == Width::W32 && later.first().is_some_and(branches) => {
                [Item::Nothing; 2]
            }
            _ => continue,
        };
        body.items[position..][..2].copy_from_slice(&pair);
    }
}
