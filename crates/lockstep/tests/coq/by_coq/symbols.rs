//! The kernel and the checker must take the same expressions for equal. Random programs seldom meet
//! a given identity or inference, so these tests go through all small expressions.

use lockstep_il::IntOp::{self, *};
use lockstep_il::Width::W32;
use lockstep_il::symbolic::{Outcome, Symbol, Symbols};
use lockstep_il::{Program, Value};
use lockstep_kernel::{Both, Decision, State};
use lockstep_paper::coq::PRELUDE;
use rustc_hash::{FxHashMap, FxHashSet};

use super::coqc::computed_lists;

const OPERATORS: [IntOp; 11] = [Add, Sub, Mul, DivS, Eq, LtS, GtS, LeS, GeS, Eqz, Neg];

/// How many of the [`operands`] are variables and constants.
const ATOMS: usize = 7;

/// A symbol, and an expression for it in Coq.
type Operand = (Symbol, String);

/// Two variables, some constants, each operator on those, and a few deeper truth values.
fn operands(symbols: &mut Symbols) -> Vec<Operand> {
    let mut all: Vec<Operand> =
        (1..=2).map(|var| (symbols.unknown(), format!("(Var {var}%positive)"))).collect();
    all.extend([0, 1, -1, 2, i32::MIN].map(|c| (symbols.constant(Value::I32(c)), format!("(Int ({c}))"))));
    let atoms = all[..ATOMS].to_vec();
    let mut apply = |op: IntOp, (a, first): &Operand, (b, second): &Operand| {
        let (b, code) = match op.arity() {
            1 => (a, format!("(Unary I{op:?} {first})")),
            _ => (b, format!("(Binary I{op:?} {first} {second})")),
        };
        match symbols.apply_int(op, W32, *a, *b) {
            Outcome::Total(symbol) | Outcome::Partial(symbol) => Some((symbol, code)),
            Outcome::Fails => None,
        }
    };
    for op in OPERATORS {
        for a in &atoms {
            all.extend(atoms.iter().filter_map(|b| apply(op, a, b)));
        }
    }
    let not = apply(Eqz, &atoms[0], &atoms[0]).unwrap();
    let equal = apply(Eq, &atoms[0], &atoms[1]).unwrap();
    all.extend([not, equal].iter().filter_map(|truth| apply(Eqz, truth, truth)));
    let mut seen = FxHashSet::default();
    all.retain(|(symbol, _)| seen.insert(*symbol));
    all
}

/// Applies a function of `symbols.v` to `operands`.
fn in_coq(function: &str, operands: &[Operand]) -> Vec<String> {
    let expressions = operands.iter().map(|(_, code)| &**code).collect::<Vec<_>>().join(";\n");
    computed_lists(&format!("{PRELUDE}{}Compute {function} [{expressions}].\n", include_str!("symbols.v")))
}

pub fn mix(digest: u32, code: u32) -> u32 {
    digest.wrapping_mul(31).wrapping_add(code)
}

#[test]
#[ignore = "needs Coq"]
fn the_kernel_and_the_checker_have_the_same_identities() {
    let mut symbols = Symbols::default();
    let operands = operands(&mut symbols);
    let operators = OPERATORS.map(|op| format!("(I{op:?}, {})", op.arity() == 1)).join("; ");
    let digests = in_coq(&format!("digests [{operators}]"), &operands);
    assert_eq!(digests.len(), OPERATORS.len() * operands.len());

    let (mut numbers, mut digest, mut applications) = (FxHashMap::default(), 0u32, 0);
    let rows = OPERATORS.iter().flat_map(|&op| operands.iter().map(move |first| (op, first)));
    for ((op, first), theirs) in rows.zip(digests) {
        for (b, _) in if op.arity() == 1 { std::slice::from_ref(first) } else { &operands } {
            let mut number = |symbol| {
                let count = numbers.len() as u32;
                *numbers.entry(symbol).or_insert(count)
            };
            let code = match symbols.apply_int(op, W32, first.0, *b) {
                Outcome::Total(symbol) => 2 * number(symbol) + 1,
                Outcome::Partial(symbol) => 2 * number(symbol) + 2,
                Outcome::Fails => 0,
            };
            digest = mix(digest, code);
            applications += 1;
        }
        assert_eq!(digest.to_string(), theirs, "the two differ on {op:?} with the first operand {}", first.1);
    }
    println!("{applications} applications, {} normal forms", numbers.len());
}

#[test]
#[ignore = "needs Coq"]
fn the_kernel_and_the_checker_learn_the_same_from_a_condition() {
    let program = Program::default();
    let mut state = State::new(Both::new(&program, &program));
    let operands = operands(&mut state.symbols);
    let digests = in_coq(&format!("facts {ATOMS}"), &operands);
    assert_eq!(digests.len(), 2 * operands.len());

    state.decide(Decision::Truth(operands[1].0, false));
    let start = state.mark();
    let assumptions = operands.iter().flat_map(|condition| [(condition, false), (condition, true)]);
    for (((condition, code), truth), theirs) in assumptions.zip(digests) {
        state.decide(Decision::Truth(*condition, truth));
        let digest = operands.iter().fold(0, |digest, &(a, _)| {
            let digest = mix(digest, state.truth(a).map_or(0, |truth| 1 + u32::from(truth)));
            operands[..ATOMS].iter().fold(digest, |digest, &(b, _)| mix(digest, state.equal(a, b).into()))
        });
        assert_eq!(digest.to_string(), theirs, "the two differ where (Var 2) is zero and {code} is {truth}");
        state.restore(start);
    }
}
