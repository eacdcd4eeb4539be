//! Where each block goes: under its dominator, and behind a label if it needs one.

use std::ops::Range;

use cranelift_entity::{EntityRef, SecondaryMap};
use lockstep_analysis::Block;
use lockstep_wasm::lift::{Scope, Try, TryForm};

use super::Finished;
use super::dominators::Dominators;
use super::schedule::{Exit, Schedule};

/// With more predecessors than this, a label is assumed to be reached from anywhere.
const MAX_PREDECESSORS_SEARCHED: usize = 256;

#[derive(Clone, Copy, Default)]
struct Node {
    /// The blocks placed under this one, itself included, are numbered `first..first + size`.
    first: u32,
    size: u32,
    /// Where the labelled blocks that follow its exit are listed, and how many they are.
    first_labelled: u32,
    labelled: u32,
    is_labelled: bool,
    /// Whether any of those blocks returns.
    returns: bool,
    /// The `try` whose body starts here.
    opens: Option<Try>,
}

pub(super) struct Layout {
    nodes: SecondaryMap<Block, Node>,
    /// Each labelled block after its parent, ordered by parent and then as in the input.
    labelled: Vec<(Block, Block)>,
}

impl Layout {
    pub fn new(function: &Finished<'_>, schedule: &Schedule) -> Self {
        let (flow, lifted) = (function.flow, function.lifted);
        let mut nodes = SecondaryMap::<Block, Node>::new();
        nodes.resize(flow.block_count());
        // A `try` that nothing throws in is left out.
        for (id, data) in lifted.tries.iter().filter(|(_, data)| flow.body(data.handler).is_some()) {
            flow.body(data.entry).into_iter().for_each(|entry| nodes[entry].opens = Some(id));
            for landing in data.clauses.iter().filter_map(|clause| flow.body(clause.landing)) {
                nodes[landing].is_labelled = data.form == TryForm::Table;
            }
        }
        let mut dominators = Dominators::with_capacity(flow.block_count());
        let mut parents = vec![Block::ENTRY; flow.block_count()];
        let mut scopes = vec![Scope::FUNCTION; flow.block_count()];
        let mut labelled = Vec::with_capacity(function.program.funs.len());
        for block in flow.blocks().skip(1) {
            let predecessors = flow.predecessors(block);
            let forward = &predecessors[..predecessors.partition_point(|&predecessor| predecessor < block)];
            let dominator = dominators.add(forward);
            let fun = flow.fun(block);
            // The passes make functions only outside any `try`.
            let scope_of = |fun| lifted.labels.get(fun).map_or(Scope::FUNCTION, |label| label.scope);
            let scope = fun.map_or(scopes[dominator.index()], scope_of);
            scopes[block.index()] = scope;
            // Code after a `try` stays outside it, even if only its inside leads there.
            let is_part_of_try =
                fun.is_some_and(|fun| function.target.pinned.contains(fun)) && !nodes[block].is_labelled;
            let mut parent = dominator;
            while !is_part_of_try && scopes[parent.index()] != scope {
                parent = parents[parent.index()];
            }
            let is_hoisted = parent != dominator;
            if function.is_bare(parent) {
                parent = dominators.of(parent);
            }
            if schedule.references.dead_ends.binary_search(&block).is_ok() {
                nodes[block].is_labelled = true;
                continue;
            }
            parents[block.index()] = parent;
            let is_case = schedule.blocks[parent].exit == Exit::Switch && !function.is_bare(block);
            if !is_part_of_try && (forward.len() > 1 || is_hoisted || is_case) {
                nodes[block].is_labelled = true;
                labelled.push((parent, block));
            }
        }
        let follower = |block| flow.body(function.target.placed_before[flow.fun(block)?]?);
        labelled.sort_unstable_by_key(|&(parent, block)| {
            (parent, flow.entry(follower(block).unwrap_or(block)), follower(block).is_none(), block)
        });
        for (position, &(parent, _)) in labelled.iter().enumerate().rev() {
            nodes[parent].first_labelled = position as u32;
            nodes[parent].labelled += 1;
        }
        for block in flow.blocks().rev() {
            nodes[block].size += 1;
            nodes[block].returns |= schedule.blocks[block].exit == Exit::Return;
            if block != Block::ENTRY {
                nodes[parents[block.index()]].returns |= nodes[block].returns;
                nodes[parents[block.index()]].size += nodes[block].size;
            }
        }
        let mut next_free = vec![1; flow.block_count()];
        for block in flow.blocks().skip(1) {
            let parent = parents[block.index()].index();
            nodes[block].first = next_free[parent];
            next_free[block.index()] = next_free[parent] + 1;
            next_free[parent] += nodes[block].size;
        }
        Self { nodes, labelled }
    }

    pub fn is_labelled(&self, block: Block) -> bool {
        self.nodes[block].is_labelled
    }

    pub fn opens(&self, block: Block) -> Option<Try> {
        self.nodes[block].opens
    }

    pub fn returns(&self, block: Block) -> bool {
        self.nodes[block].returns
    }

    pub fn size(&self, block: Block) -> u32 {
        self.nodes[block].size
    }

    /// The positions of the labelled blocks that follow `parent`'s exit, in order.
    pub fn labelled_under(&self, parent: Block) -> Range<usize> {
        let Node { first_labelled, labelled, .. } = self.nodes[parent];
        first_labelled as usize..(first_labelled + labelled) as usize
    }

    pub fn labelled(&self, position: usize) -> Block {
        self.labelled[position].1
    }

    /// Whether the code placed under `root` may jump to the block that `predecessors` lead to.
    pub fn contains_any(&self, root: Block, predecessors: &[Block]) -> bool {
        let Node { first, size, .. } = self.nodes[root];
        predecessors.len() > MAX_PREDECESSORS_SEARCHED
            || predecessors.iter().any(|&block| (first..first + size).contains(&self.nodes[block].first))
    }
}
