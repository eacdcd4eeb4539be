//! Every flag, exit code and JSON key of the release. More may be added to each.

use serde_json::{Value, json};

use crate::folder::{Folder, Run};

/// In an expected object, these stand for any value of their type.
const TEXT: &str = "<text>";
const NUMBER: &str = "<number>";

const MODULE: &str = r#"(module (import "env" "unused" (func)) (func $dead)
    (func $one (export "one") (result i32) (i32.const 1)) (func (export "two") (result i32) (i32.const 2)))"#;

fn folder() -> Folder {
    let folder = Folder::with("m.wat", MODULE);
    folder.write("m.wasm", wat::parse_str(MODULE).unwrap());
    folder.write("other.wat", MODULE.replace("const 2", "const 3"));
    folder.write("put.il", "let d = x + 1 in let r = extern put(x) in r");
    folder.write("next.il", "let r = extern put(x) in r + 1");
    folder.write("divide.il", "let q = 1 / x in 5");
    folder.write("five.il", "5");
    folder.write("count.il", "fun f(i) = let r = extern put(i) in f(i + 1) in f(0)");
    folder.write("valid.il", "{x} x");
    folder.write("invalid.il", "{} x");
    folder.write("broken.il", "let x = in");
    folder
}

/// Whether `actual` has all that `expected` has. A list is held to its first items, unless it is to be empty.
fn covers(actual: &Value, expected: &Value) -> bool {
    match (actual, expected) {
        (Value::Object(actual), Value::Object(expected)) => {
            expected.iter().all(|(key, value)| actual.get(key).is_some_and(|found| covers(found, value)))
        }
        (Value::Array(actual), Value::Array(expected)) if !expected.is_empty() => {
            actual.len() >= expected.len() && actual.iter().zip(expected).all(|(a, e)| covers(a, e))
        }
        (Value::String(_), _) if expected == TEXT => true,
        (Value::Number(_), _) if expected == NUMBER => true,
        _ => actual == expected,
    }
}

#[track_caller]
fn answers(line: &str, code: i32, expected: Value) {
    let actual = folder().run(&format!("{line} --json")).exits(code).json();
    assert!(covers(&actual, &expected), "{line}\nexpected {expected:#}\nfound {actual:#}");
}

/// Each line is an exit code, the arguments, and after `=>` the files that they make.
fn all_exit(folder: &Folder, run: impl Fn(&str) -> Run, table: &str) {
    for row in table.trim().lines() {
        let (code, rest) = row.trim().split_once(' ').unwrap();
        let (line, files) = rest.split_once("=>").unwrap_or((rest, ""));
        let run = run(line);
        assert_eq!(run.code, code.parse().ok(), "{line}: {run:#?}");
        files.split_whitespace().for_each(|file| assert!(!folder.read(file).is_empty(), "{line}: {file}"));
    }
}

#[test]
fn flags_and_exit_codes() {
    let folder = folder();
    let table = "
        0 --version
        0 -V
        0 --help
        0 -h
        0 help opt
        0 man
        0 completions bash
        0 completions elvish
        0 completions fish
        0 completions powershell
        0 completions zsh
        2 no-such-command
        0 opt m.wat --output a.wasm --certificate a.proof --report a.html --jobs 1 => a.wasm a.proof a.html
        0 opt m.wasm -o b.wat -j 2 --passes uce,dve --keep-export o* --keep-imports --strip-debug => b.wat
        0 opt m.wat --passes= --timings --proof --traps-never-happen
        0 opt put.il --semantics imperative --relation sim --emit-coq a.v => a.v
        0 opt put.il --semantics functional --relation bisim
        2 opt put.il --json
        2 opt put.il --passes no-such-pass
        2 opt m.wat --keep-export nothing
        2 opt broken.il
        2 opt missing.wasm
        0 check m.wat a.wasm --certificate a.proof --jobs 1
        0 check m.wat a.wasm --save-certificate c.proof --report c.html --proof -j 1 => c.proof c.html
        0 check put.il put.il --emit-coq c.v --semantics functional,imperative => c.v
        0 check put.il put.il --contextual --semantics functional
        0 check divide.il five.il --relation sim
        0 check divide.il five.il --traps-never-happen
        1 check divide.il five.il --relation bisim --effort 2
        3 check divide.il five.il --effort 0
        2 check m.wat five.il
        2 check m.wat a.wasm --certificate five.il
        0 why m.wat dead --keep-export one --relation sim --jobs 1
        0 why m.wasm 2 --traps-never-happen -j 1
        2 why m.wat missing
        0 run put.il --set x=1,y=2 --replies -4,5 --fuel 9 --steps --semantics imperative
        1 run divide.il --set x=0
        2 run put.il --set x=1
        3 run divide.il --set x=1 --fuel 0
        0 analyze put.il --facts reach --semantics imperative
        0 analyze m.wat --facts live
        0 analyze valid.il --facts live --verify
        1 analyze invalid.il --facts live --verify
        0 convert put.il --to functional --semantics imperative --output f.il --certificate f.proof => f.il f.proof
        0 convert put.il --to imperative -o i.il --report i.html --emit-coq i.v --proof --timings => i.il i.html i.v
        0 convert put.il --to imperative --relation sim
        0 convert put.il --to imperative --traps-never-happen
        0 convert count.il --to de-bruijn
        0 decide divide.il five.il --set x=0 --relation sim --semantics functional,imperative
        0 decide divide.il five.il --set x=0 --traps-never-happen
        1 decide put.il next.il --set x=0 --replies 1,2
        2 decide put.il next.il
        3 decide count.il count.il --limit 10
    ";
    all_exit(&folder, |line| folder.run(line), table);
}

#[cfg(unix)]
#[test]
fn flags_of_the_link() {
    let folder = folder();
    std::os::unix::fs::symlink(crate::folder::LOCKSTEP, folder.path("wasm-opt")).unwrap();
    let run = |line: &str| Run::of(folder.command(folder.path("wasm-opt"), line).env_clear());
    let table = "
        0 -h
        0 --help
        0 m.wasm -O -O0 -O1 -O2 -O3 -O4 -Os -Oz -o a.wasm => a.wasm
        0 m.wasm -ol 2 -s 1 --optimize-level=2 --shrink-level 1 --output=b.wasm => b.wasm
        0 m.wasm -O -g --debuginfo --strip --strip-debug --strip-dwarf --strip-producers --output c.wasm => c.wasm
        0 m.wasm -O -tnh --traps-never-happen -S --emit-text -q --quiet -o d.wat => d.wat
        0 m.wasm -all --all-features -mvp --mvp-features --detect-features --enable-simd --disable-gc -o e => e
        0 m.wasm --dce --vacuum --flatten --converge --closed-world -aimfs 3 --skip-pass=vacuum -o f => f
        0 m.wasm -O
        2 m.wasm --asyncify -o g.wasm
        2 m.wasm --no-such-flag -o g.wasm
        2 missing.wasm -O -o g.wasm
        2 -O
    ";
    all_exit(&folder, run, table);
    assert!(run("--version").exits(0).stdout.starts_with("wasm-opt version 123 ("));
}

#[test]
fn json_of_opt_and_convert() {
    let sizes = json!({"before": NUMBER, "after": NUMBER});
    let expected = json!({
        "verdict": "proved", "relation": "bisim", "functions": {"total": 2, "proved": 2, "unproved": 0},
        "bytes": sizes, "parts": {"code": sizes, "names": sizes}, "removed": {"function": NUMBER},
        "warnings": [], "proof": TEXT, "timings": {},
    });
    answers("opt m.wasm -o out.wasm --proof --timings", 0, expected);
    let expected = json!({
        "verdict": "proved", "relation": "sim", "functions": {"total": 1, "proved": 1, "unproved": 0},
        "bytes": sizes, "removed": {}, "warnings": [],
    });
    answers("opt put.il -o out.il --relation sim", 0, expected.clone());
    answers("convert put.il --to imperative -o out.il --relation sim", 0, expected);
}

#[test]
fn json_of_check() {
    let expected = json!({
        "verdict": "proved", "relation": "bisim", "functions": {"total": 3, "proved": 3, "unproved": 0},
        "counterexample": null, "failures": [], "warnings": [], "proof": TEXT,
    });
    answers("check m.wat m.wasm --proof", 0, expected);
    let expected = json!({
        "verdict": "refuted", "functions": {"total": 1, "proved": 0, "unproved": 1},
        "counterexample": {
            "steps": [TEXT], "left": TEXT, "right": TEXT,
            "inputs": {"x": NUMBER}, "replies": [NUMBER], "commands": [TEXT, TEXT],
        },
        "failures": [{
            "function": null, "rule": TEXT, "reason": TEXT, "left": TEXT, "right": TEXT,
            "sites": {"left": null, "right": null},
        }],
    });
    answers("check put.il next.il", 1, expected);
    let site = json!({
        "module": 0, "function": 3, "offset": NUMBER, "instructions": [{"offset": NUMBER, "text": TEXT}],
    });
    let expected = json!({
        "verdict": "unknown", "counterexample": null,
        "failures": [{"function": TEXT, "sites": {"left": site, "right": site}}],
    });
    answers("check m.wat other.wat --effort 0", 3, expected);
}

#[test]
fn json_of_why() {
    let alive = json!({"module": null, "index": 2, "name": "one", "alive": true, "chain": [TEXT]});
    answers("why m.wat one", 0, json!({"functions": [alive]}));
    answers("why m.wat dead", 0, json!({"functions": [{"index": 1, "alive": false, "chain": []}]}));
}

#[test]
fn json_of_run() {
    let events = json!([{"action": "put", "args": [1], "reply": 7}]);
    let expected = json!({"outcome": "value", "result": 7, "steps": 2, "events": events});
    answers("run put.il --set x=1 --replies 7", 0, expected);
    let stuck = json!({"reason": TEXT, "line": 1, "column": 1});
    answers("run divide.il --set x=0", 1, json!({"outcome": "stuck", "result": null, "stuck": stuck}));
    answers(
        "run put.il --set x=1 --fuel 1",
        3,
        json!({"outcome": "out-of-fuel", "result": null, "events": []}),
    );
}

#[test]
fn json_of_analyze() {
    answers("analyze put.il --facts live", 0, json!({"program": TEXT}));
    answers("analyze valid.il --facts live --verify", 0, json!({"verdict": "valid"}));
    let expected =
        json!({"verdict": "invalid", "rule": "TLive-Exp", "message": TEXT, "line": 1, "column": NUMBER});
    answers("analyze invalid.il --facts live --verify", 1, expected);
}

#[test]
fn json_of_decide() {
    answers(
        "decide five.il five.il",
        0,
        json!({"verdict": "related", "relation": "bisim", "difference": null}),
    );
    let events = json!([{"action": "put", "args": [4], "reply": 0}]);
    let difference = json!({"events": events, "left": "returns 0", "right": "returns 1"});
    let expected = json!({"verdict": "different", "difference": difference});
    answers("decide put.il next.il --set x=4 --replies 0", 1, expected);
    answers("decide count.il count.il --limit 10", 3, json!({"verdict": "unknown", "difference": null}));
}
