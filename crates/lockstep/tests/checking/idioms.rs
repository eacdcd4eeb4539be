//! The canonical form and the extended identities, against an engine.
//!
//! The bodies in one row must be proved alike. The engine must agree on those, and tell each row
//! from every other; and no two rows may be proved alike.

use lockstep::Verdict;

use super::oracle::Oracle;
use super::prove;

/// `x` and `y` are the two parameters. A number, or an operator with no prefix, has their type.
fn module(params: &str, result: &str, body: &str) -> Vec<u8> {
    let word = |word: &str| match word {
        "x" => "local.get 0".to_owned(),
        "y" => "local.get 1".to_owned(),
        "if" => format!("if (result {result})"),
        "else" | "end" => word.to_owned(),
        _ if word.parse::<f64>().is_ok() => format!("{params}.const {}", word.to_lowercase()),
        _ if word.contains('.') || word == "select" || word.contains('=') => word.replace(':', " "),
        _ => format!("{params}.{word}"),
    };
    let body: Vec<_> = body.split(' ').map(word).collect();
    let header = format!(
        r#"(memory (export "memory") 1) (func (export "f") (param {params} {params}) (result {result})"#
    );
    wat::parse_str(format!("(module {header} {}))", body.join(" "))).unwrap()
}

fn observe(module: &[u8], params: &str) -> Vec<(Option<String>, Vec<u8>)> {
    let floats = [0.0, -0.0, 1.0, -3.0, 0.1, 1e-310, 1e-40, f64::MAX, f64::INFINITY, f64::NAN];
    let numbers = match params {
        "f32" => floats.map(|number| (number as f32).to_bits().into()).to_vec(),
        "f64" => floats.map(|number| number.to_bits() as i64).to_vec(),
        _ => vec![
            0,
            1,
            2,
            5,
            6,
            8,
            0x80,
            0x1ff,
            0x8000,
            0xfffd,
            0xffff,
            0x7fff_ffff,
            0x8000_0000,
            0x1_2345_6789,
            -1,
            -4,
            -9,
        ],
    };
    let mut oracle = Oracle::new(module).unwrap();
    let mut call = |numbers: [i64; 2]| {
        oracle.memory()[..32].iter_mut().zip(0x78..).for_each(|(byte, value)| *byte = value);
        (oracle.call("f", &numbers), oracle.memory()[..32].to_vec())
    };
    numbers.iter().flat_map(|&x| numbers.iter().map(move |&y| [x, y])).map(&mut call).collect()
}

#[track_caller]
fn assert_rows(params: &str, result: &str, rows: &[&[&str]]) {
    let bodies = rows.iter().enumerate().flat_map(|(row, bodies)| bodies.iter().map(move |body| (row, body)));
    let bodies: Vec<_> = bodies.map(|(row, body)| (row, body, module(params, result, body))).collect();
    let observed: Vec<_> = bodies.iter().map(|(.., module)| observe(module, params)).collect();
    for (a, b) in (0..bodies.len()).flat_map(|a| (0..a).map(move |b| (b, a))) {
        let ((row, left, left_module), (other, right, right_module)) = (&bodies[a], &bodies[b]);
        assert_eq!(observed[a] == observed[b], row == other, "the engine, on `{left}` and `{right}`");
        assert_eq!(
            prove(left_module, right_module).verdict() == Verdict::Proved,
            row == other,
            "`{left}` and `{right}`"
        );
    }
}

#[test]
fn integers() {
    assert_rows(
        "i32",
        "i32",
        &[
            &["x 3 add y add 2 shl", "y x add 4 mul 12 add"],
            &["x 8 div_u", "x 3 shr_u", "x 1 shr_u 2 shr_u"],
            &["x 8 div_s"],
            &["x 3 shr_s"],
            &["x 24 shl 24 shr_s", "x extend8_s", "x 255 and extend8_s"],
            &["x 24 shl 24 shr_u", "x 255 and", "x extend16_s 255 and"],
            &["x 5 le_s", "x 6 lt_s", "5 x lt_s eqz"],
            &["x 6 lt_u"],
            &["x 255 and 6 lt_s", "x 255 and 5 le_u"],
            &["x y eq", "x y sub eqz", "y x xor eqz", "0 1 x y ne select"],
            &["x eqz y eqz and", "x y or eqz"],
            &["x y and eqz"],
            &["1 0 x 0 ne y 0 ne and select", "y 0 ne 0 x select"],
            &["x 8 rem_s eqz", "x 7 and eqz"],
            &["x y 31 and shl", "x y shl"],
            &["x y 15 and shl"],
        ],
    );
    assert_rows(
        "i64",
        "i64",
        &[
            &["x 4294967295 and", "x i32.wrap_i64 extend_i32_u"],
            &["x 32 shl 32 shr_s", "x i32.wrap_i64 extend_i32_s", "x extend32_s"],
            &["x y add 255 and", "x i32.wrap_i64 y i32.wrap_i64 i32.add i32.const:255 i32.and extend_i32_s"],
        ],
    );
}

#[test]
fn choices_that_are_folded() {
    assert_rows(
        "i32",
        "i32",
        &[
            &["1 0 x select 6 add y add", "7 6 x select y add", "x if 7 else 6 end y add"],
            &["6 7 x select y add"],
            &["2 0 x select 4 or -1 xor y and", "-7 -5 x select y and"],
            &["x 0 x select", "x"],
            &["x 0 y select"],
            &["x 5 lt_u if 1 else y 6 lt_u end", "x 5 lt_u y 6 lt_u or"],
            &["x 5 lt_u if y 6 lt_u else 0 end", "x 5 lt_u y 6 lt_u and"],
            // Only a bit is 1 where it is true.
            &["x if 1 else y 6 lt_u end"],
            &["x y 6 lt_u or"],
            &["x 3 and if x 3 and y add else y end"],
            &["x 3 and if 1 y add else y end"],
            &["-1 1 x 0 lt_s select", "x 31 shr_s 1 or"],
            &["x 29 shr_s 1 or"],
            &["x 31 shr_u 1 or", "1", "x 65535 and 6 mul 2 add 0 ne"],
            &["x 65535 and 6 mul 0 ne"],
            &["x 65535 and 65536 mul 65536 add 0 ne"],
            &["x -1 ne y -1 ne or", "x y and -1 ne"],
            &["x -4 ne y -4 ne or"],
            &["x y and -4 ne"],
        ],
    );
    assert_rows(
        "i64",
        "i64",
        &[
            &["i32.const:1 i32.const:2 x eqz select extend_i32_s y add", "1 2 x eqz select y add"],
            &[
                "x 63 shr_u 1 xor",
                "x 63 shr_u eqz extend_i32_u",
                "x 63 shr_u i32.wrap_i64 i32.eqz extend_i32_u",
            ],
            &["x 62 shr_u 1 xor"],
            &["x 62 shr_u eqz extend_i32_u 2 mul"],
            &["-1 1 x 0 lt_s select", "x 63 shr_s 1 or"],
            &["x 31 shr_s 1 or"],
            &[
                "x y mul 32 shr_u 32 shl 32 shr_s",
                "x y mul 32 shr_u extend32_s",
                "x y mul -4294967296 and 32 shr_s",
            ],
            &["x y mul -8589934592 and 32 shr_s"],
            &["x 48 shl 48 shr_s", "x extend16_s"],
            &["x 16 shl 16 shr_s"],
            &["x 56 shl 48 shr_s"],
        ],
    );
}

/// Every way to fill a few shapes. No two that the engine tells apart may be proved alike.
#[test]
fn choices_of_every_shape() {
    let values = ["x", "x 5 lt_u", "y 6 lt_u", "y 2 and"];
    let shapes = [
        "P Q or",
        "P Q and",
        "1 Q P select",
        "Q 0 P select",
        "P if P Q add else Q end",
        "P Q add",
        "P if 1 Q add else Q end",
    ];
    let fill = |shape: &str| values.map(|p| values.map(|q| shape.replace('P', p).replace('Q', q)));
    let bodies = shapes.map(fill);
    let mut proved = 0;
    for (p, q) in (0..values.len()).flat_map(|p| (0..values.len()).map(move |q| (p, q))) {
        let modules = bodies.each_ref().map(|bodies| module("i32", "i32", &bodies[p][q]));
        let observed = modules.each_ref().map(|module| observe(module, "i32"));
        for (a, b) in (0..shapes.len()).flat_map(|a| (0..a).map(move |b| (b, a))) {
            if prove(&modules[a], &modules[b]).verdict() == Verdict::Proved {
                assert!(observed[a] == observed[b], "`{}` and `{}`", bodies[a][p][q], bodies[b][p][q]);
                proved += 1;
            }
        }
    }
    assert!(proved >= 30, "{proved}");
}

#[test]
fn what_a_path_knows_of_parts() {
    assert_rows(
        "i32",
        "i32",
        &[
            &["x if y if 1 else 0 end else 0 end", "x 0 ne y 0 ne and", "x eqz y eqz or if 0 else 1 end"],
            // Two values that are true need not share a bit, nor be 1.
            &["x y and if 1 else 0 end"],
            &["x if y else 0 end"],
            &["x if 1 else 0 end", "x 0 ne"],
            &["x"],
            &["x if y if 7 else 8 end else 7 end", "y 2 x select if 7 else 8 end"],
            &["2 y x select if 7 else 8 end"],
        ],
    );
}

#[test]
fn loads() {
    assert_rows(
        "i32",
        "i64",
        &[
            &["x i64.load8_s", "x load8_u extend8_s i64.extend_i32_s"],
            &["x i64.load8_u", "x load8_s 255 and i64.extend_i32_s"],
            &["x i64.load16_s", "x load16_s i64.extend_i32_s"],
            &["x i64.load16_u", "x load16_u i64.extend_i32_u"],
            &["x i64.load32_s", "x f32.load reinterpret_f32 i64.extend_i32_s"],
            &["x i64.load32_u", "x load i64.extend_i32_u"],
            &["x i64.load", "x f64.load i64.reinterpret_f64"],
            // It traps at more addresses than a narrower load.
            &["x i64.load i64.const:255 i64.and"],
            &["4 i64.load offset=4", "8 i64.load"],
            // An offset does not wrap around.
            &["x i64.load offset=4"],
            &["x 4 add i64.load"],
            &["-4 i64.load offset=12"],
        ],
    );
}

#[test]
fn stores() {
    assert_rows(
        "i32",
        "",
        &[
            &["x y store8", "x y 255 and store8", "x y i64.extend_i32_s i64.store8", "x y 1 memory.fill"],
            &["x y 127 and store8"],
            &["x y store16", "x y extend16_s store16", "x y i64.extend_i32_u i64.store16"],
            &["x y store", "x y f32.reinterpret_i32 f32.store", "x y i64.extend_i32_s i64.store32"],
            &["x y i64.extend_i32_s i64.store", "x y i64.extend_i32_s f64.reinterpret_i64 f64.store"],
            &["x 258 4 memory.fill", "x 33686018 store"],
            &["x 258 8 memory.fill", "x i64.const:0x0202020202020202 i64.store"],
            &["x 258 3 memory.fill"],
            &["x y 2 memory.copy", "x y load16_s store16"],
            &["x y 8 memory.copy", "x y i64.load i64.store"],
            &["y x 8 memory.copy"],
        ],
    );
}

#[test]
fn floats() {
    for ty in ["f32", "f64"] {
        assert_rows(
            ty,
            ty,
            &[
                &["x y add", "y x add"],
                &["x y sub"],
                &["y x sub"],
                &["x y min", "y x min"],
                &["x 3 sub", "x -3 add"],
                &["x 0 sub", "-0 x add"],
                &["x 0 add"],
                &["x x add", "2 x mul", "x 0.5 div"],
                &["x -4 div", "x -0.25 mul"],
                &["x 10 div"],
                &["x 0.1 mul"],
                &["x neg abs", "x abs", "x 1 copysign"],
                &["x neg"],
                &["x y copysign"],
                &[
                    "-2",
                    "i32.const:-2 convert_i32_s",
                    "i64.const:-2 convert_i64_s",
                    "-2.5 nearest",
                    "-2.5 ceil",
                    "-1.5 floor",
                    "-2.5 trunc",
                ],
                &[
                    "4294967296",
                    "i32.const:-1 convert_i32_u 4294967296 div nearest 4294967296 mul",
                    "i64.const:-1 convert_i64_u sqrt",
                ],
                &["0.5", "2 1.5 sub", "0.25 0.25 add", "1 2 div"],
            ],
        );
        assert_rows(
            ty,
            "i32",
            &[
                &["x y lt", "y x gt", "x y lt i32.const:1 i32.and"],
                // With a NaN, neither holds.
                &["x y ge i32.eqz"],
                &["x y le", "y x ge"],
                &["x y ne", "y x eq i32.eqz"],
                &["x x eq"],
                &["i32.const:1", "0 -0 eq", "1 2 lt", "2 2 le", "NaN NaN ne"],
            ],
        );
    }
    assert_rows("f64", "f64", &[&["0.1 f32.demote_f64 promote_f32", "0.10000000149011612"], &["0.1"]]);
}
