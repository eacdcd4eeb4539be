//! Finds the runs of instructions that occur more than once, whatever their locals are called.

use std::hash::BuildHasher;
use std::ops::Range;

use lockstep_wasm::FuncIdx;
use rayon::prelude::*;
use rustc_hash::FxBuildHasher;

use crate::listing::Listing;

pub(crate) const MAX_LENGTH: usize = 60;
/// A group of more occurrences than this is split in parallel.
const LARGE: usize = 1 << 12;

/// A group of more occurrences than this is sorted with its keys at hand.
const FEW: usize = 8;
/// The runs are first sorted into this many heaps, by their first instruction.
const HEAPS: usize = 1 << 12;
const PAGE: usize = 64;

/// An instruction as runs are compared: a hash in which a local counts only by its type, and under that the
/// fields below.
#[derive(Clone, Copy)]
struct Letter(u32);

impl Letter {
    /// How far back the same local was last named, or 0.
    const BACK: u32 = 63;

    /// Set if a run from here can be long enough.
    const START: u32 = 1 << 7;
    const FIELD_BITS: u32 = 8;
    const END: Self = Self(0);

    /// `last_named` has, for each local, the number of the last instruction that named it.
    #[inline]
    fn of(listing: &Listing, number: usize, last_named: &mut [Option<u32>]) -> Self {
        let token = listing.token(number);
        let (hash, back) = match token.local().map(|local| local as usize) {
            Some(local) => {
                let distance =
                    last_named[local].replace(number as u32).map_or(0, |last| number as u32 - last);
                let hash = FxBuildHasher.hash_one((token.opcode(), listing.locals[local]));
                (hash, if distance <= Self::BACK { distance } else { 0 })
            }
            None => (FxBuildHasher.hash_one(token), 0),
        };
        Self(((hash ^ hash >> 32) as u32 >> Self::FIELD_BITS).max(1) << Self::FIELD_BITS | back)
    }
}

/// How an instruction may take part in a run.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Role {
    Free,
    First,
    Barred,
}

/// The stretches of several bodies in which a run may lie, end to end.
#[derive(Default)]
pub(crate) struct Text {
    letters: Vec<Letter>,
    stretches: Vec<Stretch>,
    /// For each page of letters, the stretch that its first one is in.
    pages: Vec<u32>,
}

#[derive(Clone, Copy)]
struct Stretch {
    position: u32,
    body: FuncIdx,
    /// That of its first instruction.
    number: u32,
}

/// A run of `length` instructions starts at each of these entries of the list of positions.
pub(crate) struct Repeat {
    pub occurrences: Range<u32>,
    pub length: u8,
}

/// Judges the repeats that one thread finds. Each comes after the one that is an instruction shorter.
pub(crate) trait Judge: Sync {
    type Notes: Default + Send;

    /// `position` is one place where it starts. Returns whether longer ones are of interest.
    fn judge(&self, notes: &mut Self::Notes, repeat: Repeat, position: u32) -> bool;
    fn join(notes: Self::Notes, later: Self::Notes) -> Self::Notes;
}

impl Text {
    /// Only runs of `least_bytes` or more are looked for.
    pub fn new(
        bodies: &[(FuncIdx, &Listing)],
        least_bytes: usize,
        roles: impl Fn(FuncIdx, &Listing) -> Vec<Role> + Sync,
    ) -> Self {
        let spell = |&(body, listing): &(FuncIdx, &Listing)| {
            Self::of(body, listing, &roles(body, listing), least_bytes)
        };
        let parts: Vec<Self> = bodies.par_iter().map(spell).collect();
        let mut text = Self::default();
        text.letters.reserve_exact(parts.iter().map(Self::len).sum());
        for part in parts {
            let start = text.len() as u32;
            let moved = |stretch: &Stretch| Stretch { position: start + stretch.position, ..*stretch };
            text.stretches.extend(part.stretches.iter().map(moved));
            text.letters.extend(part.letters);
        }
        for (index, next) in
            (0..).zip(text.stretches.iter().skip(1).map(|next| next.position as usize).chain([text.len()]))
        {
            text.pages.resize(next.div_ceil(PAGE), index);
        }
        text
    }

    /// `roles` may stop short, and the rest is barred.
    fn of(body: FuncIdx, listing: &Listing, roles: &[Role], least_bytes: usize) -> Self {
        let (mut text, mut last_named, mut end) = (Self::default(), Vec::new(), 0);
        for stretch in roles.chunk_by(|&a, &b| a != Role::Barred && b == Role::Free) {
            let start = end;
            end += stretch.len();
            let can_start =
                |number: usize| end > number + 1 && listing.code(number..end).len() >= least_bytes;
            if !can_start(start) {
                continue;
            }
            last_named.resize(listing.locals.len(), None);
            text.stretches.push(Stretch { position: text.len() as u32, body, number: start as u32 });
            text.letters.extend((start..end).map(|number| {
                let Letter(letter) = Letter::of(listing, number, &mut last_named);
                Letter(letter | if can_start(number) { Letter::START } else { 0 })
            }));
            text.letters.push(Letter::END);
        }
        text
    }

    pub fn len(&self) -> usize {
        self.letters.len()
    }

    /// The body that `position` is in, and the number of its instruction there.
    pub fn locate(&self, position: u32) -> (FuncIdx, usize) {
        let from_page = &self.stretches[self.pages[position as usize / PAGE] as usize..];
        let later = from_page.iter().take_while(|stretch| stretch.position <= position).count();
        let stretch = from_page[later - 1];
        (stretch.body, (stretch.number + position - stretch.position) as usize)
    }

    /// Gives a list of positions, and what `judge` makes of the repeats in it.
    pub fn repeats<J: Judge>(&self, judge: &J) -> (Vec<u32>, J::Notes) {
        let starts = || {
            let letters = (0u32..).zip(&self.letters).filter(|(_, letter)| letter.0 & Letter::START != 0);
            letters.map(|(position, letter)| (position, (letter.0 >> Letter::FIELD_BITS) as usize % HEAPS))
        };
        let mut next = vec![0u32; HEAPS + 1];
        starts().for_each(|(_, heap)| next[heap + 1] += 1);
        (1..=HEAPS).for_each(|heap| next[heap] += next[heap - 1]);
        let (bounds, mut positions) = (next.clone(), vec![0; next[HEAPS] as usize]);
        for (position, heap) in starts() {
            positions[next[heap] as usize] = position;
            next[heap] += 1;
        }
        let mut rest = &mut positions[..];
        let heap = |ends: &[u32]| Some((ends[0], rest.split_off_mut(..(ends[1] - ends[0]) as usize)?));
        let heaps: Vec<_> = bounds.windows(2).filter_map(heap).filter(|(_, heap)| heap.len() > 1).collect();
        let gather = |mut found, (first, heap): (u32, &mut [u32])| {
            self.split(heap, first, 0, judge, &mut found);
            found
        };
        let found = heaps
            .into_par_iter()
            .with_max_len(1)
            .fold(Default::default, gather)
            .reduce(Default::default, J::join);
        (positions, found)
    }

    /// Equal for runs that are equal up to their instruction `depth`, if they are before it. 0 if a run cannot reach that.
    #[inline]
    fn key(&self, position: u32, depth: usize) -> u32 {
        let Letter(letter) = self.letters[position as usize + depth];
        let back = if (letter & Letter::BACK) as usize <= depth { letter & Letter::BACK } else { 0 };
        letter >> Letter::FIELD_BITS << Letter::FIELD_BITS | back
    }

    fn sort(&self, positions: &mut [u32], depth: usize) {
        let key = |position: &u32| self.key(*position, depth);
        if positions.len() <= FEW {
            positions.sort_by_key(key);
        } else if !positions.is_sorted_by_key(key) {
            let mut keyed: Vec<_> = positions.iter().map(|position| (key(position), *position)).collect();
            keyed.sort_unstable_by_key(|&(key, _)| key);
            positions.iter_mut().zip(keyed).for_each(|(position, (_, sorted))| *position = sorted);
        }
    }

    /// `positions`, which start at entry `first` of the whole list, agree in `depth` instructions.
    fn split<J: Judge>(
        &self,
        positions: &mut [u32],
        first: u32,
        depth: usize,
        judge: &J,
        found: &mut J::Notes,
    ) {
        let key = |position: &u32| self.key(*position, depth);
        let is_large = positions.len() > LARGE;
        self.sort(positions, depth);
        let groups = positions.chunk_by_mut(|a, b| key(a) == key(b));
        let mut start = first;
        let groups = groups.map(|group| {
            start += group.len() as u32;
            (start - group.len() as u32, group)
        });
        let groups = groups.filter(|(_, group)| group.len() > 1 && key(&group[0]) != 0);
        let visit = |(start, group): (u32, &mut [u32]), found: &mut J::Notes| {
            let repeat = Repeat { occurrences: start..start + group.len() as u32, length: depth as u8 + 1 };
            if judge.judge(found, repeat, group[0]) && depth + 1 < MAX_LENGTH {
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
        let further = groups.collect::<Vec<_>>().into_par_iter().fold(Default::default, gather);
        *found = J::join(std::mem::take(found), further.reduce(Default::default, J::join));
    }
}
