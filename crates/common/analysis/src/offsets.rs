//! From an offset in a module to its function.

use lockstep_wasm::{FuncIdx, Module, Space};

/// The function whose body holds the byte at `offset`.
pub fn function_at(module: &Module<'_>, offset: u64) -> Option<FuncIdx> {
    let (mut first, mut end) = (module.import_count(Space::Function), module.count(Space::Function));
    while first < end {
        let middle = first.midpoint(end);
        let range = module.body(FuncIdx(middle))?.range();
        if range.contains(&offset) {
            return Some(FuncIdx(middle));
        }
        (first, end) = if offset < range.start { (first, middle) } else { (middle + 1, end) };
    }
    None
}
