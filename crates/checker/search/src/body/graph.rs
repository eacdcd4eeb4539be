//! The pairs found so far, and which of them are still to be walked from.

use std::collections::BTreeSet;

use cranelift_entity::{PrimaryMap, entity_impl};
use lockstep_analysis::Block;
use lockstep_il::Term;
use lockstep_kernel::{Both, Pair, ProofRelation, Rejection, Side};
use rustc_hash::FxHashMap;

use super::facts::Facts;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) struct NodeId(u32);
entity_impl!(NodeId);

impl NodeId {
    /// The two roots, with the claim's inputs.
    pub const ROOT: Self = Self(0);
}

pub(super) struct Node {
    pub terms: Both<Term>,
    pub facts: Facts,
    /// The first path from here that failed, when it was last walked from.
    pub failure: Option<Rejection>,
    /// The left side's block, which orders the walks.
    rank: Block,
    /// The nodes whose paths end here.
    sources: Vec<NodeId>,
    is_alive: bool,
}

#[derive(Default)]
pub(super) struct Graph {
    pub nodes: PrimaryMap<NodeId, Node>,
    by_terms: FxHashMap<Both<Term>, NodeId>,
    by_term: FxHashMap<(Side, Term), Vec<NodeId>>,
    pending: BTreeSet<(Block, NodeId)>,
    /// The rank of the last walk.
    cursor: Option<Block>,
}

impl Graph {
    pub fn add(&mut self, terms: Both<Term>, rank: Block, facts: Facts) -> NodeId {
        let id =
            self.nodes.push(Node { terms, facts, failure: None, rank, sources: Vec::new(), is_alive: true });
        if id != NodeId::ROOT {
            self.by_terms.insert(terms, id);
            for side in Side::BOTH {
                self.by_term.entry((side, terms[side])).or_default().push(id);
            }
        }
        self.schedule(id);
        id
    }

    pub fn find(&self, terms: Both<Term>) -> Option<NodeId> {
        self.by_terms.get(&terms).copied()
    }

    pub fn link(&mut self, source: NodeId, target: NodeId) {
        let sources = &mut self.nodes[target].sources;
        if sources.last() != Some(&source) {
            sources.push(source);
        }
    }

    pub fn schedule(&mut self, id: NodeId) {
        if self.nodes[id].is_alive {
            self.pending.insert((self.nodes[id].rank, id));
        }
    }

    /// Sweeps forwards through the left program, so that a loop's header sees all of its ways
    /// back before it is walked from again.
    pub fn next(&mut self) -> Option<NodeId> {
        let ahead = self.cursor.and_then(|rank| self.pending.range((rank, NodeId::ROOT)..).next());
        let (rank, id) = *ahead.or(self.pending.first())?;
        self.pending.remove(&(rank, id));
        self.cursor = Some(rank);
        Some(id)
    }

    /// Drops the pairs at `term`. The paths that ended there must now go further.
    pub fn dissolve(&mut self, side: Side, term: Term) {
        for id in self.by_term.remove(&(side, term)).unwrap_or_default() {
            let node = &mut self.nodes[id];
            if !std::mem::take(&mut node.is_alive) {
                continue;
            }
            self.by_terms.remove(&node.terms);
            self.pending.remove(&(node.rank, id));
            for source in std::mem::take(&mut node.sources) {
                self.schedule(source);
            }
        }
    }

    /// In the order of the left program.
    pub fn failures(&self) -> Vec<(NodeId, Rejection)> {
        let alive = self.nodes.iter().filter(|(_, node)| node.is_alive);
        let mut failures: Vec<_> = alive.filter_map(|(id, node)| Some((id, node.failure?))).collect();
        failures.sort_by_key(|&(id, _)| self.nodes[id].rank);
        failures
    }

    /// Neighbours in the program are neighbours in the relation, which makes it small to store.
    pub fn into_relation(self) -> ProofRelation {
        let mut nodes: Vec<Node> =
            self.nodes.into_iter().skip(1).map(|(_, node)| node).filter(|node| node.is_alive).collect();
        nodes.sort_by_key(|node| node.rank);
        let pair =
            |node: Node| Pair { terms: node.terms, held: None, equalities: node.facts.stated().into_owned() };
        nodes.into_iter().map(pair).collect()
    }
}
