//! What the plan for a module needs to know of one function.

mod calls;
mod clean;
mod slots;
mod tracer;
mod uses;

use cranelift_entity::EntitySet;
use lockstep_analysis::{DefUse, Liveness, MAX_LIVE};
use lockstep_emit::function::{Context, Function};
use lockstep_emit::{Code, Reference};
use lockstep_il::{Op, TermData, Token};
use lockstep_passes::Pass;
use lockstep_wasm::lift::Origin;
use lockstep_wasm::opcode::REF_FUNC;
use lockstep_wasm::{Entity, FuncIdx, InvalidModule, Module};

pub(crate) use self::calls::{Calls, Shape, Site, Target};
pub(crate) use self::slots::{Argument, Slot};
use self::tracer::{Call, Tracer};
pub(crate) use self::uses::Use;
use crate::goals::Goals;

/// Constants are propagated before the summary in bodies up to this size. It pays in wrappers.
const SMALL_BODY: usize = 256;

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
    /// `None` if the function stays as it is, or if no pass looks across calls.
    pub calls: Option<Calls>,
    pub uses: Vec<Use>,
}

impl Summary {
    /// For a function that stays as it is: it needs all that it names, unchanged.
    pub fn of_untouched(module: &Module<'_>, function: FuncIdx) -> Result<Self, InvalidModule> {
        let code = Code::transcribe(module, function)?;
        let uses = code.references().filter_map(|reference| match reference {
            Reference::Entity(entity @ (Entity::Global(_) | Entity::Table(_))) => {
                Some([Use::Reads(entity), Use::Writes(entity)])
            }
            _ => None,
        });
        let uses = uses.flatten().collect();
        let named = code.references().filter_map(|reference| match reference {
            Reference::Entity(Entity::Function(function)) | Reference::FunctionValue(function) => {
                Some(function)
            }
            _ => None,
        });
        Ok(Self { referenced: named.chain([function]).collect(), uses, ..Self::default() })
    }

    /// `fixed` are the functions that are already known to keep their signatures.
    pub fn of(
        context: &Context<'_>,
        index: FuncIdx,
        goals: &Goals,
        fixed: &EntitySet<FuncIdx>,
    ) -> Result<Self, InvalidModule> {
        let mut function = Function::lift(context, index, Vec::new())?;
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
        if goals.looks_across_calls() {
            summary.uses = uses::uses(context.view.module, &function, &flow);
        }
        if is_traced || may_be_clean {
            let graph = DefUse::by_flow(program, &flow, &Liveness::new(program, &flow));
            let tracer = Tracer { function: &function, index, flow: &flow, graph: &graph, calls: &calls };
            let mut marks = tracer.certainly_live(fixed);
            (summary.needs, summary.arguments) = (tracer.needs(&mut marks), tracer.arguments());
            summary.is_clean = may_be_clean && {
                let params = context.view.module.signature(index).params().len();
                clean::is_all_live(&function, params, &flow, &graph, marks)
            };
            summary.calls = goals
                .looks_across_calls()
                .then(|| Calls::of(&function, &flow, |term, position| tracer.constant(term, position)));
        } else if goals.looks_across_calls() {
            let literal = |term, position| match program.tokens[program.terms[term].exprs()][position] {
                Token::Const(value) => Some(value),
                _ => None,
            };
            summary.calls = Some(Calls::of(&function, &flow, literal));
        }
        Ok(summary)
    }
}
