//! What the plan for a module needs to know of one function.

use lockstep_certificate::Space;
use lockstep_emit::function::{Context, Function};
use lockstep_emit::{Code, Reference};
use lockstep_il::{Exprs, Op, Term, TermData, Token, Value};
use lockstep_opt::Pass;
use lockstep_opt::analysis::{DefUse, Definition, Flow, Liveness, Marks, Origin as DefinedBy};
use lockstep_wasm::lift::Origin;
use lockstep_wasm::{InvalidModule, Module, Pseudo};
use rustc_hash::FxHashMap;

use crate::Options;

/// Constants are propagated before the summary in bodies up to this size. It pays in wrappers.
const SMALL_BODY: usize = 256;
/// Following values from the calls may take this many steps for each definition.
const STEPS_PER_DEFINITION: usize = 8;
/// An argument is followed through this many copies.
const MAX_COPIES: usize = 16;
/// The analyses and the proof take time and memory for each value that is live at each label.
pub(crate) const MAX_LIVE_AT_LABELS: usize = 1 << 23;
const REF_FUNC: u32 = 0xd2;

/// A parameter or a result of a function, by position.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) enum Slot {
    Param(u32, u32),
    Result(u32, u32),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Argument {
    Constant(Value),
    /// The caller's parameter at this position, as it came.
    Param(u32),
    Unknown,
}

#[derive(Debug, Default)]
pub(crate) struct Summary {
    /// Whether the function is past [`MAX_LIVE_AT_LABELS`], and must stay as it is.
    pub is_too_large: bool,
    pub callees: Vec<u32>,
    /// The functions that must keep their signatures, because this one takes their reference.
    pub referenced: Vec<u32>,
    /// The functions whose results must all stay, for the sake of a tail call.
    pub tail_calls: Vec<u32>,
    /// The second slot is live if the first is, or if there is no first.
    pub needs: Vec<(Option<Slot>, Slot)>,
    /// What is passed for parameters of callees that may lose them.
    pub arguments: Vec<(Slot, Argument)>,
}

impl Summary {
    /// For a function that stays as it is: it needs all that it names, unchanged.
    pub fn of_untouched(module: &Module<'_>, function: u32) -> Result<Self, InvalidModule> {
        let named = Code::transcribe(module, function)?;
        let named = named.references().filter_map(|reference| match reference {
            Reference::Entity(Space::Function, function) | Reference::FunctionValue(function) => {
                Some(function)
            }
            _ => None,
        });
        Ok(Self { referenced: named.chain([function]).collect(), ..Self::default() })
    }

    /// `is_fixed` tells the functions that are already known to keep their signatures.
    pub fn of(
        context: &Context<'_>,
        index: u32,
        options: &Options,
        is_fixed: &[bool],
    ) -> Result<Self, InvalidModule> {
        let mut function = Function::lift(context, index)?;
        let is_small =
            context.view.module.body(index).is_some_and(|body| body.as_bytes().len() <= SMALL_BODY);
        let calls_open = |origin: &Origin| matches!(*origin, Origin::Call { callee: Some(callee), .. } if !is_fixed[callee as usize]);
        let matters = !is_fixed[index as usize] || function.lifted.actions.values().any(calls_open);
        if is_small && matters && options.runs(Pass::Sccp) {
            function.optimizer.run(&[Pass::Sccp]);
        }
        let flow = function.optimizer.take_flow();
        let program = &function.optimizer.program;
        if !Liveness::fits(program, &flow, MAX_LIVE_AT_LABELS) {
            return Ok(Self { is_too_large: true, ..Self::of_untouched(context.view.module, index)? });
        }
        let mut summary = Self::default();
        let mut calls = Vec::new();
        for block in flow.blocks() {
            for &term in flow.terms(block) {
                match (program.terms[term], program.tokens[program.terms[term].exprs()].first()) {
                    (TermData::Extern { action, .. }, _) => match function.lifted.actions[action] {
                        Origin::Call { callee: Some(callee), guarded, .. } => {
                            let results =
                                if guarded { flow.terms(flow.successors(block)[1])[0] } else { term };
                            calls.push(Call { callee, term, results });
                        }
                        Origin::TailCall { callee, .. } => {
                            summary.tail_calls.extend([index].into_iter().chain(callee));
                            calls.extend(callee.map(|callee| Call { callee, term, results: term }));
                        }
                        _ => {}
                    },
                    (_, Some(&Token::Op(Op::Opaque(opaque))))
                        if program.opaques[opaque].key.code == REF_FUNC =>
                    {
                        summary.referenced.push(program.opaques[opaque].key.immediates[0]);
                    }
                    _ => {}
                }
            }
        }
        summary.callees = calls.iter().map(|call| call.callee).collect();
        summary.callees.sort_unstable();
        summary.callees.dedup();
        summary.callees.shrink_to_fit();
        calls.retain(|call| !is_fixed[call.callee as usize]);
        if (options.runs(Pass::Dve) || options.runs(Pass::Sccp))
            && !(is_fixed[index as usize] && calls.is_empty())
        {
            let graph = DefUse::by_flow(program, &flow, &Liveness::new(program, &flow));
            let tracer = Tracer { function: &function, index, flow: &flow, graph: &graph, calls: &calls };
            summary.needs = tracer.needs(is_fixed);
            summary.arguments = tracer.arguments();
        }
        Ok(summary)
    }
}

struct Call {
    callee: u32,
    term: Term,
    /// The term that assigns its results.
    results: Term,
}

/// Follows values from where they leave a function back to where they enter it.
struct Tracer<'a> {
    function: &'a Function<'a>,
    index: u32,
    flow: &'a Flow,
    graph: &'a DefUse,
    /// Those to functions whose signatures may change.
    calls: &'a [Call],
}

impl Tracer<'_> {
    fn needs(&self, is_fixed: &[bool]) -> Vec<(Option<Slot>, Slot)> {
        let (program, graph) = (&self.function.optimizer.program, self.graph);
        let is_open = |term| match program.terms[term] {
            TermData::Extern { action, .. } => matches!(
                self.function.lifted.actions[action],
                Origin::Call { callee: Some(callee), .. } | Origin::TailCall { callee: Some(callee), .. } if !is_fixed[callee as usize]
            ),
            _ => !is_fixed[self.index as usize],
        };
        let observed = |term, operands| if is_open(term) { Exprs::EMPTY } else { operands };
        let mut marks = self.function.optimizer.true_liveness(self.flow, graph, observed);
        let sources = self.sources();
        let mut needs = Vec::new();
        if sources.keys().any(|&source| !marks.contains(source)) {
            self.trace(&sources, &mut marks, &mut needs);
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
        match self.function.optimizer.program.terms[term] {
            TermData::Extern { action, .. } => Some(self.function.lifted.actions[action]),
            _ => None,
        }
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

    fn arguments(&self) -> Vec<(Slot, Argument)> {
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
