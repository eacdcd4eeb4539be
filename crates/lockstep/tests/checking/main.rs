//! `check` on modules with no certificate, through the public library.

mod across;
mod caveats;
mod counterexamples;
mod hosts;
mod idioms;
mod knowledge;
mod mutants;
mod nesting;
mod objects;
mod oracle;
mod pairing;
mod partings;
mod proposals;
mod text;

use lockstep::{CheckOptions, Checked, Kind, Options, Verdict};

#[track_caller]
fn check(left: impl AsRef<[u8]>, right: impl AsRef<[u8]>) -> Checked {
    lockstep::check(left.as_ref(), right.as_ref(), &CheckOptions::new()).unwrap()
}

/// With no search for a counterexample.
#[track_caller]
fn prove(left: impl AsRef<[u8]>, right: impl AsRef<[u8]>) -> Checked {
    lockstep::check(left.as_ref(), right.as_ref(), &CheckOptions::new().effort(0)).unwrap()
}

/// A module in `faults`, and its wrong twin.
macro_rules! fault {
    ($name:literal) => {
        (
            include_str!(concat!("faults/", $name, ".wat")),
            include_str!(concat!("faults/", $name, ".wrong.wat")),
        )
    };
}
use fault;

/// What `opt` makes of `input`, as text. Both its certificate and the search must prove that.
#[track_caller]
fn optimized(input: &str, options: Options) -> String {
    let optimized = lockstep::optimize(input.as_bytes(), &options.output_kind(Kind::WasmText)).unwrap();
    assert_eq!(optimized.warnings(), [""; 0]);
    let stored = CheckOptions::new().certificate(optimized.certificate());
    let output = String::from_utf8(optimized.into_output()).unwrap();
    let checked = lockstep::check(input.as_bytes(), output.as_bytes(), &stored).unwrap();
    assert_eq!(checked.verdict(), Verdict::Proved);
    assert_proved(input, &output);
    output
}

/// The reasons why the two are not proved.
#[track_caller]
fn obstacles(left: &str, right: &str) -> String {
    let checked = prove(left, right);
    assert_ne!(checked.verdict(), Verdict::Proved, "{left}\n{right}");
    checked.failures().iter().map(ToString::to_string).collect()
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
