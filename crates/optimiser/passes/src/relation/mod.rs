//! The proof relation between a program as it was and as it is.

mod cuts;
mod equalities;

use lockstep_kernel::Side;

pub use self::cuts::Cut;
pub(crate) use self::cuts::Cuts;
pub use self::equalities::Equalities;

/// For pairs in the order of the cuts: which must hold their right side still. Those are all but
/// the last of the pairs that share a place on the right.
pub fn held_pairs<Place: Eq + std::hash::Hash>(
    places: impl DoubleEndedIterator<Item = Place> + ExactSizeIterator,
) -> Vec<Option<Side>> {
    let mut seen = rustc_hash::FxHashSet::with_capacity_and_hasher(places.len(), Default::default());
    let mut held: Vec<_> = places.rev().map(|place| (!seen.insert(place)).then_some(Side::Right)).collect();
    held.reverse();
    held
}
