//! The data in a report. `cargo xtask report` tests the page itself, in a browser.

use serde_json::{Value, json};

use crate::samples::{MODULE, binary, module_with};
use crate::shared::folder::Folder;

fn data(folder: &Folder) -> Value {
    let page = folder.text("page.html");
    assert!(!page.contains("http:") && !page.contains("https:"), "the page is self-contained");
    let (_, rest) = page.split_once(r#"id="data">"#).unwrap();
    serde_json::from_str(rest.split_once('<').unwrap().0).unwrap()
}

/// Each function's name and status.
fn statuses(data: &Value) -> Value {
    data["functions"].as_array().unwrap().iter().map(|entry| json!([entry[0], entry[1]])).collect()
}

#[test]
fn a_report_lists_what_became_of_each_function_and_accounts_for_every_byte() {
    let folder = Folder::with("in.wasm", binary(MODULE));
    folder.run("opt in.wasm -o out.wasm --passes uce,dve --report page.html").exits(0);
    let data = data(&folder);
    let expected =
        json!([["dead", "removed"], ["live", "proved"], ["first", "proved"], ["second", "proved"]]);
    assert_eq!(statuses(&data), expected);
    for (side, file) in [(1, "in.wasm"), (2, "out.wasm")] {
        let sizes = data["parts"].as_array().unwrap().iter().map(|part| part[side].as_u64().unwrap());
        assert_eq!(sizes.sum::<u64>(), folder.read(file).len() as u64);
    }
}

#[test]
fn markup_in_a_name_stays_inside_the_data() {
    let folder = Folder::with("in.wasm", module_with(r#"(func $"</script><b>\1b")"#));
    folder.run("opt in.wasm -o out.wasm --report page.html").exits(0);
    assert_eq!(data(&folder)["functions"][4][0], "</script><b>\\u{1b}");
}

#[test]
fn modules_with_no_code_and_components_have_reports() {
    for (input, functions) in [("(module)", 0), ("(component (core module (func)) (core module (func)))", 2)]
    {
        let folder = Folder::with("in.wat", input);
        folder.run("opt in.wat --report page.html").exits(0);
        assert_eq!(data(&folder)["functions"].as_array().unwrap().len(), functions);
    }
}

#[test]
fn a_report_of_check_points_to_each_unproved_place() {
    let folder = Folder::with("left.wat", MODULE);
    folder.write("right.wat", MODULE.replace("333", "334"));
    folder.run("check left.wat right.wat --report page.html").exits(1);
    let data = data(&folder);
    assert_eq!(statuses(&data)[2], json!(["first", "proved"]));
    assert_eq!(statuses(&data)[3], json!(["second", "unproved"]));
    let finding = data["findings"].as_array().unwrap().last().unwrap();
    assert_eq!(finding["function"], 3);
    assert!(finding["rows"][0].is_u64() && finding["rows"][1].is_u64(), "{finding}");
    folder.run("check left.wat right.wat --report right.wat").exits(2).says("already an input");
}

#[test]
fn a_foreign_certificate_marks_no_function_proved() {
    let folder = Folder::with("in.wat", MODULE);
    folder.run("opt in.wat -o out.wat --certificate cert").exits(0);
    folder.run("check in.wat in.wat --certificate cert --report page.html").exits(3);
    assert!(!statuses(&data(&folder)).to_string().contains("\"proved\""));
}

#[test]
fn a_report_tells_inlined_functions_and_new_ones_from_dead_ones() {
    let sum = (0..12)
        .map(|n| format!("(i32.const {}) i32.xor (i32.const 7) i32.rotl ", 100_000 + n))
        .collect::<String>();
    let module = format!(
        r#"(module (func $dead) (func $small (param i32) (result i32) (i32.clz (local.get 0)))
        (func $a (export "a") (param i32) (result i32) (call $small (local.get 0)) {sum})
        (func $b (export "b") (param i32) (result i32) (i32.popcnt (local.get 0)) {sum} i32.eqz))"#
    );
    let folder = Folder::with("in.wasm", binary(&module));
    folder.run("opt in.wasm -Oz -o out.wasm --report page.html").exits(0);
    let statuses = statuses(&data(&folder));
    let statuses: Vec<_> =
        statuses.as_array().unwrap().iter().map(|entry| entry[1].as_str().unwrap()).collect();
    assert_eq!(statuses, ["removed", "inlined", "proved", "proved", "new"]);
}

#[test]
fn gzipped_sizes_are_given_on_request() {
    let folder = Folder::with("in.wasm", crate::samples::long_module(500));
    folder.run("opt in.wasm -O1 -o out.wasm").exits(0).never_says("gzipped");
    folder.run("opt in.wasm -O1 -o out.wasm --gzip-sizes").exits(0).says("  gzipped: ");
    let summary =
        folder.run("opt in.wasm -O1 -o out.wasm --gzip-sizes --json --report page.html").exits(0).json();
    for when in ["before", "after"] {
        let (plain, gzipped) =
            (summary["bytes"][when].as_u64().unwrap(), summary["gzipped"][when].as_u64().unwrap());
        assert!(plain / 20 < gzipped && gzipped < plain, "{summary}");
        assert!(data(&folder)["claim"].as_str().unwrap().contains(&gzipped.to_string()));
    }
}
