//! What holds at each cut, in the form that the kernel takes.

use cranelift_entity::EntityRef;
use lockstep_analysis::{Block, Flow, Liveness};
use lockstep_il::{Fun, Program, Var};
use lockstep_kernel::{Equality, Operand, Side};

use super::Cut;

/// Writes out each cut's equalities, with the scratch space that this takes.
pub struct Equalities<'a> {
    flow: &'a Flow,
    liveness: &'a Liveness,
    /// A forest over the original's variables, whose roots are variables or constants.
    parents: Vec<Option<Operand>>,
    linked: Vec<Var>,
    /// For each current variable, the first original one that it was found to hold, and where.
    holds: Vec<Option<(Fun, Var)>>,
    result: Vec<Equality>,
}

impl<'a> Equalities<'a> {
    /// `flow` and `liveness` are those of the finished program.
    pub fn new(program: &Program, flow: &'a Flow, liveness: &'a Liveness) -> Self {
        let (parents, holds) = (vec![None; program.var_count()], vec![None; program.var_count()]);
        Self { flow, liveness, parents, linked: Vec::new(), holds, result: Vec::with_capacity(32) }
    }

    /// The block that `cut` has become, and what holds there. `None` if that is unreachable.
    pub fn at(&mut self, cut: &Cut) -> Option<(Block, &[Equality])> {
        let body = self.flow.body(cut.current)?;
        cut.assumed.iter().for_each(|&(var, equals)| self.unite(var, equals));
        self.result.clear();
        let right =
            |original, var| Equality { side: Side::Right, var, equals: Operand::Var(Side::Left, original) };
        match &cut.renamed {
            None => {
                let is_original = |var: &Var| cut.computed.iter().all(|(other, _)| other != var);
                self.result.extend(self.liveness.at(body).filter(is_original).map(|var| right(var, var)))
            }
            Some(renamed) => {
                for &(original, var) in renamed.iter().filter(|(_, var)| self.liveness.is_live(body, *var)) {
                    match self.holds[var.index()] {
                        Some((fun, first)) if fun == cut.original => {
                            self.unite(original, Operand::Var(Side::Left, first))
                        }
                        _ => {
                            self.holds[var.index()] = Some((cut.original, original));
                            self.result.push(right(original, var));
                        }
                    }
                }
            }
        }
        let computed =
            |&(var, term)| Equality { side: Side::Right, var, equals: Operand::Value(Side::Left, term) };
        self.result.extend(cut.computed.iter().map(computed));
        // The left side's come first, since the right side's read the variables that they set.
        let mut linked = std::mem::take(&mut self.linked);
        for &var in &linked {
            let equals = self.root(var);
            self.result.push(Equality { side: Side::Left, var, equals });
        }
        self.result.rotate_right(linked.len());
        linked.drain(..).for_each(|var| self.parents[var.index()] = None);
        self.linked = linked;
        Some((body, &self.result))
    }

    fn root(&mut self, var: Var) -> Operand {
        let mut root = Operand::Var(Side::Left, var);
        while let Operand::Var(_, var) = root
            && let Some(parent) = self.parents[var.index()]
        {
            root = parent;
        }
        if let Some(parent) = &mut self.parents[var.index()] {
            *parent = root;
        }
        root
    }

    fn unite(&mut self, var: Var, other: Operand) {
        let other = if let Operand::Var(_, other) = other { self.root(other) } else { other };
        let (child, parent) = match (self.root(var), other) {
            (a, b) if a == b => return,
            (Operand::Var(_, child), parent) | (parent, Operand::Var(_, child)) => (child, parent),
            _ => return,
        };
        self.parents[child.index()] = Some(parent);
        self.linked.push(child);
    }
}
