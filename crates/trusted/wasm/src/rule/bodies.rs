//! Relates one pair of function bodies.

use std::fmt;

use lockstep_il::Var;
use lockstep_kernel::{
    Both, Claim, Equality, Operand, ProofRelation, Proved, Reason, Relation, Rule, Side, Unobserved,
};

use super::Pairing;
use crate::lift::{Lifted, lift};
use crate::{Correspondence, FuncIdx, Guide, InvalidModule, Param, Signature, Space, canonicalise, type_of};

/// A certificate for two modules, in whatever form it is kept. Nothing that it says is trusted.
pub trait ModuleWitness: Sync {
    fn correspondence(&self) -> &Correspondence;
    /// How to lift one side of a left function and its partner.
    fn guide(&self, left: FuncIdx, side: Side) -> Guide;
    /// Their proof relation. `None` if it names what they lack.
    fn relation(&self, left: FuncIdx, lifted: &Both<Lifted>) -> Option<ProofRelation>;
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct UnprovedFunction {
    pub functions: Both<FuncIdx>,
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

/// Whether each fact on a variable's bits is about a variable of the mask's type.
fn masks_fit(proof: &ProofRelation, lifted: &Both<Lifted>) -> bool {
    proof.pairs.values().flat_map(|pair| &pair.equalities).all(|fact| match fact.equals {
        Operand::Within(mask) => {
            lifted[fact.side].vars.get(fact.var).is_some_and(|var| var.ty == Some(type_of(mask)))
        }
        _ => true,
    })
}

impl Pairing<'_> {
    /// Whether every index means the same in both modules, and nothing is claimed of the left one's code.
    /// Then a body that has kept its bytes is the same function.
    pub fn keeps_indices(&self) -> bool {
        let (Both { left, right }, certificate) = (self.modules(), self.certificate);
        let stay =
            |space| (0..).zip(&certificate.partners.0[space]).all(|(index, &partner)| partner == Some(index));
        left.counts() == right.counts()
            && left.type_ids == right.type_ids
            && Space::ALL.into_iter().all(stay)
            && certificate.signatures.values().all(|signature| *signature == Signature::Shared)
            && certificate.facts.is_empty()
    }

    /// What holds on entry: each parameter that `left` keeps is its partner's next one, and then come
    /// the added ones.
    pub fn inputs(&self, left: FuncIdx) -> Vec<Equality> {
        let view = &self.views.left;
        let (signature, ty) =
            (view.signature(left), view.module.signature(view.original(left).unwrap_or(left)));
        let kept =
            (0..ty.params().len() as u32).filter(|&index| signature.param(index as usize) == Param::Kept);
        let passed = kept.map(|index| Operand::Var(Side::Left, Var::from_u32(index)));
        let passed = passed.chain(signature.added().iter().map(|&value| Operand::Const(value)));
        passed
            .zip(0..)
            .map(|(equals, index)| Equality { side: Side::Right, var: Var::from_u32(index), equals })
            .collect()
    }

    /// Lifts two partners, as `witness` says.
    pub fn lift(
        &self,
        functions: Both<FuncIdx>,
        witness: &dyn ModuleWitness,
    ) -> Result<Both<Lifted>, BodyFailure> {
        Both::try_from_fn(|side| {
            let mut guide = witness.guide(functions.left, side);
            guide.cuts.sort_unstable();
            guide.cuts.dedup();
            lift(&self.views[side], functions[side], &guide)
                .map(Lifted::with_shortcuts)
                .map_err(BodyFailure::NotLifted)
        })
    }

    /// Proves `left` and its partner, as they are `lifted`, with no relation if they are the same.
    pub fn check_identical(&self, left: FuncIdx, lifted: &Both<Lifted>) -> Option<Proved> {
        // A lifted body reads no variable before it assigns it, but for its parameters.
        let programs = Both::from_fn(|side| &lifted[side].program);
        self.views
            .left
            .signature(left)
            .keeps_everything()
            .then(|| lockstep_kernel::check_identical(programs))?
    }

    /// `functions` are partners. What fails as it is lifted is tried again in canonical form.
    pub(super) fn check_body(
        &self,
        functions: Both<FuncIdx>,
        witness: &dyn ModuleWitness,
        relation: Relation,
    ) -> Result<Proved, UnprovedFunction> {
        let (left, unproved) = (functions.left, |failure| UnprovedFunction { functions, failure });
        let mut lifted = self.lift(functions, witness).map_err(unproved)?;
        if let Some(proved) = self.check_identical(left, &lifted) {
            return Ok(proved);
        }
        let proof = witness.relation(left, &lifted).filter(|proof| masks_fit(proof, &lifted));
        let proof = proof.ok_or_else(|| unproved(BodyFailure::Malformed))?;
        let inputs = &self.inputs(left);
        let check = |lifted: &Both<Lifted>| {
            let programs = Both::from_fn(|side| &lifted[side].program);
            lockstep_kernel::check(Claim { programs, inputs, relation }, &proof, &mut Unobserved)
        };
        check(&lifted).or_else(|rejection| {
            canonicalise(&mut lifted, self.views.right.module);
            let offsets = Both::from_fn(|side| lifted[side].offsets[rejection.at[side]]);
            let failure = BodyFailure::Rejected { rule: rejection.rule, reason: rejection.reason, offsets };
            check(&lifted).map_err(|_| unproved(failure))
        })
    }
}
