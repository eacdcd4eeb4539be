//! A wrong identity that is planted in the source is caught.

use lockstep_identities::logic::Unproved;
use lockstep_identities::{CLAIMS, Failure, Proof, Source, Texts, prove};
use rayon::prelude::*;

/// The function whose claim is proved, some of its source, and what takes the place of that.
const WRONG: [(&str, &str, &str); 26] = [
    ("Symbols::normalise", "(Mul | And, Some(0)) => b", "(Mul | And | Or | Rotl, Some(2)) => b"),
    ("Symbols::normalise", "(And, Some(1)) if self.is_truth_value(a)", "(And, Some(1))"),
    // Wrong for one constant of 64 bits.
    ("Symbols::normalise", "| (Mul, Some(1))", "| (Mul, Some(1 | 0x1_0000_0001))"),
    // Wrong only in whether it traps.
    ("Symbols::apply_int", "None | Some(0 | -1)", "None | Some(0)"),
    (
        "Symbols::apply_int",
        "Outcome::Partial(self.plain(op, width, a, b))",
        "Outcome::Total(self.plain(op, width, a, b))",
    ),
    ("Symbols::tested", "(operand, !opposite)", "(operand, true)"),
    ("Symbols::select", "if opposite { (b, a) }", "if opposite { (a, b) }"),
    ("Rewriter::apply", "LtS => (LtU, b)", "LtS => (LtU, a)"),
    ("Rewriter::arithmetic", "DivS if divisor == 1", "DivS if divisor <= 2"),
    ("Rewriter::sum", "vec![(whole, 1)]", "vec![(rest, 1)]"),
    ("Sum::add", "other.constant.wrapping_mul(factor)", "other.constant"),
    ("Sum::reduced", "factor != 0", "factor > 1"),
    ("Symbols::possible_bits", "Head::Select => of(a) | of(b)", "Head::Select => of(a)"),
    ("Symbols::possible_bits", "I32_LOAD16_U: u32 = 0x2f", "I32_LOAD16_U: u32 = 0x2e"),
    ("Symbols::width", "crate::Value::I32(1..)", "crate::Value::I32(0..)"),
    ("Rewriter::unmasked", "read >= bits", "read + 1 >= bits"),
    ("Rewriter::bitwise", "possible & mask <= W32.mask()", "possible & mask <= W32.mask() + 1"),
    // Wrong only in the width of its result.
    ("Rewriter::conversion", "Some(self.unary(ExtendS, W32, narrow))", "Some(narrow)"),
    ("Rewriter::shift_back", "all.trailing_zeros() < count", "all.trailing_zeros() + 1 < count"),
    ("Rewriter::comparison", "op == LtU && possible < bound", "op == LtU && possible <= bound"),
    ("Rewriter::differ", "if *constant == 0 =>", "=>"),
    ("Rewriter::extensions_differ", "(bits == other)", "(bits <= other)"),
    ("Rewriter::float_op", "if !is_nan(width, bits) => (Add", "=> (Add"),
    ("Rewriter::float_op", "(1..2 * bias)", "(0..2 * bias)"),
    ("State::truth_within", "(is_bit(a) && is_bit(b))", "is_bit(a)"),
    ("State::equal", "width.is_some() && width ==", "width =="),
];

fn altered(old: &str, new: &str) -> &'static Source {
    let mut texts = Texts::of_the_kernel();
    assert_eq!(texts.0.values().map(|text| text.matches(old).count()).sum::<usize>(), 1, "{old}");
    texts.0.values_mut().for_each(|text| *text = text.replace(old, new));
    Source::parse(&texts)
}

fn prove_of(source: &'static Source, function: &str) -> Result<Proof, Failure> {
    prove(source, CLAIMS.iter().find(|claim| claim.function == function).unwrap())
}

#[test]
#[ignore = "needs Z3"]
fn a_wrong_identity_is_refuted() {
    WRONG.par_iter().for_each(|(function, old, new)| match prove_of(altered(old, new), function) {
        Err(Failure::Unproved(Unproved::False(_))) => {}
        other => panic!("`{new}` for `{old}`: {other:?}"),
    });
}

#[test]
#[ignore = "needs Z3"]
fn a_new_identity_needs_nothing_but_its_arm() {
    let last_arm = "(Mul | And, Some(0)) => b,";
    prove_of(altered(last_arm, &format!("{last_arm} (Or, Some(-1)) => b,")), "Symbols::normalise").unwrap();
}

#[test]
#[ignore = "needs Z3"]
fn rust_that_cannot_be_run_is_refused() {
    let source = altered("offset.wrapping_neg()", "offset.reverse_bits()");
    assert!(matches!(prove_of(source, "Symbols::normalise"), Err(Failure::Unsupported(_))));
}

#[test]
#[ignore = "needs Z3"]
fn a_branch_that_no_proof_goes_through_shows() {
    let missed = |source: &'static Source| {
        let reached = prove_of(source, "Rewriter::total").unwrap().reached;
        source
            .places()
            .filter(|(place, function, _)| *function == "Rewriter::total" && !reached.contains(place))
            .count()
    };
    let start = "let mut parts = Vec::with_capacity(terms.len() + 1);";
    assert_eq!(missed(altered(start, start)), 0);
    assert_eq!(missed(altered(start, &format!("{start} if terms.len() == 4 {{ return terms[0].0; }}"))), 1);
}
