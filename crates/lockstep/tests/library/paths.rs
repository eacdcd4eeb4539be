//! The library as a build script uses it.

use std::fs;

use lockstep::{ErrorKind, Kind, Level, Options, optimize_file};

const MODULE: &str = r#"(module (func $dead) (func (export "three") (result i32) (i32.const 3)))"#;

#[test]
fn the_extension_chooses_the_form_and_a_file_can_be_optimised_in_place() {
    let folder = tempfile::tempdir().unwrap();
    let [text, binary] = ["app.wat", "app.wasm"].map(|name| folder.path().join(name));
    fs::write(&text, MODULE).unwrap();
    let assembled = optimize_file(&text, &binary, &Options::new().passes([""; 0])).unwrap();
    assert_eq!((assembled.kind(), assembled.functions().total()), (Kind::WasmBinary, 2));
    let optimized = optimize_file(&binary, &binary, &Options::new().level(Level::Oz)).unwrap();
    assert_eq!((fs::read(&binary).unwrap(), optimized.functions().total()), (optimized.output().to_vec(), 1));
    assert_eq!(optimize_file(&binary, &text, &Options::new()).unwrap().kind(), Kind::WasmText);
    let chosen = Options::new().output_kind(Kind::WasmText);
    assert_eq!(optimize_file(&text, &binary, &chosen).unwrap().kind(), Kind::WasmText);
}

#[test]
fn an_error_names_its_file_and_changes_none() {
    let folder = tempfile::tempdir().unwrap();
    let [good, bad, missing] = ["good.wat", "bad.wat", "no/such.wasm"].map(|name| folder.path().join(name));
    fs::write(&good, MODULE).unwrap();
    fs::write(&bad, "(module\n  (oops))").unwrap();
    for (input, output, blamed, kind, words) in [
        (&missing, &good, &missing, ErrorKind::Io, ": cannot read it: "),
        (&good, &missing, &missing, ErrorKind::Io, ": cannot write it: "),
        (&bad, &good, &bad, ErrorKind::Input, ":2:4: "),
    ] {
        let error = optimize_file(input, output, &Options::new()).unwrap_err();
        assert_eq!((error.kind(), error.path()), (kind, Some(blamed.as_path())));
        assert!(error.to_string().starts_with(&format!("{}{words}", blamed.display())), "{error}");
        assert_eq!(fs::read_to_string(&good).unwrap(), MODULE);
    }
}
