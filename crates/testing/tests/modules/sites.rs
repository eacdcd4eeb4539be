//! Finds the numbers of call instructions, so that a test need only say what each stands for.

use lockstep_wasm::{CallSite, FuncIdx, Module};
use wasmparser::Operator;

#[derive(Clone, Copy, Debug)]
pub enum Call {
    Plain,
    Unfolded,
    /// A call of this function or variant.
    Of(u32),
    /// An indirect call that is always given this slot, and is a call of this function.
    Slot(u32, u32),
    UnfoldedSlot(u32, u32),
}

/// Asks `decide` about each call in `root` and in what is unfolded, with the function that it names.
pub fn sites(
    module: &Module<'_>,
    root: FuncIdx,
    mut decide: impl FnMut(Option<FuncIdx>) -> Call,
) -> Vec<CallSite> {
    use Operator::*;
    let code = |function| module.body(function).map(|body| body.get_operators_reader().unwrap());
    let (mut readers, mut sites, mut count) = (Vec::from_iter(code(root)), Vec::new(), 0);
    while let Some(reader) = readers.last_mut() {
        if reader.eof() {
            readers.pop();
            continue;
        }
        let instruction = count;
        count += 1;
        let named = match reader.read().unwrap() {
            Call { function_index } | ReturnCall { function_index } => Some(FuncIdx(function_index)),
            CallIndirect { .. } | ReturnCallIndirect { .. } | CallRef { .. } | ReturnCallRef { .. } => None,
            _ => continue,
        };
        let (callee, slot, is_unfolded) = match decide(named) {
            self::Call::Plain => continue,
            self::Call::Unfolded => (named.expect("the call should be direct"), None, true),
            self::Call::Of(callee) => (FuncIdx(callee), None, false),
            self::Call::Slot(slot, callee) => (FuncIdx(callee), Some(slot), false),
            self::Call::UnfoldedSlot(slot, callee) => (FuncIdx(callee), Some(slot), true),
        };
        sites.push(CallSite { instruction, callee, slot, is_unfolded });
        readers.extend(is_unfolded.then(|| code(callee)).flatten());
    }
    sites
}
