//! Decides which entities stay and under what index, and writes the module. Untrusted. Internal to
//! Lockstep: this API changes without notice.

mod component;
mod custom;
mod data;
mod imports;
mod merge;
mod names;
mod numbering;
mod order;
mod reach;
mod sections;
mod stubs;
mod tiers;
mod types;
mod unlinked;
mod written;

use lockstep_certificate::{Body, ModuleCertificate};
use lockstep_wasm::{BySpace, Signature, Space};

pub use self::component::join;
pub use self::custom::{Strip, is_relocatable};
use self::numbering::Numbering;
pub use self::unlinked::{Error, Helper, Settings, Unlinked};
pub use self::written::{Source, Written};

pub struct Linked {
    pub bytes: Vec<u8>,
    /// Lists no dropped exports.
    pub certificate: ModuleCertificate,
    /// How many entities of each kind the output has.
    pub counts: BySpace<u32>,
    /// How many of its functions it defines.
    pub defined_functions: usize,
    /// What each of those was compiled from.
    pub functions: Vec<Written>,
    /// The custom sections that would have been stale, and were not asked to go.
    pub dropped_sections: Vec<String>,
}

/// Comes first: gives each function its type and its stand-in, and each table its stub.
pub fn prepare(unlinked: &mut Unlinked<'_>) {
    unlinked.signatures.keys().for_each(|function| unlinked.note_type(function));
    unlinked.stand_ins = match unlinked.settings.merge_equal {
        true => merge::stand_ins(unlinked),
        false => unlinked.compiled.keys().collect(),
    };
    stubs::add_stubs(unlinked);
}

/// Comes before any code is shared: notes which functions are reachable.
pub fn note_reached(unlinked: &mut Unlinked<'_>) -> Result<(), Error> {
    unlinked.reached = reach::usage(unlinked)?.reached_functions;
    Ok(())
}

pub fn link(mut unlinked: Unlinked<'_>) -> Result<Linked, Error> {
    let usage = reach::usage(&unlinked)?;
    let numbering = Numbering::new(&unlinked, &usage)?;
    let (bytes, dropped_sections) = sections::write(&unlinked, &numbering, &usage)?;
    let (counts, defined_functions) =
        (numbering.counts(&usage), numbering.defined_functions(unlinked.module).count());
    let functions = written::take(&mut unlinked, &numbering);
    let mut certificate = ModuleCertificate::default();
    for (function, signature) in std::mem::take(&mut unlinked.signatures) {
        let (signature, mut body) =
            match unlinked.compiled[function].take().filter(|_| numbering.get(function).is_some()) {
                Some(compiled) => (signature, compiled.proof),
                None if unlinked.module.functions.is_valid(function) => (Signature::Shared, Body::default()),
                None => (signature, Body::default()),
            };
        body.calls.right.iter_mut().for_each(|site| site.callee.0 = numbering.index(site.callee));
        certificate.pairs.signatures.push(signature);
        certificate.bodies.push(body);
    }
    certificate.pairs.partners = numbering.into_partners();
    certificate.pairs.partners.0[Space::Function].truncate(certificate.bodies.len());
    (certificate.pairs.variants, certificate.pairs.facts) = (unlinked.variants, unlinked.facts);
    Ok(Linked { bytes, certificate, counts, defined_functions, functions, dropped_sections })
}
