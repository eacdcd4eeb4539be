//! The passes by name, and those of each level.

use crate::Level;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Pass {
    /// Globals that are never written, or never read.
    Globals,
    /// Direct calls through tables that never change, and entries that no call can reach.
    Tables,
    Inline,
    /// A copy of a function for the calls that pass it the same constants.
    Specialize,
    /// An allocation takes in the stores that fill its object.
    Allocations,
    /// Jumps that set the state of a state machine go straight to that state.
    Dispatch,
    /// What each round of a loop computes alike is computed before it.
    Hoist,
    /// Jumps go past the conditionals that their constants decide.
    Thread,
    Sccp,
    Copy,
    /// Algebraic identities, and expressions that were already computed.
    Simplify,
    /// Float operators on constants.
    Floats,
    /// Loads take the values that were stored, and stores that make no difference go.
    Memory,
    Uce,
    Dve,
    Jumps,
    /// Shares variables' storage. Whoever writes the program does this, after the passes above.
    Lower,
    /// What only one arm reads is computed in that arm.
    Sink,
    /// A conditional that only chooses a value becomes a `select`.
    Select,
    /// Blocks that end alike share their end.
    Tails,
    /// Merges equal functions, and gives short indices to what is named most.
    Link,
    /// Merges functions that differ in constants or callees.
    Merge,
    Outline,
    /// Cuts the zeros out of data segments, and joins neighbours.
    Data,
    /// Places similar functions side by side.
    Order,
}

impl Pass {
    /// In the order that they run in. Those before `Sccp` and after `Lower` leave IL text as it is.
    pub const ALL: [Self; 25] = {
        use Pass::*;
        [
            Globals,
            Tables,
            Inline,
            Specialize,
            Allocations,
            Dispatch,
            Hoist,
            Thread,
            Sccp,
            Copy,
            Simplify,
            Floats,
            Memory,
            Uce,
            Dve,
            Jumps,
            Lower,
            Sink,
            Select,
            Tails,
            Link,
            Merge,
            Outline,
            Data,
            Order,
        ]
    };

    pub fn name(self) -> &'static str {
        match self {
            Self::Globals => "globals",
            Self::Tables => "tables",
            Self::Inline => "inline",
            Self::Specialize => "specialize",
            Self::Allocations => "allocations",
            Self::Dispatch => "dispatch",
            Self::Hoist => "hoist",
            Self::Thread => "thread",
            Self::Sccp => "sccp",
            Self::Copy => "copy",
            Self::Simplify => "simplify",
            Self::Floats => "floats",
            Self::Memory => "memory",
            Self::Uce => "uce",
            Self::Dve => "dve",
            Self::Jumps => "jumps",
            Self::Lower => "lower",
            Self::Sink => "sink",
            Self::Select => "select",
            Self::Tails => "tails",
            Self::Link => "link",
            Self::Merge => "merge",
            Self::Outline => "outline",
            Self::Data => "data",
            Self::Order => "order",
        }
    }

    pub fn of_level(level: Level) -> Vec<Self> {
        use Pass::*;
        let runs = |pass: &Self| match level {
            Level::O1 => matches!(pass, Sccp | Copy | Simplify | Uce | Dve | Jumps | Lower | Link),
            Level::Os => !matches!(pass, Hoist | Sink),
            Level::Oz => *pass != Hoist,
            Level::O3 => !matches!(pass, Tails | Merge | Outline),
        };
        Self::ALL.into_iter().filter(runs).collect()
    }

    /// Whether it may state facts, which are about the variables of the original.
    pub(crate) fn needs_original_names(self) -> bool {
        !matches!(self, Self::Uce | Self::Dve | Self::Jumps)
            && Self::ALL.iter().take_while(|&&pass| pass != Self::Lower).any(|&pass| pass == self)
    }

    pub(crate) fn propagates(self) -> bool {
        matches!(self, Self::Copy | Self::Sccp | Self::Simplify | Self::Floats | Self::Memory)
    }
}
