//! What holds at the start of a cut, over all arrivals so far.

use lockstep_il::symbolic::Symbol;
use lockstep_il::{Value, Var};
use lockstep_kernel::{Operand, Side};
use rustc_hash::FxHashMap;

use super::path::Path;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Known {
    Const(Value),
    /// Equal to this live variable, of which nothing is known.
    Copy(Var),
}

/// Only the variables of which something is known, which are few.
#[derive(Default)]
pub(super) struct Entry(Vec<(Var, Known)>);

impl Entry {
    /// All that `path` knows of the `live` variables, which are in ascending order.
    pub fn of(live: &[Var], path: &mut Path) -> Self {
        let mut known = Vec::new();
        let mut stand_ins: FxHashMap<Symbol, Var> = FxHashMap::default();
        for &var in live {
            // An unread variable equals no other: a copy would have read it.
            let Some(symbol) = path.peek(var) else { continue };
            if let Some(value) = path.symbols.as_constant(symbol) {
                known.push((var, Known::Const(value)));
                continue;
            }
            let holder =
                path.holder(symbol).filter(|&holder| holder == var || live.binary_search(&holder).is_ok());
            let leader = holder.unwrap_or_else(|| *stand_ins.entry(symbol).or_insert(var));
            if leader != var {
                known.push((var, Known::Copy(leader)));
            }
        }
        Self(known)
    }

    /// Keeps what also holds on `path`. Returns whether anything was lost.
    pub fn meet(&mut self, path: &mut Path) -> bool {
        // Variables that leave a class with the same value stay equal to each other.
        let mut new_leaders: FxHashMap<(Known, Symbol), Var> = FxHashMap::default();
        self.0.retain_mut(|(var, known)| {
            let symbol = path.read(*var);
            let holds = match *known {
                Known::Const(value) => path.symbols.as_constant(symbol) == Some(value),
                Known::Copy(leader) => path.read(leader) == symbol,
            };
            if holds {
                return true;
            }
            let leader = *new_leaders.entry((*known, symbol)).or_insert(*var);
            *known = Known::Copy(leader);
            leader != *var
        });
        !new_leaders.is_empty()
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn assume(&self, path: &mut Path) {
        for &(var, known) in &self.0 {
            let symbol = match known {
                Known::Const(value) => path.symbols.constant(value),
                Known::Copy(leader) => path.read(leader),
            };
            path.assign(var, symbol);
        }
    }

    pub fn equalities(self) -> Vec<(Var, Operand)> {
        let operand = |known| match known {
            Known::Const(value) => Operand::Const(value),
            Known::Copy(leader) => Operand::Var(Side::Left, leader),
        };
        self.0.into_iter().map(|(var, known)| (var, operand(known))).collect()
    }
}
