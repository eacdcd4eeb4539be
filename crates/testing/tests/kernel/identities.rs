//! The normal form of a symbol has the value of the expression that it came from.

use fastrand::Rng;
use lockstep_il::IntOp::{self, *};
use lockstep_il::Value;
use lockstep_il::Width::{self, W32, W64};
use lockstep_il::symbolic::{Head, Outcome, Symbol, Symbols};

const ARITHMETIC: [IntOp; 26] = [
    Add, Add, Add, Sub, Sub, Mul, DivS, DivU, RemS, RemU, And, And, Or, Xor, Xor, Shl, ShrS, ShrU, Rotl,
    Rotr, Neg, Clz, Ctz, Popcnt, Extend8S, Extend16S,
];
const TESTS: [IntOp; 13] = [Eq, Ne, LtS, LtU, GtS, GtU, LeS, LeU, GeS, GeU, Eqz, Eqz, Eqz];
const NUMBERS: [i64; 12] = [0, 0, 1, 1, -1, 2, 32, 64, i32::MIN as i64, i32::MAX as i64, 1 << 32, i64::MIN];

/// Builds expressions both symbolically and on one value of each unknown.
struct Experiment {
    rng: Rng,
    symbols: Symbols,
    unknowns: Vec<(Symbol, Width, Value)>,
}

impl Experiment {
    fn number(&mut self, width: Width) -> Value {
        Value::int(width, self.rng.choice(NUMBERS).unwrap())
    }

    /// `None` if the expression fails.
    fn expression(&mut self, width: Width, depth: u32) -> Option<(Symbol, Value)> {
        let either = if self.rng.bool() { W32 } else { W64 };
        let (op, operands) = match (self.rng.u32(..8).min(depth * 8), width) {
            (0, _) if self.rng.bool() => {
                let value = self.number(width);
                return Some((self.symbols.constant(value), value));
            }
            (0, _) => {
                let fitting: Vec<_> = self.unknowns.iter().filter(|unknown| unknown.1 == width).collect();
                return self.rng.choice(fitting).map(|&(symbol, _, value)| (symbol, value));
            }
            (1, W32) => (Wrap, W64),
            (1 | 2, W64) => (self.rng.choice([ExtendS, ExtendU]).unwrap(), W32),
            (2..5, W32) => (self.rng.choice(TESTS).unwrap(), either),
            _ => (self.rng.choice(ARITHMETIC).unwrap(), width),
        };
        let a = self.expression(operands, depth - 1)?;
        let second_depth = self.rng.u32(..depth);
        let b = if op.arity() == 1 { a } else { self.expression(operands, second_depth)? };
        let value = op.evaluate(operands, a.1.as_int()?, b.1.as_int()?);
        let what = format!("{op:?} at {operands:?} of {:?} and {:?}", a.1, b.1);
        match self.symbols.apply_int(op, operands, a.0, b.0) {
            Outcome::Fails => {
                assert_eq!(value, None, "{what} is said to fail");
                None
            }
            outcome @ (Outcome::Total(symbol) | Outcome::Partial(symbol)) => {
                assert!(value.is_some() || outcome == Outcome::Partial(symbol), "{what} is said to be total");
                assert_eq!(self.value(symbol), value, "{what}");
                let (tested, opposite) = self.symbols.tested(symbol);
                assert_eq!(self.value(tested)?.is_true() != opposite, value?.is_true(), "{what}");
                Some((symbol, value?))
            }
        }
    }

    fn value(&self, symbol: Symbol) -> Option<Value> {
        let Some(application) = self.symbols.application(symbol) else {
            return self.unknowns.iter().find(|unknown| unknown.0 == symbol).map(|unknown| unknown.2);
        };
        let operand = |position: usize| self.value(application.args[position])?.as_int();
        match application.head {
            Head::Const(value) => Some(value),
            Head::Int(op, width) => op.evaluate(width, operand(0)?, operand(1)?),
            head => panic!("{head:?} from integer operators"),
        }
    }
}

#[test]
fn normal_forms_keep_values_and_failures() {
    let (seeds, mut completed) = (lockstep_testing::seeds(50_000), 0);
    for seed in seeds.clone() {
        let mut experiment =
            Experiment { rng: Rng::with_seed(seed), symbols: Symbols::default(), unknowns: Vec::new() };
        for width in [W32, W32, W64, W64] {
            let unknown = (experiment.symbols.unknown(), width, experiment.number(width));
            experiment.unknowns.push(unknown);
        }
        completed += usize::from(experiment.expression(if seed % 4 == 0 { W64 } else { W32 }, 4).is_some());
    }
    assert!(completed * 2 > seeds.count(), "most expressions fail, so they test little");
}
