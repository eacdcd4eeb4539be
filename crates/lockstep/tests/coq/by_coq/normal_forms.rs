//! The kernel and the checker must take the same expressions for equal. Random programs seldom meet
//! a given identity, so this applies every operator to every two small expressions.

use lockstep_coq::PRELUDE;
use lockstep_il::IntOp::{self, *};
use lockstep_il::Value;
use lockstep_il::Width::W32;
use lockstep_il::symbolic::{Outcome, Symbol, Symbols};
use rustc_hash::{FxHashMap, FxHashSet};

use super::coqc::computed_lists;

const OPERATORS: [IntOp; 11] = [Add, Sub, Mul, DivS, Eq, LtS, GtS, LeS, GeS, Eqz, Neg];

/// A symbol, and an expression for it in Coq.
type Operand = (Symbol, String);

/// Two variables, some constants, each operator on those, and a few deeper truth values.
fn operands(symbols: &mut Symbols) -> Vec<Operand> {
    let mut all: Vec<Operand> =
        (1..=2).map(|var| (symbols.unknown(), format!("(Var {var}%positive)"))).collect();
    all.extend([0, 1, -1, 2, i32::MIN].map(|c| (symbols.constant(Value::I32(c)), format!("(Int ({c}))"))));
    let atoms = all.clone();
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

#[test]
#[ignore = "needs Coq"]
fn the_kernel_and_the_checker_have_the_same_identities() {
    let mut symbols = Symbols::default();
    let operands = operands(&mut symbols);
    let operators = OPERATORS.map(|op| format!("(I{op:?}, {})", op.arity() == 1)).join("; ");
    let expressions = operands.iter().map(|(_, code)| &**code).collect::<Vec<_>>().join(";\n");
    let helpers = include_str!("normal_forms.v");
    let digests =
        computed_lists(&format!("{PRELUDE}{helpers}Compute digests [{operators}] [{expressions}].\n"));
    assert_eq!(digests.len(), OPERATORS.len() * operands.len());

    let (mut numbers, mut digest, mut applications) = (FxHashMap::default(), 0u32, 0);
    let rows = OPERATORS.iter().flat_map(|&op| operands.iter().map(move |first| (op, first)));
    for ((op, first), in_coq) in rows.zip(digests) {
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
            digest = digest.wrapping_mul(31).wrapping_add(code);
            applications += 1;
        }
        assert_eq!(digest.to_string(), in_coq, "the two differ on {op:?} with the first operand {}", first.1);
    }
    println!("{applications} applications, {} normal forms", numbers.len());
}
