//! The kernel gives up on a path that it cannot keep in memory.

use lockstep_il::{FunData, Program, TermData, Token, Value};
use lockstep_kernel::{Both, Claim, ProofRelation, Reason, Relation, Unobserved, check};

/// Applies `rounds` functions in turn, each to `width` zeros, and returns. The budget is ample, as
/// the applications share their tokens and there are many more that nothing evaluates.
fn assigning(rounds: usize, width: usize) -> Program {
    let mut program = Program::default();
    let params: Vec<_> = (0..width).map(|_| program.new_var()).collect();
    let (params, zeros) = (program.var_lists.add(params), std::iter::repeat(Token::Const(Value::I32(0))));
    let args = program.tokens.add(zeros.clone().take(width));
    program.tokens.add(zeros.take(1 << 21));
    program.terms[program.root] = TermData::Return { values: args.slice(0..0) };
    for _ in 0..rounds {
        let fun = program.funs.push(FunData { params, body: Some(program.root) });
        program.root = program.terms.push(TermData::App { fun, args });
    }
    program
}

#[test]
fn a_path_with_too_many_assignments_is_rejected_within_the_budget() {
    let reason = |rounds| {
        let (left, right) = (assigning(rounds, 1 << 16), assigning(0, 0));
        let claim = Claim { programs: Both::new(&left, &right), inputs: &[], relation: Relation::Bisim };
        check(claim, &ProofRelation::default(), &mut Unobserved).err().map(|rejection| rejection.reason)
    };
    assert_eq!(reason(16), None);
    assert_eq!(reason(1 << 10), Some(Reason::OutOfBudget));
}
