//! What a proof of two modules has relied on that some hosts and engines do not grant.

use std::hash::Hash;

use lockstep_certificate::ModuleCertificate;
use lockstep_explain::Names;
use lockstep_kernel::{Both, Claim, Relation, Side, Unobserved};
use lockstep_wasm::lift::Lifted;
use lockstep_wasm::rule::{ModuleWitness, Pairing};
use lockstep_wasm::{FuncIdx, Module, canonicalise};
use rayon::prelude::*;
use rustc_hash::FxHashMap;
use wasmparser::Operator;

/// A warning for each. The kernel has accepted `certificate`.
pub(super) fn of(
    modules: Both<&Module<'_>>,
    certificate: &ModuleCertificate,
    relation: Relation,
) -> Vec<String> {
    let imports = first_swap(Both::from_fn(|side| modules[side].requests.clone())).map(|[first, second]| {
        format!(
            "the imports are in another order ({:?} {:?} now comes before {:?} {:?}): the proof holds only \
             for a host that supplies them by name",
            first.module, first.name, second.module, second.name
        )
    });
    let names = Both::from_fn(|side| modules[side].exports.iter().map(|export| export.name).collect());
    let exports = first_swap(names).map(|[first, second]| {
        format!(
            "the exports are in another order ({first:?} now comes before {second:?}): the proof holds only \
             for a host that takes them by name"
        )
    });
    let swapping = swapping_floats(modules, certificate, relation);
    let floats = swapping.first().map(|&first| {
        let name = Names::of(modules.left).function(first);
        let place = name.map_or_else(|| format!("function {first}"), |name| format!("function {name:?}"));
        let others =
            if swapping.len() > 1 { format!(" and {} more", swapping.len() - 1) } else { String::new() };
        format!(
            "float operands are swapped in {place}{others}: where both are NaNs, an engine may give a NaN \
             with another sign or payload"
        )
    });
    [imports, exports, floats].into_iter().flatten().collect()
}

/// The first two neighbours on the right that the left has the other way round.
fn first_swap<T: Copy + Eq + Hash>(lists: Both<Vec<T>>) -> Option<[T; 2]> {
    let positions: FxHashMap<T, usize> = lists.left.into_iter().zip(0..).collect();
    let mut neighbours = lists.right.windows(2).map(|two| [two[0], two[1]]);
    neighbours.find(|[first, second]| positions.get(first) > positions.get(second))
}

/// The left functions whose proofs fail if float operands must keep their order.
fn swapping_floats(
    modules: Both<&Module<'_>>,
    certificate: &ModuleCertificate,
    relation: Relation,
) -> Vec<FuncIdx> {
    let Ok(pairing) = Pairing::new(modules, certificate) else { return Vec::new() };
    let needs_swap = |left: FuncIdx| {
        let functions = Both::new(left, certificate.partner(left)?);
        if !Side::BOTH.into_iter().any(|side| can_swap_floats(modules[side], functions[side])) {
            return None;
        }
        let mut lifted = pairing.lift(functions, certificate).ok()?;
        if pairing.check_identical(left, &lifted).is_some() {
            return None;
        }
        let (proof, inputs) = (certificate.relation(left, &lifted)?, &pairing.inputs(left));
        let fails = |lifted: &Both<Lifted>| {
            let programs = Both::from_fn(|side| &lifted[side].program);
            lockstep_kernel::check(Claim { programs, inputs, relation }, &proof, &mut Unobserved).is_err()
        };
        fails(&lifted).then(|| {
            canonicalise(&mut lifted, modules.right);
            Side::BOTH.into_iter().for_each(|side| lifted[side].program.keeps_float_order = true);
            fails(&lifted)
        })
    };
    modules.left.defined_functions().into_par_iter().filter(|&left| needs_swap(left) == Some(true)).collect()
}

fn can_swap_floats(module: &Module<'_>, function: FuncIdx) -> bool {
    use Operator::*;
    let operators = module.body(function).and_then(|body| body.get_operators_reader().ok());
    operators.into_iter().flatten().map_while(Result::ok).any(|operator| {
        matches!(operator, F32Add | F32Mul | F32Min | F32Max | F64Add | F64Mul | F64Min | F64Max)
    })
}
