//! What `check` says of exports that are gone, and `--keep-export`.

use serde_json::json;

use crate::shared::folder::Folder;

const MODULE: &str = r#"(module (memory (export "memory") 1)
  (func $add (export "add") (param i32 i32) (result i32) (i32.add (local.get 0) (i32.const 1)))
  (func (export "api_next") (param i32) (result i32) (call $add (local.get 0) (local.get 0)))
  (func (export "api_zero") (result i32) (i32.const 0))
  (func (export "debug") unreachable))"#;

/// With `out.wat` and `cert` from a run that keeps only the `api_` functions.
fn folder() -> Folder {
    let folder = Folder::with("in.wat", MODULE);
    folder.run("opt in.wat -o out.wat --certificate cert --keep-export api_*").exits(0);
    folder
}

#[test]
fn the_verdict_names_the_exports_that_it_leaves_out() {
    let folder = folder();
    for options in ["--certificate cert", "--keep-export api_*", "--certificate cert --keep-export api_*"] {
        let run = folder.run(&format!("check in.wat out.wat {options}")).exits(0);
        assert!(run.stdout.ends_with("functions proved; exports left out: \"add\", \"debug\"\n"), "{run:#?}");
        let report = folder.run(&format!("check in.wat out.wat {options} --json")).exits(0).json();
        assert_eq!(report["dropped_exports"], json!(["add", "debug"]));
    }
    let whole = folder.run("check in.wat in.wat --keep-export add --json").exits(0).json();
    assert_eq!(whole["dropped_exports"], json!([]));
    folder.run("check in.wat out.wat --keep-export api_* --save-certificate found").exits(0);
    folder.run("check in.wat out.wat --certificate found").exits(0).says(r#"as dropped: "add", "debug""#);
}

#[test]
fn an_export_that_must_be_kept_and_is_gone_is_never_proved() {
    let folder = folder();
    for patterns in ["--keep-export *", "--keep-export api_* --keep-export deb?g"] {
        let line = format!("check in.wat out.wat {patterns} --save-certificate saved");
        let run = folder.run(&format!("{line} --certificate cert")).exits(3);
        assert!(run.stdout.contains(r#"only the left module exports "debug""#), "{run:#?}");
        assert!(folder.run(&line).exits(1).stdout.contains("does not export"));
        assert!(!folder.path("saved").exists());
    }
    folder.run("check in.wat out.wat").exits(1);
    folder.write("bare.wat", MODULE.replace(r#"(export "memory")"#, ""));
    folder.run("check in.wat bare.wat --keep-export add").exits(1);
}

#[test]
fn an_export_that_may_go_refutes_nothing_and_hides_nothing() {
    let folder = folder();
    let output = String::from_utf8(folder.read("out.wat")).unwrap();
    folder.write("wrong.wat", output.replace("i32.const 0", "i32.const 7"));
    let report = folder.run("check in.wat wrong.wat --keep-export api_* --json").exits(1).json();
    assert_eq!(report["counterexample"]["steps"], json!(["instantiate", "call api_zero()"]));
}

#[test]
fn a_pattern_needs_an_export_to_match() {
    let folder = folder();
    folder.run("check in.wat out.wat --keep-export apl_*").exits(2).says(r#"matches "apl_*""#);
    folder.write("in.il", "1");
    folder.run("check in.il in.il --keep-export f").exits(2).says("no exports");
    folder.write("component.wat", format!("(component (core {})", &MODULE[1..]));
    folder.run("check component.wat component.wat --keep-export add").exits(2).says("a component keeps all");
}
