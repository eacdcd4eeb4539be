//! Which code looks as if it ran often.

use std::collections::BTreeSet;
use std::ops::Range;

use cranelift_entity::SecondaryMap;
use lockstep_passes::Level;
use lockstep_wasm::FuncIdx;
use rayon::prelude::*;

use crate::listing::Listing;

pub(crate) struct Heat {
    /// A loop of more instructions than this spreads its time over them.
    longest_hot_loop: usize,
    /// For each function that hot code calls: the instructions of that loop and of the functions on the way.
    called: SecondaryMap<FuncIdx, Option<usize>>,
}

/// Instructions, and the length of the innermost loop around them.
type Stretch = (Range<usize>, usize);

impl Heat {
    pub fn new(bodies: &[(FuncIdx, &Listing)], level: Level) -> Self {
        let longest_hot_loop = if level == Level::Oz { 3_000 } else { 100_000 };
        let mut heat = Self { longest_hot_loop, called: SecondaryMap::new() };
        let mut listings = SecondaryMap::<FuncIdx, Option<&Listing>>::new();
        bodies.iter().for_each(|&(body, listing)| listings[body] = Some(listing));
        let calls = |listing: &Listing, outer: Option<usize>| -> Vec<(usize, FuncIdx)> {
            let stretches = in_loops(listing, outer);
            let hot_call = |(number, callee)| {
                let next = stretches.get(stretches.partition_point(|(run, _)| run.end <= number));
                let length = next.filter(|(run, _)| run.start <= number)?.1 + listings[callee]?.len();
                (length <= longest_hot_loop).then_some((length, callee))
            };
            listing.calls().take_while(|_| !stretches.is_empty()).filter_map(hot_call).collect()
        };
        let mut pending: BTreeSet<_> =
            bodies.par_iter().flat_map_iter(|&(_, listing)| calls(listing, None)).collect();
        while let Some((length, callee)) = pending.pop_first() {
            if let (None, Some(listing)) = (heat.called[callee], listings[callee]) {
                heat.called[callee] = Some(length);
                let further = calls(listing, Some(length)).into_iter();
                pending.extend(further.filter(|&(_, callee)| heat.called[callee].is_none()));
            }
        }
        heat
    }

    /// The runs of instructions that are hot.
    pub fn of(&self, body: FuncIdx, listing: &Listing) -> impl Iterator<Item = Range<usize>> {
        let stretches = in_loops(listing, self.called[body]).into_iter();
        stretches.filter(|&(_, length)| length <= self.longest_hot_loop).map(|(run, _)| run)
    }
}

/// What lies in any loop, in order. `outer` is the length of one around the whole body. Straight code that
/// ends in a trap is in none.
fn in_loops(listing: &Listing, outer: Option<usize>) -> Vec<Stretch> {
    let (mut stretches, mut done, mut doomed) = (Vec::new(), 0, listing.doomed.iter().peekable());
    let mut advance = |end: u32, length: Option<usize>| {
        while done < end {
            let gap = doomed.next_if(|run| run.start < end).cloned().unwrap_or(end..end);
            stretches.extend(length.map(|length| (done as usize..gap.start as usize, length)));
            done = gap.end;
        }
    };
    let (mut open, all) = (Vec::<&Range<u32>>::new(), listing.len() as u32);
    for next in listing.loops.iter().chain([&(all..all)]) {
        while let Some(closed) = open.pop_if(|innermost| innermost.end <= next.start) {
            advance(closed.end, Some(closed.len()));
        }
        advance(next.start, open.last().map(|innermost| innermost.len()).or(outer));
        open.push(next);
    }
    stretches
}
