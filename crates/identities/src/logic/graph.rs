//! The nodes that formulas are made of, shared within a thread, and their text in SMT-LIB.

use std::cell::RefCell;
use std::collections::BTreeSet;
use std::fmt::{self, Write};

use rustc_hash::FxHashMap;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) struct Node(usize);

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Sort {
    Truth,
    Bits(u32),
    /// Never declared, so it needs no name.
    Float,
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) enum Head {
    Builtin(String),
    /// A product or a quotient. Many proofs need nothing of it but that it is a function.
    Costly(&'static str),
    /// A variable, or a function of which nothing is known.
    Free(String),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Reading {
    Exact,
    /// Of each [`Head::Costly`] nothing is known. What holds so holds exactly too.
    Abstract,
}

type Data = (Head, Sort, Vec<Node>);

#[derive(Default)]
struct Graph {
    nodes: Vec<Data>,
    numbers: FxHashMap<Data, Node>,
}

thread_local! {
    static GRAPH: RefCell<Graph> = RefCell::default();
}

impl fmt::Display for Sort {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Self::Bits(width) = self { write!(f, "(_ BitVec {width})") } else { f.write_str("Bool") }
    }
}

impl Node {
    pub fn new(head: Head, sort: Sort, operands: Vec<Self>) -> Self {
        GRAPH.with_borrow_mut(|Graph { nodes, numbers }| {
            *numbers.entry((head, sort, operands)).or_insert_with_key(|data| {
                nodes.push(data.clone());
                Self(nodes.len() - 1)
            })
        })
    }

    /// The commands that assert this formula.
    pub fn assertion(self, reading: Reading) -> String {
        GRAPH.with_borrow(|graph| {
            let (mut needed, mut pending) = (BTreeSet::new(), vec![self]);
            while let Some(node) = pending.pop() {
                if needed.insert(node) {
                    pending.extend(&graph.nodes[node.0].2);
                }
            }
            let (mut declarations, mut bindings) = (BTreeSet::new(), String::new());
            // A node is younger than its operands.
            for node in &needed {
                let (head, sort, operands) = &graph.nodes[node.0];
                let mut declare = |name: &str| {
                    let sorts: Vec<_> =
                        operands.iter().map(|operand| graph.nodes[operand.0].1.to_string()).collect();
                    let name = if let Sort::Bits(width) = sort {
                        format!("{name}.{width}")
                    } else {
                        name.to_owned()
                    };
                    declarations.insert(format!("(declare-fun {name} ({}) {sort})\n", sorts.join(" ")));
                    name
                };
                let function = match (head, reading) {
                    (Head::Builtin(name), _) => name.clone(),
                    (Head::Costly(name), Reading::Exact) => (*name).to_owned(),
                    (Head::Costly(name), Reading::Abstract) => declare(name),
                    (Head::Free(name), _) => declare(name),
                };
                let operands: String = operands.iter().map(|operand| format!(" t{}", operand.0)).collect();
                let term = if operands.is_empty() { function } else { format!("({function}{operands})") };
                writeln!(bindings, "(let ((t{} {term}))", node.0).unwrap();
            }
            format!(
                "{}(assert {bindings}t{}{})\n",
                String::from_iter(declarations),
                self.0,
                ")".repeat(needed.len())
            )
        })
    }
}
