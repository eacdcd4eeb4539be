//! Finds the runs of instructions that occur more than once, whatever their locals are called.

use std::hash::BuildHasher;
use std::ops::Range;

use lockstep_wasm::FuncIdx;
use rayon::prelude::*;
use rustc_hash::{FxBuildHasher, FxHashMap};

use crate::listing::Listing;

pub(crate) const MAX_LENGTH: usize = 60;
/// A group of more occurrences than this is split in parallel.
const LARGE: usize = 1 << 12;

/// An instruction as runs are compared.
#[derive(Clone, Copy)]
struct Letter {
    /// A local counts only by its type. `None` ends every run.
    symbol: Option<std::num::NonZeroU32>,
    /// How far back the same local was last named, or 0.
    back: u8,
    /// Whether a run may only start here.
    is_boundary: bool,
}

/// How an instruction may take part in a run.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Role {
    Free,
    First,
    Barred,
}

/// Several bodies end to end.
pub(crate) struct Text {
    letters: Vec<Letter>,
    /// Each body, after the position of its first instruction.
    bodies: Vec<(u32, FuncIdx)>,
}

/// A run of `length` instructions starts at each of these entries of the list of positions.
pub(crate) struct Repeat {
    pub occurrences: Range<u32>,
    pub length: u8,
}

impl Text {
    pub fn new(
        bodies: &[(FuncIdx, &Listing)],
        roles: impl Fn(FuncIdx, &Listing) -> Vec<Role> + Sync,
    ) -> Self {
        let spelt: Vec<Vec<Letter>> =
            bodies.par_iter().map(|&(body, listing)| spell(listing, &roles(body, listing))).collect();
        let mut text =
            Self { letters: Vec::with_capacity(spelt.iter().map(Vec::len).sum()), bodies: Vec::new() };
        for (&(body, _), letters) in bodies.iter().zip(spelt) {
            text.bodies.push((text.letters.len() as u32, body));
            text.letters.extend(letters);
        }
        text
    }

    pub fn len(&self) -> usize {
        self.letters.len()
    }

    /// The body that `position` is in, and the number of its instruction there.
    pub fn locate(&self, position: u32) -> (FuncIdx, usize) {
        let (start, body) = self.bodies[self.bodies.partition_point(|&(start, _)| start <= position) - 1];
        (body, (position - start) as usize)
    }

    /// Gives a list of positions, and what `judge` makes of each repeat and of one place where it starts.
    pub fn repeats<T: Send>(&self, judge: &(impl Fn(Repeat, u32) -> Option<T> + Sync)) -> (Vec<u32>, Vec<T>) {
        let starts = (0..self.letters.len() as u32)
            .filter(|&position| self.key(position, 0) != 0 && self.key(position, 1) != 0);
        let (mut positions, mut found) = (starts.collect::<Vec<_>>(), Vec::new());
        self.split(&mut positions, 0, 0, judge, &mut found);
        (positions, found)
    }

    /// Equal for runs that are equal up to their instruction `depth`, if they are before it. 0 if a run cannot reach that.
    #[inline]
    fn key(&self, position: u32, depth: usize) -> u64 {
        let Letter { symbol, back, is_boundary } = self.letters[position as usize + depth];
        let back = if usize::from(back) <= depth { back } else { 0 };
        symbol
            .filter(|_| depth == 0 || !is_boundary)
            .map_or(0, |symbol| u64::from(symbol.get()) << 8 | u64::from(back))
    }

    /// `positions`, which start at entry `first` of the whole list, agree in `depth` instructions.
    fn split<T: Send>(
        &self,
        positions: &mut [u32],
        first: u32,
        depth: usize,
        judge: &(impl Fn(Repeat, u32) -> Option<T> + Sync),
        found: &mut Vec<T>,
    ) {
        let key = |position: &u32| self.key(*position, depth);
        let is_large = positions.len() > LARGE;
        if is_large {
            positions.par_sort_by_cached_key(key);
        } else {
            positions.sort_unstable_by_key(key);
        }
        let groups = positions.chunk_by_mut(|a, b| key(a) == key(b));
        let mut start = first;
        let groups = groups.map(|group| {
            start += group.len() as u32;
            (start - group.len() as u32, group)
        });
        let groups = groups.filter(|(_, group)| group.len() > 1 && key(&group[0]) != 0);
        let visit = |(start, group): (u32, &mut [u32]), found: &mut Vec<T>| {
            found.extend(judge(
                Repeat { occurrences: start..start + group.len() as u32, length: depth as u8 + 1 },
                group[0],
            ));
            if depth + 1 < MAX_LENGTH {
                self.split(group, start, depth + 1, judge, found);
            }
        };
        if !is_large {
            return groups.for_each(|group| visit(group, found));
        }
        let gather = |mut found, group| {
            visit(group, &mut found);
            found
        };
        found.par_extend(groups.collect::<Vec<_>>().into_par_iter().fold(Vec::new, gather).flatten_iter());
    }
}

fn spell(listing: &Listing, roles: &[Role]) -> Vec<Letter> {
    let mut last_named = FxHashMap::default();
    let letter = |(number, (token, &role)): (usize, (&crate::listing::Token, &Role))| {
        let (hash, back) = match token.local() {
            Some(local) => {
                let distance = last_named.insert(local, number).map_or(0, |last| number - last);
                (
                    FxBuildHasher.hash_one((token.opcode(), listing.locals[local as usize])),
                    u8::try_from(distance).unwrap_or(0),
                )
            }
            None => (FxBuildHasher.hash_one(token), 0),
        };
        let symbol = std::num::NonZeroU32::new((hash ^ hash >> 32) as u32).filter(|_| role != Role::Barred);
        Letter { symbol, back, is_boundary: role == Role::First }
    };
    listing.tokens.iter().zip(roles).enumerate().map(letter).collect()
}
