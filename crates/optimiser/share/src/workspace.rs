//! The bodies that are being shared, and the pairs whose proofs speak of each.

use cranelift_entity::{EntitySet, SecondaryMap};
use lockstep_emit::Code;
use lockstep_il::Value;
use lockstep_link::{Helper, Unlinked};
use lockstep_wasm::FuncIdx;
use rayon::prelude::*;
use wasmparser::Result;

use crate::listing::{Assembly, Listing};

/// Where the code of an input function, or of a variant, has gone.
#[derive(Clone)]
pub(crate) struct Home {
    /// The function whose instructions its proof speaks of.
    pub body: FuncIdx,
    /// If that is a merged function: the values of its last parameters.
    pub constants: Vec<Value>,
}

pub(crate) struct Workspace<'w, 'a> {
    pub unlinked: &'w mut Unlinked<'a>,
    /// Of the functions that are written, and may change. Calls in them name stand-ins.
    pub listings: SecondaryMap<FuncIdx, Option<Listing>>,
    pub homes: SecondaryMap<FuncIdx, Option<Home>>,
    /// The functions that are at home in each body.
    pub residents: SecondaryMap<FuncIdx, Vec<FuncIdx>>,
    /// The functions that only call a merged one.
    pub thunks: EntitySet<FuncIdx>,
}

impl<'w, 'a> Workspace<'w, 'a> {
    pub fn new(unlinked: &'w mut Unlinked<'a>, frozen: &EntitySet<FuncIdx>) -> Result<Self> {
        let mut residents = SecondaryMap::<FuncIdx, Vec<FuncIdx>>::new();
        let is_written = |&function: &FuncIdx| {
            unlinked.reached.contains(function) && unlinked.compiled[function].is_some()
        };
        unlinked
            .signatures
            .keys()
            .filter(is_written)
            .for_each(|function| residents[unlinked.stand_ins[function]].push(function));
        let is_free = |functions: &[FuncIdx]| {
            !functions.is_empty() && !functions.iter().any(|&function| frozen.contains(function))
        };
        let bodies: Vec<FuncIdx> =
            residents.iter().filter(|(_, functions)| is_free(functions)).map(|(body, _)| body).collect();
        let read = |&body: &FuncIdx| {
            let plain = unlinked.code(body).to_plain(unlinked.module, |callee| unlinked.stand_ins[callee]);
            Listing::new(unlinked.plain_type(body).clone(), plain)
        };
        let (mut listings, mut homes) = (SecondaryMap::new(), SecondaryMap::new());
        for (&body, listing) in bodies.iter().zip(bodies.par_iter().map(read).collect::<Vec<_>>()) {
            listings[body] = Some(listing?);
            residents[body]
                .iter()
                .for_each(|&function| homes[function] = Some(Home { body, constants: Vec::new() }));
        }
        Ok(Self { unlinked, listings, homes, residents, thunks: EntitySet::new() })
    }

    pub fn bodies(&self) -> impl Iterator<Item = (FuncIdx, &Listing)> {
        self.listings.iter().filter_map(|(body, listing)| Some((body, listing.as_ref()?)))
    }

    pub fn listing(&self, body: FuncIdx) -> &Listing {
        self.listings[body].as_ref().expect("only bodies that may change are looked at")
    }

    /// `body` lacks its last `end`.
    pub fn add_helper(&mut self, helper: Helper, mut body: Assembly) -> Result<FuncIdx> {
        let function = self.unlinked.add_helper(helper, Code::default());
        body.op(lockstep_wasm::opcode::END);
        self.listings[function] = Some(Listing::new(self.unlinked.plain_type(function).clone(), body.0)?);
        Ok(function)
    }

    /// Changes bodies in parallel. `edits` gives those of one body, in order.
    pub fn splice_all(
        &mut self,
        edits: impl Fn(FuncIdx, &Listing) -> Vec<(std::ops::Range<usize>, Assembly)> + Sync,
    ) -> Result<()> {
        let bodies: Vec<_> =
            self.listings.iter_mut().filter_map(|(body, listing)| Some((body, listing.as_mut()?))).collect();
        bodies.into_par_iter().try_for_each(|(body, listing)| match edits(body, listing) {
            edits if edits.is_empty() => Ok(()),
            edits => listing.splice(edits),
        })
    }
}
