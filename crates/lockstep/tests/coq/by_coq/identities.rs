//! The kernel and its whole model have the same normal form: both apply every operator, at both widths, to
//! every two of the shapes that an identity looks for.

use lockstep_il::IntOp::{self, *};
use lockstep_il::Value;
use lockstep_il::Width::{self, W32, W64};
use lockstep_il::symbolic::{Outcome, Symbol, Symbols};
use lockstep_paper::coq::module::{PRELUDE, bits};
use lockstep_wasm::decode::INT_OPS;
use rustc_hash::FxHashMap;

use super::coqc::computed_lists;
use super::symbols::mix;

/// A symbol, and its tokens in Coq in the order in which they run.
type Operand = (Symbol, String);

fn operands(symbols: &mut Symbols, width: Width) -> Vec<Operand> {
    let mut variable = |width, number| (symbols.unknown(), format!("TVar (typed (Some {width:?}) {number})"));
    let [[x, y], [long_x, long_y]] = [W32, W64].map(|width| [1, 2].map(|number| variable(width, number)));
    let mut constants = |width| {
        [0, 1, -1, 2, if width == W32 { i32::MIN.into() } else { i64::MIN }]
            .map(|number| Value::int(width, number))
            .map(|value| (symbols.constant(value), format!("TConst {}", bits(value))))
    };
    let (short, long) = (constants(W32), constants(W64));
    let mut apply = |op: IntOp, width, a: &Operand, b: &Operand| {
        let (Outcome::Total(symbol) | Outcome::Partial(symbol)) = symbols.apply_int(op, width, a.0, b.0)
        else {
            unreachable!()
        };
        let second = if op.arity() == 2 { format!("{}; ", b.1) } else { String::new() };
        (symbol, format!("{}; {second}TInt {op:?} {width:?}", a.1))
    };
    let (less, next) = (apply(LtU, W64, &long_x, &long_y), apply(Add, W32, &x, &short[1]));
    if width == W64 {
        let (extended, truth) = (apply(ExtendS, W32, &next, &next), apply(ExtendU, W32, &less, &less));
        let sums = [
            apply(Add, W64, &long_x, &long[1]),
            apply(Add, W64, &extended, &long[2]),
            apply(Mul, W64, &long_x, &long_y),
        ];
        return [long_x, long_y, extended, truth].into_iter().chain(sums).chain(long).collect();
    }
    let not = apply(Eqz, W32, &x, &x);
    let deeper = [
        apply(Eq, W32, &x, &y),
        apply(LtS, W32, &x, &y),
        apply(Eqz, W32, &not, &not),
        apply(Eqz, W32, &less, &less),
        apply(Eqz, W64, &long_x, &long_x),
        apply(Wrap, W64, &long_x, &long_x),
        apply(DivU, W32, &x, &y),
    ];
    [x, y, less, next, not].into_iter().chain(deeper).chain(short).collect()
}

#[test]
#[ignore = "needs Coq"]
fn the_kernel_and_its_whole_model_have_the_same_identities() {
    for width in [W32, W64] {
        let mut symbols = Symbols::default();
        let operands = operands(&mut symbols, width);
        let of_width = INT_OPS.iter().flatten().filter(|entry| entry.1 == width);
        let operators: Vec<IntOp> = of_width.map(|entry| entry.0).chain([Neg]).collect();
        let names = operators.iter().map(|op| format!("{op:?}")).collect::<Vec<_>>().join("; ");
        let tokens = operands.iter().map(|operand| &*operand.1).collect::<Vec<_>>().join("; ");
        let digests = computed_lists(&format!(
            "{PRELUDE}{}Compute digests {width:?} [{names}] [{tokens}].\n",
            include_str!("identities.v")
        ));
        assert_eq!(digests.len(), operators.len() * operands.len());

        let (mut numbers, mut digest) = (FxHashMap::default(), 0);
        let rows = operators.iter().flat_map(|&op| operands.iter().map(move |first| (op, first)));
        for ((op, first), theirs) in rows.zip(digests) {
            for (b, _) in if op.arity() == 1 { std::slice::from_ref(first) } else { &operands } {
                let outcome = symbols.apply_int(op, width, first.0, *b);
                // A constant in the model has no width.
                let mut number = |symbol| {
                    let count = numbers.len() as u32;
                    *numbers.entry(symbols.as_constant(symbol).map(bits).ok_or(symbol)).or_insert(count)
                };
                let code = match outcome {
                    Outcome::Total(symbol) => 2 * number(symbol) + 1,
                    Outcome::Partial(symbol) => 2 * number(symbol) + 2,
                    Outcome::Fails => 0,
                };
                digest = mix(digest, code);
            }
            assert_eq!(
                digest.to_string(),
                theirs,
                "the two differ on {op:?} at {width:?}, with the first operand {}",
                first.1
            );
        }
    }
}
