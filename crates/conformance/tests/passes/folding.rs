//! Constant folding. The kernel trusts the evaluator that folds, so only an engine can find a fault in it.

use lockstep_conformance::{Pipeline, differential};

#[test]
fn each_integer_operator_folds_as_wasmtime_computes_it() {
    const NUMBERS: [i64; 12] =
        [0, 1, -1, 7, 33, 65, 0x80, 0x8000, i32::MIN as i64, i32::MAX as i64, 1 << 32, i64::MIN];
    let (mut functions, mut operators) = (String::new(), Vec::new());
    for ty in ["i32", "i64"] {
        let numbers = NUMBERS.map(|number| if ty == "i32" { (number as i32).into() } else { number });
        let constant = |number| format!("({ty}.const {number})");
        let singles = numbers.map(constant);
        let pairs: Vec<_> = numbers.iter().flat_map(|&a| numbers.map(|b| (a, b))).collect();
        let binary = |traps: &dyn Fn(i64, i64) -> bool| -> Vec<String> {
            pairs.iter().filter(|&&(a, b)| !traps(a, b)).map(|&(a, b)| constant(a) + &constant(b)).collect()
        };
        let least = if ty == "i32" { i32::MIN.into() } else { i64::MIN };
        let conversions = match ty {
            "i32" => [("i64.extend_i32_s", "i64"), ("i64.extend_i32_u", "i64")],
            _ => [("i32.wrap_i64", "i32"), ("i64.extend32_s", "i64")],
        };
        let mut add = |operator: &str, result: &str, operands: &[String]| {
            let call = |operands| format!("(call ${result} ({operator} {operands}))");
            let calls: String = operands.iter().map(call).collect();
            functions += &format!(r#"(func (export "{operator}") {calls})"#);
            operators.push(operator.to_owned());
        };
        conversions.iter().for_each(|(operator, result)| add(operator, result, &singles));
        for (names, result, operands) in [
            ("clz ctz popcnt extend8_s extend16_s", ty, singles.to_vec()),
            ("eqz", "i32", singles.to_vec()),
            ("add sub mul and or xor shl shr_s shr_u rotl rotr", ty, binary(&|_, _| false)),
            ("eq ne lt_s lt_u gt_s gt_u le_s le_u ge_s ge_u", "i32", binary(&|_, _| false)),
            ("div_u rem_u rem_s", ty, binary(&|_, b| b == 0)),
            ("div_s", ty, binary(&|a, b| b == 0 || (a, b) == (least, -1))),
        ] {
            names.split(' ').for_each(|name| add(&format!("{ty}.{name}"), result, &operands));
        }
    }
    let module = format!(
        r#"(module (global $sum (export "sum") (mut i64) (i64.const 0))
        (func $i64 (param i64)
          (global.set $sum (i64.add (local.get 0) (i64.mul (global.get $sum) (i64.const 1000003)))))
        (func $i32 (param i32) (call $i64 (i64.extend_i32_u (local.get 0)))) {functions})"#
    );
    let evidence = differential::check(&wat::parse_str(module).unwrap(), &[Pipeline::QUICKEST], 0).unwrap();
    let trace = evidence.trace.unwrap();
    assert!(trace.calls() >= 66 && trace.returns() == trace.calls());
    let text = wasmprinter::print_bytes(&evidence.outputs[0]).unwrap();
    let left: Vec<_> =
        text.lines().map(str::trim).filter(|line| operators.iter().any(|op| op == line)).collect();
    assert_eq!(left.len(), 3, "only the operators of `$i64` and `$i32` stay, not {left:?}");
}
