//! Wrong pairs with certificates that are nearly right. None may be proved if the runs differ.

use fastrand::Rng;
use lockstep::Relation;
use lockstep_certificate::{Certificate, ModuleCertificate};
use lockstep_conformance::run::{Comparison, Original};
use lockstep_conformance::{Pipeline, batch, failures};
use lockstep_il::Value;
use lockstep_kernel::{Both, Side};
use lockstep_testing::module::{self as program, Dialect};
use lockstep_testing::seeds;
use lockstep_wasm::rule::{Unproved, check_modules};
use lockstep_wasm::{FuncIdx, GlobalIdx, Module, ModuleFact, Param, Signature, Space, TableIdx, TypeSpace};

use crate::SCRATCH;
use crate::mutants::mutant;

const PAIRS_PER_SEED: usize = 6;
const FORGERIES_PER_PAIR: usize = 16;

fn optimize(input: &[u8], pipeline: Pipeline) -> (Vec<u8>, ModuleCertificate) {
    let optimized = lockstep::optimize(input, &pipeline.options(1)).unwrap();
    let certificate = Certificate::from_bytes(&optimized.certificate()).unwrap().modules()[0].clone();
    (optimized.into_output(), certificate)
}

fn nudged(value: Value, rng: &mut Rng) -> Value {
    let step: i32 = rng.choice([-1, 1, 2]).unwrap();
    match value {
        Value::I32(number) => Value::I32(number.wrapping_add(step)),
        Value::I64(number) => Value::I64(number.wrapping_add(step.into())),
        _ => Value::I32(step),
    }
}

fn forge_signature(signature: &mut Signature, rng: &mut Rng) -> Option<()> {
    let Signature::Reduced { params, added, .. } = signature else { return None };
    if let Some(value) = rng.choice(added.iter_mut()) {
        *value = nudged(*value, rng);
    } else {
        let param = rng.choice(params.iter_mut())?;
        *param = match *param {
            Param::Constant(value) if rng.bool() => Param::Constant(nudged(value, rng)),
            Param::Dead => Param::Constant(Value::I32(rng.i32(0..3))),
            _ => Param::Dead,
        };
    }
    Some(())
}

/// Changes one claim: of the module, or of `function`. `None` if there is no claim of the kind chosen.
fn forge(
    certificate: &mut ModuleCertificate,
    function: FuncIdx,
    left: &Module<'_>,
    rng: &mut Rng,
) -> Option<()> {
    let ModuleCertificate { pairs, bodies } = certificate;
    let (any_function, side) = (FuncIdx(rng.u32(..=bodies.len() as u32)), rng.choice(Side::BOTH)?);
    let (body, position) = (&mut bodies[function], function.0 as usize);
    match rng.u32(..12) {
        0 | 1 => {
            let (global, table) = (GlobalIdx(rng.u32(..=left.count(Space::Global))), TableIdx(0));
            let called =
                ModuleFact::CalledOnlyAs(table, left.types.keys().filter(|_| rng.u32(..8) > 0).collect());
            let facts =
                [ModuleFact::Constant(global), ModuleFact::Unread(global), ModuleFact::Fixed(table), called];
            pairs.facts.extend(rng.choice(facts));
        }
        2 => _ = pairs.facts.remove(rng.choice(0..pairs.facts.len())?),
        3 => {
            let partners = &mut pairs.partners.0[Space::Function];
            partners[position] = *rng.choice(&*partners)?;
        }
        4 => forge_signature(&mut pairs.signatures[function], rng)?,
        5 => forge_signature(rng.choice(pairs.signatures.values_mut())?, rng)?,
        6 => *rng.choice(&mut pairs.variants)? = any_function,
        7 => {
            let calls = &mut body.calls[side];
            calls.truncate(rng.choice(0..calls.len())?);
        }
        8 | 9 => {
            let site = rng.choice(&mut body.calls[side])?;
            match rng.u32(..4) {
                0 => site.is_unfolded ^= true,
                1 => site.slot = Some(rng.u32(..4)),
                2 => site.instruction += 1,
                _ => site.callee = any_function,
            }
        }
        10 => rng.choice(body.headings_mut())?.held = Some(side),
        _ => body.edit_facts(|facts| facts.retain(|_| rng.u32(..16) > 0)),
    }
    Some(())
}

/// Tries `certificate`, and then changes to it. A change is kept if no more fails than before.
fn is_proved(pair: Both<&[u8]>, mut certificate: ModuleCertificate, rng: &mut Rng) -> bool {
    let mut types = TypeSpace::default();
    let modules = Both::from_fn(|side| types.parse(pair[side]).unwrap());
    let check =
        |certificate: &ModuleCertificate| check_modules(modules.as_ref(), certificate, Relation::Bisim).err();
    let faults =
        |unproved: &Unproved| unproved.functions.len() + 1000 * usize::from(unproved.mismatch.is_some());
    let Some(mut unproved) = check(&certificate) else { return true };
    for _ in 0..FORGERIES_PER_PAIR {
        let blamed = rng.choice(&unproved.functions).map(|failure| failure.functions.left);
        let function = blamed.unwrap_or(FuncIdx(rng.u32(..certificate.bodies.len() as u32)));
        let mut forged = certificate.clone();
        while forge(&mut forged, function, &modules.left, rng).is_none() {}
        match check(&forged) {
            None => return true,
            Some(next) if faults(&next) <= faults(&unproved) => (certificate, unproved) = (forged, next),
            Some(_) => {}
        }
    }
    false
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Outcome {
    ProvedAndAlike,
    RejectedAndDifferent,
    RejectedAndAlike,
    RejectedAndNotRun,
}

fn attempts(seed: u64) -> Vec<Outcome> {
    let rng = &mut Rng::with_seed(seed);
    let input = program::from_seed(seed, [Dialect::Mvp, Dialect::Modern][seed as usize % 2]);
    let pipeline = [Pipeline::SMALLEST, Pipeline::FASTEST][seed as usize / 2 % 2];
    let (output, certificate) = optimize(&input, pipeline);
    let original = Original::run(&input, seed).unwrap();
    let attempt = |number: usize| {
        // The output of a mutant comes with a certificate whose claims are true of that mutant.
        let (other, certificate) = match number % 2 {
            0 => (mutant(&output, rng)?, certificate.clone()),
            _ => optimize(&mutant(&input, rng)?, pipeline),
        };
        let is_proved = is_proved(Both::new(&input, &other), certificate, rng);
        // The rejected ones are run only to show that mutants do differ.
        if !is_proved && number / 2 != seed as usize % PAIRS_PER_SEED {
            return Some(Outcome::RejectedAndNotRun);
        }
        Some(match (is_proved, original.compare(&other).unwrap()) {
            (true, Comparison::Different(how)) => {
                failures::save(SCRATCH, &format!("forged-{seed}-left"), &input);
                let path = failures::save(SCRATCH, &format!("forged-{seed}-right"), &other);
                panic!("{} is proved, but {how}", path.display())
            }
            (true, _) => Outcome::ProvedAndAlike,
            (false, Comparison::Different(_)) => Outcome::RejectedAndDifferent,
            (false, _) => Outcome::RejectedAndAlike,
        })
    };
    (0..PAIRS_PER_SEED).filter_map(attempt).collect()
}

#[test]
fn no_mutant_that_runs_differently_is_proved_with_any_forged_certificate() {
    let outcomes = batch::map(&Vec::from_iter(seeds(100)), |&seed| attempts(seed)).concat();
    let [proved, different, alike] =
        [Outcome::ProvedAndAlike, Outcome::RejectedAndDifferent, Outcome::RejectedAndAlike]
            .map(|outcome| outcomes.iter().filter(|&&other| other == outcome).count());
    println!(
        "{} pairs: {proved} proved; of the others that were run, {different} differ and {alike} do not",
        outcomes.len()
    );
    assert!(
        outcomes.len() * 10 >= seeds(100).count() * PAIRS_PER_SEED * 9,
        "most modules should have mutants"
    );
    assert!(
        proved * 20 > outcomes.len(),
        "the certificates should fit well enough to prove harmless changes"
    );
    assert!(different * 3 > alike, "many mutants should run differently");
}
