//! One walk over the blocks, for all that wants to know where and how often variables are used.

use cranelift_entity::EntityRef;
use lockstep_il::{Program, Term, TermData, Token, Var};

use crate::{Block, Flow};

#[derive(Clone, Copy, Debug, Default)]
struct Uses {
    /// One past the last block that touched the variable: only its first access there counts.
    seen_before: u32,
    reads: u32,
    assignments: u32,
    /// The last block that assigns it before it reads it, as above.
    assigned_before: u32,
}

#[derive(Clone, Debug, Default)]
pub struct Accesses {
    /// Read before the block assigns it.
    pub(super) exposed: Vec<(Block, Var)>,
    /// In the order of the blocks.
    pub(super) assigned: Vec<(Block, Var)>,
    uses: Vec<Uses>,
    /// The assignments of a single variable, constant or operator, in the order of the blocks.
    pub simple: Vec<Term>,
}

impl Accesses {
    pub fn of(program: &Program, flow: &Flow) -> Self {
        let mut exposed = Vec::with_capacity(program.terms.len() / 2);
        let mut assigned = Vec::with_capacity(program.terms.len());
        let mut simple = Vec::with_capacity(program.terms.len() / 8 + 4);
        let mut uses = vec![Uses::default(); program.var_count()];
        for block in flow.blocks() {
            let stamp = block.as_u32() + 1;
            for &term in flow.terms(block) {
                let data = &program.terms[term];
                for token in &program.tokens[data.exprs()] {
                    let Token::Var(var) = *token else { continue };
                    let uses = &mut uses[var.index()];
                    uses.reads += 1;
                    if std::mem::replace(&mut uses.seen_before, stamp) != stamp {
                        exposed.push((block, var));
                    }
                }
                let mut assign = |var: Var, count| {
                    let uses = &mut uses[var.index()];
                    uses.assignments += count;
                    if std::mem::replace(&mut uses.seen_before, stamp) != stamp {
                        uses.assigned_before = stamp;
                        assigned.push((block, var));
                    }
                };
                match *data {
                    TermData::Let { var, value, .. } => {
                        assign(var, 1);
                        if value.len() == 1 {
                            simple.push(term);
                        }
                    }
                    TermData::Extern { results, .. } => {
                        program.var_lists[results].iter().for_each(|&var| assign(var, 1))
                    }
                    TermData::App { fun, args } if !args.is_empty() => {
                        program.params(fun).iter().for_each(|&var| assign(var, 0))
                    }
                    _ => {}
                }
            }
            let params = flow.fun(block).map_or(&[][..], |fun| program.params(fun));
            params.iter().for_each(|param| uses[param.index()].assignments += 1);
        }
        Self { exposed, assigned, uses, simple }
    }

    #[inline]
    pub fn reads(&self, var: Var) -> u32 {
        self.uses[var.index()].reads
    }

    /// A parameter has one, however often its function is applied.
    #[inline]
    pub fn assignments(&self, var: Var) -> u32 {
        self.uses[var.index()].assignments
    }

    /// As if each block that is the first to read a variable also read `other` of it, which has one
    /// assignment at most, unless it makes that assignment.
    pub fn also_read(&mut self, other: impl Fn(Var) -> Option<Var>) {
        for position in 0..self.exposed.len() {
            let (block, var) = self.exposed[position];
            let is_older = |other: &Var| self.uses[other.index()].assigned_before != block.as_u32() + 1;
            if let Some(other) = other(var).filter(is_older) {
                self.exposed.push((block, other));
            }
        }
    }
}
