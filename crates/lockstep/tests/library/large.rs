//! Large programs: nothing recurses on their size, no text outgrows them, and the limits hold.

use lockstep::il::{self, Annotated, Builder, Execution, Facts, Status};
use lockstep::{CheckOptions, ErrorKind, Options, Semantics, Target};

use crate::support::{SEMANTICS, convert, optimize, parse};

const SIZE: usize = 4200;
/// Too little for even 32 bytes a level.
const STACK_BYTES: usize = 128 << 10;

fn repeat(piece: impl Fn(usize) -> String) -> String {
    (0..SIZE).map(piece).collect()
}

fn through_every_stage(text: String) {
    let stages = move || {
        let (program, bytes, longest) = (parse(&text), text.as_bytes(), 400 * SIZE);
        assert!(
            Builder::from(&program).finish(program.root()).unwrap().to_de_bruijn().unwrap().len() < longest
        );
        for semantics in SEMANTICS {
            let optimized = optimize(&text, &Options::new().semantics(semantics).record_proof(true));
            assert!(optimized.output().len() < longest && optimized.proof().unwrap().len() < 10 * longest);
            let status = Execution::new(&program, semantics, [("x", 1), ("y", 1)]).run();
            assert!(matches!(status, Status::Value(_)), "{status:?}");
        }
        for (facts, semantics) in [Facts::Reach, Facts::Live].into_iter().zip(SEMANTICS) {
            let annotated = il::analyze(bytes, facts, semantics).unwrap();
            Annotated::parse(annotated, facts, semantics).unwrap().eliminate().unwrap();
        }
        for target in [Target::Functional, Target::Imperative] {
            assert!(convert(&text, target).output().len() < longest);
        }
    };
    std::thread::Builder::new().stack_size(STACK_BYTES).spawn(stages).unwrap().join().unwrap();
}

#[test]
fn chained_lets() {
    through_every_stage("let x = x * x + 1 in\n".repeat(SIZE) + "x");
}

#[test]
fn nested_definitions() {
    through_every_stage("fun f(x) =\n".repeat(SIZE) + "x + y\n" + &"in f(x * 3)\n".repeat(SIZE));
}

#[test]
fn one_recursive_group() {
    let group = repeat(|at| format!("f{at}(x) = if x then f{}(x * y) else f{}(y) and\n", at + 1, at / 2));
    through_every_stage(format!("fun {group} f{SIZE}(x) = x in f0(x)"));
}

#[test]
fn nested_conditionals() {
    through_every_stage(repeat(|at| format!("if x > -{at} then\n")) + "x\n" + &"else y\n".repeat(SIZE));
}

#[test]
fn nested_expressions() {
    through_every_stage("x * -(!".repeat(SIZE) + "y" + &")".repeat(SIZE));
}

#[test]
fn live_sets_that_grow_as_the_square_are_optimised_but_not_listed() {
    let capturing =
        repeat(|at| format!("let x{at} = get() in fun f{}() = let r = put(x{at}) in f{at}() in\n", at + 1));
    let text = format!("fun f0() = 0 in {capturing} f{SIZE}()");
    let all_live = repeat(|at| format!("let x{at} = get() in ")) + &repeat(|at| format!("x{at} + ")) + "0";
    optimize(&all_live, &Options::new());
    for semantics in [Semantics::Functional, Semantics::Imperative] {
        let optimized = lockstep::optimize(text.as_bytes(), &Options::new().semantics(semantics)).unwrap();
        let options =
            CheckOptions::new().semantics(semantics, semantics).certificate(optimized.certificate());
        let checked = lockstep::check(text.as_bytes(), optimized.output(), &options).unwrap();
        assert_eq!(checked.verdict(), lockstep::Verdict::Proved);
    }
    for error in [
        lockstep::convert(text.as_bytes(), Target::Imperative, &Options::new()).unwrap_err(),
        lockstep::check(b"0", text.as_bytes(), &CheckOptions::new()).unwrap_err(),
        il::analyze(all_live.as_bytes(), Facts::Live, Semantics::Functional).unwrap_err(),
    ] {
        assert_eq!(error.kind(), ErrorKind::Input);
        assert!(error.message().contains("the limit is 8 million"), "{error}");
    }
}

#[test]
fn the_first_token_past_the_limit_is_named() {
    let error = il::Program::parse("(".repeat(20_000_005)).unwrap_err();
    assert_eq!(error.to_string(), "1:20000001: IL text is limited to 20 million tokens");
}
