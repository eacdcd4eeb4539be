//! Relates one pair of function bodies.

use std::fmt;

use lockstep_certificate::{Body, Param, Point};
use lockstep_il::Var;
use lockstep_kernel::{Both, Claim, Equality, Operand, Proved, Reason, Relation, Rule, Side, Unobserved};

use super::Pairing;
use crate::InvalidModule;
use crate::lift::{Lifted, lift};

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct UnprovedFunction {
    pub functions: Both<u32>,
    pub failure: BodyFailure,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum BodyFailure {
    NotLifted(InvalidModule),
    /// The certificate names a point or a place that the bodies lack.
    Malformed,
    /// The kernel could not apply `rule` to the instructions at `offsets`.
    Rejected {
        rule: Rule,
        reason: Reason,
        offsets: Both<u32>,
    },
}

impl fmt::Display for BodyFailure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::NotLifted(error) => error.fmt(f),
            Self::Malformed => Reason::Malformed.fmt(f),
            Self::Rejected { rule, reason, offsets } => {
                write!(
                    f,
                    "{rule}: {reason}, at offset {:#x} on the left and {:#x} on the right",
                    offsets.left, offsets.right
                )
            }
        }
    }
}

impl Pairing<'_> {
    /// What holds on entry: each parameter that `left` keeps is its partner's next one.
    pub fn inputs(&self, left: u32) -> Vec<Equality> {
        let is_kept = |index: &u32| self.views.left.signature(left).param(*index as usize) == Param::Kept;
        let kept = (0..self.modules().left.signature(left).params().len() as u32).filter(is_kept);
        let equality = |(left, right)| Equality {
            side: Side::Right,
            var: Var::from_u32(right),
            equals: Operand::Var(Side::Left, Var::from_u32(left)),
        };
        kept.zip(0..).map(equality).collect()
    }

    /// `left` and `right` are partners.
    pub fn check_body(
        &self,
        left: u32,
        right: u32,
        body: &Body,
        relation: Relation,
    ) -> Result<Proved, UnprovedFunction> {
        let functions = Both::new(left, right);
        let unproved = |failure| UnprovedFunction { functions, failure };
        let lift_side = |side: Side| -> Result<Lifted, UnprovedFunction> {
            let mut cuts: Vec<Point> = body.headings().iter().map(|heading| heading.points[side]).collect();
            cuts.sort_unstable();
            cuts.dedup();
            lift(&self.views[side], functions[side], &cuts)
                .map_err(|error| unproved(BodyFailure::NotLifted(error)))
        };
        let lifted = Both::new(lift_side(Side::Left)?, lift_side(Side::Right)?);
        let programs = Both::from_fn(|side| &lifted[side].program);
        // A lifted body reads no variable before it assigns it, but for its parameters.
        if self.views.left.signature(left).keeps_everything()
            && let Some(proved) = lockstep_kernel::check_identical(programs)
        {
            return Ok(proved);
        }
        let proof = body
            .resolve(|side, point| lifted[side].locate(point))
            .ok_or_else(|| unproved(BodyFailure::Malformed))?;
        let claim = Claim { programs, inputs: &self.inputs(left), relation };
        lockstep_kernel::check(claim, &proof, &mut Unobserved).map_err(|rejection| {
            let offsets = Both::from_fn(|side| lifted[side].offsets[rejection.at[side]]);
            unproved(BodyFailure::Rejected { rule: rejection.rule, reason: rejection.reason, offsets })
        })
    }
}
