//! Pairs functions by their order, which most optimisers keep.

use std::ops::Range;

use lockstep_kernel::Both;
use lockstep_wasm::{FuncIdx, Space};
use rayon::prelude::*;

use super::functions::LEAST_LIKENESS;
use super::matcher::{Grounds, Matcher};

/// The most pairs of functions that are compared between two neighbouring pairs.
const MAX_COMPARISONS: usize = 1 << 16;

impl Matcher<'_> {
    /// The runs of functions between the pairs that are in order. Empty if many are not.
    fn gaps(&self) -> Vec<Both<Range<u32>>> {
        let defined = Both::from_fn(|side| {
            self.modules[side].import_count(Space::Function)..self.modules[side].count(Space::Function)
        });
        let is_sole = |&(left, right): &(FuncIdx, FuncIdx)| {
            defined.left.contains(&left.0)
                && defined.right.contains(&right.0)
                && self.partners.count(right) == 1
        };
        let pairs: Vec<_> =
            self.partners.functions().filter(is_sole).map(|(left, right)| (left.0, right.0)).collect();
        let ordered = longest_ascending(&pairs);
        if ordered.len() * 10 < pairs.len() * 9 {
            return Vec::new();
        }
        let mut start = (defined.left.start, defined.right.start);
        let gap = |end: (u32, u32)| {
            let start = std::mem::replace(&mut start, (end.0 + 1, end.1 + 1));
            Both::new(start.0..end.0, start.1..end.1)
        };
        ordered.into_iter().chain([(defined.left.end, defined.right.end)]).map(gap).collect()
    }

    /// Two runs of equal length between the same two pairs are the same functions.
    pub(super) fn pair_by_order(&mut self) {
        for gap in self.gaps().into_iter().filter(|gap| gap.left.len() == gap.right.len()) {
            let run = gap.left.map(FuncIdx).zip(gap.right.map(FuncIdx));
            let likeness: i32 = run.clone().map(|(left, right)| self.likeness(left, right)).sum();
            if run.clone().all(|(left, right)| self.fits(left, right))
                && (run.len() == 1 || likeness >= 2 * LEAST_LIKENESS * run.len() as i32)
            {
                for (left, right) in run {
                    if self.grounds[left] < Grounds::Name {
                        self.partners.set(left, Some(right));
                        self.grounds[left] = Grounds::Order;
                    }
                }
            }
        }
    }

    /// Where functions have gone from a run, pairs the rest so that they are in order and most alike.
    pub(super) fn pair_within_gaps(&mut self) {
        let pairs: Vec<_> = self.gaps().into_par_iter().flat_map_iter(|gap| self.align(gap)).collect();
        pairs.into_iter().for_each(|(left, right)| _ = self.partners.offer(left, right));
    }

    fn align(&self, gap: Both<Range<u32>>) -> Vec<(FuncIdx, FuncIdx)> {
        let free = Both::from_fn(|side| {
            gap[side]
                .clone()
                .map(FuncIdx)
                .filter(|&function| !self.is_paired(side, function))
                .collect::<Vec<_>>()
        });
        let (rows, columns) = (free.left.len(), free.right.len());
        if rows * columns > MAX_COMPARISONS {
            return Vec::new();
        }
        // The best total for the functions from each two positions on.
        let mut best = vec![vec![0; columns + 1]; rows + 1];
        for (row, &left) in free.left.iter().enumerate().rev() {
            for (column, &right) in free.right.iter().enumerate().rev() {
                let gain = if self.fits(left, right) { self.score(left, right) - LEAST_LIKENESS } else { 0 };
                best[row][column] =
                    (best[row + 1][column + 1] + gain).max(best[row + 1][column]).max(best[row][column + 1]);
            }
        }
        let (mut pairs, mut row, mut column) = (Vec::new(), 0, 0);
        while best[row][column] > 0 {
            if best[row][column] == best[row + 1][column] {
                row += 1;
            } else if best[row][column] == best[row][column + 1] {
                column += 1;
            } else {
                pairs.push((free.left[row], free.right[column]));
                (row, column) = (row + 1, column + 1);
            }
        }
        pairs
    }
}

/// The most of `pairs`, which ascend on the left, that ascend on the right too.
fn longest_ascending(pairs: &[(u32, u32)]) -> Vec<(u32, u32)> {
    let (mut ends, mut previous) = (Vec::<usize>::new(), Vec::with_capacity(pairs.len()));
    for (position, &(_, right)) in pairs.iter().enumerate() {
        let length = ends.partition_point(|&end| pairs[end].1 < right);
        previous.push(length.checked_sub(1).map(|shorter| ends[shorter]));
        match ends.get_mut(length) {
            Some(end) => *end = position,
            None => ends.push(position),
        }
    }
    let chain = std::iter::successors(ends.last().copied(), |&position| previous[position]);
    let mut longest: Vec<_> = chain.map(|position| pairs[position]).collect();
    longest.reverse();
    longest
}

#[cfg(test)]
mod tests {
    use super::longest_ascending;

    #[test]
    fn pairs_that_are_out_of_order_are_left_out() {
        let pairs = [(0, 7), (1, 1), (2, 2), (3, 0), (4, 3)];
        assert_eq!(longest_ascending(&pairs), [(1, 1), (2, 2), (4, 3)]);
    }
}
