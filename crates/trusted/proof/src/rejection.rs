//! Why there is no proof.

use lockstep_source::ReadError;
use lockstep_wasm::InvalidModule;
use lockstep_wasm::rule::Unproved;

#[derive(Clone, Debug)]
pub enum Unreadable {
    Source(ReadError),
    /// With the position of the core module that is invalid, if the fault is in one.
    Invalid(Option<usize>, InvalidModule),
}

#[derive(Clone, Debug)]
pub enum Rejection {
    /// The right file.
    Unreadable(Unreadable),
    /// The two files and the certificate are not of kinds that go together. Or a module that is to be a compiled
    /// program lacks its interface, or what the certificate names.
    Incomparable,
    Programs(lockstep_kernel::Rejection),
    Modules {
        /// Whether the files are the same outside their core modules.
        is_wired_alike: bool,
        /// Whether the certificate has a part for each core module, and drops no export from a component.
        certificate_fits: bool,
        /// Each with the position of its module.
        unproved: Vec<(usize, Unproved)>,
    },
}

impl From<Unreadable> for Rejection {
    fn from(error: Unreadable) -> Self {
        Self::Unreadable(error)
    }
}
