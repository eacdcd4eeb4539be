//! Store-Elimination in a loop. No cut of a lifted function is at a store, but a pair may be.

use lockstep_il::{ActionData, Cell, Key, List, Program, Region, Term, TermData, Token, Value, Writes};
use lockstep_kernel::Reason::NoProgress;
use lockstep_kernel::{Both, Claim, Pair, ProofRelation, Relation, Side, Unobserved, check};

/// A new program has one term already.
const START: u32 = 1;

/// Stores `count` times to one place, for ever. That traps if the memory is empty.
fn storing(count: u32) -> Program {
    let (mut program, start) = (Program::default(), Term::from_u32(START));
    assert_eq!(program.terms.next_key(), start);
    let cell = Some(Cell::Bytes { memory: 0, offset: 0, len: 4, coding: 0 });
    let store = ActionData { key: Key::default(), writes: Writes::Only(Region::numbered(0)), cell };
    for position in 0..count {
        let (action, next) = (program.actions.push(store), Term::from_u32(START + position + 1));
        let args = program.tokens.add([Token::Const(Value::I32(0)); 2]);
        program.terms.push(TermData::Extern { results: List::EMPTY, action, args, next });
    }
    program.terms.push(TermData::Skip { next: start });
    program.root = program.terms.push(TermData::Skip { next: start });
    program
}

#[test]
fn a_store_that_is_left_out_is_no_progress() {
    let verdict = |left, right| {
        let pair =
            Pair { terms: Both::from_fn(|_| Term::from_u32(START)), held: None, equalities: Vec::new() };
        let proof = ProofRelation { pairs: [pair].into_iter().collect(), ..ProofRelation::default() };
        let (left, right) = (storing(left), storing(right));
        let claim = Claim { programs: Both::new(&left, &right), inputs: &[], relation: Relation::Bisim };
        check(claim, &proof, &mut Unobserved).map(drop).map_err(|rejection| rejection.reason)
    };
    assert_eq!(verdict(1, 1), Ok(()));
    assert_eq!(verdict(2, 1), Ok(()));
    assert_eq!(verdict(1, 0), Err(NoProgress(Side::Left)));
    assert_eq!(verdict(0, 1), Err(NoProgress(Side::Right)));
}
