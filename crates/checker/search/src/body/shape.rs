//! What the search knows of one program alone: where its paths meet, and what matters there.

use std::collections::BTreeSet;

use lockstep_analysis::{Block, DefUse, Flow, Liveness, MAX_LIVE};
use lockstep_il::{Exprs, Program, Term, TermData, Token, Value, Var};

/// The most terms that each path into a join may have to repeat, so that the join needs no pair.
const MAX_REPEATED_TERMS: usize = 48;
/// Above [`MAX_LIVE`], as an optimiser's output may have more labels than its input.
const MAX_LIVE_PAIRS: usize = 4 * MAX_LIVE;

pub(crate) struct Shape {
    pub flow: Flow,
    needed: Liveness,
}

impl Shape {
    /// `None` if the live sets are too large to hold.
    pub fn new(program: &Program) -> Option<Self> {
        let flow = Flow::new(program);
        Liveness::fits(program, &flow, MAX_LIVE_PAIRS)
            .then(|| Self { needed: true_liveness(program, &flow), flow })
    }

    /// The variables whose values at the start of `block` can affect what the program does.
    pub fn needed(&self, block: Block) -> impl Iterator<Item = Var> + '_ {
        self.needed.at(block)
    }

    /// Those that may be needed at `term`, which is in `block` or starts it.
    pub fn needed_before(
        &self,
        program: &Program,
        block: Block,
        term: Term,
    ) -> impl Iterator<Item = Var> + '_ {
        let terms = if term == self.flow.entry(block) { &[] } else { self.flow.terms(block) };
        let earlier = terms
            .iter()
            .take_while(|&&earlier| earlier != term)
            .flat_map(|&earlier| program.assigned(earlier));
        let assigned: BTreeSet<Var> =
            earlier.copied().filter(|&var| !self.needed.is_live(block, var)).collect();
        self.needed(block).chain(assigned)
    }

    pub fn labels(&self) -> impl Iterator<Item = Block> + '_ {
        self.flow.blocks().filter(|&block| self.flow.fun(block).is_some())
    }

    /// The labels where paths meet. Those that only compute a little and then return or go on to
    /// another are left out: optimisers add and remove them freely.
    pub fn joins(&self, program: &Program) -> Vec<Block> {
        let flow = &self.flow;
        // The number of terms from each block to the end or to a join, if none branches or calls.
        let mut distances: Vec<Option<usize>> = vec![None; flow.block_count()];
        let mut joins = Vec::new();
        for block in flow.blocks().rev() {
            let terms = flow.terms(block);
            let calls = terms.iter().any(|&term| matches!(program.terms[term], TermData::Extern { .. }));
            let rest = match *flow.successors(block) {
                [] => Some(0),
                [next] if next > block => distances[next.as_u32() as usize],
                [_] => (!flow.is_loop_header(block)).then_some(0),
                _ => None,
            };
            let mut distance =
                rest.map(|rest| rest + terms.len()).filter(|&all| !calls && all <= MAX_REPEATED_TERMS);
            let is_only_way_round = || flow.is_loop_header(block) && !self.leads_to_loop(block);
            if flow.predecessors(block).len() > 1 && (distance.is_none() || is_only_way_round()) {
                joins.push(block);
                distance = Some(0);
            }
            distances[block.as_u32() as usize] = distance;
        }
        joins
    }

    fn leads_to_loop(&self, block: Block) -> bool {
        matches!(*self.flow.successors(block), [next] if next > block && self.flow.is_loop_header(next))
    }
}

/// Liveness, less the reads of assignments that neither can fail nor are ever observed.
fn true_liveness(program: &Program, flow: &Flow) -> Liveness {
    let liveness = Liveness::new(program, flow);
    let graph = DefUse::by_flow(program, flow, &liveness);
    let mut marks = graph.marks();
    let mut assignments = Vec::new();
    for &term in flow.blocks().flat_map(|block| flow.terms(block)) {
        match program.terms[term] {
            TermData::Let { value, .. } => assignments.push((graph.assigned(term, 0), value)),
            TermData::App { fun, args } if flow.body(fun).is_some() => {
                let positions = (0..program.params(fun).len()).rev();
                let args = positions.zip(program.split_reversed(args));
                assignments.extend(args.map(|(position, arg)| (graph.param(fun, position), arg)));
            }
            data => marks.mark_reads(data.exprs()),
        }
    }
    assignments.retain(|&(_, value)| {
        let can_fail = program.can_fail(value);
        if can_fail {
            marks.mark_reads(value);
        }
        !can_fail
    });
    let unobserved: Vec<Exprs> = (assignments.into_iter())
        .filter(|&(definition, value)| !marks.contains(definition) && program.reads(value).next().is_some())
        .map(|(_, value)| value)
        .collect();
    if unobserved.is_empty() {
        return liveness;
    }
    let mut pruned = program.clone();
    for value in unobserved {
        for token in pruned.tokens[value].iter_mut().filter(|token| token.as_var().is_some()) {
            *token = Token::Const(Value::I32(0));
        }
    }
    Liveness::new(&pruned, flow)
}
