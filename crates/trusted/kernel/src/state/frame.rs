//! The frame: a count of the twins that are not known to be equal, kept up to date by each assignment.

use cranelift_entity::EntityRef;
use lockstep_il::Var;
use lockstep_il::symbolic::Symbol;

use super::State;
use crate::{Both, Equality, Operand, Side};

impl Equality {
    pub fn of_twins(twins: Both<Var>) -> Self {
        Self { side: Side::Right, var: twins.right, equals: Operand::Var(Side::Left, twins.left) }
    }
}

impl State<'_> {
    /// Comes before any variable has a value. `None` if a variable does not exist, or has two twins.
    pub fn set_frame(&mut self, frame: &[Both<Var>]) -> Option<()> {
        for (&twins, side) in frame.iter().flat_map(|twins| Side::BOTH.map(|side| (twins, side))) {
            self.twins[side].resize(self.env[side].len(), None);
            let twin = self.twins[side].get_mut(twins[side].index())?;
            twin.replace(twins[side.other()]).is_none().then_some(())?;
        }
        self.twins_apart = frame.len();
        Some(())
    }

    /// Notes that `var` has gone from `before` to `now`.
    #[inline]
    pub(super) fn compare_with_twin(&mut self, side: Side, var: Var, before: Option<Symbol>, now: Symbol) {
        if let Some(&Some(twin)) = self.twins[side].get(var.index())
            && let Some(other) = self.env[side.other()][twin.index()]
        {
            self.twins_apart += usize::from(before == Some(other));
            self.twins_apart -= usize::from(now == other);
        }
    }

    /// Twins of `frame` that may differ. It looks for them only if there are any.
    pub fn twins_apart(&self, frame: &[Both<Var>]) -> Option<Both<Var>> {
        let value = |side: Side, twins: &Both<Var>| self.env[side][twins[side].index()];
        let differ = |twins: &&Both<Var>| {
            value(Side::Left, twins).is_none_or(|left| value(Side::Right, twins) != Some(left))
        };
        (self.twins_apart > 0).then(|| frame.iter().find(differ).copied())?
    }
}
