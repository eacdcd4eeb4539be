//! Each core module of a component is optimised and proved, and its wiring is kept.

use lockstep_certificate::Certificate;

use crate::samples::binary;
use crate::shared::folder::Folder;

const COMPONENT: &str = r#"(component
  (core module $library
    (func (export "one") (result i32) (drop (i32.const 111)) (i32.const 1))
    (func (export "two") (result i32) (i32.const 2)))
  (core instance $library (instantiate $library))
  (core func $one (alias core export $library "one"))
  (func (export "number") (result u32) (canon lift (core func $one)))
  (component
    (core module
      (import "host" "unused" (func))
      (func $dead (result i32) (i32.const 222))
      (func $helper (param i32) (result i32) (i32.add (local.get 0) (i32.const 333)))
      (func (export "run") (param i32) (result i32) (call $helper (call $helper (local.get 0))))))
  (@custom "mine" "payload"))"#;
const CHECK: &str = "check in.wasm out.wasm --certificate cert";

fn optimized() -> Folder {
    let folder = Folder::with("in.wasm", binary(COMPONENT));
    let run = folder.run("opt in.wasm -o out.wasm --certificate cert --passes uce,dve --json").exits(0);
    assert_eq!(run.json()["functions"], serde_json::json!({"total": 4, "proved": 4, "unproved": 0}));
    folder
}

#[test]
fn nested_modules_lose_dead_code_and_keep_imports_and_exports() {
    let folder = optimized();
    let text = folder.disassemble("out.wasm");
    assert!(!text.contains("111") && !text.contains("222"), "{text}");
    for kept in [r#"(import "host" "unused""#, r#"(export "two""#, "canon lift", "payload", "$library"] {
        assert!(text.contains(kept), "{kept} is not in {text}");
    }
    folder.run(CHECK).exits(0);
}

#[test]
fn text_works_too_and_names_can_be_stripped() {
    let folder = Folder::with("in.wat", COMPONENT);
    assert!(folder.run("opt in.wat").exits(0).never_says("222").stdout.starts_with("(component"));
    folder.run("opt in.wat -o out.wasm --strip-debug").exits(0);
    assert_eq!(folder.custom_sections("out.wasm"), ["mine"]);
}

#[test]
fn a_changed_module_or_changed_wiring_is_not_proved() {
    let folder = optimized();
    let text = folder.disassemble("out.wasm");
    for (old, new) in [("333", "334"), ("$library \"one\"", "$library \"two\""), ("\"number\"", "\"other\"")]
    {
        assert!(text.contains(old), "{old} is not in {text}");
        folder.write("out.wasm", binary(&text.replace(old, new)));
        folder.run(CHECK).exits(3);
    }
}

#[test]
fn the_certificate_must_cover_every_module() {
    let folder = optimized();
    let Ok(Certificate::Component(modules)) = Certificate::from_bytes(&folder.read("cert")) else { panic!() };
    for count in [0, 1, 3] {
        let forged = Certificate::Component(modules.iter().cycle().take(count).cloned().collect());
        folder.write("cert", forged.to_bytes());
        folder.run(CHECK).exits(3);
    }
}

#[test]
fn why_names_the_core_module() {
    let run = optimized().run("why in.wasm helper").exits(0);
    assert!(
        run.stdout.starts_with("core module 1: helper (function 2) is alive:\n  export \"run\""),
        "{run:?}"
    );
}

#[test]
fn what_does_not_fit_a_component_is_refused() {
    let folder = optimized();
    folder.run("opt in.wasm -o out.wasm --keep-export run").exits(2).says("component keeps all");
    let invalid = binary("(component (core module (func i32.const 77 i64.eqz drop)))");
    let offset = invalid.iter().rposition(|&byte| byte == 0x50).unwrap();
    folder.write("bad.wasm", invalid);
    folder.run("opt bad.wasm -o out.wasm").exits(2).says(&format!("offset {offset:#x}"));
}
