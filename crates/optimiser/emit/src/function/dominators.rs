//! The dominator tree, grown a block at a time in reverse postorder. WebAssembly's loops have one
//! entry, so the edges that close them do not matter.

use cranelift_entity::PrimaryMap;
use lockstep_analysis::Block;

#[derive(Clone, Copy)]
struct Node {
    parent: Block,
    /// A further ancestor, at skew-binary distances, so that any is found in logarithmic time.
    leap: Block,
    depth: u32,
}

pub(super) struct Dominators(PrimaryMap<Block, Node>);

impl Dominators {
    /// With just the entry.
    pub fn with_capacity(blocks: usize) -> Self {
        let mut nodes = PrimaryMap::with_capacity(blocks);
        nodes.push(Node { parent: Block::ENTRY, leap: Block::ENTRY, depth: 0 });
        Self(nodes)
    }

    /// Adds the next block, which `predecessors` lead to, and gives its immediate dominator.
    pub fn add(&mut self, predecessors: &[Block]) -> Block {
        let parent = predecessors.iter().copied().reduce(|a, b| self.common(a, b)).unwrap_or(Block::ENTRY);
        let near = self.0[parent];
        let far = self.0[near.leap];
        let are_equally_long = near.depth - far.depth == far.depth - self.0[far.leap].depth;
        self.0.push(Node {
            parent,
            leap: if are_equally_long { far.leap } else { parent },
            depth: near.depth + 1,
        });
        parent
    }

    pub fn of(&self, block: Block) -> Block {
        self.0[block].parent
    }

    /// A block comes after its dominators, so the later of two is not the answer.
    fn common(&self, mut a: Block, mut b: Block) -> Block {
        while a != b {
            let (earlier, Node { parent, leap, .. }) = (a.min(b), self.0[a.max(b)]);
            (a, b) = (earlier, if leap >= earlier { leap } else { parent });
        }
        a
    }
}
