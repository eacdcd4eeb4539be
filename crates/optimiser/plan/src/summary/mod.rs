//! What the plan for a module needs to know of one function.

mod clean;
mod tracer;

use cranelift_entity::EntitySet;
use lockstep_analysis::{DefUse, Liveness, MAX_LIVE};
use lockstep_emit::function::{Context, Function};
use lockstep_emit::{Code, Reference};
use lockstep_il::{Op, TermData, Token, Value};
use lockstep_passes::Pass;
use lockstep_wasm::lift::Origin;
use lockstep_wasm::opcode::REF_FUNC;
use lockstep_wasm::{Entity, FuncIdx, InvalidModule, Module};

use self::tracer::{Call, Tracer};
use crate::goals::Goals;

/// Constants are propagated before the summary in bodies up to this size. It pays in wrappers.
const SMALL_BODY: usize = 256;

/// A parameter or a result of a function, by position.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) enum Slot {
    Param(FuncIdx, u32),
    Result(FuncIdx, u32),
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
    /// Whether the function is past [`MAX_LIVE`], and must stay as it is.
    pub is_too_large: bool,
    /// Whether the passes would find nothing to remove, as long as no signature changes.
    pub is_clean: bool,
    pub callees: Vec<FuncIdx>,
    /// The functions that must keep their signatures, because this one takes their reference.
    pub referenced: Vec<FuncIdx>,
    /// The functions whose results must all stay, for the sake of a tail call.
    pub tail_calls: Vec<FuncIdx>,
    /// The second slot is live if the first is, or if there is no first.
    pub needs: Vec<(Option<Slot>, Slot)>,
    /// What is passed for parameters of callees that may lose them.
    pub arguments: Vec<(Slot, Argument)>,
}

impl Summary {
    /// For a function that stays as it is: it needs all that it names, unchanged.
    pub fn of_untouched(module: &Module<'_>, function: FuncIdx) -> Result<Self, InvalidModule> {
        let named = Code::transcribe(module, function)?;
        let named = named.references().filter_map(|reference| match reference {
            Reference::Entity(Entity::Function(function)) | Reference::FunctionValue(function) => {
                Some(function)
            }
            _ => None,
        });
        Ok(Self { referenced: named.chain([function]).collect(), ..Self::default() })
    }

    /// `fixed` are the functions that are already known to keep their signatures.
    pub fn of(
        context: &Context<'_>,
        index: FuncIdx,
        goals: &Goals,
        fixed: &EntitySet<FuncIdx>,
    ) -> Result<Self, InvalidModule> {
        let mut function = Function::lift(context, index)?;
        let is_small = context.view.module.body_size(index) <= SMALL_BODY;
        let calls_open = |origin: &Origin| match *origin {
            Origin::Call { callee: Some(callee), .. } => !fixed.contains(callee),
            _ => false,
        };
        let matters = !fixed.contains(index) || function.lifted.actions.values().any(calls_open);
        if is_small && matters && goals.runs(Pass::Sccp) {
            function.optimizer.run(&[Pass::Sccp]);
        }
        let flow = function.optimizer.take_flow();
        let program = &function.optimizer.program;
        if !Liveness::fits(program, &flow, MAX_LIVE) {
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
                        summary.referenced.push(FuncIdx(program.opaques[opaque].key.immediates[0]));
                    }
                    _ => {}
                }
            }
        }
        summary.callees = calls.iter().map(|call| call.callee).collect();
        summary.callees.sort_unstable();
        summary.callees.dedup();
        summary.callees.shrink_to_fit();
        calls.retain(|call| !fixed.contains(call.callee));
        let is_traced =
            (goals.runs(Pass::Dve) || goals.runs(Pass::Sccp)) && !(fixed.contains(index) && calls.is_empty());
        let may_be_clean = goals.only_removes() && clean::is_all_reachable(&function, &flow);
        if is_traced || may_be_clean {
            let graph = DefUse::by_flow(program, &flow, &Liveness::new(program, &flow));
            let tracer = Tracer { function: &function, index, flow: &flow, graph: &graph, calls: &calls };
            let mut marks = tracer.certainly_live(fixed);
            (summary.needs, summary.arguments) = (tracer.needs(&mut marks), tracer.arguments());
            summary.is_clean = may_be_clean && {
                let params = context.view.module.signature(index).params().len();
                clean::is_all_live(&function, params, &flow, &graph, marks)
            };
        }
        Ok(summary)
    }
}
