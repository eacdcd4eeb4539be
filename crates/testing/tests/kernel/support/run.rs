//! A plain interpreter for trees.

use std::hash::{DefaultHasher, Hash, Hasher};

use cranelift_entity::EntityRef;
use lockstep_il::Writes;

use super::tree::{OPAQUES, Opaque, Tree, VARIABLES};

/// One meaning for the inputs, the replies and the opaque operators.
pub struct Run {
    model: u64,
    variables: [i32; 3],
    /// The number of calls so far when each region was last written.
    regions: [usize; 2],
    calls: Vec<u32>,
}

impl Run {
    fn new(model: u64) -> Self {
        Self { model, variables: [0; 3], regions: [0; 2], calls: Vec::new() }
    }

    /// The calls, and the results unless it traps.
    pub fn of(tree: &Tree, model: u64) -> (Vec<u32>, Option<Vec<i32>>) {
        let mut run = Self::new(model);
        run.variables = VARIABLES.map(|name| run.choose(name));
        let results = run.finish(tree);
        (run.calls, results)
    }

    /// The results unless it traps, where every variable starts as `value`.
    pub fn results_from(tree: &Tree, value: i32) -> Option<Vec<i32>> {
        Self { variables: [value; 3], ..Self::new(0) }.finish(tree)
    }

    fn choose(&self, question: impl Hash) -> i32 {
        let mut hasher = DefaultHasher::new();
        (self.model, question).hash(&mut hasher);
        (hasher.finish() % 4) as i32 - 1
    }

    fn slot(&mut self, name: &str) -> &mut i32 {
        &mut self.variables[VARIABLES.iter().position(|&known| known == name).unwrap()]
    }

    fn finish(&mut self, tree: &Tree) -> Option<Vec<i32>> {
        let next: &Tree = match tree {
            Tree::Let(name, value, next) => {
                *self.slot(name) = self.values(value)?[0];
                next
            }
            Tree::Call(results, action, next) => {
                self.calls.push(action.0);
                match action.1 {
                    Writes::Nothing => {}
                    Writes::Only(region) => self.regions[region.index()] = self.calls.len(),
                    Writes::Everything => self.regions.fill(self.calls.len()),
                }
                for (position, name) in results.iter().enumerate() {
                    *self.slot(name) = self.choose((self.calls.len(), position));
                }
                next
            }
            Tree::If(condition, arms) => &arms[usize::from(self.values(condition)?[0] == 0)],
            Tree::Switch(index, arms, cases) => {
                let index = self.values(index)?[0] as u32 as usize;
                &arms[cases[index.min(cases.len() - 1)] as usize]
            }
            Tree::Return(values) => return self.values(values),
            Tree::Trap => return None,
        };
        self.finish(next)
    }

    fn values(&mut self, words: &str) -> Option<Vec<i32>> {
        let mut stack: Vec<i32> = Vec::new();
        for word in words.split_whitespace() {
            let (arity, value) = match (word, &stack[..], OPAQUES.iter().find(|opaque| opaque.word == word)) {
                (_, _, Some(&Opaque { arity, can_fail, reads, .. })) => {
                    let operands = &stack[stack.len() - usize::from(arity)..];
                    let question = (word, operands, reads.map(|region| self.regions[region]));
                    (!can_fail || self.choose(("fails", question)) != 0).then_some(())?;
                    (operands.len(), self.choose(question))
                }
                ("+", &[.., a, b], _) => (2, a + b),
                ("/", &[.., a, b], _) => (2, a.checked_div(b)?),
                ("<", &[.., a, b], _) => (2, (a < b).into()),
                ("=", &[.., a, b], _) => (2, (a == b).into()),
                ("eqz", &[.., a], _) => (1, (a == 0).into()),
                ("select", &[.., a, b, condition], _) => (3, if condition != 0 { a } else { b }),
                _ => (0, word.parse().unwrap_or_else(|_| *self.slot(word))),
            };
            stack.truncate(stack.len() - arity);
            stack.push(value);
        }
        Some(stack)
    }
}
