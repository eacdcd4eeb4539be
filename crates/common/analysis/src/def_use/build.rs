//! Builds the graph in one walk over the blocks, with a merge only where definitions differ.

use cranelift_entity::{EntityRef, PrimaryMap};
use lockstep_il::{Exprs, Fun, List, Pool, Program, Term, TermData, Var};

use super::{DefUse, Definition, END, NOWHERE, Node, Origin};
use crate::{Block, Flow, Liveness};

impl DefUse {
    /// For IL/I. `liveness` may be of an earlier form of the program, if no more is live now where paths meet.
    /// Each read of a framed variable sees all of its assignments.
    pub fn by_flow(program: &Program, flow: &Flow, liveness: &Liveness) -> Self {
        let mut builder = Builder::new(program, flow, Some(liveness));
        for var in liveness.at(Block::ENTRY).chain(liveness.framed().iter().copied()) {
            builder.env[var.index()] = builder.graph.add(var, Origin::Input);
        }
        for &var in liveness.framed() {
            builder.graph.merge_at(Block::ENTRY, var, &mut builder.env[var.index()]);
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
        self.nodes.push(Node { var, origin, operands: Exprs::EMPTY, last_edge: END })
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
    /// For each join that was reached, each of its live variables and what that is at its start.
    entries: Vec<Option<List<(Var, Definition)>>>,
    arrivals: Pool<(Var, Definition)>,
    vars: Vec<Var>,
}

impl<'a> Builder<'a> {
    fn new(program: &'a Program, flow: &'a Flow, liveness: Option<&'a Liveness>) -> Self {
        let graph = DefUse {
            nodes: PrimaryMap::with_capacity(program.terms.len()),
            edges: Vec::with_capacity(program.funs.len() * 4),
            reads: vec![NOWHERE; program.tokens.size()],
            by_term: vec![NOWHERE; program.terms.len()],
            by_fun: vec![NOWHERE; program.funs.len()],
        };
        let (env, entries) = (vec![NOWHERE; program.var_count()], vec![None; flow.block_count()]);
        let (log, vars) = (Vec::with_capacity(64), Vec::with_capacity(64));
        let arrivals = Pool::with_capacity(program.funs.len() * 8);
        Self { program, flow, liveness, graph, env, log, entries, arrivals, vars }
    }

    fn build(mut self) -> DefUse {
        let (program, flow) = (self.program, self.flow);
        for fun in flow.blocks().filter_map(|block| flow.fun(block)) {
            self.graph.by_fun[fun.index()] = self.graph.nodes.next_key();
            program.params(fun).iter().for_each(|&param| _ = self.define(param, Origin::Param));
        }
        let mut stack = Vec::with_capacity(16);
        let is_root = |block| !matches!(*flow.predecessors(block), [only] if only < block);
        for root in flow.blocks().filter(|&block| is_root(block)) {
            self.enter(root);
            self.log.clear();
            stack.push((root, 0));
            while let Some((block, mark)) = stack.pop() {
                for (var, before) in self.log.drain(mark..).rev() {
                    self.env[var.index()] = before;
                }
                flow.terms(block).iter().for_each(|&term| self.visit(term));
                for &successor in flow.successors(block) {
                    flow.fun(successor)
                        .into_iter()
                        .for_each(|fun| self.pass_arguments(fun, flow.last(block)));
                    match flow.fun(successor).filter(|_| is_root(successor)) {
                        Some(fun) => self.arrive(fun, successor),
                        None => stack.push((successor, self.log.len())),
                    }
                }
            }
        }
        self.graph
    }

    #[inline]
    fn define(&mut self, var: Var, origin: Origin) -> Definition {
        let definition = self.graph.add(var, origin);
        if self.liveness.is_none() {
            self.graph.depend(self.env[var.index()], definition);
        }
        definition
    }

    #[inline]
    fn assign(&mut self, var: Var, definition: Definition) {
        let (Some(liveness), before) = (self.liveness, self.env[var.index()]) else { return };
        // No other path reads a variable that has had no definition, unless it assigns it first.
        if before != NOWHERE {
            if liveness.is_framed(var) {
                return self.graph.depend(before, definition);
            }
            self.log.push((var, before));
        }
        self.env[var.index()] = definition;
    }

    #[inline]
    fn visit(&mut self, term: Term) {
        let (data, first) = (&self.program.terms[term], self.graph.nodes.next_key());
        let exprs = data.exprs();
        self.graph.by_term[term.index()] = first;
        for (read, token) in self.graph.reads[exprs.positions()].iter_mut().zip(&self.program.tokens[exprs]) {
            *read = token.as_var().map_or(NOWHERE, |var| self.env[var.index()]);
        }
        match *data {
            TermData::Let { var, .. } => {
                self.define(var, Origin::Assignment(term));
                self.graph.nodes[first].operands = exprs;
                self.assign(var, first);
            }
            TermData::Extern { results, .. } => {
                for &var in &self.program.var_lists[results] {
                    let definition = self.define(var, Origin::Assignment(term));
                    self.assign(var, definition);
                }
            }
            _ => {}
        }
    }

    /// Sets `env` for the start of a body.
    fn enter(&mut self, body: Block) {
        let (Some(liveness), Some(fun)) = (self.liveness, self.flow.fun(body)) else { return };
        let entry = *self.entries[body.index()].get_or_insert_with(|| {
            liveness.list(fun, &mut self.vars);
            self.arrivals.add(self.vars.iter().map(|&var| (var, NOWHERE)))
        });
        // Applications that are still to come need a merge to add to.
        let is_open = self.flow.is_loop_header(body);
        for (var, definition) in &mut self.arrivals[entry] {
            if is_open || *definition == NOWHERE {
                self.graph.merge_at(body, *var, definition);
            }
            self.env[var.index()] = *definition;
        }
        for (position, &param) in self.program.params(fun).iter().enumerate() {
            self.assign(param, self.graph.param(fun, position));
        }
    }

    #[inline]
    fn pass_arguments(&mut self, fun: Fun, term: Term) {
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
        for (position, &param) in params.iter().enumerate() {
            self.assign(param, self.graph.param(fun, position));
        }
    }

    fn arrive(&mut self, fun: Fun, body: Block) {
        let Some(liveness) = self.liveness else { return };
        let Some(entry) = self.entries[body.index()] else {
            liveness.list(fun, &mut self.vars);
            let arriving = self.vars.iter().map(|&var| (var, self.env[var.index()]));
            return self.entries[body.index()] = Some(self.arrivals.add(arriving));
        };
        for (var, definition) in &mut self.arrivals[entry] {
            let arriving = self.env[var.index()];
            if *definition != arriving && arriving != NOWHERE {
                self.graph.merge_at(body, *var, definition);
                self.graph.depend(*definition, arriving);
            }
        }
    }
}
