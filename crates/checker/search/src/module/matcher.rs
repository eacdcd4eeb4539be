//! What the search knows of two modules, and what it has guessed.

use std::sync::OnceLock;

use cranelift_entity::{EntitySet, PrimaryMap, SecondaryMap};
use lockstep_kernel::{Both, Side};
use lockstep_wasm::{Correspondence, Entity, FuncIdx, GlobalIdx, Module, Signature, Space, View};
use rustc_hash::FxHashSet;

use super::claims::Claims;
use super::family::Family;
use super::partners::Partners;
use super::remedy::Variant;
use super::summary::{Summary, summarise};

/// Gives the signatures that an optimiser is likely to have chosen for the left module's functions.
pub type LikelySignatures<'a> = &'a (dyn Fn() -> PrimaryMap<FuncIdx, Signature> + Sync);

/// How sure a function's pair is.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Grounds {
    #[default]
    Guess,
    /// It has its partner's place in the order of functions, or among a caller's calls.
    Order,
    Name,
    /// The interface or a segment demands it.
    Required,
}

pub(super) struct Matcher<'a> {
    pub modules: Both<&'a Module<'a>>,
    /// Only to compare types by.
    pub views: Both<View<'a>>,
    pub summaries: Both<PrimaryMap<FuncIdx, Summary>>,
    pub families: Both<SecondaryMap<FuncIdx, Family>>,
    /// On the left.
    pub exported: FxHashSet<Entity>,
    pub partners: Partners,
    pub variants: Vec<Variant>,
    /// The left functions that are to stay without a partner.
    pub parted: EntitySet<FuncIdx>,
    pub claims: Claims,
    /// The left globals that look read, and have turned out to be written.
    pub unread: FxHashSet<GlobalIdx>,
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
            families: Both::default(),
            exported: modules.left.exports.iter().map(Entity::exported).collect(),
            partners: Partners::new(modules),
            variants: Vec::new(),
            parted: EntitySet::new(),
            claims: Claims::default(),
            unread: FxHashSet::default(),
            grounds: SecondaryMap::new(),
            likely: (likely, OnceLock::new()),
        }
    }

    pub fn first_guess(&mut self) {
        self.claim_tables();
        self.pair_interface();
        self.pair_by_name();
        self.pair_by_looks();
        self.families = Both::from_fn(|side| self.families(side));
        self.pair_by_order();
        self.pair_the_rest();
        self.pair_by_descent();
        self.pair_callees();
        let count = self.partners.functions().count();
        self.pair_by_use();
        // The initial values of tables and globals may have named more functions.
        if self.partners.functions().count() > count {
            self.pair_the_rest();
        }
    }

    /// All the guesses, as a certificate has them.
    pub fn correspondence(&self) -> Correspondence {
        let (partners, signatures) = (self.partners.by_left.clone(), self.signatures());
        let mut pairs =
            Correspondence { partners, signatures, facts: self.facts(), ..Correspondence::default() };
        for Variant { functions, signature } in &self.variants {
            pairs.variants.push(functions.left);
            pairs.partners.0[Space::Function].push(Some(functions.right.0));
            pairs.signatures.push(signature.clone());
        }
        pairs
    }

    pub fn variant_index(&self, variant: &Variant) -> Option<FuncIdx> {
        let position = self.variants.iter().position(|known| known == variant)?;
        Some(FuncIdx(self.modules.left.count(Space::Function) + position as u32))
    }

    /// The left function that `left` is, or is a variant of.
    pub fn original(&self, left: FuncIdx) -> FuncIdx {
        let variant = left.0.checked_sub(self.modules.left.count(Space::Function));
        variant.map_or(left, |variant| self.variants[variant as usize].functions.left)
    }

    pub fn is_paired(&self, side: Side, function: FuncIdx) -> bool {
        match side {
            Side::Left => self.partners.of(function).is_some(),
            Side::Right => self.partners.is_taken(function),
        }
    }

    /// The left functions that a proof may have to lift: those with a partner, and what they call.
    pub fn reached_on_the_left(&self) -> Vec<FuncIdx> {
        self.reached_from(Side::Left, self.partners.functions().map(|(left, _)| left))
    }

    pub fn referenced_on_the_left(&self) -> FxHashSet<FuncIdx> {
        let reached = self.reached_on_the_left().into_iter();
        reached.flat_map(|function| &self.summaries.left[function].referenced).copied().collect()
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
