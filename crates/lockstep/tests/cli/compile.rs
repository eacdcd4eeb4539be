//! `lockstep compile`. What its modules do is tested in `crates/conformance`.

use lockstep_certificate::Certificate;

use crate::shared::folder::Folder;

const PROGRAM: &str =
    "fun f(i) = if i < n then let u = put(i, 333) in f(i + 1) else let n = get() in n / m in f(0)";
const CHECK: &str = "check in.il out.wat --certificate cert";

fn compiled(program: &str, flags: &str) -> Folder {
    let folder = Folder::with("in.il", program);
    folder.run(&format!("compile in.il -o out.wat --certificate cert {flags}")).exits(0).says("proved");
    folder
}

fn lines_with(folder: &Folder, word: &str) -> Vec<String> {
    folder.text("out.wat").lines().filter(|line| line.contains(word)).map(str::to_owned).collect()
}

#[test]
fn it_writes_a_binary_and_says_what_was_proved() {
    let folder = Folder::with("in.il", PROGRAM);
    let summary = folder.run("compile in.il -o out.wasm --json --relation sim").exits(0).json();
    assert_eq!([&summary["verdict"], &summary["relation"]], ["proved", "sim"]);
    assert_eq!(summary["functions"], serde_json::json!({"total": 1, "proved": 1, "unproved": 0}));
    assert_eq!(
        summary["bytes"],
        serde_json::json!({"before": PROGRAM.len(), "after": folder.read("out.wasm").len()})
    );
    assert!(folder.disassemble("out.wasm").contains(r#"(export "main" (func 2))"#));
    folder.run("compile in.il -o other --relation sim -j 1").exits(0);
    assert_eq!(folder.read("other"), folder.read("out.wasm"));
}

#[test]
fn it_never_replaces_its_source() {
    let folder = Folder::with("in.il", PROGRAM);
    folder.run("compile in.il -o ./in.il").exits(2).says("already an input");
    assert_eq!(folder.text("in.il"), PROGRAM);
}

#[test]
fn every_system_call_is_imported_with_each_of_its_arities() {
    let folder =
        compiled("if 0 then let y = dead() in y else let y = f(1) in let y = f() in let y = f(y) in y", "");
    let imports = lines_with(&folder, "(import");
    assert_eq!(imports.len(), 3);
    assert!(imports[0].contains(r#""env" "dead""#) && imports[1].contains(r#""env" "f""#));
    assert_eq!(imports.iter().map(|line| line.contains("param")).collect::<Vec<_>>(), [false, false, true]);
    folder.run("compile in.il -o out.wasm").exits(0).says("warning: ").says("`f`");
}

#[test]
fn the_certificate_proves_that_run_and_no_other() {
    let folder = compiled(PROGRAM, "");
    assert_eq!(folder.run(&format!("{CHECK} --json")).exits(0).json()["verdict"], "proved");
    folder.write("other.il", PROGRAM.replace("333", "334"));
    folder.write("renamed.il", PROGRAM.replace("/ m", "/ z"));
    folder.write("other.wat", folder.text("out.wat").replace("333", "334"));
    for files in ["other.il out.wat", "renamed.il out.wat", "in.il other.wat"] {
        let run = folder.run(&format!("check {files} --certificate cert --json")).exits(3);
        assert_eq!(run.json()["functions"]["unproved"], 1, "{files}");
    }
    folder
        .run("check out.wat out.wat --certificate cert")
        .exits(2)
        .says("this certificate is for IL text and");
    folder.run("check in.il in.il --certificate cert").exits(2).says("this certificate is");
    folder.run("check in.il out.wat").exits(2).says("cannot compare");
}

#[test]
fn the_relation_and_the_semantics_are_those_that_check_is_given() {
    let folder = compiled("let y = 1 / x in 0", "--relation sim");
    folder.run(CHECK).exits(3);
    folder.run(&format!("{CHECK} --relation sim")).exits(0);
    let folder = compiled("fun f() = x in let x = x + 1 in f()", "--semantics imperative");
    folder.run(CHECK).exits(3);
    folder.run(&format!("{CHECK} --semantics imperative")).exits(0);
}

#[test]
fn a_forged_certificate_proves_nothing() {
    let folder = compiled("1", "");
    let Ok(Certificate::Compilation(stored)) = Certificate::from_bytes(&folder.read("cert")) else {
        panic!()
    };
    for plain in [Vec::new(), b"1".to_vec(), b"\0asm\x01\0\0\0".to_vec()] {
        let mut forged = stored.clone();
        forged.plain = plain;
        folder.write("cert", Certificate::Compilation(forged).to_bytes());
        folder.run(CHECK).exits(3);
    }
    let mut dropping = stored;
    dropping.module.pairs.dropped_exports.push("main".to_owned());
    folder.write("cert", Certificate::Compilation(dropping).to_bytes());
    folder.write("out.wat", "(module (func (result i32) i32.const 1))");
    folder.run(CHECK).exits(3);
}

#[test]
fn what_no_module_can_hold_is_refused() {
    let names =
        |count: usize, separator| (0..count).map(|x| format!("x{x}")).collect::<Vec<_>>().join(separator);
    let replies: String = (0..50_001).map(|x| format!("let x{x} = get() in ")).collect();
    for (program, message) in [
        (names(1001, " + "), "1001 inputs, and WebAssembly allows 1000"),
        (
            format!("\nlet y = put({}0) in y", "0, ".repeat(1000)),
            "in.il:2:1: this system call has 1001 arguments",
        ),
        (replies + &names(50_001, " + "), "50001 locals"),
        ("fun f(x) = x in f()".to_owned(), "in.il:1:17: function `f` takes 1 argument"),
        ("(module)".to_owned(), "IL"),
    ] {
        let folder = Folder::with("in.il", program);
        folder.run("compile in.il -o out.wasm").exits(2).says(message);
        assert_eq!(folder.listing(), ["in.il"]);
    }
    compiled(&names(1000, " + "), "").run("compile in.il -o out.wasm --proof").exits(2);
}

#[test]
fn size_and_depth_need_no_locals_and_no_stack() {
    let rung = |rung: usize| {
        format!("f{rung}() = let y = get() in if y then f{}() else f{}()", rung + 1, rung.max(1) - 1)
    };
    for program in [
        "let x = x * x + 1 in ".repeat(60_000) + "x",
        "if x then ".repeat(20_000) + "0" + &" else 1".repeat(20_000),
        format!("fun {} and f5000() = 0 in f0()", (0..5000).map(rung).collect::<Vec<_>>().join("\nand ")),
    ] {
        Folder::with("in.il", program).run("compile in.il -o out.wasm -O1").exits(0);
    }
}
