//! Leaves a value on the stack when its only read finds it on top, whatever runs in between.

use cranelift_entity::EntityRef;
use lockstep_il::Var;

use super::Finished;
use super::item::{FrameKind, Item, Structured};

/// A value that was assigned to a variable, and could have stayed at `height`.
struct Parked {
    var: Var,
    set_at: usize,
    height: usize,
}

#[derive(Clone, Copy, Default)]
struct Counts {
    sets: u32,
    gets: u32,
}

/// Only this many of the latest parked values are looked at.
const WINDOW: usize = 64;

/// Also leaves out the blocks that nothing branches to.
pub(super) fn hold(function: &Finished<'_>, body: &mut Structured) {
    let mut counts = vec![Counts::default(); function.program.var_count()];
    for item in &body.items {
        match *item {
            Item::Get(var) => counts[var.index()].gets += 1,
            Item::Set(var) => counts[var.index()].sets += 1,
            Item::Tee(var) => counts[var.index()].sets += 2,
            _ => {}
        }
    }
    let is_candidate = |var: Var| {
        matches!(counts[var.index()], Counts { sets: 1, gets: 1 }) && !function.liveness.is_framed(var)
    };
    let mut parked: Vec<Parked> = Vec::new();
    // For each open frame: its id, and the height and the start of the parked values around it.
    let mut frames = Vec::new();
    let (mut height, mut base) = (0usize, 0);
    let mut last_set: Option<(usize, Var)> = None;
    for position in 0..body.items.len() {
        let item = body.items[position];
        let (pops, pushes) = stack_effect(function, body, item);
        height = height.saturating_sub(pops);
        while parked.len() > base && parked.pop_if(|value| value.height > height).is_some() {}
        match item {
            Item::Set(var) if is_candidate(var) => parked.push(Parked { var, set_at: position, height }),
            Item::Get(var) => {
                let on_top =
                    parked[base..].iter().rev().take(WINDOW).take_while(|value| value.height == height);
                if let Some(above) = on_top.map(|value| value.var).position(|other| other == var) {
                    let index = parked.len() - 1 - above;
                    body.items[parked.remove(index).set_at] = Item::Hold(var);
                    body.items[position] = Item::Release(var);
                    parked[index..].iter_mut().for_each(|value| value.height += 1);
                    height += 1;
                    // The value is under the last one assigned, which the next read may still find.
                    last_set = last_set.filter(|&(_, assigned)| assigned != var);
                    continue;
                } else if let Some((set_at, _)) = last_set.filter(|&(_, assigned)| assigned == var) {
                    (body.items[set_at], body.items[position]) = (Item::Tee(var), Item::Nothing);
                }
            }
            Item::Open(frame) if body.frames[frame].is_needed => {
                frames.push((frame, height, base));
                (height, base) = (0, parked.len());
            }
            Item::Open(frame) => {
                frames.push((frame, height, base));
                body.items[position] = Item::Nothing;
                continue;
            }
            Item::Else | Item::Catch(_) => {
                parked.truncate(base);
                height = 0;
            }
            Item::Close => match frames.pop() {
                Some((frame, outer_height, outer_base)) if body.frames[frame].is_needed => {
                    parked.truncate(base);
                    (height, base) = (outer_height + body.frames[frame].results.len(), outer_base);
                }
                _ => {
                    body.items[position] = Item::Nothing;
                    continue;
                }
            },
            _ => {}
        }
        height += pushes;
        last_set = if let Item::Set(var) = item { Some((position, var)) } else { None };
    }
}

/// How many values `item` takes and leaves, apart from what a frame's end leaves.
fn stack_effect(function: &Finished<'_>, body: &Structured, item: Item) -> (usize, usize) {
    match item {
        Item::Get(_) | Item::Const(_) => (0, 1),
        Item::Set(_) | Item::Drop => (1, 0),
        Item::Tee(_) | Item::BrOnNull(_) => (1, 1),
        Item::Int(op, _) => (op.arity(), 1),
        Item::Select(_) => (3, 1),
        Item::Opaque(opaque) => (function.program.opaques[opaque].arity.into(), 1),
        Item::Action { pops, pushes, .. } => (pops.into(), pushes.into()),
        Item::Arrive(count) => (0, count.into()),
        Item::Open(frame) => ((body.frames[frame].kind == FrameKind::If).into(), 0),
        // A value that it may carry along must be on top.
        Item::BrIf(frame) if body.frames[frame].kind != FrameKind::Loop => {
            (1 + body.frames[frame].results.len(), body.frames[frame].results.len())
        }
        Item::BrIf(_) => (1, 0),
        // Nothing follows a branch in its frame.
        _ => (0, 0),
    }
}
