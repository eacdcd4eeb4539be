//! The part of the plan that changes the call graph.

use cranelift_entity::{EntitySet, PrimaryMap};
use lockstep_emit::function::{Context, Function};
use lockstep_passes::Pass;
use lockstep_wasm::{FuncIdx, Module, Param, Signature};
use rayon::prelude::*;

use crate::facts::Findings;
use crate::goals::Goals;
use crate::graph::{CallGraph, Edge, Node};
use crate::hints::Hints;
use crate::inline::Inliner;
use crate::plan::Plan;
use crate::specialize;
use crate::summary::{Calls, Summary};

const GZIP_WINDOW: usize = 1 << 15;

pub(crate) struct Across<'a> {
    pub module: &'a Module<'a>,
    pub goals: &'a Goals,
    /// The functions that something other than a call leads to.
    pub escaping: &'a EntitySet<FuncIdx>,
}

impl Across<'_> {
    /// `summaries` are in the order of their functions.
    pub fn extend(&self, plan: &mut Plan, summaries: Vec<(FuncIdx, Summary)>, findings: &Findings) {
        let functions: Vec<FuncIdx> = summaries.iter().map(|&(function, _)| function).collect();
        let mut graph =
            CallGraph { function_count: self.module.functions.len() as u32, ..CallGraph::default() };
        let node = |(function, summary): (FuncIdx, Summary)| {
            let Calls { sites, constants, shape } = summary.calls?;
            let mut edges = Vec::with_capacity(sites.len());
            edges.extend(sites.into_iter().filter_map(|site| {
                Some(Edge { callee: findings.callee(self.module, site.target)?, site, is_inlined: false })
            }));
            Some((function, Node { edges, constants, shape: Some(shape), ..Node::default() }))
        };
        graph.nodes.resize(self.module.functions.len());
        for (function, node) in summaries.into_par_iter().map(node).collect::<Vec<_>>().into_iter().flatten()
        {
            graph.nodes[function] = node;
        }
        if self.goals.runs(Pass::Inline) {
            self.inline(plan, &mut graph, &functions);
        }
        // The constants are there to be propagated, and without that no call could be shown to pass them.
        if self.goals.runs(Pass::Specialize) && self.goals.runs(Pass::Sccp) {
            self.specialize(plan, &mut graph, &functions);
        }
        if self.goals.runs(Pass::Uce) {
            plan.written = self.still_called(plan, &graph, &functions);
        } else {
            plan.written.extend((graph.function_count..plan.signatures.len() as u32).map(FuncIdx));
        }
        graph.keep_changes();
        plan.graph = graph;
    }

    fn size(&self, context: &Context<'_>, graph: &CallGraph, function: FuncIdx) -> Option<usize> {
        let mut function =
            Function::lift(context, function, graph.sites(context.view.original(function)?)).ok()?;
        function.optimizer.run(&self.goals.passes);
        Some(function.emit(&[Pass::Lower, Pass::Jumps]).ok()?.code.size())
    }

    fn inline(&self, plan: &Plan, graph: &mut CallGraph, functions: &[FuncIdx]) {
        let (module, context, alone) =
            (self.module, plan.context(self.module, self.goals), CallGraph::default());
        let params = |function| {
            let positions = 0..module.signature(function).params().len();
            positions.filter(|&position| plan.signatures[function].param(position) == Param::Kept).count()
        };
        let (hints, measure) =
            (&Hints::new(module, &self.goals.no_inline), &|function| self.size(&context, &alone, function));
        let is_compressed_at_once =
            functions.iter().map(|&function| module.body_size(function)).sum::<usize>()
                <= GZIP_WINDOW * 3 / 2;
        Inliner {
            module,
            level: self.goals.level,
            hints,
            is_compressed_at_once,
            escaping: self.escaping,
            params: &params,
            measure,
        }
        .decide(graph, functions);
    }

    fn specialize(&self, plan: &mut Plan, graph: &mut CallGraph, functions: &[FuncIdx]) {
        let level = self.goals.level;
        let candidates =
            specialize::candidates(self.module, graph, functions, &plan.signatures, self.escaping, level);
        let own: PrimaryMap<FuncIdx, Signature> = plan.signatures.clone();
        let trials: Vec<_> = candidates
            .iter()
            .map(|candidate| (candidate, plan.add_variant(candidate.original, &candidate.signature)))
            .collect();
        let context = plan.context(self.module, self.goals);
        let choose = |trials: &[(&'_ specialize::Candidate, FuncIdx)]| {
            let tried: Option<Vec<_>> = trials
                .iter()
                .map(|&(candidate, variant)| Some((candidate, self.size(&context, graph, variant)?)))
                .collect();
            let chosen =
                specialize::choose(self.size(&context, graph, trials[0].0.original)?, &tried?, level);
            Some(
                trials
                    .iter()
                    .map(|(candidate, _)| chosen.iter().any(|other| std::ptr::eq(*other, *candidate)))
                    .collect::<Vec<_>>(),
            )
        };
        let by_function = trials.par_chunk_by(|a, b| a.0.original == b.0.original);
        let is_chosen: Vec<bool> = by_function
            .flat_map_iter(|trials| choose(trials).unwrap_or_else(|| vec![false; trials.len()]))
            .collect();
        drop(context);
        (plan.signatures, plan.variants) = (own, Vec::new());
        for (candidate, _) in candidates.iter().zip(is_chosen).filter(|&(_, is_chosen)| is_chosen) {
            candidate.redirect(graph, plan.add_variant(candidate.original, &candidate.signature));
        }
    }

    /// The functions and variants that need code of their own.
    fn still_called(&self, plan: &Plan, graph: &CallGraph, functions: &[FuncIdx]) -> Vec<FuncIdx> {
        let (mut written, mut lifted) = (EntitySet::new(), EntitySet::new());
        let mut pending: Vec<FuncIdx> =
            functions.iter().copied().filter(|&function| self.escaping.contains(function)).collect();
        written.extend(pending.iter().copied());
        while let Some(function) = pending.pop() {
            let original = plan.original(self.module, function);
            for edge in graph.nodes[original].edges.iter().filter(|_| !lifted.contains(original)) {
                written.extend(
                    (!edge.is_inlined && self.module.import(edge.callee).is_none()).then_some(edge.callee),
                );
                pending.push(edge.callee);
            }
            lifted.insert(original);
        }
        plan.signatures.keys().filter(|&function| written.contains(function)).collect()
    }
}
