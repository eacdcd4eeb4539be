//! Each premise of the claim that a module is an IL program compiled, with a module that lacks only that.

use std::collections::BTreeSet;

use lockstep_certificate::{
    Body, BodyWriter, CompilationCertificate, Fact, Heading, ModuleCertificate, Place, Source,
};
use lockstep_il::Semantics::{self, Functional, Imperative};
use lockstep_il::Value;
use lockstep_kernel::{Both, ProofRelation, Reason, Relation, Side};
use lockstep_proof::{Chain, Compilable, Compilation, Rejection, Setting, Witness};
use lockstep_source::il::parse;
use lockstep_wasm::Point;

/// `Err(None)` if the module or the certificate does not fit the program, and so the kernel is not asked.
type Verdict = Result<(), Option<Reason>>;

const DIFFERENT: Verdict = Err(Some(Reason::DifferentResults(0)));

fn with(program: &str, file: &str, semantics: Semantics, relation: Relation, body: Body) -> Verdict {
    let certificate =
        CompilationCertificate { plain: Vec::new(), body, module: ModuleCertificate::default() };
    let resolve = &|program: &_, main: &_| certificate.relation(program, main);
    let witness =
        Witness::Compilation(Compilation { semantics, cuts: certificate.cuts(), relation: resolve });
    match Chain::new(program.into(), relation).extend(file.as_bytes(), &witness) {
        Ok(_) => Ok(()),
        Err(Rejection::Programs(rejection)) => Err(Some(rejection.reason)),
        Err(Rejection::Incomparable) => Err(None),
        Err(other) => panic!("{other:?}"),
    }
}

fn compiled(program: &str, fields: &str) -> Verdict {
    with(program, &format!("(module {fields})"), Functional, Relation::Bisim, Body::default())
}

fn main_of(params: &str, code: &str) -> String {
    format!(r#"(func (export "main") (param {params}) (result i32) {code})"#)
}

fn import(name: &str, params: &str) -> String {
    format!(r#"(import "env" "{name}" (func (param {params}) (result i32)))"#)
}

fn inputs(program: &str, semantics: Semantics) -> String {
    let Compilable { named, inputs, .. } = Compilable::new(&parse(program).unwrap(), semantics);
    inputs.iter().map(|&var| &*named.names.vars[var]).collect::<Vec<_>>().join(" ")
}

#[test]
fn the_parameters_are_the_inputs_by_name() {
    let difference =
        |first, second| main_of("i32 i32", &format!("(i32.sub (local.get {first}) (local.get {second}))"));
    assert_eq!(compiled("b - a", &difference(1, 0)), Ok(()));
    assert_eq!(compiled("b - a", &difference(0, 1)), DIFFERENT);
    for params in ["", "i32 i32", "f32"] {
        assert_eq!(compiled("a - a", &main_of(params, "i32.const 0")), Err(None), "{params}");
    }
    assert_eq!(compiled("a", &main_of("i32", "(local i32) local.get 1")), DIFFERENT);
}

#[test]
fn an_input_is_what_some_path_reads_before_it_binds_it() {
    for (program, functional, imperative) in [
        ("x10 + x2 + a + B + _c + $1", "$1 B _c a x10 x2", "$1 B _c a x10 x2"),
        ("let x = x in let y = get(y) in let z = 1 in z", "x y", "x y"),
        ("fun f() = x in let x = 2 in f()", "x", ""),
        ("fun f() = x in if c then let x = 2 in f() else f()", "c x", "c x"),
        ("fun f() = x and g(x) = f() in g(1)", "x", ""),
        ("fun f() = if c then g() else let x = 1 in f() and g() = x in f()", "c x", "c x"),
        ("fun unused() = x in if 1 - 1 then y else z", "z", "z"),
        ("if 1 / 0 then y else z", "y z", "y z"),
    ] {
        assert_eq!(
            [Functional, Imperative].map(|semantics| inputs(program, semantics)),
            [functional, imperative]
        );
    }
    let many: Vec<_> = (0..200).map(|number| format!("x{number:03}")).collect();
    assert_eq!(
        inputs(&format!("fun f() = {} in let x150 = 1 in f()", many.join(" + ")), Imperative).len(),
        199 * 5 - 1
    );
}

#[test]
fn the_program_is_read_under_the_semantics_that_is_claimed() {
    let under = |semantics, code| {
        let file = format!("(module {})", main_of("i32", code));
        with("fun f() = x in let x = x + 1 in f()", &file, semantics, Relation::Bisim, Body::default())
    };
    let (old, new) = ("local.get 0", "(i32.add (local.get 0) (i32.const 1))");
    assert_eq!([under(Functional, old), under(Imperative, new)], [Ok(()); 2]);
    assert_eq!([under(Functional, new), under(Imperative, old)], [DIFFERENT; 2]);
}

#[test]
fn the_imports_are_the_system_calls_from_env() {
    let calling =
        |imports: &str| compiled("let y = get() in y", &format!("{imports} {}", main_of("", "call 0")));
    let get = import("get", "");
    assert_eq!(calling(&get), Ok(()));
    for imports in [
        get.replace("env", "host"),
        import("got", ""),
        format!("{get} {get}"),
        "(func (result i32) i32.const 0)".to_owned(),
        r#"(type (sub (func (result i32)))) (import "env" "get" (func (type 0)))"#.to_owned(),
        r#"(rec (type (func (result i32))) (type (struct))) (import "env" "get" (func (type 0)))"#.to_owned(),
        r#"(type (sub (func (result i32)))) (type (sub final 0 (func (result i32)))) (import "env" "get" (func (type 1)))"#.to_owned(),
    ] {
        assert_eq!(calling(&imports), Err(None), "{imports}");
    }
    for (ty, argument) in [
        ("(param i32) (result i32)", "i32.const"),
        ("(param i64) (result i32)", "i64.const"),
        ("(param i32) (result f32)", "i32.const"),
    ] {
        let main = main_of("", &format!("(drop (call 0 ({argument} 0))) i32.const 0"));
        let verdict = compiled("let y = put(0) in 0", &format!(r#"(import "env" "put" (func {ty})) {main}"#));
        assert_eq!(verdict, if ty.matches("i32").count() == 2 { Ok(()) } else { Err(None) });
    }
}

#[test]
fn each_system_call_is_a_call_of_its_own_import() {
    let imports = [import("f", ""), import("f", "i32"), import("g", "")].concat();
    let making = |code| {
        let program = "let y = g() in let z = f(y) in let z = f() in z";
        compiled(program, &format!("{imports} {}", main_of("", code)))
    };
    assert_eq!(making("call 2 call 1 drop call 0"), Ok(()));
    for code in [
        "call 0 call 1 drop call 2",
        "call 2 drop call 0 drop call 0",
        "call 2 call 1 drop call 3",
        "(block (try_table (catch_all 0) call 2 call 1 drop)) call 0",
    ] {
        assert_eq!(making(code), Err(Some(Reason::DifferentActions)), "{code}");
    }
    assert_eq!(making("call 2 call 1 call 0 drop"), DIFFERENT);
    assert_eq!(making("call 2 call 1"), Err(Some(Reason::DifferentBehaviour)));
}

#[test]
fn the_module_has_main_and_nothing_else() {
    let main = main_of("", "i32.const 1");
    assert_eq!(compiled("1", &main), Ok(()));
    for fields in [
        main.replace("main", "start"),
        main.replace(r#"(export "main")"#, ""),
        format!(r#"{main} (export "again" (func 0))"#),
        format!("{main} (func unreachable) (start 1)"),
        format!(r#"{main} (memory 0) (data (i32.const 1) "a")"#),
        format!(r#"(import "env" "g" (global i32)) {main}"#),
        r#"(func (export "main") (import "env" "main") (result i32))"#.to_owned(),
        r#"(func (export "main") (result i64) i64.const 0)"#.to_owned(),
    ] {
        assert_eq!(compiled("1", &fields), Err(None), "{fields}");
    }
    let component = format!("(component (core module {main}))");
    assert_eq!(with("1", &component, Functional, Relation::Bisim, Body::default()), Err(None));
}

#[test]
fn operators_keep_their_meaning_and_their_traps() {
    let unary = |program, code| compiled(program, &main_of("i32", code));
    assert_eq!(unary("-a", "(i32.mul (local.get 0) (i32.const -1))"), Ok(()));
    assert_eq!(unary("-a", "local.get 0"), DIFFERENT);
    assert_eq!(unary("a / 2", "(i32.div_u (local.get 0) (i32.const 2))"), DIFFERENT);
    let (dividing, file) = ("let y = 1 / a in 0", format!("(module {})", main_of("i32", "i32.const 0")));
    let under = |relation| with(dividing, &file, Functional, relation, Body::default());
    assert_eq!(
        [under(Relation::Sim), under(Relation::Bisim)],
        [Ok(()), Err(Some(Reason::MayFailAlone(Side::Left)))]
    );
}

#[test]
fn a_pair_states_only_equalities_that_hold() {
    // Under IL/I, `a` is variable 0 and the body of `f` is term 1.
    let stating = |code: &str, points: (u32, u32), place, equals| {
        let mut writer = BodyWriter::default();
        let points = Both::new(Point::Before(points.0), Point::Before(points.1));
        writer.pair(
            Heading { points, held: None },
            &[Fact { side: Side::Right, place: Place::Variable(place), equals }],
        );
        let main = main_of(
            "i32",
            &format!("(local i64) loop block block {code} br_if 1 end end br 0 end unreachable"),
        );
        let file = format!("(module {} {main})", import("f", "i32"));
        with("fun f(a) = let a = f(a) in f(a) in f(a)", &file, Imperative, Relation::Bisim, writer.finish())
    };
    let (a, code) = (Source::Place(Side::Left, Place::Variable(0)), "local.get 0 call 0 local.tee 0");
    assert_eq!(stating(code, (1, 3), 0, a), Ok(()));
    assert!(matches!(stating("local.get 0 call 0", (1, 3), 0, a), Err(Some(Reason::EqualityFails(_)))));
    for (points, place, equals) in [
        ((99, 3), 0, a),
        ((1, 99), 0, a),
        ((1, 3), 2, a),
        ((1, 3), 0, Source::Place(Side::Left, Place::Variable(1))),
        ((1, 3), 1, Source::Const(Value::I64(0))),
        ((1, 3), 0, Source::Within(Value::I64(-1))),
        ((1, 3), 0, Source::Truth(true)),
    ] {
        assert_eq!(stating(code, points, place, equals), Err(None), "{points:?} {place} {equals:?}");
    }
}

#[test]
fn a_compilation_is_the_first_link_of_a_chain() {
    // `main(a)` is `b` compiled, but the first program's first parameter is not `b`.
    let (mut chain, none) = (Chain::new("let y = a in b".into(), Relation::Bisim), ProofRelation::default());
    chain
        .extend(b"b", &Witness::Programs(Setting::Closed(Both::new(Functional, Functional)), &none))
        .unwrap();
    let relation = &|_: &_, _: &_| Some(ProofRelation::default());
    let witness =
        Witness::Compilation(Compilation { semantics: Functional, cuts: BTreeSet::new(), relation });
    let file = format!("(module {})", main_of("i32", "local.get 0"));
    assert!(matches!(chain.extend(file.as_bytes(), &witness), Err(Rejection::Incomparable)));
    assert!(Chain::new("b".into(), Relation::Bisim).extend(file.as_bytes(), &witness).is_ok());
}
