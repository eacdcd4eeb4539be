//! For a function of the output, and each call inlined into it: the steps that its addresses became.

use std::collections::BTreeMap;
use std::ops::Range;

use cranelift_entity::PrimaryMap;
use lockstep_wasm::lift::Activation;

use super::Plan;
use super::cover::Cover;
use super::lines::{Line, lines_of};
use crate::layout::Placed;

/// The runs of a frame are summed up in groups of this many, which a long range takes whole.
const GROUP: usize = 32;

pub(super) struct Frames<'a> {
    pub placed: &'a Placed<'a>,
    /// By step.
    pub lines: Vec<Option<Line>>,
    pub all: PrimaryMap<Activation, Frame>,
}

#[derive(Default)]
pub(super) struct Frame {
    /// Steps with the input's address of each, in the order of those. An inlined call's steps have
    /// the address of the call.
    runs: Vec<(u64, Range<u32>)>,
    groups: Vec<Cover>,
    pub cover: Cover,
    /// The inlined calls that have any steps and are not yet described, by address.
    calls: BTreeMap<u64, Activation>,
}

impl<'a> Frames<'a> {
    pub fn new(plan: &Plan<'_, '_>, placed: &'a Placed<'a>) -> Self {
        let (lines, address) =
            (lines_of(plan.dwarf, placed), |offset: u32| u64::from(offset - plan.dwarf.code_start));
        let mut all: PrimaryMap<Activation, Frame> = placed.calls.keys().map(|_| Frame::default()).collect();
        for (step, site) in (0..).zip(&placed.sites) {
            // A step that stands for places with different lines is in none of their scopes.
            let Some(site) =
                site.filter(|_| lines[step as usize].is_some() || placed.others(step).is_empty())
            else {
                continue;
            };
            match all[site.activation].runs.last_mut() {
                Some((at, steps)) if *at == address(site.offset) && steps.end == step => steps.end += 1,
                _ => all[site.activation].runs.push((address(site.offset), step..step + 1)),
            }
        }
        for (activation, call) in placed.calls.iter().rev() {
            let frame = &mut all[activation];
            frame.runs.sort_by_key(|run| run.0);
            frame.groups = frame
                .runs
                .chunks(GROUP)
                .map(|group| group.iter().map(|run| run.1.clone()).collect())
                .collect();
            frame.cover = frame.groups.iter().flat_map(|group| group.runs().iter().cloned()).collect();
            if let Some(site) = call.site.filter(|_| !frame.cover.is_empty()) {
                let (cover, at) = (frame.cover.clone(), address(site.offset));
                all[site.activation].runs.extend(cover.runs().iter().map(|steps| (at, steps.clone())));
                all[site.activation].calls.insert(at, activation);
            }
        }
        all[Activation::ROOT].cover = [placed.steps()].into_iter().collect();
        Self { placed, lines, all }
    }
}

impl Frame {
    fn first_from(&self, address: u64) -> usize {
        self.runs.partition_point(|run| run.0 < address)
    }

    /// The steps that came from `addresses`.
    pub fn cover_of(&self, addresses: &[Range<u64>]) -> Cover {
        let steps = addresses.iter().flat_map(|range| {
            let (start, end) = (self.first_from(range.start), self.first_from(range.end.max(range.start)));
            let whole_from = start.next_multiple_of(GROUP).min(end);
            let whole_to = (end - end % GROUP).max(whole_from);
            let single = |runs: Range<usize>| self.runs[runs].iter().map(|run| run.1.clone());
            let groups = self.groups[whole_from / GROUP..whole_to / GROUP].iter();
            single(start..whole_from)
                .chain(groups.flat_map(|group| group.runs().iter().cloned()))
                .chain(single(whole_to..end))
        });
        steps.collect()
    }

    /// The first step of the first instruction from `address` on that is left.
    pub fn step_from(&self, address: u64) -> Option<u32> {
        Some(self.runs.get(self.first_from(address))?.1.start)
    }

    /// The last instruction before `address` that is left: its address, and its steps.
    pub fn last_before(&self, address: u64) -> Option<(u64, impl Iterator<Item = u32>)> {
        let before = &self.runs[..self.first_from(address)];
        let at = before.last()?.0;
        Some((at, before[self.first_from(at)..].iter().flat_map(|run| run.1.clone())))
    }

    /// The inlined calls at `addresses` that no scope has taken yet.
    pub fn take_calls(&mut self, addresses: &[Range<u64>]) -> Vec<Activation> {
        let mut taken = Vec::new();
        for range in addresses.iter().filter(|range| !range.is_empty()) {
            taken.extend(self.calls.extract_if(range.clone(), |_, _| true).map(|(_, activation)| activation));
        }
        taken
    }
}
