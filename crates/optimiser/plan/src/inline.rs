//! Decides which calls are inlined, callees first.

use cranelift_entity::{EntitySet, SecondaryMap};
use lockstep_emit::FUNCTION_OVERHEAD;
use lockstep_passes::Level;
use lockstep_wasm::{FuncIdx, Module};
use rayon::prelude::*;

use crate::graph::{CallGraph, Edge};
use crate::hints::{Hint, Hints};
use crate::summary::Shape;

/// The bytes of a call.
const CALL: i64 = 3;
/// A body up to this size is compiled to see how large it really is, if that bears on inlining it.
const MEASURED: usize = 160;
const MEASURED_FOR_SIZE: usize = 56;
/// Bounds on the input that one function may come to stand for. They keep the work linear, and the
/// output far within engines' limits.
const MAX_INPUT_OF_COPIED: usize = 4_000;
const MAX_INPUT_WITH_MOVED: usize = 100_000;
const MAX_INPUT: usize = 1_000_000;
const MAX_LOCALS: u32 = 40_000;
/// Copies for the sake of speed may add half the module's code, or this many bytes.
const MIN_GROWTH: i64 = 1 << 16;
const MAX_THRIFT: u32 = 3;
/// More than this on the way to a trap would only be in the way of the code that runs.
const MAX_COLD_MOVED: i64 = 60;
/// A larger function saves more by standing next to its like than by losing its call.
const MAX_MOVED: i64 = 120;
/// A function that calls itself takes in no callee with more values at once than this.
const MAX_FRAME_IN_RECURSION: u32 = 24;
/// The same for one that may call itself through a table or a reference, as most large functions may.
const MAX_FRAME_IN_POSSIBLE_RECURSION: u32 = 96;

/// A function with all that is inlined in it.
#[derive(Clone, Copy, Default)]
struct Whole {
    shape: Shape,
    /// The bytes of the bodies that it is lifted from.
    input: usize,
    /// An estimate of its bytes once it is optimised.
    size: i64,
}

/// What is known of the functions before any is inlined.
struct Survey {
    calls: SecondaryMap<FuncIdx, i64>,
    sizes: SecondaryMap<FuncIdx, i64>,
    /// Callees first.
    order: Vec<FuncIdx>,
    recursive: EntitySet<FuncIdx>,
}

pub(crate) struct Inliner<'a> {
    pub module: &'a Module<'a>,
    pub level: Level,
    pub hints: &'a Hints,
    /// Whether a compressor sees all of the code at once, so that a function need not stay free to go next to its like.
    pub is_compressed_at_once: bool,
    /// The functions that stay in the output whatever is inlined.
    pub escaping: &'a EntitySet<FuncIdx>,
    /// How many parameters a function keeps.
    pub params: &'a (dyn Fn(FuncIdx) -> usize + Sync),
    /// The size of a function once it is optimised on its own.
    pub measure: &'a (dyn Fn(FuncIdx) -> Option<usize> + Sync),
}

impl Inliner<'_> {
    pub fn decide(&self, graph: &mut CallGraph, functions: &[FuncIdx]) {
        let mut calls = SecondaryMap::<FuncIdx, i64>::new();
        functions
            .iter()
            .flat_map(|&function| &graph.nodes[function].edges)
            .for_each(|edge| calls[edge.callee] += 1);
        // Functions that may become one are called as often as all of them together.
        if self.level != Level::O3 {
            let likeness = |function: FuncIdx| graph.nodes[function].shape.map(|shape| shape.likeness);
            let mut together = rustc_hash::FxHashMap::<_, i64>::default();
            functions
                .iter()
                .for_each(|&function| *together.entry(likeness(function)).or_default() += calls[function]);
            functions.iter().for_each(|&function| calls[function] = together[&likeness(function)]);
        }

        let limit = |function| match self.level {
            Level::O3 => MEASURED,
            _ if calls[function] > 1 => MEASURED_FOR_SIZE,
            _ => 0,
        };
        let measure = |&function: &FuncIdx| {
            let size = self.module.body_size(function);
            let matters =
                calls[function] > 0 && graph.nodes[function].shape.is_some() && size <= limit(function);
            matters.then(|| (self.measure)(function)).flatten().unwrap_or(size) as i64
        };
        let mut sizes = SecondaryMap::<FuncIdx, i64>::new();
        functions
            .iter()
            .zip(functions.par_iter().map(measure).collect::<Vec<_>>())
            .for_each(|(&function, size)| sizes[function] = size);

        // From the outside in, so that a function's only caller is still open when the function is done.
        let (escaping, others): (Vec<FuncIdx>, Vec<FuncIdx>) =
            functions.iter().partition(|&&function| self.escaping.contains(function));
        let (order, recursive) = graph.bottom_up(escaping.into_iter().chain(others));
        let survey = Survey { calls, sizes, order, recursive };
        let allowed = MIN_GROWTH.max(survey.sizes.values().sum::<i64>() / 2);
        for thrift in 0..=MAX_THRIFT {
            if self.choose(graph, &survey, thrift) <= allowed || self.level != Level::O3 {
                break;
            }
        }
    }

    /// Gives about how many bytes the copies take. Each step of `thrift` halves what may be copied for speed.
    fn choose(&self, graph: &mut CallGraph, survey: &Survey, thrift: u32) -> i64 {
        let Survey { calls, sizes, order, recursive } = survey;
        let is_moved = |function| calls[function] == 1 && !self.escaping.contains(function);
        let (mut wholes, mut copied) = (SecondaryMap::<FuncIdx, Option<Whole>>::new(), 0);
        for &function in order {
            let node = &mut graph.nodes[function];
            node.may_grow = false;
            let Some(own) = node.shape else { continue };
            let mut whole =
                Whole { shape: own, input: self.module.body_size(function), size: sizes[function] };
            let mut still_calls = false;
            whole.shape.calls_dynamically |= node
                .edges
                .iter()
                .filter_map(|edge| wholes[edge.callee])
                .any(|callee| callee.shape.calls_dynamically);
            for edge in &mut node.edges {
                edge.is_inlined = false;
                let wanted = |callee: &Whole| match self.hints.at(self.module, edge.site.offset, edge.callee)
                {
                    Some(hint) => hint == Hint::Always && callee.input <= MAX_INPUT_OF_COPIED,
                    None if is_moved(edge.callee) => self.pays_to_move(&whole, callee, edge),
                    None => {
                        callee.input <= MAX_INPUT_OF_COPIED
                            && self.pays_to_copy(callee, edge, calls[edge.callee], thrift)
                    }
                };
                let fits = |callee: &Whole| can_hold(own, &whole, callee, edge, recursive.contains(function));
                let Some(callee) = wholes[edge.callee].filter(wanted).filter(fits) else {
                    still_calls |= !edge.site.is_cold;
                    continue;
                };
                edge.is_inlined = true;
                node.may_grow |= self.level == Level::O3
                    || self.hints.at(self.module, edge.site.offset, edge.callee).is_some();
                still_calls |= callee.shape.makes_calls && !edge.site.is_cold;
                let growth = self.inlined_size(&callee, edge.callee) - CALL;
                copied += if is_moved(edge.callee) { 0 } else { growth };
                whole.take_in(&callee, growth);
            }
            whole.shape.makes_calls =
                still_calls || own.makes_calls && (node.edges.is_empty() || own.calls_dynamically);
            node.unfolded = whole.shape.instructions - own.instructions;
            wholes[function] = Some(whole);
        }
        copied
    }

    /// Arguments take the place of the parameters' reads, unless they must wait in locals for a branch.
    fn inlined_size(&self, callee: &Whole, function: FuncIdx) -> i64 {
        let params = (self.params)(function) as i64;
        (callee.size - 2 + if callee.shape.branches { 0 } else { -2 * params }).max(0)
    }

    /// For the only call of a function.
    fn pays_to_move(&self, caller: &Whole, callee: &Whole, edge: &Edge) -> bool {
        let limit = match self.level {
            Level::O3 if edge.site.is_cold => MAX_COLD_MOVED,
            Level::O3 => i64::MAX,
            _ if self.is_compressed_at_once => i64::MAX,
            _ => MAX_MOVED,
        };
        callee.input <= MAX_INPUT_OF_COPIED && callee.size <= limit.min(200)
            || callee.size <= limit && caller.input + callee.input <= MAX_INPUT_WITH_MOVED
    }

    /// For one of `calls` calls.
    fn pays_to_copy(&self, callee: &Whole, edge: &Edge, calls: i64, thrift: u32) -> bool {
        let size = self.inlined_size(callee, edge.callee);
        let saved = if self.escaping.contains(edge.callee) { 0 } else { callee.size + FUNCTION_OVERHEAD };
        let is_faster = self.level == Level::O3 && !edge.site.is_cold && {
            let is_simple = !callee.shape.makes_calls && !callee.shape.has_loops;
            size << thrift
                <= match (edge.site.is_in_loop, is_simple) {
                    (true, true) => 300,
                    (true, false) => 100,
                    (false, true) => 80,
                    (false, false) => 30,
                }
        };
        is_faster || calls * (size - CALL) <= saved
    }
}

/// Whether the callee can go where `edge` is, in a function that was `own` and is `whole` by now.
fn can_hold(own: Shape, whole: &Whole, callee: &Whole, edge: &Edge, is_recursive: bool) -> bool {
    // A tail call leaves its function's handlers, and the emitter writes code where it stands.
    let leaves_try =
        callee.shape.has_tries && callee.shape.has_tail_calls || edge.site.is_tail && own.has_tries;
    !leaves_try
        && whole.input + callee.input <= MAX_INPUT
        && whole.shape.locals + callee.shape.locals <= MAX_LOCALS
        && (!is_recursive || callee.shape.frame <= MAX_FRAME_IN_RECURSION.max(own.frame))
        && (!whole.shape.calls_dynamically
            || callee.shape.frame <= MAX_FRAME_IN_POSSIBLE_RECURSION.max(own.frame))
}

impl Whole {
    fn take_in(&mut self, callee: &Self, growth: i64) {
        let (shape, other) = (&mut self.shape, callee.shape);
        (self.input, self.size) = (self.input + callee.input, (self.size + growth).max(2));
        shape.instructions += other.instructions;
        shape.locals += other.locals;
        shape.frame = shape.frame.max(other.frame);
        shape.branches |= other.branches;
        shape.has_loops |= other.has_loops;
        shape.has_tries |= other.has_tries;
    }
}
