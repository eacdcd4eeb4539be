//! The module rule: the proof method once more, a level up.
//!
//! A certificate pairs the entities of two modules. For the hosts that `docs/trust.md` defines, the
//! modules are related if:
//!
//! | Part | Premise |
//! |---|---|
//! | pairs | every right entity that can act on its own has a left partner; only functions share one |
//! | facts | no host can reach a global or table that a fact is about, and no code that runs breaks it |
//! | entities | partners have equivalent types, and the same import or the same initial value |
//! | interface | the same exports, less those that the user dropped, and the same start function |
//! | segments | the active ones write the same, and trap alike; a declared one that code can read is the same |
//! | bodies | the kernel relates each pair of defined functions, assuming the same of their callees; or the two have the same bytes, and every index its meaning |
//!
//! A body's proof may assume its callees' because a call that is not unfolded is a step on both sides.
//! A defined function with no partner can run only where it is unfolded: any other call of it, and any
//! reference to it, has a name that nothing on the other side has.

mod bodies;
mod entities;
mod mismatch;
mod pairing;
mod segments;

use lockstep_kernel::{Both, Relation, Side};
use rayon::prelude::*;

pub use self::bodies::{BodyFailure, ModuleWitness, UnprovedFunction};
pub use self::entities::references_can_leave;
pub use self::mismatch::Mismatch;
pub use self::pairing::Pairing;
pub(crate) use self::segments::exposures;
pub use crate::Placement;
use crate::{Correspondence, Facts, FuncIdx, Module, View};

/// Evidence that two modules are related. Only [`check_modules`] makes one.
#[derive(Debug)]
pub struct ModulesProved(());

/// All that stands between two modules and a proof.
#[derive(Clone, Debug)]
pub struct Unproved {
    /// The first premise that fails outside the bodies.
    pub mismatch: Option<Mismatch>,
    pub functions: Vec<UnprovedFunction>,
}

/// Checks the bodies in parallel.
pub fn check_modules(
    modules: Both<&Module<'_>>,
    witness: &dyn ModuleWitness,
    relation: Relation,
) -> Result<ModulesProved, Unproved> {
    let certificate = witness.correspondence();
    let pairing = Pairing::new(modules, certificate)
        .map_err(|mismatch| Unproved { mismatch: Some(mismatch), functions: Vec::new() })?;
    let is_defined = |pair: &Both<FuncIdx>| modules.left.import(pair.left).is_none();
    let keeps_indices = pairing.keeps_indices();
    let is_untouched = |pair: &Both<FuncIdx>| {
        let bytes = Both::from_fn(|side| modules[side].body(pair[side]).map(|body| body.as_bytes()));
        let is_unguided = |side| {
            let guide = witness.guide(pair.left, side);
            guide.cuts.is_empty() && guide.calls.is_empty()
        };
        keeps_indices && bytes.left == bytes.right && Side::BOTH.into_iter().all(is_unguided)
    };
    let mut pairs: Vec<_> =
        certificate.function_pairs().filter(|pair| is_defined(pair) && !is_untouched(pair)).collect();
    // The largest start first, so that no thread is left alone with one at the end. Small ones stay in order.
    pairs.sort_by_cached_key(|pair| std::cmp::Reverse(modules.right.body_size(pair.right) >> 11));
    let failure = |functions| pairing.check_body(functions, witness, relation).err();
    let bodies = || pairs.into_par_iter().with_max_len(1).filter_map(failure).collect::<Vec<_>>();
    let (mut functions, outside_bodies) = rayon::join(bodies, || pairing.check_outside_bodies());
    functions.sort_by_key(|unproved| unproved.functions.left);
    match outside_bodies {
        Ok(()) if functions.is_empty() => Ok(ModulesProved(())),
        outcome => Err(Unproved { mismatch: outcome.err(), functions }),
    }
}

impl<'a> Pairing<'a> {
    /// Checks only that the certificate fits the modules well enough to lift their functions.
    pub fn new(modules: Both<&'a Module<'a>>, certificate: &'a Correspondence) -> Result<Self, Mismatch> {
        let facts = Facts::new(modules.left, &certificate.facts).map_err(Mismatch::Fact)?;
        let pairing = Self { views: View::paired(modules, certificate, facts), certificate };
        pairing.check_shape()?;
        Ok(pairing)
    }

    /// Every premise but the bodies.
    pub fn check_outside_bodies(&self) -> Result<(), Mismatch> {
        self.check_pairs()?;
        self.check_interface()?;
        self.check_segments()
    }
}
