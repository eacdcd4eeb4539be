//! What the proofs take the operators to mean.

use lockstep_identities::floats::{self, ProvedBy};
use lockstep_identities::integers::{self, OPERATORS, WIDTHS, result_width, size};
use lockstep_identities::logic::{Bits, Prop, Solver};
use rayon::prelude::*;

const NUMBERS: [i64; 13] =
    [0, 1, 2, 31, 33, 64, 0x80, 0x8001, -1, -7, i32::MIN as i64, i64::MIN, 0x1234_5678_9abc_def0];

/// The kernel's operators are in turn tested against Wasmtime.
#[test]
#[ignore = "needs Z3"]
fn the_integer_operators_are_the_kernels() {
    let mut solver = Solver::start();
    for (op, width) in OPERATORS.into_iter().flat_map(|op| WIDTHS.map(|width| (op, width))) {
        let Some(result_width) = result_width(op, width) else { continue };
        let folded = |number: i64| Bits::number(size(width), number.into());
        let left_to_z3 = |number| Bits::builtin("bvnot", size(width), &[!folded(number)]);
        let cases = NUMBERS.iter().flat_map(|&a| NUMBERS.map(|b| (a, b))).flat_map(|(a, b)| {
            let expected = op.evaluate(width, a, b).map(|value| value.as_int().unwrap());
            [(folded(a), folded(b)), (left_to_z3(a), left_to_z3(b))].map(|(a, b)| {
                let value = Bits::number(size(result_width), expected.unwrap_or(0).into());
                integers::traps(op, a, b).iff(expected.is_none().into())
                    & integers::value(op, a, b).equals(value)
            })
        });
        solver.prove(Prop::all(cases)).unwrap_or_else(|failure| panic!("{op:?} at {width:?}: {failure}"));
    }
}

#[test]
#[ignore = "needs Z3"]
fn the_laws_of_floats_hold() {
    let cases: Vec<_> = floats::binary_operators().flat_map(|name| [(name, 32), (name, 64)]).collect();
    cases.into_par_iter().for_each(|(name, width)| {
        let [a, b] = ["a", "b"].map(|name| Bits::free(name, width, &[]));
        for (law, _) in
            floats::laws(name, a, b, floats::exact).into_iter().filter(|law| law.1 == ProvedBy::Z3)
        {
            Solver::start()
                .prove_of_floats(law)
                .unwrap_or_else(|failure| panic!("{name} at {width}: {failure}"));
        }
    });
}
