//! Sends a branch straight to the label at which it comes to rest.
//!
//! Where `n` blocks end together, a path out of the innermost would pass `n` labels, and a proof
//! of all paths would take `n²` steps.

use cranelift_entity::PrimaryMap;
use lockstep_il::{Fun, Program, TermData, Token};

use super::Lifted;

impl Lifted {
    /// Bypasses each label that only hands its operands on to another. Nothing else reads those
    /// operands, since the branch discards them. A label with a cut starts with that, and stays.
    pub fn with_shortcuts(mut self) -> Self {
        let program = &mut self.program;
        let mut targets: PrimaryMap<Fun, Fun> = program.funs.keys().collect();
        // A label is defined before any branch to it.
        for term in program.terms.keys() {
            match program.terms[term] {
                TermData::Fun { group, .. } => {
                    for &label in &program.groups[group] {
                        targets[label] = handed_on_to(program, label).map_or(label, |next| targets[next]);
                    }
                }
                TermData::App { fun, args } => {
                    program.terms[term] = TermData::App { fun: targets[fun], args }
                }
                _ => {}
            }
        }
        self
    }
}

fn handed_on_to(program: &Program, label: Fun) -> Option<Fun> {
    let TermData::App { fun, args } = program.terms[program.funs[label].body?] else { return None };
    let own = program.params(label).iter().map(|&param| Token::Var(param));
    program.tokens[args].iter().copied().eq(own).then_some(fun)
}
