//! What the optimiser aims at.

use std::fmt;

/// What to aim at. It displays as its flag, such as `-Os`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Level {
    /// The shortest build.
    O1,
    /// The smallest download, plain and compressed, with code that is no slower.
    #[default]
    Os,
    /// The fewest bytes, at some cost in speed.
    Oz,
    /// The fastest code. At this level alone, a module may grow.
    O3,
}

impl fmt::Display for Level {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "-{self:?}")
    }
}
