//! The derivations of two modules' bodies, as text.

use lockstep_certificate::ModuleCertificate;
use lockstep_kernel::{Both, Claim, Relation, Unobserved};
use lockstep_wasm::rule::{ModuleWitness, Pairing};
use lockstep_wasm::{FuncIdx, Module, canonicalise};
use rayon::prelude::*;

use super::text::{Derivation, Describer};
use crate::Instructions;

/// One for each pair of bodies that the certificate proves.
pub fn of_modules(
    modules: Both<&Module<'_>>,
    certificate: &ModuleCertificate,
    relation: Relation,
) -> Result<String, String> {
    let Ok(pairing) = Pairing::new(modules, certificate) else { return Ok(String::new()) };
    let instructions = Both::try_from_fn(|side| Instructions::new(modules[side].bytes))?;
    let derivation = |left: FuncIdx| {
        let right = certificate.partner(left)?;
        let mut lifted = pairing.lift(Both::new(left, right), certificate).ok()?;
        if pairing.check_identical(left, &lifted).is_some() {
            return Some(format!("Functions {left} and {right} are the same\n"));
        }
        let proof = certificate.relation(left, &lifted)?;
        let inputs = pairing.inputs(left);
        let claim = Claim {
            programs: Both::new(&lifted.left.program, &lifted.right.program),
            inputs: &inputs,
            relation,
        };
        if lockstep_kernel::check(claim, &proof, &mut Unobserved).is_err() {
            canonicalise(&mut lifted, modules.right);
        }
        let named = Both::new(instructions.left.named(lifted.left), instructions.right.named(lifted.right));
        let describer = Describer { programs: named.as_ref(), lines: Both::new(None, None) };
        let mut derivation = Derivation::new(describer, &proof);
        let claim = Claim {
            programs: Both::new(&named.left.program, &named.right.program),
            inputs: &inputs,
            relation,
        };
        lockstep_kernel::check(claim, &proof, &mut derivation).ok()?;
        Some(format!("Functions {left} and {right}\n{}", derivation.finish()))
    };
    Ok(modules.left.defined_functions().into_par_iter().filter_map(derivation).collect())
}
