//! Decides which entities stay and under what index, and writes the module. Untrusted. Internal to
//! Lockstep: this API changes without notice.

mod component;
mod custom;
mod imports;
mod merge;
mod names;
mod numbering;
mod reach;
mod sections;
mod tiers;
mod types;
mod unlinked;

use lockstep_certificate::{Body, ModuleCertificate};
use lockstep_wasm::{BySpace, Signature};

pub use self::component::join;
pub use self::custom::{Strip, is_relocatable};
use self::numbering::Numbering;
pub use self::unlinked::{Error, Settings, Unlinked};

pub struct Linked {
    pub bytes: Vec<u8>,
    /// Lists no dropped exports.
    pub certificate: ModuleCertificate,
    /// How many entities of each kind the output has.
    pub counts: BySpace<u32>,
    /// How many of its functions it defines.
    pub defined_functions: usize,
    /// The custom sections that would have been stale, and were not asked to go.
    pub dropped_sections: Vec<String>,
}

pub fn link(unlinked: Unlinked<'_>) -> Result<Linked, Error> {
    let stand_ins = merge::stand_ins(&unlinked);
    let usage = reach::usage(&unlinked, &stand_ins)?;
    let numbering = Numbering::new(&unlinked, &usage)?;
    let (bytes, dropped_sections) = sections::write(&unlinked, &numbering, &usage)?;
    let (counts, defined_functions) =
        (numbering.counts(&usage), numbering.defined_functions(unlinked.module).count());
    let mut certificate = ModuleCertificate::default();
    certificate.pairs.partners = numbering.into_partners();
    for (function, compiled) in unlinked.compiled {
        let (signature, body) = match compiled.filter(|_| certificate.partner(function).is_some()) {
            Some(compiled) => (unlinked.signatures[function].clone(), compiled.proof),
            None => (Signature::Shared, Body::default()),
        };
        certificate.pairs.signatures.push(signature);
        certificate.bodies.push(body);
    }
    Ok(Linked { bytes, certificate, counts, defined_functions, dropped_sections })
}
