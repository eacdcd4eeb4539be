//! The graph from each read of a variable to the assignments that it can see, and from each
//! assignment to its own reads. Marking it from the observable reads gives true liveness.

mod build;

use cranelift_entity::{EntityRef, PrimaryMap, entity_impl};
use lockstep_il::{Exprs, Fun, Term, Var};

use super::Block;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Definition(u32);
entity_impl!(Definition);

const NOWHERE: Definition = Definition(u32::MAX);
const END: u32 = u32::MAX;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Origin {
    /// The variable's value at the root.
    Input,
    Assignment(Term),
    /// All applications of a function together.
    Param,
    /// Whichever definition reaches the start of this function's body.
    Merge(Block),
}

#[derive(Clone, Copy, Debug)]
struct Node {
    var: Var,
    origin: Origin,
    /// It depends on what these read, and on what its edges lead to.
    operands: Exprs,
    last_edge: u32,
}

#[derive(Clone, Debug)]
pub struct DefUse {
    nodes: PrimaryMap<Definition, Node>,
    /// A definition that a node depends on, and the node's edge before this one.
    edges: Vec<(Definition, u32)>,
    /// By token position.
    reads: Vec<Definition>,
    /// The first definition of each term and function. Any others follow it.
    by_term: Vec<Definition>,
    by_fun: Vec<Definition>,
}

/// The definitions that some marked one depends on.
pub struct Marks<'a> {
    graph: &'a DefUse,
    marked: Vec<bool>,
    stack: Vec<Definition>,
}

impl DefUse {
    pub fn definitions(&self) -> impl ExactSizeIterator<Item = Definition> + use<> {
        self.nodes.keys()
    }

    #[inline]
    pub fn var(&self, definition: Definition) -> Var {
        self.nodes[definition].var
    }

    #[inline]
    pub fn origin(&self, definition: Definition) -> Origin {
        self.nodes[definition].origin
    }

    #[inline]
    pub fn dependencies(&self, definition: Definition) -> impl Iterator<Item = Definition> + '_ {
        let (node, edge) = (&self.nodes[definition], |index: u32| self.edges.get(index as usize));
        let edges = std::iter::successors(edge(node.last_edge), move |(_, before)| edge(*before));
        self.reads(node.operands).chain(edges.map(|edge| edge.0))
    }

    /// What the variables in `exprs` refer to, in order.
    #[inline]
    pub fn reads(&self, exprs: Exprs) -> impl Iterator<Item = Definition> + '_ {
        self.reads[exprs.positions()].iter().copied().filter(|&definition| definition != NOWHERE)
    }

    /// What each token of the program refers to, if it is a variable in one of the blocks.
    pub fn by_token(&self) -> impl Iterator<Item = Option<Definition>> + '_ {
        self.reads.iter().map(|&definition| (definition != NOWHERE).then_some(definition))
    }

    /// The definition of the variable at `position` among those that `term` assigns.
    #[inline]
    pub fn assigned(&self, term: Term, position: usize) -> Definition {
        Definition(self.by_term[term.index()].0 + position as u32)
    }

    #[inline]
    pub fn param(&self, fun: Fun, position: usize) -> Definition {
        Definition(self.by_fun[fun.index()].0 + position as u32)
    }

    pub fn marks(&self) -> Marks<'_> {
        Marks { graph: self, marked: vec![false; self.nodes.len()], stack: Vec::with_capacity(32) }
    }
}

impl Marks<'_> {
    #[inline]
    pub fn contains(&self, definition: Definition) -> bool {
        self.marked[definition.index()]
    }

    #[inline]
    pub fn mark(&mut self, definition: Definition) {
        if std::mem::replace(&mut self.marked[definition.index()], true) {
            return;
        }
        self.spread(definition);
    }

    fn spread(&mut self, mut definition: Definition) {
        let Self { graph, marked, stack } = self;
        loop {
            let Node { operands, mut last_edge, .. } = graph.nodes[definition];
            let mut visit = |dependency: Definition| {
                if marked.get_mut(dependency.index()).is_some_and(|mark| !std::mem::replace(mark, true)) {
                    stack.push(dependency);
                }
            };
            graph.reads[operands.positions()].iter().for_each(|&read| visit(read));
            while let Some(&(dependency, before)) = graph.edges.get(last_edge as usize) {
                visit(dependency);
                last_edge = before;
            }
            let Some(next) = stack.pop() else { return };
            definition = next;
        }
    }

    #[inline]
    pub fn mark_reads(&mut self, exprs: Exprs) {
        self.graph.reads(exprs).for_each(|definition| self.mark(definition));
    }
}
