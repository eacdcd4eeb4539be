//! Sets of a function's steps.

use std::ops::Range;

use smallvec::SmallVec;

/// Runs of steps in ascending order, none empty and no two adjacent.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(super) struct Cover(SmallVec<[Range<u32>; 4]>);

impl Cover {
    pub fn runs(&self) -> &[Range<u32>] {
        &self.0
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn within(&self, other: &Self) -> Self {
        let common = self.0.iter().flat_map(|run| {
            let from = other.0[other.0.partition_point(|other| other.end <= run.start)..].iter();
            from.take_while(|other| other.start < run.end)
                .map(|other| run.start.max(other.start)..run.end.min(other.end))
        });
        Self(common.collect())
    }
}

impl FromIterator<Range<u32>> for Cover {
    fn from_iter<I: IntoIterator<Item = Range<u32>>>(runs: I) -> Self {
        let mut all = SmallVec::<[Range<u32>; 4]>::new();
        let mut is_sorted = true;
        for run in runs.into_iter().filter(|run| !run.is_empty()) {
            // Code is reordered only over short distances, so most runs join the last few.
            let mut run = run;
            while let Some(last) = all.last().filter(|last| last.start <= run.end && run.start <= last.end) {
                run = last.start.min(run.start)..last.end.max(run.end);
                all.pop();
            }
            is_sorted &= all.last().is_none_or(|last| last.end < run.start);
            all.push(run);
        }
        if !is_sorted {
            all.sort_by_key(|run| run.start);
            all.dedup_by(|next, kept| {
                let joins = next.start <= kept.end;
                kept.end = if joins { kept.end.max(next.end) } else { kept.end };
                joins
            });
        }
        Self(all)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn runs_are_sorted_joined_and_cut() {
        let cover: Cover = [8..9, 0..2, 5..6, 4..4, 2..3, 6..8, 20..30, 22..25].into_iter().collect();
        assert_eq!(cover.runs(), [0..3, 5..9, 20..30]);
        assert_eq!(cover.within(&[1..6, 8..21].into_iter().collect()).runs(), [1..3, 5..6, 8..9, 20..21]);
    }
}
