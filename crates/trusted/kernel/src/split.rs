//! Sim-Cond: the cases that a path splits into. Together they cover every value.

use lockstep_il::symbolic::Symbol;
use lockstep_il::{Term, TermData};
use rustc_hash::FxHashSet;

use crate::range::{Range, bears_on};
use crate::{Both, Side, State};

/// What holds in one case.
#[derive(Clone, Copy, Debug)]
pub enum Decision {
    Truth(Symbol, bool),
    Within(Range),
}

#[derive(Clone, Copy, Debug)]
pub struct Split {
    /// Whose conditional it is.
    pub side: Side,
    /// How many cases were considered.
    pub work: usize,
}

impl State<'_> {
    /// Splits on a conditional at `at`, given the `conditions` of the sides that are undecided.
    /// Tells `case` each decision, the last first, with the arms of the sides that it moves.
    /// `None` if neither side is undecided.
    pub fn split(
        &self,
        at: Both<Term>,
        conditions: Both<Option<Symbol>>,
        mut case: impl FnMut(Decision, Both<Option<Term>>),
    ) -> Option<Split> {
        let programs = self.programs();
        let switches = Both::from_fn(|side| match programs[side].terms[at[side]] {
            TermData::Switch { switch, .. } => Some((conditions[side]?, &programs[side].switches[switch])),
            _ => None,
        });
        // A switch whose index the other side tests in another way goes one index at a time.
        for side in Side::BOTH {
            if let Some(((index, switch), other)) = switches[side].zip(conditions[side.other()])
                && switches[side.other()].is_none_or(|_| other != index)
                && bears_on(&self.symbols, index, other, self.logic_depth())
            {
                let last = switch.cases.len().max(2) as u32 - 1;
                for first in (0..=last).rev() {
                    let mut arms = Both::default();
                    arms[side] = Some(switch.arm(first as usize));
                    let range =
                        Range::new(&self.symbols, index, first, if first == last { u32::MAX } else { first });
                    case(Decision::Within(range), arms);
                }
                return Some(Split { side, work: switch.cases.len() });
            }
        }
        let (side, condition) = Side::BOTH.into_iter().find_map(|side| Some((side, conditions[side]?)))?;
        if switches[side].is_none() {
            [false, true]
                .into_iter()
                .for_each(|truth| case(Decision::Truth(condition, truth), Both::default()));
            return Some(Split { side, work: 0 });
        }
        // Every side that switches on this very index takes the arm for the same case.
        let switches = Both::from_fn(|side| Some(switches[side].filter(|(index, _)| *index == condition)?.1));
        let cases = [switches.left, switches.right].into_iter().flatten().map(|switch| switch.cases.len());
        // At least two, so that the last case, which serves all greater indices, is not for zero.
        let count = cases.fold(2, usize::max);
        let mut seen = FxHashSet::default();
        for index in (0..count).rev() {
            let (arms, truth) = (Both::from_fn(|side| Some(switches[side]?.arm(index))), index != 0);
            // An arm that several indices share knows only whether they are zero.
            if (seen.insert(arms) || index == 0) && self.truth(condition) != Some(!truth) {
                case(Decision::Truth(condition, truth), arms);
            }
        }
        Some(Split { side, work: count })
    }
}
