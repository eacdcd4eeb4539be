//! What `check` prints and saves, given no certificate.

use serde_json::json;

use crate::samples::{MODULE, binary};
use crate::shared::folder::Folder;

#[cfg(unix)]
#[test]
fn the_commands_of_a_counterexample_show_the_difference() {
    let program =
        |last| format!("let a = get($0) in if a < 0 then fun f() = let r = put({last}) in f() in f() else 0");
    let folder = Folder::with("it's left.il", program("a"));
    folder.write("right.il", program("1"));
    let report = folder
        .shell("lockstep check --json --semantics imperative \"it's left.il\" right.il")
        .exits(1)
        .json();
    let found = &report["counterexample"];
    assert_eq!(
        (&report["verdict"], &found["inputs"], &found["replies"]),
        (&json!("refuted"), &json!({"$0": 0}), &json!([-1]))
    );
    assert_eq!((&found["left"], &found["right"]), (&json!("calls put(-1)"), &json!("calls put(1)")));
    for (side, call) in ["put(-1)", "put(1)"].into_iter().enumerate() {
        let printed = folder.shell(found["commands"][side].as_str().unwrap()).exits(3).stdout;
        assert!(printed.starts_with(&format!("-1 = get(0)\n0 = {call}\nout of fuel")), "{printed}");
    }
}

#[test]
fn a_certificate_that_was_found_can_be_saved_and_does_not_depend_on_the_threads() {
    let folder = Folder::with("in.wat", MODULE);
    folder.run("opt in.wat -o out.wasm").exits(0);
    folder.run("check in.wat out.wasm --save-certificate one --jobs 1").exits(0);
    folder.run("check in.wat out.wasm --save-certificate three --jobs 3").exits(0);
    assert_eq!(folder.read("one"), folder.read("three"));
    let proof = folder.run("check in.wat out.wasm --certificate one --proof").exits(0).stdout;
    assert!(
        ["Functions 3 and 0\n", "Bisim-Term", "Functions 4 and 1 are the same"]
            .iter()
            .all(|words| proof.contains(words)),
        "{proof}"
    );
    folder.run("check in.wat out.wasm --save-certificate out.wasm").exits(2).says("already an input");
}

#[test]
fn unknown_says_whether_a_counterexample_was_sought() {
    let (returns, spins) = (r#"(func (export "f"))"#, r#"(func (export "f") (loop br 0))"#);
    let folder = Folder::with("a.wat", returns);
    folder.write("b.wat", spins);
    let run = folder.run("check a.wat b.wat").exits(3).says("a higher --effort");
    assert!(run.stdout.contains("  end\n") && !run.stdout.contains("  )\n"), "{}", run.stdout);
    folder.run("check a.wat b.wat --effort 0").exits(3).never_says("--effort");
    folder.write("a.wat", format!("(component (core module {returns}))"));
    folder.write("b.wat", format!("(component (core module {spins}))"));
    folder.run("check a.wat b.wat").exits(3).says("components are not run").never_says("--effort");
}

#[test]
fn an_unproved_function_comes_with_its_name_its_offsets_its_rule_and_its_instructions() {
    let folder = Folder::with("in.wat", MODULE);
    folder.write("out.wat", MODULE.replace("i32.add", "i32.sub"));
    let run =
        folder.run("check in.wat out.wat --effort 0 --save-certificate saved").exits(3).says("not written");
    assert!(
        run.stdout.starts_with("live: Bisim-Term: result 1 may differ\n  left  function 2, offset 0x"),
        "{run:#?}"
    );
    assert!(
        run.stdout.contains("  i32.add\n    > 0x")
            && run.stdout.ends_with("unknown (bisim): 3 of 4 functions proved\n"),
        "{run:#?}"
    );
    let report = folder.run("check in.wat out.wat --json").exits(1).json();
    let site = &report["failures"][0]["sites"]["right"];
    let instructions = site["instructions"].as_array().unwrap();
    let subtraction = instructions.iter().find(|instruction| instruction["text"] == "i32.sub").unwrap();
    let bytes = binary(&MODULE.replace("i32.add", "i32.sub"));
    assert_eq!(
        (bytes[subtraction["offset"].as_u64().unwrap() as usize], &site["function"]),
        (0x6b, &json!(2))
    );
    assert_eq!(report["counterexample"]["steps"], json!(["instantiate", "call first(0)"]));
}
