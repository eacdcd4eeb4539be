//! What the search knows of two modules, and what it has guessed.

use std::sync::OnceLock;

use cranelift_entity::{PrimaryMap, SecondaryMap};
use lockstep_kernel::Both;
use lockstep_wasm::{Entity, FuncIdx, Module, Signature, View};

use super::partners::Partners;
use super::summary::{Summary, summarise};

/// Gives the signatures that an optimiser is likely to have chosen for the left module's functions.
pub type LikelySignatures<'a> = &'a (dyn Fn() -> PrimaryMap<FuncIdx, Signature> + Sync);

/// How sure a function's pair is.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) enum Grounds {
    #[default]
    Guess,
    /// It has its partner's place in the order of functions.
    Order,
    /// The interface or a segment demands it.
    Required,
}

pub(super) struct Matcher<'a> {
    pub modules: Both<&'a Module<'a>>,
    /// Only to compare types by.
    pub views: Both<View<'a>>,
    pub summaries: Both<PrimaryMap<FuncIdx, Summary>>,
    pub partners: Partners,
    /// By left function.
    pub grounds: SecondaryMap<FuncIdx, Grounds>,
    likely: (LikelySignatures<'a>, OnceLock<PrimaryMap<FuncIdx, Signature>>),
}

impl<'a> Matcher<'a> {
    pub fn new(modules: Both<&'a Module<'a>>, likely: LikelySignatures<'a>) -> Self {
        Self {
            modules,
            views: Both::from_fn(|side| View::plain(modules[side], true)),
            summaries: Both::from_fn(|side| summarise(modules[side])),
            partners: Partners::new(modules),
            grounds: SecondaryMap::new(),
            likely: (likely, OnceLock::new()),
        }
    }

    /// Worked out when first needed.
    pub fn likely_signature(&self, left: FuncIdx) -> Option<&Signature> {
        self.likely.1.get_or_init(self.likely.0).get(left)
    }

    /// Pairs two entities that stand in the same place outside the code.
    pub fn require(&mut self, left: Entity, right: Entity) {
        let Entity::Function(function) = left else {
            self.partners.offer(left, right);
            return;
        };
        if std::mem::replace(&mut self.grounds[function], Grounds::Required) != Grounds::Required {
            self.partners.set(left, Some(right));
        }
    }
}
