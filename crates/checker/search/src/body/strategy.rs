//! The ways to search, and the order in which they are tried.

use lockstep_kernel::{Both, Side};

/// Where a side may wait.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Places {
    Joins,
    /// A pair turns a value that is false into the constant 0, and a pass may have relied on that.
    Labels,
    /// Keeps the most knowledge, and has the most paths.
    Loops,
    /// For a loop that was rotated, so that the two headers are never reached together.
    Calls,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Strategy {
    pub places: Places,
    /// The side that is taken to have fewer places and no needless loops.
    pub optimised: Side,
    /// Whether a pair is dropped if this side needs a value there that the other lacks.
    pub shuns_orphans: Both<bool>,
    /// Whether the first path that fails ends the attempt.
    pub is_hasty: bool,
    /// Starts each pair from the identity. From all that holds, a loop may lose one equality a round.
    pub equates_in_order: bool,
    /// Whether pairs also say what variables were computed from, and which bits they can have.
    pub goes_beyond_equalities: bool,
}

const fn strategy(places: Places, optimised: Side, left: bool, right: bool) -> Strategy {
    Strategy {
        places,
        optimised,
        shuns_orphans: Both { left, right },
        is_hasty: false,
        equates_in_order: false,
        goes_beyond_equalities: false,
    }
}

pub(super) const HASTY: &[Strategy] = &[Strategy { is_hasty: true, ..FOR_FUNCTIONS[0] }];

pub(super) const FOR_FUNCTIONS: &[Strategy] = &[
    strategy(Places::Joins, Side::Right, false, true),
    Strategy { goes_beyond_equalities: true, ..strategy(Places::Joins, Side::Right, false, false) },
    strategy(Places::Joins, Side::Left, true, true),
];

pub(super) const FOR_TEXT: &[Strategy] = &[
    strategy(Places::Labels, Side::Right, false, false),
    strategy(Places::Joins, Side::Right, false, true),
    strategy(Places::Joins, Side::Left, true, true),
    strategy(Places::Loops, Side::Right, false, false),
    strategy(Places::Loops, Side::Left, false, false),
    strategy(Places::Calls, Side::Right, false, false),
    Strategy { equates_in_order: true, ..strategy(Places::Labels, Side::Right, false, false) },
];
