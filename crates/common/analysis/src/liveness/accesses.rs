//! What each block does first with each variable, for 64 variables at a time.

use cranelift_entity::EntityRef;
use lockstep_il::{Program, TermData, Token, Var};

use crate::{Block, Flow};

/// Each list is in the order of the blocks.
pub(super) struct Accesses {
    /// Read before the block assigns it.
    pub exposed: Vec<(Block, Var)>,
    pub assigned: Vec<(Block, Var)>,
}

impl Accesses {
    pub fn of(program: &Program, flow: &Flow, also_reads: impl Fn(Var) -> Option<Var>) -> Self {
        let mut exposed = Vec::with_capacity(program.terms.len() / 2);
        let mut assigned = Vec::with_capacity(program.terms.len());
        // The last block that touched each variable: only its first access there counts.
        let mut seen = vec![u32::MAX; program.var_count()];
        for block in flow.blocks() {
            let mut is_first =
                |var: Var| std::mem::replace(&mut seen[var.index()], block.as_u32()) != block.as_u32();
            for &term in flow.terms(block) {
                let data = &program.terms[term];
                for &token in &program.tokens[data.exprs()] {
                    if let Token::Var(var) = token
                        && is_first(var)
                    {
                        exposed.push((block, var));
                        if let Some(other) = also_reads(var).filter(|&other| is_first(other)) {
                            exposed.push((block, other));
                        }
                    }
                }
                let mut assign = |&var: &Var| {
                    if is_first(var) {
                        assigned.push((block, var));
                    }
                };
                match data {
                    TermData::Let { var, .. } => assign(var),
                    TermData::Extern { results, .. } => program.var_lists[*results].iter().for_each(assign),
                    TermData::App { fun, .. } => program.params(*fun).iter().for_each(assign),
                    _ => {}
                }
            }
        }
        Self { exposed, assigned }
    }
}
