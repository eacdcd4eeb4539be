//! Reachability, as a graph of basic blocks.
//!
//! A conditional whose condition has a value in the empty environment has only the successor
//! that it takes. So the reachable blocks are the least annotation that satisfies `reach`.

use cranelift_entity::packed_option::PackedOption;
use cranelift_entity::{EntityRef, PrimaryMap, SecondaryMap, entity_impl};
use lockstep_il::{Fun, List, Pool, Program, Term, TermData};

/// Numbered in reverse postorder: only the edges that close a loop do not go up.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Block(u32);
entity_impl!(Block);

impl Block {
    pub const ENTRY: Self = Self(0);
}

#[derive(Clone, Copy, Debug)]
struct BlockData {
    entry: Term,
    fun: PackedOption<Fun>,
    terms: List<Term>,
    successors: List<Block>,
    predecessors: List<Block>,
}

#[derive(Clone, Debug, Default)]
pub struct Flow {
    blocks: PrimaryMap<Block, BlockData>,
    terms: Pool<Term>,
    edges: Pool<Block>,
    bodies: SecondaryMap<Fun, PackedOption<Block>>,
    definitions: Vec<Term>,
    reachable: usize,
}

impl Flow {
    /// The reachable blocks of `program`.
    pub fn new(program: &Program) -> Self {
        Self::build(program, false)
    }

    /// As [`Self::new`], followed by the bodies that are defined but never applied.
    pub fn with_unreachable(program: &Program) -> Self {
        Self::build(program, true)
    }

    fn build(program: &Program, with_unreachable: bool) -> Self {
        let blocks = program.funs.len() * 4 + 4;
        let mut flow = Self {
            blocks: PrimaryMap::with_capacity(blocks),
            terms: Pool::with_capacity(program.terms.len()),
            edges: Pool::with_capacity(blocks * 3),
            definitions: Vec::with_capacity(program.funs.len()),
            ..Self::default()
        };
        flow.bodies.resize(program.funs.len());
        let mut order = Vec::with_capacity(blocks);
        let entry = flow.discover(program.root, None);
        flow.search(program, entry, &mut order);
        order.reverse();
        flow.reachable = order.len();
        let mut next = 0;
        while let Some(&term) = flow.definitions.get(next).filter(|_| with_unreachable) {
            next += 1;
            let TermData::Fun { group, .. } = program.terms[term] else { continue };
            for &fun in &program.groups[group] {
                if let (None, Some(body)) = (flow.body(fun), program.funs[fun].body) {
                    let start = order.len();
                    let block = flow.discover(body, Some(fun));
                    flow.search(program, block, &mut order);
                    order[start..].reverse();
                }
            }
        }
        flow.renumber(&order);
        flow.link_predecessors();
        flow
    }

    fn discover(&mut self, entry: Term, fun: Option<Fun>) -> Block {
        let (terms, successors, predecessors) = (List::EMPTY, List::EMPTY, List::EMPTY);
        let block = self.blocks.push(BlockData { entry, fun: fun.into(), terms, successors, predecessors });
        if let Some(fun) = fun {
            self.bodies[fun] = block.into();
        }
        block
    }

    /// Depth first from `root`, which is new. Appends the blocks that it finds in postorder.
    fn search(&mut self, program: &Program, root: Block, postorder: &mut Vec<Block>) {
        let mut definitions = std::mem::take(&mut self.definitions);
        let mut stack = Vec::with_capacity(program.funs.len() * 2 + 8);
        stack.push((root, false));
        while let Some((block, finished)) = stack.pop() {
            if finished {
                postorder.push(block);
            } else if self.blocks[block].terms.is_empty() {
                let last = self.collect_terms(program, block, &mut definitions);
                let start = self.edges.size();
                match program.terms[last] {
                    TermData::App { fun, .. } => {
                        let body = self.body(fun);
                        let body = body.or_else(|| Some(self.discover(program.funs[fun].body?, Some(fun))));
                        self.edges.add(body);
                    }
                    _ if let Some(arm) = taken_arm(program, last) => self.add_arms(&[arm]),
                    TermData::If { then, otherwise, .. } => self.add_arms(&[then, otherwise]),
                    TermData::Switch { switch, .. } => self.add_arms(&program.switches[switch].arms),
                    _ => {}
                }
                self.blocks[block].successors = self.edges.since(start);
                stack.push((block, true));
                self.successors(block).iter().for_each(|&successor| stack.push((successor, false)));
            }
        }
        self.definitions = definitions;
    }

    #[inline]
    fn add_arms(&mut self, arms: &[Term]) {
        for &arm in arms {
            let block = self.discover(arm, None);
            self.edges.add([block]);
        }
    }

    /// Gives the block's last term, and adds its `Fun` terms to `definitions`.
    #[inline]
    fn collect_terms(&mut self, program: &Program, block: Block, definitions: &mut Vec<Term>) -> Term {
        let start = self.terms.size();
        let mut term = self.blocks[block].entry;
        loop {
            term = match program.terms[term] {
                TermData::Skip { next } => next,
                TermData::Fun { next, .. } => {
                    definitions.push(term);
                    next
                }
                TermData::Let { next, .. } | TermData::Extern { next, .. } => {
                    self.terms.add([term]);
                    next
                }
                _ => break,
            };
        }
        self.terms.add([term]);
        self.blocks[block].terms = self.terms.since(start);
        term
    }

    fn renumber(&mut self, order: &[Block]) {
        let mut number = vec![Block::ENTRY; order.len()];
        for (new, old) in order.iter().enumerate() {
            number[old.index()] = Block::new(new);
        }
        self.blocks = order.iter().map(|&old| self.blocks[old]).collect();
        for (block, data) in &self.blocks {
            self.edges[data.successors]
                .iter_mut()
                .for_each(|successor| *successor = number[successor.index()]);
            if let Some(fun) = data.fun.expand() {
                self.bodies[fun] = block.into();
            }
        }
    }

    fn link_predecessors(&mut self) {
        let mut missing = vec![0; self.blocks.len()];
        for data in self.blocks.values() {
            self.edges[data.successors].iter().for_each(|successor| missing[successor.index()] += 1);
        }
        for (data, &count) in self.blocks.values_mut().zip(&missing) {
            data.predecessors = self.edges.add(std::iter::repeat_n(Block::ENTRY, count));
        }
        for (block, data) in self.blocks.iter().rev() {
            for position in 0..data.successors.len() {
                let successor = self.edges[data.successors][position];
                missing[successor.index()] -= 1;
                self.edges[self.blocks[successor].predecessors][missing[successor.index()]] = block;
            }
        }
    }

    /// Follows edits within blocks, and arms that have changed places. `None` if a conditional
    /// has been decided, since then the edges are others.
    pub fn updated(mut self, program: &Program) -> Option<Self> {
        for block in self.blocks() {
            let (last, successors) = (self.last(block), self.blocks[block].successors);
            match program.terms[last] {
                TermData::Skip { .. } => return None,
                // An application's arguments have become assignments.
                TermData::Let { .. } => {
                    self.collect_terms(program, block, &mut Vec::new());
                    continue;
                }
                _ if successors.len() < 2 => {}
                _ if taken_arm(program, last).is_some() => return None,
                TermData::If { then, .. } if self.entry(self.edges[successors][0]) != then => {
                    self.edges[successors].swap(0, 1);
                }
                _ => {}
            }
            let list = &mut self.blocks[block].terms;
            let (terms, mut kept) = (&mut self.terms[*list], 0);
            for position in 0..terms.len() {
                terms[kept] = terms[position];
                kept += usize::from(!matches!(program.terms[terms[kept]], TermData::Skip { .. }));
            }
            *list = list.slice(0..kept);
        }
        Some(self)
    }

    #[inline]
    pub fn blocks(&self) -> impl DoubleEndedIterator<Item = Block> + use<> {
        self.blocks.keys()
    }

    #[inline]
    pub fn block_count(&self) -> usize {
        self.blocks.len()
    }

    #[inline]
    pub fn is_reachable(&self, block: Block) -> bool {
        block.index() < self.reachable
    }

    /// The term that the block starts at, which may be one that [`Self::terms`] leaves out.
    #[inline]
    pub fn entry(&self, block: Block) -> Term {
        self.blocks[block].entry
    }

    /// The block's assignments and system calls, and then the term that ends it.
    #[inline]
    pub fn terms(&self, block: Block) -> &[Term] {
        &self.terms[self.blocks[block].terms]
    }

    #[inline]
    pub fn last(&self, block: Block) -> Term {
        let terms = self.terms(block);
        terms[terms.len() - 1]
    }

    /// In the order of the arms.
    #[inline]
    pub fn successors(&self, block: Block) -> &[Block] {
        &self.edges[self.blocks[block].successors]
    }

    /// In ascending order.
    #[inline]
    pub fn predecessors(&self, block: Block) -> &[Block] {
        &self.edges[self.blocks[block].predecessors]
    }

    #[inline]
    pub fn is_loop_header(&self, block: Block) -> bool {
        self.predecessors(block).last() >= Some(&block)
    }

    /// The function whose body starts with this block.
    #[inline]
    pub fn fun(&self, block: Block) -> Option<Fun> {
        self.blocks[block].fun.expand()
    }

    #[inline]
    pub fn body(&self, fun: Fun) -> Option<Block> {
        self.bodies[fun].expand()
    }

    pub(crate) fn bodies(&self) -> &SecondaryMap<Fun, PackedOption<Block>> {
        &self.bodies
    }

    /// The `Fun` terms within the blocks.
    pub fn definitions(&self) -> &[Term] {
        &self.definitions
    }
}

/// The arm that a conditional takes whatever the environment.
#[inline]
pub fn taken_arm(program: &Program, term: Term) -> Option<Term> {
    match program.terms[term] {
        TermData::If { condition, then, otherwise } => {
            Some(if program.constant(condition)?.is_true() { then } else { otherwise })
        }
        TermData::Switch { index, switch } => program.switches[switch].arm_for(program.constant(index)?),
        _ => None,
    }
}
