//! `check` on modules with no certificate, through the public library.

mod counterexamples;
mod idioms;
mod mutants;
mod nesting;
mod oracle;
mod pairing;

use lockstep::{CheckOptions, Checked, Verdict};

#[track_caller]
fn check(left: impl AsRef<[u8]>, right: impl AsRef<[u8]>) -> Checked {
    lockstep::check(left.as_ref(), right.as_ref(), &CheckOptions::new()).unwrap()
}

/// With no search for a counterexample.
#[track_caller]
fn prove(left: impl AsRef<[u8]>, right: impl AsRef<[u8]>) -> Checked {
    lockstep::check(left.as_ref(), right.as_ref(), &CheckOptions::new().effort(0)).unwrap()
}

/// Also that the certificate that was found proves the two again.
#[track_caller]
fn assert_proved(left: &str, right: &str) {
    let checked = prove(left, right);
    let failures: Vec<_> = checked.failures().iter().map(ToString::to_string).collect();
    assert_eq!(checked.verdict(), Verdict::Proved, "{left}\n{right}\n{}", failures.join("\n"));
    let options = CheckOptions::new().certificate(checked.certificate().unwrap());
    assert_eq!(
        lockstep::check(left.as_bytes(), right.as_bytes(), &options).unwrap().verdict(),
        Verdict::Proved
    );
}
