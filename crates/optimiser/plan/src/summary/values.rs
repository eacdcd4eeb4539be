//! What each value of a function may depend on, of its parameters and the results of its calls.

use cranelift_entity::{EntityRef, PrimaryMap, entity_impl};
use lockstep_il::Value;

use super::slots::{Argument, Slot};

/// Following values from the calls may take this many steps for each node.
const STEPS_PER_NODE: usize = 8;
/// An argument is followed out of this many loops and copies.
const MAX_STEPS_TO_ARGUMENT: usize = 16;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Node(u32);
entity_impl!(Node);

impl Node {
    /// No value at all, as at a label that nothing has branched to yet.
    pub const NOTHING: Self = Self(0);
    /// Depends on nothing that could go.
    pub const UNKNOWN: Self = Self(1);
}

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Leaf,
    Const(Value),
    Source(Slot),
    /// Is computed from both, or is one of them.
    Mixed(Node, Node),
    /// Is the first, unless the second has gathered something.
    Unless(Node, Node),
    /// The values that a loop hands back to its start.
    Gathered(Node),
}

pub(super) struct Values {
    /// With whether it is needed whichever parameters and results stay.
    nodes: PrimaryMap<Node, (Kind, bool)>,
    sources: Vec<(Node, Slot)>,
    /// The values that are needed if their slot is.
    sinks: Vec<(Slot, Node)>,
    stack: Vec<Node>,
}

impl Values {
    pub fn with_capacity(capacity: usize) -> Self {
        let mut nodes = PrimaryMap::with_capacity(capacity);
        [Node::NOTHING, Node::UNKNOWN].into_iter().for_each(|_| _ = nodes.push((Kind::Leaf, true)));
        Self { nodes, sources: Vec::with_capacity(16), sinks: Vec::with_capacity(32), stack: Vec::new() }
    }

    /// Later nodes are at least this.
    pub fn next(&self) -> Node {
        self.nodes.next_key()
    }

    #[inline]
    pub fn constant(&mut self, value: Value) -> Node {
        self.nodes.push((Kind::Const(value), true))
    }

    #[inline]
    pub fn as_constant(&self, node: Node) -> Option<Value> {
        if let Kind::Const(value) = self.nodes[node].0 { Some(value) } else { None }
    }

    pub fn source(&mut self, slot: Slot) -> Node {
        self.sources.push((self.next(), slot));
        self.nodes.push((Kind::Source(slot), false))
    }

    pub fn sink(&mut self, slot: Slot, node: Node) {
        self.sinks.extend((!self.is_needed(node)).then_some((slot, node)));
    }

    #[inline]
    pub fn computed(&mut self, a: Node, b: Node) -> Node {
        if self.is_needed(a) & self.is_needed(b) {
            Node::UNKNOWN
        } else {
            self.nodes.push((Kind::Mixed(a, b), false))
        }
    }

    #[inline]
    pub fn either(&mut self, a: Node, b: Node) -> Node {
        match self.as_constant(a) {
            _ if a == b || a == Node::NOTHING => b,
            Some(value) if self.as_constant(b) == Some(value) => a,
            _ => self.computed(a, b),
        }
    }

    pub fn gatherer(&mut self) -> Node {
        self.nodes.push((Kind::Gathered(Node::NOTHING), false))
    }

    pub fn gather(&mut self, gatherer: Node, value: Node) {
        let (Kind::Gathered(earlier), is_needed) = self.nodes[gatherer] else { return };
        if is_needed {
            self.need(value);
        }
        self.nodes[gatherer].0 = Kind::Gathered(self.either(earlier, value));
    }

    #[inline]
    pub fn unless_gathered(&mut self, first: Node, gatherer: Node) -> Node {
        match self.nodes[gatherer] {
            (Kind::Gathered(gathered), true) if gathered != Node::NOTHING && self.is_needed(first) => {
                Node::UNKNOWN
            }
            _ => self.nodes.push((Kind::Unless(first, gatherer), false)),
        }
    }

    #[inline]
    fn is_needed(&self, node: Node) -> bool {
        self.nodes[node].1
    }

    fn operands(&self, node: Node) -> [Node; 2] {
        match self.nodes[node].0 {
            Kind::Mixed(a, b) | Kind::Unless(a, b) => [a, b],
            Kind::Gathered(value) => [value, Node::NOTHING],
            _ => [Node::NOTHING; 2],
        }
    }

    #[inline]
    pub fn need(&mut self, node: Node) {
        if !self.is_needed(node) {
            self.spread_need(node);
        }
    }

    fn spread_need(&mut self, node: Node) {
        let mut next = Some(node);
        while let Some(node) = next.take().or_else(|| self.stack.pop()) {
            self.nodes[node].1 = true;
            for operand in self.operands(node).into_iter().filter(|&operand| !self.nodes[operand].1) {
                self.stack.extend(next.replace(operand));
            }
        }
    }

    /// Once the whole body has been read.
    pub fn argument(&self, mut node: Node) -> Argument {
        for _ in 0..MAX_STEPS_TO_ARGUMENT {
            match self.nodes[node].0 {
                Kind::Const(value) => return Argument::Constant(value),
                Kind::Source(Slot::Param(_, position)) => return Argument::Param(position),
                Kind::Unless(first, gatherer) if self.nodes[gatherer].0 == Kind::Gathered(Node::NOTHING) => {
                    node = first
                }
                _ => break,
            }
        }
        Argument::Unknown
    }

    /// The second slot is live if the first is, or if there is no first.
    pub fn needs(mut self) -> Vec<(Option<Slot>, Slot)> {
        let mut needs = Vec::new();
        if self.sources.iter().any(|&(source, _)| !self.is_needed(source)) {
            self.trace(&mut needs);
        }
        let needed = self.sources.iter().filter(|&&(source, _)| self.is_needed(source));
        needs.extend(needed.map(|&(_, slot)| (None, slot)));
        needs.sort_unstable();
        needs.dedup();
        needs.shrink_to_fit();
        needs
    }

    /// Finds the sources that each sink depends on, of those that are not needed anyway.
    fn trace(&mut self, needs: &mut Vec<(Option<Slot>, Slot)>) {
        let mut sinks = std::mem::take(&mut self.sinks);
        sinks.retain(|&(_, node)| !self.is_needed(node));
        sinks.sort_unstable();
        let mut budget = self.nodes.len() * STEPS_PER_NODE + 1024;
        let (mut visited_for, mut stack) = (vec![usize::MAX; self.nodes.len()], Vec::new());
        for (number, group) in sinks.chunk_by(|a, b| a.0 == b.0).enumerate() {
            stack.extend(group.iter().map(|&(_, node)| node));
            while let Some(node) = stack.pop() {
                if budget == 0 {
                    self.need(node);
                } else if !self.is_needed(node)
                    && std::mem::replace(&mut visited_for[node.index()], number) != number
                {
                    match self.nodes[node].0 {
                        Kind::Source(source) => needs.push((Some(group[0].0), source)),
                        _ => stack.extend(self.operands(node)),
                    }
                }
                budget = budget.saturating_sub(1);
            }
        }
    }
}
