//! Two bodies that differ in one short run of bytes part there, whatever a trace would say.

use lockstep_kernel::{Both, Side};
use lockstep_wasm::{FuncIdx, Module};

const MAX_EDIT_BYTES: usize = 8;

/// The offsets of the instructions at which that run starts.
pub(super) fn only_edit(modules: Both<&Module<'_>>, functions: Both<FuncIdx>) -> Option<Both<u32>> {
    let body = |side: Side| modules[side].body(functions[side]).ok_or(());
    let bodies = Both::try_from_fn(body).ok()?;
    let (ours, theirs) = (bodies.left.as_bytes(), bodies.right.as_bytes());
    let before = ours.iter().zip(theirs).position(|(a, b)| a != b)?;
    let ends = ours[before..].iter().rev().zip(theirs[before..].iter().rev());
    let after = ends.take_while(|(a, b)| a == b).count();
    if ours.len().max(theirs.len()) - before - after > MAX_EDIT_BYTES {
        return None;
    }
    let instruction = |side: Side| {
        let edit = bodies[side].range().start as usize + before;
        let operators = bodies[side].get_operators_reader().map_err(drop)?.into_iter_with_offsets();
        let offsets = operators.map_while(Result::ok).map(|(_, offset)| offset as u32);
        offsets.take_while(|&offset| offset as usize <= edit).last().ok_or(())
    };
    Both::try_from_fn(instruction).ok()
}
