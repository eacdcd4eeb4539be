//! Store-Elimination: a store that makes no difference is a silent step.

use lockstep_il::symbolic::{Content, Location, Symbol};
use lockstep_il::{ActionData, Op, Region, Term, TermData, Token};

use super::{State, Step};
use crate::Side;

/// How many silent steps may lie between a store and the one that overwrites it.
const MAX_BETWEEN: usize = 64;

impl State<'_> {
    /// For a side that is [`Step::Ready`] at `term`: where it goes on, if that is a needless store.
    pub fn eliminate_store(&mut self, side: Side, term: Term) -> Option<Term> {
        let (action, next, (region, location, value)) = self.store_at(side, term)?;
        let content = self.world.content(region, location, &self.symbols);
        let is_repeated = matches!(content, Content::Stored(old) if self.equal(old, value));
        if is_repeated || self.is_in_newest(location, value) == Some(true) {
            return Some(next);
        }
        let (mark, evaluated_alone) = (self.mark(), self.evaluated_alone);
        // The steps in between see the store. The other side never does.
        let before = self.world.change(&action, &self.values[side], &mut self.symbols);
        let mut at = next;
        let last = (0..MAX_BETWEEN).find_map(|_| match self.step(side, at) {
            Step::To(next) => {
                at = next;
                None
            }
            step => Some(step),
        });
        self.world.undo(action.writes, before);
        let program = self.programs[side];
        let reads_world = |token: &Token| matches!(token, Token::Op(Op::Opaque(_)));
        let is_overwritten = last == Some(Step::Ready)
            && self.evaluated_alone == evaluated_alone
            && !program.tokens[program.terms[at].exprs()].iter().any(reads_world)
            && self.store_at(side, at).is_some_and(|(.., store)| (store.0, store.1) == (region, location));
        if !is_overwritten {
            self.restore(mark);
            self.step(side, term);
        }
        is_overwritten.then_some(at)
    }

    /// The store at `term`, whose operands are [`Self::values`], and what follows it.
    pub(super) fn store_at(
        &self,
        side: Side,
        term: Term,
    ) -> Option<(ActionData, Term, (Region, Location, Symbol))> {
        let TermData::Extern { action, next, .. } = self.programs[side].terms[term] else { return None };
        let action = self.programs[side].actions[action];
        Some((action, next, action.store(&self.values[side])?))
    }
}
