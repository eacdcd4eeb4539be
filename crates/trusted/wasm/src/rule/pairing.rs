//! What all premises of the module rule are stated of.

use lockstep_kernel::Both;

use crate::{Correspondence, Module, View};

/// Two modules under a certificate's pairs.
pub struct Pairing<'a> {
    pub views: Both<View<'a>>,
    pub(super) certificate: &'a Correspondence,
}

impl<'a> Pairing<'a> {
    pub(super) fn modules(&self) -> Both<&'a Module<'a>> {
        Both::from_fn(|side| self.views[side].module)
    }
}
