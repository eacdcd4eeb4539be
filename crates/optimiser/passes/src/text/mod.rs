//! Passes and conversions for IL text, where variables and functions have names and scopes.

mod functional;
mod imperative;
mod names;

use cranelift_entity::SecondaryMap;
use lockstep_il::{Program, Semantics, Term, TermData, Var};
use lockstep_kernel::{Operand, ProofRelation, Relation, Side};
use lockstep_source::il::Named;

use crate::{Form, Optimizer, Target};
pub use functional::to_functional;
pub use imperative::to_imperative;

/// A new program that is ready to be printed, and why it should be related to the old.
pub struct Rewritten {
    pub named: Named,
    /// Between the old program as the kernel sees it and `named`.
    proof: ProofRelation,
}

/// Lets `passes` work on a parsed program. Names stay, unless a binder would capture another's use.
pub fn rewrite(
    parsed: &Named,
    semantics: Semantics,
    relation: Relation,
    passes: impl FnOnce(&mut Optimizer),
) -> Rewritten {
    let mut named = parsed.as_imperative(semantics);
    let mut optimizer = Optimizer::new(named.program, Target::new(Form::Text(semantics)), relation);
    optimizer.frame(|_| true);
    passes(&mut optimizer);
    let proof = optimizer.proof_relation();
    named.program = optimizer.program;
    names::name_new_variables(&mut named);
    names::avoid_capture(&mut named, semantics);
    Rewritten { named, proof }
}

impl Rewritten {
    /// The proof relation for `reread`, which is this program printed, parsed and renamed apart.
    pub fn proof_for(self, reread: &Program) -> ProofRelation {
        let Self { named: Named { program, .. }, mut proof } = self;
        let mut terms: SecondaryMap<Term, Option<Term>> = SecondaryMap::new();
        let mut vars: SecondaryMap<Var, Option<Var>> = SecondaryMap::new();
        for (old, new) in program
            .preorder()
            .filter(|&term| lockstep_analysis::is_shown(&program, term))
            .zip(reread.preorder())
        {
            terms[old] = Some(new);
            for (old, new) in mentioned(&program, old).zip(mentioned(reread, new)) {
                vars[old] = Some(new);
            }
        }
        let translate =
            |side: Side, var: &mut Var| side == Side::Left || vars[*var].map(|new| *var = new).is_some();
        proof.frame.retain_mut(|twins| translate(Side::Right, &mut twins.right));
        for pair in proof.pairs.values_mut() {
            pair.terms.right =
                terms[lockstep_analysis::shown(&program, pair.terms.right)].unwrap_or(reread.root);
            pair.equalities.retain_mut(|equality| {
                translate(equality.side, &mut equality.var)
                    && match &mut equality.equals {
                        Operand::Var(side, var) => translate(*side, var),
                        _ => true,
                    }
            });
        }
        proof
    }
}

/// The variables that `term` binds or reads, less those of its subterms.
fn mentioned(program: &Program, term: Term) -> impl Iterator<Item = Var> + '_ {
    let data = program.terms[term];
    let group = if let TermData::Fun { group, .. } = data { &program.groups[group] } else { &[] };
    let params = group.iter().flat_map(|&fun| program.params(fun));
    params.chain(program.assigned(term)).copied().chain(program.reads(data.exprs()))
}
