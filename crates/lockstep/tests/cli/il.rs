//! The commands for IL text: their exit codes, their JSON, and where their input comes from.

use std::io::{BufRead, BufReader};
use std::process::Stdio;

use serde_json::json;

use crate::shared::folder::{Folder, LOCKSTEP};

const SUM: &str = "let a = get(x) in let b = get(a) in a + b";
const COUNT: &str = "fun f(i) = f(i + 1) in f(0)";

#[test]
fn run_reports_each_outcome_in_json_and_in_its_exit_code() {
    let events =
        json!([{"action": "get", "args": [-1], "reply": -2}, {"action": "get", "args": [-2], "reply": 5}]);
    assert_eq!(
        Folder::with("in", SUM)
            .run("run in --set x=-1 --set unused=0 --replies -2,5,9 --json")
            .exits(0)
            .json(),
        json!({"outcome": "value", "result": 3, "steps": 2, "events": events})
    );
    let stuck = json!({"reason": "variable `x` has no value", "line": 1, "column": 1});
    assert_eq!(
        Folder::with("in", SUM).run("run in --json").exits(1).json(),
        json!({"outcome": "stuck", "result": null, "steps": 0, "stuck": stuck, "events": []})
    );
    assert_eq!(
        Folder::with("in", COUNT).run("run in --fuel 1000 --json --steps").exits(3).says("App").json(),
        json!({"outcome": "out-of-fuel", "result": null, "steps": 1000, "events": []})
    );
}

#[cfg(unix)]
#[test]
fn run_takes_replies_from_the_option_and_then_from_standard_input() {
    let folder = Folder::with("in", SUM);
    let run = folder.shell("printf '\\n 4\\r\\n' | lockstep run in --set x=0 --replies 3").exits(0);
    assert_eq!((&*run.stdout, &*run.stderr), ("3 = get(0)\n4 = get(3)\nresult: 7\n", ""));
    folder.run("run in --set x=0 --replies 3").exits(2).says("no reply is left for get(3)");
    folder.shell("echo four | lockstep run in --set x=0").exits(2).says("`four` is not an integer");
    folder.run("run in --set x=2147483648").exits(2).says("is not an integer from");
}

#[test]
fn run_shows_an_event_at_once_even_if_it_never_ends() {
    let folder = Folder::with("in", format!("let r = put(1) in {COUNT}"));
    let mut child = folder.command(LOCKSTEP, "run in --replies 0,0").stdout(Stdio::piped()).spawn().unwrap();
    let line = BufReader::new(child.stdout.take().unwrap()).lines().next();
    child.kill().and_then(|()| child.wait()).unwrap();
    assert_eq!(line.unwrap().unwrap(), "0 = put(1)");
}

#[test]
fn steps_show_each_of_the_five_rules() {
    let folder = Folder::with("in", "let y = 1 in fun f(z) = if z then z else y in let y = get() in f(y)");
    let steps = |semantics| {
        folder.run(&format!("run in --steps --replies 0 --semantics {semantics}")).exits(0).stdout
    };
    let functional = "\
Op     [] | {} | let y = 1 in ...
Fun    [] | {y = 1} | fun f(z) = ...
Extern [f] | {y = 1} | let y = extern get() in ...
0 = get()
App    [f] | {y = 0} | f(y)
Cond   [f] | {y = 1, z = 0} | if z then ...
       [f] | {y = 1, z = 0} | y
result: 1
";
    assert_eq!(steps("functional"), functional);
    assert_eq!(
        steps("imperative"),
        functional.replace("y = 1, z", "y = 0, z").replace("result: 1", "result: 0")
    );
}

#[test]
fn a_wrong_application_is_stuck_in_run_and_refused_elsewhere() {
    let (folder, cause) =
        (Folder::with("in", "fun f() = 0 in f(1)"), "in:1:16: function `f` takes 0 arguments");
    assert!(folder.run("run in").exits(1).stdout.contains(cause));
    let conversions = ["functional", "imperative", "de-bruijn"].map(|form| format!("convert in --to {form}"));
    for line in ["opt in", "check in in", "decide in in", "analyze in --facts reach"]
        .map(String::from)
        .iter()
        .chain(&conversions)
    {
        folder.run(line).exits(2).says(cause);
    }
}

#[test]
fn verify_takes_what_analyze_prints_under_the_same_semantics() {
    let folder = Folder::with("in", "fun f() = x in\nf()");
    folder.write("live", folder.run("analyze in --facts live").exits(0).stdout);
    assert_eq!(
        folder.run("analyze live --facts live --verify --json").exits(0).json(),
        json!({"verdict": "valid"})
    );
    let broken =
        folder.run("analyze live --facts live --verify --semantics imperative --json").exits(1).json();
    assert_eq!(
        [&broken["verdict"], &broken["rule"], &broken["line"]],
        [&json!("invalid"), &json!("TLive-App"), &json!(4)]
    );
    folder.run("analyze live --facts reach --verify").exits(2).says("expected `{true}` or `{false}`");
    folder.run("analyze in --facts live --verify").exits(2).says("has no annotation");
}

#[test]
fn convert_refuses_options_that_contradict_its_form() {
    let folder = Folder::with("in", COUNT);
    folder.run("convert in --to functional --semantics functional").exits(2).says("--semantics");
    folder.run("convert in --to de-bruijn --proof").exits(2).says("no proof");
    folder.run("convert in --to de-bruijn -o out").exits(0);
    assert_eq!(folder.read("out"), b"fun (i) =\n  #0(i + 1)\nin\n#0(0)\n");
}

#[test]
fn decide_gives_a_trace_or_says_why_it_cannot_tell() {
    let folder = Folder::with("left", "let a = get(x) in a * a");
    folder.write("right", "let a = get(x) in a");
    folder.write("count", COUNT);
    assert_eq!(folder.run("decide left right --set x=7").exits(0).stdout, "related (bisim)\n");
    let events = json!([{"action": "get", "args": [7], "reply": -1}]);
    assert_eq!(
        folder.run("decide left right --set x=7 --replies -1,0,1 --json").exits(1).json()["difference"],
        json!({"events": events, "left": "returns 1", "right": "returns -1"})
    );
    folder.run("decide left right").exits(2).says("the input `x` has no value");
    assert_eq!(folder.run("decide count count --limit 99 --json").exits(3).json()["verdict"], "unknown");
}

#[test]
fn a_proof_is_the_same_from_opt_and_from_its_certificate_and_stops_at_a_rejection() {
    let folder = Folder::with("in", "fun f(i, d) = if i < 9 then f(i + 1, d) else i in f(0, 1 / x)");
    let proof = folder.run("opt in -o out --relation sim --certificate cert --proof").exits(0).stdout;
    assert!(proof.contains("Arg i' = i\n") && proof.contains("Bisim-Term"), "{proof}");
    let again = folder.run("check in out --relation sim --certificate cert --proof --json").exits(0).json();
    assert_eq!(again["proof"], proof);
    let rejected = folder.run("check in out --certificate cert --proof --json").exits(3).json();
    assert!(proof.starts_with(rejected["proof"].as_str().unwrap()));
    assert!(!rejected["proof"].as_str().unwrap().contains("Application"));
    assert_eq!(rejected["failures"][0]["rule"], "Application");
    assert!(
        folder.run("check in out --relation sim --certificate cert --json").json().get("proof").is_none()
    );
}
