//! `check --certificate` believes nothing that a certificate says.

use lockstep_certificate::Certificate;
use lockstep_wasm::Space;

use crate::samples::MODULE;
use crate::shared::folder::Folder;

const CHECK: &str = "check in.wat out.wat --certificate cert";

fn optimized(source: &str, flags: &str) -> Folder {
    let folder = Folder::with("in.wat", source);
    folder.run(&format!("opt in.wat -o out.wat --certificate cert {flags}")).exits(0);
    folder
}

#[test]
fn a_saved_certificate_proves_its_run_again() {
    let run =
        optimized(MODULE, "--passes uce,dve").run(&format!("{CHECK} --json")).exits(0).never_says("warning:");
    assert_eq!(run.json()["verdict"], "proved");
    assert_eq!(run.json()["functions"], serde_json::json!({"total": 3, "proved": 3, "unproved": 0}));
}

#[test]
fn it_does_not_prove_an_altered_output() {
    let folder = optimized(MODULE, "--passes uce,dve");
    folder.write("out.wat", folder.text("out.wat").replace("333", "334"));
    let run = folder.run(&format!("{CHECK} --json")).exits(3);
    assert_eq!(run.json()["verdict"], "unknown");
    assert_eq!(run.json()["functions"]["unproved"], 1);
}

#[test]
fn the_relation_is_the_one_that_the_user_asks_for() {
    let module = r#"(module (func (export "f") (param i32) (drop (i32.div_u (i32.const 1) (local.get 0)))))"#;
    let folder = optimized(module, "--relation sim");
    folder.run(CHECK).exits(3);
    folder.run(&format!("{CHECK} --relation sim")).exits(0);
}

#[test]
fn dropped_exports_are_accepted_and_named() {
    optimized(MODULE, "--keep-export second").run(CHECK).exits(0).says("warning: ").says("\"first\"");
}

#[test]
fn a_damaged_certificate_is_bad_input() {
    let folder = optimized(MODULE, "");
    let whole = folder.read("cert");
    let flipped = |at: usize| [&whole[..at], &[whole[at] ^ 4], &whole[at + 1..]].concat();
    let places = (0..whole.len()).step_by(5);
    let damaged = places.flat_map(|at| [flipped(at), whole[..at].to_vec()]);
    for bytes in damaged.chain([[&whole[..], b"\n"].concat(), MODULE.into()]) {
        folder.write("cert", bytes);
        folder.run(CHECK).exits(2).says("error: cert: ");
    }
}

#[test]
fn a_foreign_certificate_proves_nothing() {
    let folder = optimized(MODULE, "");
    folder.write("cert", optimized(r#"(module (func (export "f")))"#, "").read("cert"));
    folder.run(CHECK).exits(3);
    folder.write("cert", optimized("(component (core module))", "").read("cert"));
    folder.run(CHECK).exits(2).says("for a component");
    folder.write("in.il", "let x = 1 in 2");
    folder.run("check in.il in.il --certificate cert").exits(2).says("for WebAssembly");
    folder.run("opt in.il --certificate cert").exits(0);
    folder.run(CHECK).exits(2).says("for IL text");
}

#[test]
fn a_well_formed_certificate_with_wrong_pairs_proves_nothing() {
    let folder = optimized(MODULE, "--passes uce,dve");
    let Ok(Certificate::Module(honest)) = Certificate::from_bytes(&folder.read("cert")) else { panic!() };
    for (function, partner) in [(2, Some(1)), (3, Some(0)), (4, None), (2, Some(u32::MAX - 1))] {
        let mut forged = honest.clone();
        forged.pairs.partners.0[Space::Function][function] = partner;
        folder.write("cert", Certificate::Module(forged).to_bytes());
        folder.run(CHECK).exits(3);
    }
}
