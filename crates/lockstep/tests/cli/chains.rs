//! `check` on more than two files.

use serde_json::json;

use crate::shared::folder::Folder;

/// Four spellings of doubling, of which `wrong.wat` is none.
fn folder() -> Folder {
    let folder = Folder::empty();
    let bodies = [
        ("a", "(i32.mul (local.get 0) (i32.const 2))"),
        ("b", "(i32.shl (local.get 0) (i32.const 1))"),
        ("c", "(i32.add (local.get 0) (local.get 0))"),
        ("wrong", "(i32.shl (local.get 0) (i32.const 2))"),
    ];
    for (name, body) in bodies {
        let text =
            format!(r#"(module (func $f (export "f") (param i32) (result i32) {body}) (func (export "g")))"#);
        folder.write(&format!("{name}.wat"), text);
    }
    folder
}

#[test]
fn a_chain_is_proved_if_each_link_is() {
    let run = folder().run("check a.wat b.wat b.wat c.wat").exits(0);
    assert_eq!(run.stdout, "proved (bisim): 2 of 2 functions proved; 3 of 3 steps proved\n");
}

#[test]
fn the_link_that_fails_is_named_and_the_later_ones_are_checked_too() {
    let folder = folder();
    let run = folder.run("check a.wat b.wat wrong.wat wrong.wat --report page.html").exits(1);
    assert!(run.stdout.starts_with("step 2 (wrong.wat) is refuted:\nf: "), "{run:#?}");
    assert!(run.stdout.ends_with("2 of 3 steps proved, but not step 2 (wrong.wat)\n"), "{run:#?}");
    assert!(folder.text("page.html").contains("after step 2"));
    let json = folder.run("check a.wat b.wat wrong.wat --effort 0 --json").exits(3).json();
    let counts = |unproved: u32| json!({"total": 2, "proved": 2 - unproved, "unproved": unproved});
    let steps = json!([
        {"pass": "b.wat", "verdict": "proved", "functions": counts(0)},
        {"pass": "wrong.wat", "verdict": "unknown", "functions": counts(1)},
    ]);
    assert_eq!((&json["steps"], &json["functions"]), (&steps, &counts(1)));
    assert_eq!((&json["failures"][0]["step"], &json["failures"][0]["function"]), (&json!(2), &json!("f")));
}

#[test]
fn what_a_link_leaves_out_is_left_out_of_the_whole() {
    let folder = Folder::empty();
    for (name, exports) in [("a", &["f", "g", "x", "y"][..]), ("b", &["g", "f", "y"]), ("c", &["g", "f"])] {
        let exports: String = exports.iter().map(|name| format!("(export {name:?})")).collect();
        folder.write(name, format!("(module (func {exports}))"));
    }
    let run = folder
        .run("check a b c --keep-export f --json")
        .exits(0)
        .says("step 1 (b): the exports are in another order");
    assert_eq!(run.json()["dropped_exports"], json!(["x", "y"]));
    folder.run("check a b c c --keep-export y").exits(1);
}

#[test]
fn of_two_semantics_the_second_is_for_all_later_programs() {
    let folder = Folder::with("shadows.il", "let x = 1 in fun f() = x in let x = 2 in f()");
    folder.write("one.il", "1");
    folder.write("two.il", "2");
    folder.run("check two.il shadows.il two.il --semantics functional,imperative").exits(0);
    folder.run("check two.il shadows.il one.il --semantics functional,imperative").exits(1);
}

#[test]
fn bad_input_is_blamed_on_its_file() {
    let folder = folder();
    folder.write("bad.wat", "(module (func");
    folder.run("check a.wat bad.wat c.wat").exits(2).says("bad.wat:1:");
    folder.run("check bad.wat a.wat c.wat").exits(2).says("bad.wat:1:");
    folder.run("check a.wat b.wat c.wat --save-certificate proof").exits(2).says("is for two files");
}
