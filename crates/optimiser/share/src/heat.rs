//! Which code looks as if it ran often.

use cranelift_entity::SecondaryMap;
use lockstep_passes::Level;
use lockstep_wasm::FuncIdx;
use lockstep_wasm::opcode::*;
use rayon::prelude::*;

use crate::listing::Listing;

pub(crate) struct Heat {
    /// A loop of more instructions than this spreads its time over them.
    longest_hot_loop: usize,
    /// For each function that hot code calls: the instructions of that loop and of the functions on the way.
    called: SecondaryMap<FuncIdx, Option<usize>>,
}

impl Heat {
    pub fn new(bodies: &[(FuncIdx, &Listing)], level: Level) -> Self {
        let longest_hot_loop = if level == Level::Oz { 3_000 } else { 100_000 };
        let mut heat = Self { longest_hot_loop, called: SecondaryMap::new() };
        let mut listings = SecondaryMap::<FuncIdx, Option<&Listing>>::new();
        bodies.iter().for_each(|&(body, listing)| listings[body] = Some(listing));
        let calls = |listing: &Listing, outer: Option<usize>| -> Vec<(usize, FuncIdx)> {
            let calls = listing
                .tokens
                .iter()
                .zip(loop_lengths(listing, outer))
                .filter_map(|(token, length)| Some((length?, token.callee()?)));
            calls
                .filter_map(|(length, callee)| Some((length + listings[callee]?.tokens.len(), callee)))
                .filter(|&(length, _)| length <= longest_hot_loop)
                .collect()
        };
        let mut pending: std::collections::BTreeSet<_> =
            bodies.par_iter().flat_map_iter(|&(_, listing)| calls(listing, None)).collect();
        while let Some((length, callee)) = pending.pop_first() {
            if let (None, Some(listing)) = (heat.called[callee], listings[callee]) {
                heat.called[callee] = Some(length);
                pending.extend(calls(listing, Some(length)));
            }
        }
        heat
    }

    /// For each instruction, whether it is hot.
    pub fn of(&self, body: FuncIdx, listing: &Listing) -> impl Iterator<Item = bool> {
        loop_lengths(listing, self.called[body])
            .into_iter()
            .map(|length| length.is_some_and(|length| length <= self.longest_hot_loop))
    }
}

/// For each instruction, the length of the innermost loop around it. `outer` is that of one around
/// the whole body. Straight code that ends in a trap is in none.
fn loop_lengths(listing: &Listing, outer: Option<usize>) -> Vec<Option<usize>> {
    let (mut open, mut starts) = (Vec::new(), vec![0; listing.tokens.len()]);
    for (number, token) in listing.tokens.iter().enumerate() {
        match token.opcode() {
            BLOCK | LOOP | IF | TRY | TRY_TABLE => open.push(number),
            END | DELEGATE => starts[number] = open.pop().unwrap_or(number),
            _ => {}
        }
    }
    let (mut lengths, mut around, mut traps) = (vec![None; listing.tokens.len()], vec![outer], false);
    for (number, token) in listing.tokens.iter().enumerate().rev() {
        match token.opcode() {
            END if listing.tokens[starts[number]].opcode() == LOOP => {
                around.push(Some(number - starts[number]))
            }
            LOOP => _ = around.pop(),
            _ => {}
        }
        traps = token.opcode() == UNREACHABLE || traps && !crate::effect::is_barrier(*token);
        lengths[number] = around.last().copied().flatten().filter(|_| !traps);
    }
    lengths
}
