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
    /// Whether it drops the pair that this path is from instead, and starts over without what the path has led to.
    pub retreats_at_once: bool,
    /// How often it may drop the pairs from which paths have failed.
    pub retreats: usize,
    /// Starts each pair from the identity. From all that holds, a loop may lose one equality a round.
    pub equates_in_order: bool,
    /// Whether pairs also say what variables were computed from, and which bits they can have.
    pub goes_beyond_equalities: bool,
    /// Whether all paths split at `select` and the like, and not only those from a pair that fails without.
    pub splits_choices: bool,
    /// Whether a pair of loop headers is dropped too, if it fails.
    pub peels_loops: bool,
    /// It may spend one part in this many of the budget.
    pub share: usize,
}

const fn strategy(places: Places, optimised: Side, left: bool, right: bool) -> Strategy {
    Strategy {
        places,
        optimised,
        shuns_orphans: Both { left, right },
        is_hasty: false,
        retreats_at_once: false,
        retreats: 4,
        equates_in_order: false,
        goes_beyond_equalities: false,
        splits_choices: false,
        peels_loops: false,
        share: 1,
    }
}

pub(super) const HASTY: &[Strategy] = &[Strategy { is_hasty: true, ..FOR_FUNCTIONS[0] }];

const PATIENT: Strategy = Strategy {
    peels_loops: true,
    retreats_at_once: true,
    ..strategy(Places::Joins, Side::Right, false, false)
};

/// One value that is lost for good makes a strategy that shuns orphans drop every pair after it, so those get less work.
pub(super) const FOR_FUNCTIONS: &[Strategy] = &[
    Strategy { share: 2, ..strategy(Places::Joins, Side::Right, false, true) },
    Strategy { goes_beyond_equalities: true, retreats: 16, ..PATIENT },
    Strategy { retreats_at_once: true, share: 2, ..strategy(Places::Joins, Side::Left, true, true) },
    Strategy { splits_choices: true, share: 2, ..PATIENT },
    Strategy { splits_choices: true, goes_beyond_equalities: true, share: 2, ..PATIENT },
];

/// So many of those prove nearly all that is proved.
pub(super) const FIRST_RESORTS: usize = 2;

pub(super) const FOR_TEXT: &[Strategy] = &[
    strategy(Places::Labels, Side::Right, false, false),
    strategy(Places::Joins, Side::Right, false, true),
    strategy(Places::Joins, Side::Left, true, true),
    strategy(Places::Loops, Side::Right, false, false),
    strategy(Places::Loops, Side::Left, false, false),
    strategy(Places::Calls, Side::Right, false, false),
    Strategy { equates_in_order: true, ..strategy(Places::Labels, Side::Right, false, false) },
];
