//! Sets of moments that grow.

use super::Span;

/// Adding spans moves at most this many later ones. Beyond that it starts a new run.
const MAX_SHIFT: usize = 256;

/// A set of moments: the union of a few runs, each less than half as long as the one before.
#[derive(Clone, Debug, Default)]
pub(super) struct Timeline {
    older: Vec<Run>,
    newest: Run,
}

impl Timeline {
    /// Each is disjoint and in ascending order.
    pub fn runs(&self) -> impl Iterator<Item = &[Span]> {
        self.older.iter().chain([&self.newest]).map(|run| &run.0[..])
    }

    pub fn overlaps(&self, span: Span) -> bool {
        self.newest.overlaps(span) || self.older.iter().any(|run| run.overlaps(span))
    }

    /// `spans` are disjoint and in ascending order.
    pub fn add(&mut self, spans: &[Span]) {
        let later = self.newest.0.iter().nth_back(MAX_SHIFT);
        if later.zip(spans.first()).is_some_and(|(later, first)| first.start < later.start) {
            let mut full = std::mem::take(&mut self.newest);
            while let Some(run) = self.older.pop_if(|run| run.0.len() <= 2 * full.0.len()) {
                full.add(&run.0);
            }
            self.older.push(full);
        }
        self.newest.add(spans);
    }
}

#[derive(Clone, Debug, Default)]
struct Run(Vec<Span>);

impl Run {
    /// The position of the first span that ends after `moment`.
    fn after(&self, moment: u32) -> usize {
        self.0.partition_point(|span| span.end <= moment)
    }

    fn overlaps(&self, span: Span) -> bool {
        self.0.get(self.after(span.start)).is_some_and(|other| other.start < span.end)
    }

    fn add(&mut self, spans: &[Span]) {
        let Some(first) = spans.first() else { return };
        if self.0.last().is_none_or(|last| last.start <= first.start) {
            self.0.reserve(spans.len());
            return spans.iter().for_each(|&span| self.push(span));
        }
        if let [_] | [_, _] | [_, _, _] = spans {
            return spans.iter().for_each(|&span| self.insert(span));
        }
        // Everything before the first new span stays where it is.
        let unchanged = self.after(first.start.saturating_sub(1));
        let mut rest = self.0.split_off(unchanged).into_iter().peekable();
        let mut new = spans.iter().copied().peekable();
        while let Some(next) = new.peek().copied() {
            let span = rest.next_if(|old| old.start < next.start).or_else(|| new.next()).unwrap_or(next);
            self.push(span);
        }
        while let Some(span) = rest.next_if(|old| self.0.last().is_some_and(|last| old.start <= last.end)) {
            self.push(span);
        }
        self.0.extend(rest);
    }

    fn insert(&mut self, span: Span) {
        let first = self.0.partition_point(|old| old.end < span.start);
        let touched = self.0[first..].iter().take_while(|old| old.start <= span.end).count();
        if touched == 0 {
            return self.0.insert(first, span);
        }
        let last = first + touched - 1;
        self.0[first] =
            Span { start: span.start.min(self.0[first].start), end: span.end.max(self.0[last].end) };
        self.0.drain(first + 1..=last);
    }

    fn push(&mut self, span: Span) {
        match self.0.last_mut() {
            Some(last) if span.start <= last.end => last.end = last.end.max(span.end),
            _ => self.0.push(span),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::{Span, Timeline};

    #[test]
    fn scattered_spans_are_all_found_in_few_runs() {
        let (count, mut timeline) = (10_007, Timeline::default());
        let moment = |start| Span { start, end: start + 1 };
        (0..count).for_each(|step| timeline.add(&[moment(step * 3571 % count * 2)]));
        assert!((0..2 * count).all(|start| timeline.overlaps(moment(start)) == (start % 2 == 0)));
        assert!((2..8).contains(&timeline.runs().count()));
    }
}
