//! Builds the graph in one walk over the blocks, with a merge only where definitions differ.

use cranelift_entity::{EntityRef, PrimaryMap};
use lockstep_il::{Fun, Program, Term, TermData, Token, Var};

use super::{DefUse, Definition, END, NOWHERE, Node, Origin};
use crate::{Block, Flow, Liveness};

impl DefUse {
    /// For IL/I.
    pub fn by_flow(program: &Program, flow: &Flow, liveness: &Liveness) -> Self {
        let mut builder = Builder::new(program, flow, Some(liveness));
        for var in liveness.at(Block::ENTRY) {
            builder.env[var.index()] = builder.graph.add(var, Origin::Input);
        }
        builder.build()
    }

    /// For IL/F that is renamed apart, where a read sees the one binder of its variable. Unlike
    /// [`Self::by_flow`] it counts what a function captures as read even if nothing applies it.
    pub fn by_binder(program: &Program, flow: &Flow) -> Self {
        let mut builder = Builder::new(program, flow, None);
        for var in (0..program.var_count()).map(Var::new) {
            builder.env[var.index()] = builder.graph.add(var, Origin::Input);
        }
        builder.build()
    }

    fn add(&mut self, var: Var, origin: Origin) -> Definition {
        self.nodes.push(Node { var, origin, last_edge: END })
    }

    fn depend(&mut self, from: Definition, on: Definition) {
        let before = std::mem::replace(&mut self.nodes[from].last_edge, self.edges.len() as u32);
        self.edges.push((on, before));
    }

    /// Makes `definition` a merge at `body` that includes what it was, unless it is one.
    fn merge_at(&mut self, body: Block, var: Var, definition: &mut Definition) {
        if *definition == NOWHERE || self.origin(*definition) != Origin::Merge(body) {
            let before = std::mem::replace(definition, self.add(var, Origin::Merge(body)));
            if before != NOWHERE {
                self.depend(*definition, before);
            }
        }
    }
}

struct Builder<'a> {
    program: &'a Program,
    flow: &'a Flow,
    /// `None` when variables are resolved by binder, and `env` never changes.
    liveness: Option<&'a Liveness>,
    graph: DefUse,
    env: Vec<Definition>,
    log: Vec<(Var, Definition)>,
    /// For each body that was reached, what each of its live variables is at its start.
    entries: Vec<Option<Vec<Definition>>>,
    vars: Vec<Var>,
}

impl<'a> Builder<'a> {
    fn new(program: &'a Program, flow: &'a Flow, liveness: Option<&'a Liveness>) -> Self {
        let graph = DefUse {
            nodes: PrimaryMap::with_capacity(program.terms.len()),
            edges: Vec::with_capacity(program.terms.len()),
            reads: vec![NOWHERE; program.tokens.size()],
            by_term: vec![NOWHERE; program.terms.len()],
            by_fun: vec![NOWHERE; program.funs.len()],
        };
        let (env, entries) = (vec![NOWHERE; program.var_count()], vec![None; flow.block_count()]);
        Self { program, flow, liveness, graph, env, log: Vec::new(), entries, vars: Vec::new() }
    }

    fn build(mut self) -> DefUse {
        let (program, flow) = (self.program, self.flow);
        for fun in flow.blocks().filter_map(|block| flow.fun(block)) {
            self.graph.by_fun[fun.index()] = self.graph.nodes.next_key();
            program.params(fun).iter().for_each(|&param| _ = self.define(param, Origin::Param));
        }
        let mut stack = Vec::new();
        for root in flow.blocks().filter(|&block| block == Block::ENTRY || flow.fun(block).is_some()) {
            self.enter(root);
            stack.push((root, 0));
            while let Some((block, mark)) = stack.pop() {
                for (var, before) in self.log.drain(mark..).rev() {
                    self.env[var.index()] = before;
                }
                flow.terms(block).iter().for_each(|&term| self.visit(term));
                for &successor in flow.successors(block) {
                    match flow.fun(successor) {
                        Some(fun) => self.apply(fun, successor, flow.last(block)),
                        None => stack.push((successor, self.log.len())),
                    }
                }
            }
            self.log.clear();
        }
        self.graph
    }

    fn define(&mut self, var: Var, origin: Origin) -> Definition {
        let definition = self.graph.add(var, origin);
        if self.liveness.is_none() {
            self.graph.depend(self.env[var.index()], definition);
        }
        definition
    }

    fn assign(&mut self, var: Var, definition: Definition) {
        if self.liveness.is_some_and(|liveness| liveness.crosses(var)) {
            self.log.push((var, self.env[var.index()]));
        }
        if self.liveness.is_some() {
            self.env[var.index()] = definition;
        }
    }

    fn visit(&mut self, term: Term) {
        let data = self.program.terms[term];
        let exprs = data.exprs();
        let first = self.graph.nodes.next_key();
        self.graph.by_term[term.index()] = first;
        let assigned = self.program.assigned(term);
        assigned.iter().for_each(|&var| _ = self.define(var, Origin::Assignment(term)));
        for (position, token) in exprs.positions().zip(&self.program.tokens[exprs]) {
            if let Token::Var(var) = token {
                self.graph.reads[position] = self.env[var.index()];
                if matches!(data, TermData::Let { .. }) {
                    self.graph.depend(first, self.env[var.index()]);
                }
            }
        }
        for (position, &var) in assigned.iter().enumerate() {
            self.assign(var, self.graph.assigned(term, position));
        }
    }

    /// Sets `env` for the start of a body.
    fn enter(&mut self, body: Block) {
        let (Some(liveness), Some(fun)) = (self.liveness, self.flow.fun(body)) else { return };
        liveness.list(body, &mut self.vars);
        let mut entry = self.entries[body.index()].take().unwrap_or_else(|| vec![NOWHERE; self.vars.len()]);
        // Applications that are still to come need a merge to add to.
        let is_open = self.flow.is_loop_header(body);
        for (&var, definition) in self.vars.iter().zip(&mut entry) {
            if is_open || *definition == NOWHERE {
                self.graph.merge_at(body, var, definition);
            }
            self.env[var.index()] = *definition;
        }
        for (position, &param) in self.program.params(fun).iter().enumerate() {
            self.env[param.index()] = self.graph.param(fun, position);
        }
        self.entries[body.index()] = is_open.then_some(entry);
    }

    fn apply(&mut self, fun: Fun, body: Block, term: Term) {
        let params = self.program.params(fun);
        for (position, arg) in
            (0..params.len()).rev().zip(self.program.split_reversed(self.program.terms[term].exprs()))
        {
            for read in arg.positions() {
                if self.graph.reads[read] != NOWHERE {
                    self.graph.depend(self.graph.param(fun, position), self.graph.reads[read]);
                }
            }
        }
        let Some(liveness) = self.liveness else { return };
        for (position, &param) in params.iter().enumerate() {
            self.assign(param, self.graph.param(fun, position));
        }
        liveness.list(body, &mut self.vars);
        let arriving = self.vars.iter().map(|var| self.env[var.index()]);
        let Some(entry) = &mut self.entries[body.index()] else {
            self.entries[body.index()] = Some(arriving.collect());
            return;
        };
        for ((&var, definition), arriving) in self.vars.iter().zip(entry).zip(arriving) {
            if *definition != arriving {
                self.graph.merge_at(body, var, definition);
                self.graph.depend(*definition, arriving);
            }
        }
    }
}
