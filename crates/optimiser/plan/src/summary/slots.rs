//! The places where values enter and leave functions.

use lockstep_il::Value;
use lockstep_wasm::FuncIdx;

/// A parameter or a result of a function, by position.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) enum Slot {
    Param(FuncIdx, u32),
    Result(FuncIdx, u32),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Argument {
    Constant(Value),
    /// The caller's parameter at this position, as it came.
    Param(u32),
    Unknown,
}
