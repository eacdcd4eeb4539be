//! An interpreter for as much of Rust as the identities are written in. It refuses the rest.
//!
//! References are copies, and what changes through one is written back. Iterators are lists. Arithmetic wraps,
//! as in a release build.

mod calls;
mod expressions;
mod library;
mod numbers;
mod operators;
mod patterns;
mod primitives;
mod statements;

use rustc_hash::FxHashMap;

use crate::claims::{Claim, Lemmas, Promise};
use crate::logic::Bits;
use crate::path::{Choices, Path};
use crate::source::{Place, Source};
use crate::symbols::{SymbolData, SymbolId};
use crate::value::Val;

pub struct Machine {
    pub source: &'static Source,
    /// The one under proof.
    pub claim: &'static Claim,
    /// What that promises for this path's arguments. Until it is known, what is required is assumed.
    pub promise: Option<Promise>,
    pub path: Path,
    pub symbols: Vec<SymbolData>,
    /// What each [`Val::Terms`] has turned out to be, by its total.
    pub terms: FxHashMap<Bits, Vec<Val>>,
    /// How many there can be. `proofs/Kernel/Sums.v` has the same steps for any number.
    pub most_terms: usize,
    /// By symbol and depth.
    pub possible_bits: FxHashMap<(SymbolId, Bits), Bits>,
    pub lemmas: Lemmas,
    pub reached: Vec<Place>,
    /// How many calls are being followed.
    depth: usize,
}

impl Machine {
    pub fn new(source: &'static Source, claim: &'static Claim, choices: Choices) -> Self {
        let (promise, symbols, terms, possible_bits, lemmas, reached) = Default::default();
        Self {
            source,
            claim,
            promise,
            path: Path::new(choices),
            symbols,
            terms,
            most_terms: 2,
            possible_bits,
            lemmas,
            reached,
            depth: 0,
        }
    }

    fn reach<T>(&mut self, node: &T, outcome: bool) {
        self.reached.extend(self.source.place(node, outcome));
    }
}
