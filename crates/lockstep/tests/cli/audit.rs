//! `audit`, with scripts and Lockstep itself for the optimiser, and with Binaryen.

use serde_json::{Value, json};

use crate::shared::folder::{Folder, Run};

fn module(mask: u32, unused: &str) -> String {
    format!(
        r#"(module (memory (export "memory") 1) {unused}
          (func $low (param i32) (result i32) (i32.and (local.get 0) (i32.const {mask})))
          (func $f (export "f") (param i32) (result i32)
            (i32.store (local.get 0) (call $low (local.get 0))) (call $low (i32.load (i32.const 0)))))"#
    )
}

/// `optimiser.sh PASS=FILE... INPUT -o OUTPUT` dumps the files as Binaryen would, and writes the last.
fn folder() -> Folder {
    let folder = Folder::with("in.wasm", wat::parse_str(module(255, "(func $unused)")).unwrap());
    folder.write("right.wasm", wat::parse_str(module(255, "")).unwrap());
    folder.write("wrong.wasm", wat::parse_str(module(127, "")).unwrap());
    folder.write(
        "optimiser.sh",
        r#"test "$BINARYEN_PASS_DEBUG" = 3 || exit 9
        echo '[PassRunner] running passes' >&2
        n=8
        while [ "$2" != -o ]; do last=${1#*=}; cp "$last" "byn-$$-$n-${1%%=*}.wasm"; n=$((n + 1)); shift; done
        cp "$last" "$3""#,
    );
    folder
}

fn steps(run: &Run) -> Vec<String> {
    let step =
        |step: &Value| format!("{} {}", step["pass"].as_str().unwrap(), step["verdict"].as_str().unwrap());
    run.json()["steps"].as_array().unwrap().iter().map(step).collect()
}

#[test]
fn a_proved_run_is_written_byte_for_byte_and_leaves_nothing_behind() {
    let folder = folder();
    let run = folder.shell(
        "mkdir scratch; TMPDIR=scratch lockstep audit in.wasm -o out.wasm --json -- \
         sh optimiser.sh before=in.wasm dce=right.wasm vacuum=right.wasm && rmdir scratch",
    );
    assert_eq!(run.stderr, "");
    assert_eq!(steps(&run.exits(0)), ["read proved", "dce proved", "vacuum proved", "write proved"]);
    assert_eq!(folder.read("out.wasm"), folder.read("right.wasm"));
}

#[test]
fn a_corrupt_step_is_named_with_its_function_and_nothing_is_written() {
    let folder = folder();
    folder.write("out.wasm", "earlier");
    let command = "-- sh optimiser.sh dce=right.wasm precompute=wrong.wasm vacuum=wrong.wasm";
    let run = folder.run(&format!("audit in.wasm -o out.wasm --keep-failed bug {command}")).exits(1);
    assert!(run.stdout.starts_with("step 2 (precompute) is refuted:\nlow: "), "{run:#?}");
    assert!(run.stdout.contains("i32.const 127") && run.stdout.contains("counterexample"), "{run:#?}");
    run.says("out.wasm is not written");
    assert_eq!(folder.text("out.wasm"), "earlier");
    assert_eq!(folder.read("bug/before.wasm"), folder.read("right.wasm"));
    assert_eq!(folder.read("bug/after.wasm"), folder.read("wrong.wasm"));
    let run = folder.run(&format!("audit in.wasm --effort 0 --json {command}")).exits(3);
    assert_eq!(steps(&run), ["dce proved", "precompute unknown", "vacuum proved", "write proved"]);
}

#[test]
fn the_chain_starts_at_the_input_and_ends_at_the_result_whatever_the_dumps_are() {
    let folder = folder();
    let run = folder.run("audit in.wasm --json -- sh optimiser.sh before=wrong.wasm").exits(1);
    assert_eq!(steps(&run), ["read refuted", "write proved"]);
    folder.write("lies.sh", r#"cp "$2" byn-1-1-dce.wasm; cp "$1" "$4"; cp "$1" "$2""#);
    let run = folder.run("audit in.wasm -o out.wasm --json -- sh lies.sh wrong.wasm").exits(1);
    assert_eq!(steps(&run), ["dce proved", "write refuted"]);
    assert!(!folder.path("out.wasm").exists());
}

#[test]
fn a_dump_that_is_not_valid_is_passed_over_but_a_result_is_not() {
    let folder = folder();
    folder.write("junk", b"\0asm\x01\0\0\0\x63");
    let run = folder.run("audit in.wasm --json -- sh optimiser.sh a=junk b=right.wasm").exits(0);
    assert_eq!(steps(&run.says("the module after a is not valid")), ["a + b proved", "write proved"]);
    let run = folder.run("audit in.wasm -o out.wasm -- sh optimiser.sh a=right.wasm b=junk").exits(3);
    assert!(run.stdout.contains("the result is not valid") && !folder.path("out.wasm").exists(), "{run:#?}");
}

#[test]
fn an_optimiser_with_no_dumps_is_one_step() {
    let folder = folder();
    let run = folder
        .shell("lockstep audit in.wasm -o in.wasm --json -- lockstep opt -O1 --certificate proof")
        .exits(0);
    assert_eq!(steps(&run.says("the command wrote proof in its scratch folder")), ["lockstep proved"]);
    assert!(!folder.disassemble("in.wasm").contains("unused"));
}

#[test]
fn a_command_that_does_not_do_its_job_is_bad_usage() {
    let folder = folder();
    folder.write("fails.sh", "echo 'no such pass' >&2; exit 1");
    folder.write("bad.wasm", b"\0asm\x01\0\0\0\x63");
    folder.run("audit in.wasm -- sh fails.sh").exits(2).says("no such pass\nerror: sh failed");
    folder.run("audit in.wasm -- ./absent").exits(2).says("cannot run absent");
    folder.run("audit in.wasm -- true").exits(2).says("true did not write");
    folder.run("audit in.wasm -- true -o out.wasm").exits(2).says("give -o before `--`");
    folder.run("audit bad.wasm -- sh fails.sh").exits(2).says("bad.wasm").never_says("no such pass");
    folder.run("audit in.wasm").exits(2);
}

#[test]
fn an_interrupt_ends_the_command_and_leaves_nothing_behind() {
    let folder = folder();
    // Its parent is Lockstep. If it were not ended, it would keep the test waiting and then leave a mark.
    folder.write("slow.sh", r#"cp "$3" byn-$$-1-dce.wasm; kill -$1 $PPID; sleep 20; echo late > "$2""#);
    folder.write("mark", "");
    for (signal, number) in [("TERM", 15), ("INT", 2), ("HUP", 1)] {
        // A signal that the tests' own parent ignores stays ignored.
        if folder.shell(&format!("kill -{signal} $$")).code == Some(0) {
            assert_ne!(signal, "TERM");
            continue;
        }
        let run = folder.shell(&format!(
            "mkdir scratch; TMPDIR=scratch lockstep audit in.wasm -o out.wasm -- sh slow.sh {signal} mark; \
             echo $?; rmdir scratch"
        ));
        assert_eq!(run.exits(0).stdout, format!("{}\n", 128 + number));
        assert!(folder.text("mark").is_empty() && !folder.path("out.wasm").exists());
    }
}

#[test]
#[ignore = "needs Binaryen's wasm-opt, named by LOCKSTEP_PEER"]
fn binaryen_is_proved_pass_by_pass_and_a_wrapper_that_corrupts_a_pass_is_caught() {
    let (folder, peer) = (folder(), std::env::var("LOCKSTEP_PEER").expect("LOCKSTEP_PEER names wasm-opt"));
    folder.shell(r#""$LOCKSTEP_PEER" in.wasm -o plain.wasm -Oz"#).exits(0);
    let run = folder.run(&format!("audit in.wasm -o out.wasm --json -- {peer} -Oz")).exits(0);
    assert!(steps(&run).len() > 30 && steps(&run).contains(&"inlining-optimizing proved".to_owned()));
    assert_eq!(folder.read("out.wasm"), folder.read("plain.wasm"));
    folder.write(
        "wrapper.sh",
        r#"wrong=$1; shift; "$LOCKSTEP_PEER" "$@" && for dump in byn-*-code-folding.wasm; do cp "$wrong" "$dump"; done"#,
    );
    let run = folder.run("audit in.wasm --json -- sh wrapper.sh wrong.wasm -Oz").exits(1);
    assert_eq!(run.json()["failures"][0]["pass"], json!("code-folding"));
}

/// As [`folder`], with modules that are not small, and a program `wasm-opt` that is no script. It notes
/// each run in `runs`, and its result is `$FIRST` without dumps and `$AGAIN` with them.
fn folder_with_binaryen() -> Folder {
    let folder = folder();
    let data = format!(r#"(data (i32.const 0) "{}")"#, "x".repeat(20_000));
    folder.write("in.wasm", wat::parse_str(module(255, &format!("{data} (func $unused)"))).unwrap());
    folder.write("right.wasm", wat::parse_str(module(255, &data)).unwrap());
    folder.write("wrong.wasm", wat::parse_str(module(127, &data)).unwrap());
    folder.write(
        "passes.sh",
        r#"flags=; while [ "$2" != -o ]; do flags="$flags $1"; shift; done
        echo "dumps=$BINARYEN_PASS_DEBUG$flags" >> "$HERE/runs"; echo 'a message' >&2
        if [ -z "$BINARYEN_PASS_DEBUG" ]; then exec cp "$HERE/$FIRST" "$3"; fi
        cp "$HERE/right.wasm" byn-1-1-dce.wasm; cp "$HERE/$AGAIN" byn-1-2-vacuum.wasm; cp "$HERE/$AGAIN" "$3""#,
    );
    folder.shell(r#"ln -s "$(command -v sh)" wasm-opt"#).exits(0);
    folder
}

fn audit_binaryen(folder: &Folder, [first, again]: [&str; 2], options: &str, flags: &str) -> Run {
    folder.shell(&format!(
        r#"rm -f runs out.wasm; HERE=$PWD PASSES=$PWD/passes.sh FIRST={first}.wasm AGAIN={again}.wasm \
           lockstep audit in.wasm -o out.wasm --json {options} -- ./wasm-opt -c '. "$PASSES"' sh {flags}"#
    ))
}

#[test]
fn a_run_of_binaryen_that_is_proved_whole_needs_no_dumps() {
    let folder = folder_with_binaryen();
    let run = audit_binaryen(&folder, ["right", "wrong"], "", "-Oz").exits(0);
    assert_eq!(steps(&run), ["wasm-opt proved"]);
    assert_eq!(folder.text("runs"), "dumps= -Oz\n");
    assert_eq!(folder.read("out.wasm"), folder.read("right.wasm"));
}

#[test]
fn a_run_that_is_not_proved_whole_is_repeated_with_dumps_and_only_that_result_counts() {
    let folder = folder_with_binaryen();
    let run = audit_binaryen(&folder, ["wrong", "wrong"], "", "-Oz").exits(1);
    assert_eq!(steps(&run), ["dce proved", "vacuum refuted", "write proved"]);
    assert_eq!(folder.text("runs"), "dumps= -Oz\ndumps=3 -Oz --no-validation\n");
    assert_eq!(run.stderr.matches("a message").count(), 1);
    assert!(!folder.path("out.wasm").exists());
    audit_binaryen(&folder, ["wrong", "right"], "", "-Oz").exits(0);
    assert_eq!(folder.read("out.wasm"), folder.read("right.wasm"));
}

#[test]
fn binaryen_is_run_once_with_dumps_on_request_or_if_it_names_a_file() {
    let folder = folder_with_binaryen();
    for (options, flags) in [("--each-pass", "-Oz"), ("", "--map=passes.sh"), ("", "--map=$PWD/new.map")] {
        let run = audit_binaryen(&folder, ["wrong", "right"], options, flags).exits(0);
        assert_eq!(steps(&run), ["dce proved", "vacuum proved", "write proved"]);
        assert_eq!(folder.text("runs").lines().count(), 1);
    }
}
