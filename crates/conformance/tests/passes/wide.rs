//! Functions with very many values live across very many labels.

use lockstep_conformance::{Pipeline, differential, promises};

const SIZE: u32 = 3000;

fn each(piece: impl Fn(u32) -> String) -> String {
    (0..SIZE).map(piece).collect()
}

fn module(body: &str) -> Vec<u8> {
    let imports = r#"(import "host" "get" (func (result i32))) (import "host" "put" (func (param i32)))"#;
    let locals = "i32 ".repeat(SIZE as usize);
    wat::parse_str(format!(
        r#"(module {imports} (func) (func (export "f") (param i32) (local {locals}) {body}))"#
    ))
    .unwrap()
}

#[test]
fn locals_that_are_live_across_all_labels_are_framed() {
    let labels = each(|local| match local % 4 {
        0 => format!("call 0 if call 0 local.set {local} end "),
        1 => format!("call 0 if i32.const 2 i32.const 3 i32.add local.set {local} end "),
        2 => format!("block call 0 br_if 0 local.get 0 local.set {local} end "),
        _ => format!("call 0 local.set {local} "),
    });
    // One in seven is read, but for nothing.
    let reads = each(|local| {
        format!("local.get {local} {} ", if local % 7 == 6 { "i32.eqz drop" } else { "call 1" })
    });
    let input = module(&format!("{labels} {reads}"));
    for pipeline in [Pipeline::DEFAULT, Pipeline::DEAD_CODE, Pipeline::QUICKEST] {
        let optimized = promises::optimize(&input, pipeline).unwrap();
        assert_eq!(optimized.warnings(), [""; 0]);
        assert!(optimized.output().len() + SIZE as usize / 2 < input.len());
        assert!(optimized.certificate().len() < 30 * SIZE as usize);
    }
    assert_eq!(differential::check(&input, &[Pipeline::DEFAULT], 0).map(drop), Ok(()));
}

#[test]
fn a_function_with_too_many_operands_across_labels_stays_and_is_proved() {
    let input = module(
        &["call 0 ", "call 0 if call 0 call 1 end ", "call 1 "].map(|piece| each(|_| piece.into())).concat(),
    );
    let optimized = promises::optimize(&input, Pipeline::DEFAULT).unwrap();
    assert!(optimized.output().len() < input.len());
    assert!(optimized.warnings()[0].starts_with("function 3 is too large"), "{:?}", optimized.warnings());
}
