//! The one way in, and its own premises.

use lockstep_certificate::{Body, Certificate, ModuleCertificate};
use lockstep_il::Semantics;
use lockstep_kernel::{Both, ProofRelation, Relation};
use lockstep_proof::{Chain, Proof, Reading, Rejection, Setting, Witness, prove};
use lockstep_source::File;
use lockstep_wasm::{Signature, Space};

const SETTING: Setting = Setting::Closed(Both { left: Semantics::Functional, right: Semantics::Functional });
const MODULE: &str = r#"(module (func (export "f")))"#;

fn ask<'r>(left: &str, right: &'r str, witness: &Witness<'_>) -> Result<Proof<'r>, Rejection> {
    let file = File::read(left.as_bytes()).unwrap();
    prove(&Reading::of(&file).unwrap(), right.as_bytes().into(), witness, Relation::Bisim, || ())
}

/// For `count` modules of one function each.
fn certificate(count: usize, dropped_exports: &[&str]) -> Certificate {
    let mut module = ModuleCertificate::default();
    module.pairs.partners.0[Space::Function].push(Some(0));
    module.pairs.signatures.push(Signature::Shared);
    module.pairs.dropped_exports.extend(dropped_exports.iter().map(|&name| name.to_owned()));
    module.bodies.push(Body::default());
    Certificate::Component(vec![module; count])
}

fn ask_of_modules<'r>(left: &str, right: &'r str, certificate: &Certificate) -> Result<Proof<'r>, Rejection> {
    ask(left, right, &Witness::Modules(certificate.module_witnesses()))
}

#[test]
fn a_proof_holds_the_bytes_that_it_is_for() {
    let witness = Witness::Programs(SETTING, &ProofRelation::default());
    assert_eq!(ask("x + 0", "x", &witness).unwrap().right(), b"x");
    assert!(matches!(ask("x + 1", "x", &witness), Err(Rejection::Programs(_))));
    assert!(matches!(ask("x", "x +", &witness), Err(Rejection::Unreadable(_))));
}

#[test]
fn the_files_and_the_certificate_are_of_one_kind() {
    let programs = Witness::Programs(SETTING, &ProofRelation::default());
    assert!(matches!(ask("x", MODULE, &programs), Err(Rejection::Incomparable)));
    assert!(matches!(ask(MODULE, MODULE, &programs), Err(Rejection::Incomparable)));
    assert!(matches!(ask_of_modules("x", "x", &certificate(0, &[])), Err(Rejection::Incomparable)));
}

#[test]
fn each_core_module_has_its_part_of_the_certificate() {
    let component = "(component (core module (func)) (core module (func)))";
    ask_of_modules(component, component, &certificate(2, &[])).unwrap();
    for (text, count) in [(component, 1), (component, 3), (MODULE, 0)] {
        let outcome = ask_of_modules(text, text, &certificate(count, &[]));
        assert!(matches!(outcome, Err(Rejection::Modules { certificate_fits: false, .. })));
    }
}

#[test]
fn the_wiring_is_the_same() {
    let one = r#"(component (core module (func (export "f"))))"#;
    for other in [MODULE, r#"(component (core module (func (export "f"))) (core module))"#] {
        let outcome = ask_of_modules(one, other, &certificate(1, &[]));
        assert!(matches!(outcome, Err(Rejection::Modules { is_wired_alike: false, .. })));
    }
}

#[test]
fn only_a_plain_module_may_lose_an_export_and_the_token_names_it() {
    let dropping = certificate(1, &["f", "absent"]);
    assert_eq!(
        ask_of_modules(MODULE, "(module (func))", &dropping).unwrap().token().dropped_exports(),
        ["f"]
    );
    let outcome = ask_of_modules(
        r#"(component (core module (func (export "f"))))"#,
        "(component (core module (func)))",
        &dropping,
    );
    assert!(matches!(outcome, Err(Rejection::Modules { certificate_fits: false, .. })));
}

#[test]
fn a_chain_goes_on_only_from_its_end_and_only_by_a_proof() {
    let none = ProofRelation::default();
    let witness = Witness::Programs(SETTING, &none);
    assert!(Chain::new("x".into(), Relation::Bisim).finish().is_none());
    let mut chain = Chain::new("x + 0".into(), Relation::Bisim);
    chain.extend(b"x", &witness).unwrap();
    assert!(matches!(chain.extend(b"x + 1", &witness), Err(Rejection::Programs(_))));
    // The rejected file has not become the end.
    assert!(matches!(chain.extend(b"1 + x", &witness), Err(Rejection::Programs(_))));
    assert_eq!(chain.finish().unwrap().right(), b"x");
}

#[test]
fn every_link_of_a_chain_is_of_its_relation() {
    let none = ProofRelation::default();
    let ask = |relation| {
        let mut chain = Chain::new("let y = 1 / x in x".into(), relation);
        chain.extend(b"let z = 1 / x in x", &Witness::Programs(SETTING, &none)).unwrap();
        chain.extend(b"x", &Witness::Programs(SETTING, &none)).is_ok()
    };
    assert_eq!([Relation::Sim, Relation::Bisim].map(ask), [true, false]);
}

#[test]
fn a_text_within_a_chain_has_one_meaning() {
    let (none, imperative) = (ProofRelation::default(), Both::from_fn(|_| Semantics::Imperative));
    let mut chain = Chain::new("1".into(), Relation::Bisim);
    let middle = b"let x = 1 in fun f() = x in let x = 2 in f()";
    chain.extend(middle, &Witness::Programs(SETTING, &none)).unwrap();
    for (next, setting) in [(b"2", Setting::Closed(imperative)), (b"1", Setting::Contextual)] {
        assert!(matches!(
            chain.extend(next, &Witness::Programs(setting, &none)),
            Err(Rejection::Incomparable)
        ));
    }
    chain.extend(b"1", &Witness::Programs(SETTING, &none)).unwrap();
}

#[test]
fn the_token_of_a_chain_names_the_exports_that_any_link_dropped() {
    let mut chain = Chain::new(r#"(module (func (export "f") (export "g")))"#.into(), Relation::Bisim);
    for (next, dropped) in [(MODULE, "g"), ("(module (func))", "f")] {
        let certificate = certificate(1, &[dropped]);
        chain.extend(next.as_bytes(), &Witness::Modules(certificate.module_witnesses())).unwrap();
    }
    assert_eq!(chain.finish().unwrap().token().dropped_exports(), ["g", "f"]);
}
