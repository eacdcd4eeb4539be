//! Follows values from where they leave a function back to where they enter it.

use cranelift_entity::EntitySet;
use lockstep_analysis::{DefUse, Definition, Flow, Marks, Origin as DefinedBy};
use lockstep_emit::function::Function;
use lockstep_il::{Exprs, Term, TermData, Token, Value};
use lockstep_wasm::lift::Origin;
use lockstep_wasm::{FuncIdx, Pseudo};
use rustc_hash::FxHashMap;

use super::slots::{Argument, Slot};

/// Following values from the calls may take this many steps for each definition.
const STEPS_PER_DEFINITION: usize = 8;
/// An argument is followed through this many copies.
const MAX_COPIES: usize = 16;

pub(super) struct Call {
    pub callee: FuncIdx,
    pub term: Term,
    /// The term that assigns its results.
    pub results: Term,
}

pub(super) struct Tracer<'a> {
    pub function: &'a Function<'a>,
    pub index: FuncIdx,
    pub flow: &'a Flow,
    pub graph: &'a DefUse,
    /// Those to functions whose signatures may change.
    pub calls: &'a [Call],
}

impl<'a> Tracer<'a> {
    /// What is live whichever parameters and results stay.
    pub fn certainly_live(&self, fixed: &EntitySet<FuncIdx>) -> Marks<'a> {
        let is_open = |term| match self.origin(term) {
            Some(origin) => origin.callee().is_some_and(|callee| !fixed.contains(callee)),
            None => !fixed.contains(self.index),
        };
        let observed = |term, operands| if is_open(term) { Exprs::EMPTY } else { operands };
        self.function.optimizer.true_liveness(self.flow, self.graph, observed)
    }

    /// Given what is [`Self::certainly_live`].
    pub fn needs(&self, marks: &mut Marks<'_>) -> Vec<(Option<Slot>, Slot)> {
        let sources = self.sources();
        let mut needs = Vec::new();
        if sources.keys().any(|&source| !marks.contains(source)) {
            self.trace(&sources, marks, &mut needs);
        }
        needs.extend(
            sources.iter().filter(|(source, _)| marks.contains(**source)).map(|(_, &slot)| (None, slot)),
        );
        needs.sort_unstable();
        needs.dedup();
        needs.shrink_to_fit();
        needs
    }

    /// The function's own parameters, and the results of its calls.
    fn sources(&self) -> FxHashMap<Definition, Slot> {
        let (program, graph) = (&self.function.optimizer.program, self.graph);
        let inputs =
            graph.definitions().take_while(|&definition| graph.origin(definition) == DefinedBy::Input);
        let mut sources: FxHashMap<_, _> =
            inputs.map(|input| (input, Slot::Param(self.index, graph.var(input).as_u32()))).collect();
        for call in self.calls {
            debug_assert!(
                call.results == call.term
                    || self.origin(call.results) == Some(Origin::Pseudo(Pseudo::Results))
            );
            let positions = 0..program.assigned(call.results).len();
            sources.extend(
                positions.map(|at| (graph.assigned(call.results, at), Slot::Result(call.callee, at as u32))),
            );
        }
        sources
    }

    fn origin(&self, term: Term) -> Option<Origin> {
        self.function.lifted.origin_of_call(self.function.optimizer.program.terms[term])
    }

    /// Each operand of `term`, which are single tokens.
    fn operands(&self, term: Term) -> impl Iterator<Item = (u32, Exprs)> + use<> {
        let operands = self.function.optimizer.program.terms[term].exprs();
        (0..operands.len()).map(move |position| (position as u32, operands.slice(position..position + 1)))
    }

    /// Finds the unmarked sources that each argument and each result depends on.
    fn trace(
        &self,
        sources: &FxHashMap<Definition, Slot>,
        marks: &mut Marks<'_>,
        needs: &mut Vec<(Option<Slot>, Slot)>,
    ) {
        let (program, graph) = (&self.function.optimizer.program, self.graph);
        let returns = self.flow.blocks().map(|block| self.flow.last(block));
        let returns = returns.filter(|&term| matches!(program.terms[term], TermData::Return { .. }));
        let results = returns
            .flat_map(|term| self.operands(term))
            .map(|(at, value)| (Slot::Result(self.index, at), value));
        let arguments = self.calls.iter().flat_map(|call| {
            self.operands(call.term).map(|(at, value)| (Slot::Param(call.callee, at), value))
        });
        let mut sinks: Vec<_> = results
            .chain(arguments)
            .flat_map(|(slot, value)| graph.reads(value).map(move |read| (slot, read)))
            .collect();
        sinks.retain(|&(_, definition)| !marks.contains(definition));
        sinks.sort_unstable();
        let mut budget = graph.definitions().len() * STEPS_PER_DEFINITION + 1024;
        let mut visited_for = vec![None; graph.definitions().len()];
        let mut stack = Vec::new();
        for (sink, definition) in sinks {
            stack.push(definition);
            while let Some(definition) = stack.pop() {
                if budget == 0 {
                    marks.mark(definition);
                } else if !marks.contains(definition)
                    && visited_for[definition.as_u32() as usize].replace(sink) != Some(sink)
                {
                    needs.extend(sources.get(&definition).map(|&source| (Some(sink), source)));
                    stack.extend(graph.dependencies(definition));
                }
                budget = budget.saturating_sub(1);
            }
        }
    }

    pub fn arguments(&self) -> Vec<(Slot, Argument)> {
        let mut arguments: FxHashMap<Slot, Vec<Argument>> = FxHashMap::default();
        for call in self.calls {
            for (position, value) in self.operands(call.term) {
                let (seen, argument) =
                    (arguments.entry(Slot::Param(call.callee, position)).or_default(), self.argument(value));
                let is_constant = |argument: &Argument| matches!(argument, Argument::Constant(_));
                if argument == Argument::Unknown
                    || is_constant(&argument)
                        && seen.iter().any(|other| is_constant(other) && *other != argument)
                {
                    *seen = vec![Argument::Unknown];
                } else if *seen != [Argument::Unknown] && !seen.contains(&argument) {
                    seen.push(argument);
                }
            }
        }
        arguments
            .into_iter()
            .flat_map(|(slot, all)| all.into_iter().map(move |argument| (slot, argument)))
            .collect()
    }

    /// The value of an operand of `term`, if it is always the same.
    pub fn constant(&self, term: Term, position: usize) -> Option<Value> {
        let operand = self.function.optimizer.program.terms[term].exprs().slice(position..position + 1);
        if let Argument::Constant(value) = self.argument(operand) { Some(value) } else { None }
    }

    fn argument(&self, mut value: Exprs) -> Argument {
        let program = &self.function.optimizer.program;
        for _ in 0..MAX_COPIES {
            let definition = match (&program.tokens[value], self.graph.reads(value).next()) {
                (&[Token::Const(constant)], _) => return Argument::Constant(constant),
                ([Token::Var(_)], Some(definition)) => definition,
                _ => break,
            };
            match self.graph.origin(definition) {
                DefinedBy::Input => return Argument::Param(self.graph.var(definition).as_u32()),
                DefinedBy::Assignment(term)
                    if let TermData::Let { value: copied, .. } = program.terms[term] =>
                {
                    value = copied
                }
                _ => break,
            }
        }
        Argument::Unknown
    }
}
