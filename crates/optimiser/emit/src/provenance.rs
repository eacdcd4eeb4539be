//! Where each instruction of a written function came from, and where the input's locals are in it.

use std::ops::Range;

use cranelift_entity::PrimaryMap;
use lockstep_il::Value;
use lockstep_wasm::FuncIdx;
use lockstep_wasm::lift::Activation;
use rustc_hash::FxHashMap;

/// What the emitter is asked to record, beyond the origin of each instruction.
#[derive(Clone, Debug, Default)]
pub struct Wanted {
    /// By function: the locals whose values are to be followed.
    pub locals: FxHashMap<FuncIdx, Vec<u32>>,
}

#[derive(Clone, Debug, Default)]
pub enum Provenance {
    /// Nobody asked, or the function is new.
    #[default]
    Unknown,
    /// Each instruction is the one that has its number in the input.
    Copied,
    Traced(Box<Trace>),
}

#[derive(Clone, Debug)]
pub struct Trace {
    /// The function itself, and each call that was inlined into it.
    pub calls: PrimaryMap<Activation, Call>,
    /// For each instruction. `None` if it stands for several.
    pub sites: Vec<Option<Site>>,
    pub roles: Vec<Role>,
    /// In ascending order of activation, local and instructions.
    pub stays: Vec<Stay>,
}

#[derive(Clone, Copy, Debug)]
pub struct Call {
    pub function: FuncIdx,
    /// `None` for the function itself.
    pub site: Option<Site>,
}

/// The instruction of the input that one of the output is, or works for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Site {
    pub activation: Activation,
    /// From the start of the module.
    pub offset: u32,
}

/// What an instruction is to its site.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Itself,
    /// A conditional branch that tests the opposite.
    Inverted,
    /// It fetches an operand, stores the result, or gives the code its structure.
    Helper,
}

/// Before each of `instructions`, `holder` has the value that `local` has before that one's site.
/// None but the last of them assigns the holder.
#[derive(Clone, Debug)]
pub struct Stay {
    pub activation: Activation,
    pub local: u32,
    pub instructions: Range<u32>,
    pub holder: Holder,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Holder {
    /// Of the output.
    Local(u32),
    Constant(Value),
}
