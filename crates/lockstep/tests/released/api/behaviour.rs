//! What clients rely on beyond types: defaults, names, and the kinds of errors.

use lockstep::{CheckOptions, ErrorKind, Options, Origin, Relation, Semantics, Verdict};

#[test]
fn defaults_and_printed_names_stay() {
    assert_eq!((Relation::default(), Semantics::default()), (Relation::Bisim, Semantics::Functional));
    assert_eq!([Relation::Bisim, Relation::Sim].map(|it| it.to_string()), ["bisim", "sim"]);
    let verdicts = [Verdict::Proved, Verdict::Refuted, Verdict::Unknown];
    assert_eq!(verdicts.map(|it| it.to_string()), ["proved", "refuted", "unknown"]);
}

#[test]
fn each_pass_keeps_its_name() {
    for pass in ["sccp", "copy", "simplify", "uce", "dve", "jumps", "lower", "link"] {
        assert!(lockstep::pass_names().any(|name| name == pass), "{pass}");
        for input in ["x", "(module (func (export \"f\")))"] {
            lockstep::optimize(input.as_bytes(), &Options::new().passes([pass])).unwrap();
        }
    }
}

#[test]
fn errors_keep_their_kind_origin_and_place() {
    let usage = lockstep::optimize(b"x", &Options::new().passes(["no-such-pass"])).unwrap_err();
    assert_eq!((usage.kind(), usage.origin()), (ErrorKind::Usage, None));

    let right = lockstep::check(b"x", b"let y = 1 in\n  f(y)", &CheckOptions::new()).unwrap_err();
    assert_eq!((right.kind(), right.origin()), (ErrorKind::Input, Some(Origin::Right)));
    assert_eq!(right.location().map(|place| (place.line(), place.column())), Some((2, 3)));

    let certificate = lockstep::check(b"x", b"x", &CheckOptions::new().certificate("junk")).unwrap_err();
    assert_eq!((certificate.kind(), certificate.origin()), (ErrorKind::Input, Some(Origin::Certificate)));
}
