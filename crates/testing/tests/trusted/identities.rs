//! Random expressions must keep their values under the identities.

use lockstep_il::IntOp::{self, *};
use lockstep_il::Width::{self, W32, W64};
use lockstep_il::symbolic::{Application, Head, Outcome, Symbol, Symbols, World};
use lockstep_il::{Op, Program, Value};

const CONSTANTS: [i64; 24] = [
    0,
    1,
    2,
    3,
    4,
    7,
    8,
    16,
    24,
    31,
    32,
    48,
    56,
    63,
    127,
    255,
    0xffff,
    -1,
    -2,
    0x7fff_ffff,
    0x8000_0000,
    0xffff_ffff,
    i64::MAX,
    i64::MIN,
];
const KEEPING_WIDTH: [IntOp; 26] = [
    Add, Add, Sub, Sub, Mul, DivS, DivU, RemS, RemU, And, And, And, Or, Or, Xor, Shl, Shl, ShrS, ShrU, ShrU,
    Rotl, Rotr, Clz, Popcnt, Extend8S, Extend16S,
];
const COMPARING: [IntOp; 13] = [Eqz, Eqz, Eq, Eq, Ne, LtS, LtU, GtS, GtU, LeS, LeU, GeS, GeU];
const WORLDS: usize = 24;

/// An expression's symbol, and its value in each world by plain evaluation. `None` is failure.
#[derive(Clone, Copy)]
struct Sample(Symbol, [Option<i64>; WORLDS]);

struct Sampler {
    random: fastrand::Rng,
    symbols: Symbols,
    /// By width. The unknowns come first.
    samples: [Vec<Sample>; 2],
}

impl Sampler {
    fn new(seed: u64) -> Self {
        let mut sampler = Self {
            random: fastrand::Rng::with_seed(seed),
            symbols: Symbols::default(),
            samples: Default::default(),
        };
        for width in [W32, W32, W64, W64] {
            let values = [(); WORLDS].map(|()| {
                let near = sampler.pick(&CONSTANTS).wrapping_add(sampler.random.i64(-1..=1));
                Value::int(width, if sampler.random.u8(..4) == 0 { sampler.random.i64(..) } else { near })
                    .as_int()
            });
            sampler.samples[width as usize].push(Sample(sampler.symbols.unknown(), values));
        }
        sampler
    }

    fn pick<T: Copy>(&mut self, items: &[T]) -> T {
        items[self.random.usize(..items.len())]
    }

    fn operand(&mut self, width: Width, constant_in_8: u8) -> Sample {
        if self.random.u8(..8) < constant_in_8 {
            let value = Value::int(width, self.pick(&CONSTANTS));
            return Sample(self.symbols.constant(value), [value.as_int(); WORLDS]);
        }
        let samples = &self.samples[width as usize];
        let oldest = if self.random.bool() { samples.len().saturating_sub(2) } else { 0 };
        samples[self.random.usize(oldest..samples.len())]
    }

    /// Applies a random operator to earlier samples. `None` if it certainly fails.
    fn next(&mut self) -> Option<(Sample, Width)> {
        let width = self.pick(&[W32, W32, W64]);
        let (op, result) = match (self.random.u8(..10), width) {
            (0, _) => (Op::Select, width),
            (1, W32) => (Op::Int(self.pick(&[ExtendS, ExtendU]), W32), W64),
            (1, W64) => self.pick(&[(Op::Int(Wrap, W64), W32), (Op::Int(Extend32S, W64), W64)]),
            (2..=4, _) => (Op::Int(self.pick(&COMPARING), width), W32),
            _ => (Op::Int(self.pick(&KEEPING_WIDTH), width), width),
        };
        let mut program = Program::default();
        program.is_canonical = true;
        let operands = [self.operand(width, 1), self.operand(width, 4), self.operand(W32, 0)];
        let operands = &operands[..program.arity(op)];
        let values = std::array::from_fn(|world| {
            let values: Vec<i64> = operands.iter().map(|operand| operand.1[world]).collect::<Option<_>>()?;
            match op {
                Op::Int(op, width) => op.evaluate(width, values[0], values[values.len() - 1])?.as_int(),
                _ => Some(values[usize::from(values[2] == 0)]),
            }
        });
        let args: Vec<_> = operands.iter().map(|operand| operand.0).collect();
        let outcome = self.symbols.apply(&program, op, &args, &World::new(&mut Symbols::default()));
        let fails = |world: usize| {
            values[world].is_none() && operands.iter().all(|operand| operand.1[world].is_some())
        };
        match outcome {
            Outcome::Total(_) => assert!(!(0..WORLDS).any(fails), "{op:?} can fail"),
            Outcome::Partial(symbol) => assert!(
                (0..WORLDS).filter(|&world| fails(world)).all(|world| self.evaluate(symbol, world).is_none())
            ),
            Outcome::Fails => assert_eq!(values, [None; WORLDS]),
        }
        let (Outcome::Total(symbol) | Outcome::Partial(symbol)) = outcome else { return None };
        self.samples[result as usize].push(Sample(symbol, values));
        Some((Sample(symbol, values), result))
    }

    /// Also asserts that each operator is given operands of its width.
    fn evaluate(&self, symbol: Symbol, world: usize) -> Option<Value> {
        let Some(&Application { head, args: [a, b, condition, _] }) = self.symbols.application(symbol) else {
            let unknown = |width: Width| {
                self.samples[width as usize]
                    .iter()
                    .find(|sample| sample.0 == symbol)
                    .map(|sample| (width, sample))
            };
            let (width, sample) = unknown(W32).or(unknown(W64)).unwrap();
            return Some(Value::int(width, sample.1[world]?));
        };
        match head {
            Head::Const(value) => Some(value),
            Head::Select => {
                self.evaluate(if self.evaluate(condition, world)?.is_true() { a } else { b }, world)
            }
            Head::Int(op, width) => {
                let first = self.evaluate(a, world)?;
                let second = if a == b { first } else { self.evaluate(b, world)? };
                assert!(
                    [first, second].iter().all(|value| matches!(value, Value::I32(_)) == (width == W32)),
                    "{op:?} at {width:?}"
                );
                op.evaluate(width, first.as_int()?, second.as_int()?)
            }
            Head::Opaque(_) => unreachable!("no sample has one"),
        }
    }
}

#[test]
fn normal_forms_have_the_values_and_only_the_possible_bits_of_their_expressions() {
    for seed in lockstep_testing::seeds(20_000) {
        let mut sampler = Sampler::new(seed);
        for _ in 0..12 {
            let Some((Sample(symbol, values), width)) = sampler.next() else { continue };
            let possible = sampler.symbols.possible(width, symbol);
            assert!(sampler.symbols.width_if_bit(symbol).is_none_or(|found| found == width), "seed {seed}");
            for (world, value) in
                values.into_iter().enumerate().filter_map(|(world, value)| Some((world, value?)))
            {
                assert_eq!(sampler.evaluate(symbol, world), Some(Value::int(width, value)), "seed {seed}");
                assert_eq!(
                    value as u64 & (if width == W32 { u32::MAX.into() } else { u64::MAX }) & !possible,
                    0,
                    "seed {seed}"
                );
            }
        }
    }
}
