//! The calls between functions, and what is decided of each.

use cranelift_entity::{EntitySet, SecondaryMap};
use lockstep_il::Pool;
use lockstep_wasm::{CallSite, FuncIdx};
use rayon::prelude::*;

use crate::summary::{Constant, Shape, Site, Target};

#[derive(Clone, Debug)]
pub(crate) struct Edge {
    pub site: Site,
    /// May become a variant.
    pub callee: FuncIdx,
    pub is_inlined: bool,
}

impl Edge {
    /// Whether the call is lifted as another than it is.
    fn is_changed(&self) -> bool {
        self.is_inlined || self.site.target != Target::Function(self.callee)
    }
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Node {
    pub edges: Vec<Edge>,
    /// Those that its calls pass.
    pub constants: Pool<Constant>,
    /// `None` for an import, and for a function whose body stays.
    pub shape: Option<Shape>,
    /// The instructions of the callees that are inlined in it, at any depth.
    pub unfolded: u32,
    /// Whether something is inlined in it for another reason than size.
    pub may_grow: bool,
}

#[derive(Default)]
pub struct CallGraph {
    pub(crate) nodes: SecondaryMap<FuncIdx, Node>,
    pub(crate) function_count: u32,
}

impl CallGraph {
    /// Forgets all that [`Self::sites`] does not need, which is most of the plan's memory.
    pub(crate) fn keep_changes(&mut self) {
        self.nodes.values_mut().into_slice().par_iter_mut().for_each(|node| {
            node.edges = node.edges.iter().filter(|edge| edge.is_changed()).cloned().collect();
            node.constants = Pool::default();
        });
    }

    /// How to lift `function`, which is not a variant.
    pub fn sites(&self, function: FuncIdx) -> Vec<CallSite> {
        let mut sites = Vec::new();
        // Each open activation's remaining edges, and the number of its instruction 0 as it is by now.
        let mut open = vec![(self.nodes[function].edges.iter(), 0)];
        while let Some((edges, base)) = open.last_mut() {
            let Some(edge @ &Edge { ref site, callee, is_inlined }) = edges.next() else {
                open.pop();
                continue;
            };
            let instruction = *base + site.number;
            let slot = if let Target::Slot(.., slot) = site.target { Some(slot) } else { None };
            if edge.is_changed() {
                sites.push(CallSite { instruction, callee, slot, is_unfolded: is_inlined });
            }
            if is_inlined {
                let node = &self.nodes[callee];
                *base += node.shape.map_or(0, |shape| shape.instructions) + node.unfolded;
                open.push((node.edges.iter(), instruction + 1));
            }
        }
        sites
    }

    /// The functions that `roots` lead to, callees first but for recursion, and those that are in a cycle.
    pub(crate) fn bottom_up(
        &self,
        roots: impl Iterator<Item = FuncIdx>,
    ) -> (Vec<FuncIdx>, EntitySet<FuncIdx>) {
        // Tarjan's algorithm. A function's number is 0 until it is found, and the greatest once its cycle is done.
        let (mut numbers, mut count) = (SecondaryMap::<FuncIdx, u32>::new(), 0);
        let (mut order, mut recursive, mut unfinished) = (Vec::new(), EntitySet::new(), Vec::new());
        // Each function on the path, its next edge, and the least number that it reaches.
        let mut path: Vec<(FuncIdx, usize, u32)> = Vec::new();
        for root in roots {
            let mut found = Some(root).filter(|&root| numbers[root] == 0);
            loop {
                if let Some(function) = found.take() {
                    count += 1;
                    numbers[function] = count;
                    unfinished.push(function);
                    path.push((function, 0, u32::MAX));
                }
                let Some((function, next, least)) = path.last_mut() else { break };
                if let Some(edge) = self.nodes[*function].edges.get(*next) {
                    *next += 1;
                    match numbers[edge.callee] {
                        0 => found = Some(edge.callee),
                        number => *least = number.min(*least),
                    }
                    continue;
                }
                let (function, least) = (*function, *least);
                path.pop();
                order.push(function);
                recursive.extend((least <= numbers[function]).then_some(function));
                match path.last_mut() {
                    Some((.., outer)) if least < numbers[function] => *outer = least.min(*outer),
                    _ => {
                        while let Some(member) = unfinished.pop_if(|_| numbers[function] != u32::MAX) {
                            numbers[member] = u32::MAX;
                        }
                    }
                }
            }
        }
        (order, recursive)
    }
}
