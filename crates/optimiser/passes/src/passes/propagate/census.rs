//! How each variable is read and assigned, which decides whether a rewrite pays.

use cranelift_entity::{EntityRef, EntitySet};
use lockstep_analysis::{Accesses, Flow};
use lockstep_il::{Program, TermData, Token, Var};

use crate::Target;

pub(super) struct Census {
    pub accesses: Accesses,
    /// The operands that an operator gives from no others, as cheaply as a variable would.
    pub nullary: EntitySet<Var>,
}

impl Census {
    /// If it `keeps_originals`, a variable that never changes counts as read wherever its copies are. That lets a copy
    /// be replaced beyond the original's last read.
    pub(super) fn of(program: &Program, flow: &Flow, target: &Target, keeps_originals: bool) -> Self {
        let (mut accesses, mut nullary) = (Accesses::of(program, flow), EntitySet::new());
        let mut originals: Vec<Option<Var>> = Vec::new();
        let can_live_longer = |source| !target.is_fleeting(source) && !target.stale.contains(source);
        for &term in &accesses.simple {
            let TermData::Let { var, value, .. } = program.terms[term] else { continue };
            match program.tokens[value][0] {
                Token::Op(_) if target.is_fleeting(var) => _ = nullary.insert(var),
                Token::Var(source)
                    if keeps_originals
                        && accesses.assignments(var) == 1
                        && accesses.assignments(source) <= 1
                        && can_live_longer(source) =>
                {
                    originals.resize(program.var_count(), None);
                    originals[var.index()] = originals[source.index()].or(Some(source));
                }
                _ => {}
            }
        }
        if !originals.is_empty() {
            accesses.also_read(|var| originals[var.index()]);
        }
        Self { accesses, nullary }
    }
}
