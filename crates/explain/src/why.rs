//! Why a function is still in a module after optimisation.

use std::fmt;

use lockstep_kernel::Both;
use lockstep_wasm::{Correspondence, Entity, FuncIdx, Module, Space};
use rustc_hash::FxHashMap;

use crate::uses::{Chain, Chains, Root, Use};
use crate::{Names, printable};

/// What keeps one function alive, if anything does. It displays as that, in a few lines.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Explanation {
    module: Option<usize>,
    index: FuncIdx,
    name: Option<String>,
    chain: Vec<String>,
    /// Whether code that can never run is all that leads to it.
    is_named_in_dead_code: bool,
}

/// A core module, and what is left of it without its dead code.
pub struct Subject<'a> {
    pub modules: Both<&'a Module<'a>>,
    pub pairs: &'a Correspondence,
    /// Of the left module.
    pub names: &'a Names<'a>,
    /// The module's position, if it is in a component.
    pub position: Option<usize>,
    pub keeps_all_exports: bool,
}

impl Subject<'_> {
    /// The chains are those of the optimised module, in which no call is in dead code.
    pub fn explain(&self, functions: &[FuncIdx]) -> wasmparser::Result<Vec<Explanation>> {
        let chains = Both::try_from_fn(|side| Chains::of(self.modules[side]))?;
        let pairs = Space::ALL.into_iter().flat_map(|space| self.pairs.pairs(space));
        let originals = pairs.map(|pair| (pair.right, pair.left)).collect();
        let explain = |&index: &FuncIdx| {
            let chain = self.pairs.partner(index).and_then(|partner| chains.right.to(partner.into()));
            let was_reached = chains.left.to(index.into()).is_some();
            Explanation {
                module: self.position,
                index,
                name: self.names.function(index),
                is_named_in_dead_code: chain.is_none() && was_reached && self.keeps_all_exports,
                chain: chain.map(|chain| self.describe(&chain, &originals)).unwrap_or_default(),
            }
        };
        Ok(functions.iter().map(explain).collect())
    }

    fn describe(&self, chain: &Chain<'_>, originals: &FxHashMap<Entity, Entity>) -> Vec<String> {
        let label = |entity: Entity| {
            let original = originals.get(&entity).copied().unwrap_or(entity);
            label(
                original,
                original.as_function().and_then(|function| self.names.function(function)).as_deref(),
            )
        };
        let first = label(chain.first);
        let root = match chain.root {
            Root::Export(name) => format!("export \"{}\" is {first}", printable(name)),
            Root::Start => format!("the start function is {first}"),
            Root::ImportedTable => format!("{first} is imported"),
            Root::TableUsedBy(user) => format!("{first} is used by {}", label(user)),
            Root::TrappingSegment => format!("{first} may not fit its table, and so stays"),
        };
        let mut user = chain.first;
        let steps = chain.steps.iter().map(|&(how, entity)| {
            let is_after_table =
                std::mem::replace(&mut user, entity) == chain.first && chain.first.space() != Space::Function;
            let subject =
                if is_after_table && !matches!(chain.root, Root::Export(_)) { "it" } else { "which" };
            let verb = match how {
                Use::Calls => "calls",
                Use::Refers => "refers to",
                Use::Holds => "holds",
            };
            format!("{subject} {verb} {}", label(entity))
        });
        [root].into_iter().chain(steps).collect()
    }
}

fn label(entity: Entity, name: Option<&str>) -> String {
    name.map_or_else(|| entity.to_string(), |name| format!("{name} ({entity})"))
}

impl Explanation {
    /// For a component: the position of the function's core module, in the order of the binary.
    pub fn module(&self) -> Option<usize> {
        self.module
    }

    /// The function's index in the input.
    pub fn index(&self) -> u32 {
        self.index.0
    }

    /// Its name, demangled, and with escapes for control characters.
    pub fn name(&self) -> Option<&str> {
        self.name.as_deref()
    }

    /// Whether an export, a table or the start function leads to it.
    pub fn is_alive(&self) -> bool {
        !self.chain.is_empty()
    }

    /// A shortest chain that leads to it, for people to read: where it starts, then each step.
    pub fn chain(&self) -> &[String] {
        &self.chain
    }
}

impl fmt::Display for Explanation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(position) = self.module {
            write!(f, "core module {position}: ")?;
        }
        f.write_str(&label(self.index.into(), self.name()))?;
        f.write_str(match (self.is_alive(), self.is_named_in_dead_code) {
            (true, _) => " is alive:",
            (false, true) => " is dead: only code that never runs, or has no effect, leads to it",
            (false, false) => " is dead: no export, table or start function leads to it",
        })?;
        self.chain.iter().try_for_each(|step| write!(f, "\n  {step}"))
    }
}
