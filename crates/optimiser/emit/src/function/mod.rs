//! One function, from IL to [`Code`] and its proof relation.
//!
//! | Step | File | What it decides |
//! |---|---|---|
//! | 1 | `carry`, `references` | which labels take a value on the stack, and which branches test a reference |
//! | 2 | `schedule` | the order within each block, so that values meet their uses on the stack |
//! | 3 | `layout`, `structure` | blocks, loops and ifs, from the dominator tree |
//! | 4 | `idioms`, `hold` | shorter forms, and which other values can wait on the stack |
//! | 5 | `locals`, `habits` | a local for each variable that is left |
//! | 6 | `encode`, `proof` | the bytes, and where each cut has gone |
//! | 7 | `trace` | if that is wanted: where each instruction came from |

mod allocations;
mod carry;
mod dominators;
mod encode;
mod floats;
mod habits;
mod hold;
mod idioms;
mod item;
mod layout;
mod locals;
mod proof;
mod references;
mod results;
mod schedule;
mod structure;
mod trace;
mod types;

use std::fmt;
use std::sync::OnceLock;

use cranelift_entity::{EntityRef, EntitySet};
use lockstep_analysis::{Accesses, Block, Flow, Liveness, MAX_LIVE, MAX_UNFRAMED};
use lockstep_il::{Program, Term, TermData, Var};
use lockstep_kernel::Relation;
use lockstep_passes::{Optimizer, Pass, Target};
use lockstep_wasm::lift::{Activation, Lifted, lift};
use lockstep_wasm::{CallSite, FuncIdx, Guide, InvalidModule, Param, View};
use smallvec::SmallVec;
use wasmparser::ValType;

use self::types::Types;
use crate::{Compiled, Provenance, Wanted};

/// What all functions of a module share.
pub struct Context<'a> {
    pub view: View<'a>,
    pub relation: Relation,
    /// `None` if no function is to be traced.
    pub wanted: Option<&'a Wanted>,
    /// Whether one piece of code may stand for several places of the input.
    pub shares_code: bool,
    pub folds_floats: bool,
    has_typed_references: OnceLock<bool>,
}

impl<'a> Context<'a> {
    pub fn new(view: View<'a>, relation: Relation) -> Self {
        Self {
            view,
            relation,
            wanted: None,
            shares_code: true,
            folds_floats: true,
            has_typed_references: OnceLock::new(),
        }
    }
}

/// Why a function's optimised form cannot be written.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum NotEmitted {
    Unreadable(InvalidModule),
    /// The plan for the module has removed something that this function still uses.
    PlanBroken,
}

impl From<InvalidModule> for NotEmitted {
    fn from(error: InvalidModule) -> Self {
        Self::Unreadable(error)
    }
}

impl From<wasmparser::Error> for NotEmitted {
    fn from(error: wasmparser::Error) -> Self {
        Self::Unreadable(error.into())
    }
}

impl fmt::Display for NotEmitted {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Unreadable(error) => error.fmt(f),
            Self::PlanBroken => f.write_str("it does what the plan for the module has ruled out"),
        }
    }
}

/// How many values a function has live across how many labels.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Width {
    #[default]
    Narrow,
    Framed,
    /// More than [`MAX_LIVE`] are such that no frame can hold them.
    TooWide,
}

/// A defined function on its way through the passes.
pub struct Function<'a> {
    context: &'a Context<'a>,
    index: FuncIdx,
    calls: Vec<CallSite>,
    /// Its program has moved into `optimizer`.
    pub lifted: Lifted,
    pub optimizer: Optimizer,
    types: Types,
    /// If it is traced: the program as it was lifted.
    original: Option<Program>,
}

/// A function whose IL is final: what the steps of emission share.
struct Finished<'a> {
    context: &'a Context<'a>,
    lifted: &'a Lifted,
    optimizer: &'a Optimizer,
    program: &'a Program,
    target: &'a Target,
    types: &'a Types,
    flow: &'a Flow,
    accesses: &'a Accesses,
    liveness: &'a Liveness,
    /// The blocks that the proof refers to.
    cuts: EntitySet<Block>,
    /// The variables of the parameters that stay.
    params: SmallVec<[Var; 8]>,
    results: SmallVec<[ValType; 2]>,
}

impl Finished<'_> {
    fn is_traced(&self) -> bool {
        self.context.wanted.is_some()
    }

    /// `None` for the exception of a legacy `catch`, which has no storage.
    fn type_of(&self, var: Var) -> Option<ValType> {
        self.types.of(self.target.sorts[var])
    }

    fn has_default(&self, var: Var) -> bool {
        self.type_of(var).is_none_or(|ty| ty.is_defaultable())
    }

    /// The term that `block` started at, before any was moved there.
    fn original_entry(&self, block: Block) -> Term {
        let passed = |&term: &Term| self.target.stands_for[term].and(self.program.terms[term].next());
        std::iter::successors(Some(self.flow.entry(block)), passed).last().unwrap_or(self.program.root)
    }

    /// Whether `block` is an arm that only jumps.
    fn is_bare(&self, block: Block) -> bool {
        let only_jumps = || matches!(self.program.terms[self.flow.terms(block)[0]], TermData::App { .. });
        self.flow.fun(block).is_none() && block != Block::ENTRY && only_jumps()
    }

    /// Where control really goes when it goes to `block`.
    fn resolve(&self, block: Block) -> Block {
        if self.is_bare(block) { self.flow.successors(block)[0] } else { block }
    }
}

impl<'a> Function<'a> {
    /// `index` may be a variant.
    pub fn lift(
        context: &'a Context<'a>,
        index: FuncIdx,
        calls: Vec<CallSite>,
    ) -> Result<Self, InvalidModule> {
        let guide = Guide { cuts: Vec::new(), calls };
        let mut lifted = lift(&context.view, index, &guide)?;
        let (types, target) = Types::infer(context, &lifted)?;
        let original = context.wanted.map(|_| lifted.program.clone());
        let optimizer = Optimizer::new(std::mem::take(&mut lifted.program), target, context.relation);
        Ok(Self { context, index, calls: guide.calls, lifted, optimizer, types, original })
    }

    pub fn param_count(&self) -> usize {
        self.context.view.module.signature(self.lifted.activations[Activation::ROOT].function).params().len()
    }

    /// Gives it a frame, if it needs one. That can hold the locals that have a value from the start.
    pub fn frame(&mut self) -> Width {
        let Lifted { vars, local_count, .. } = &self.lifted;
        let has_value =
            |var: Var| var.as_u32() < *local_count && vars[var].ty.is_some_and(|ty| ty.is_defaultable());
        let may_be_wide = *local_count as usize * self.optimizer.program.funs.len() > MAX_UNFRAMED;
        if !(may_be_wide || self.lifted.activations.len() == 1) || !self.optimizer.frame(has_value) {
            return Width::Narrow;
        }
        let Optimizer { program, target, .. } = &self.optimizer;
        let fits = Liveness::fits_beside(program, &Flow::new(program), &target.framed, MAX_LIVE);
        if fits { Width::Framed } else { Width::TooWide }
    }

    /// Runs those of `passes` that belong to emission.
    pub fn emit(mut self, passes: &[Pass]) -> Result<Compiled, NotEmitted> {
        if passes.contains(&Pass::Jumps) {
            self.optimizer.straighten();
        }
        self.types.anchor_params(&mut self.optimizer);
        self.optimizer.remove_params();
        if passes.contains(&Pass::Lower) {
            self.optimizer.coalesce();
            if passes.contains(&Pass::Jumps) {
                self.optimizer.jumps();
            }
        }
        self.optimizer.hoist();
        if passes.contains(&Pass::Sink) {
            self.optimizer.sink();
        }
        if passes.contains(&Pass::Select) {
            self.optimizer.select();
        }
        if passes.contains(&Pass::Tails) && self.context.shares_code {
            self.optimizer.share_tails();
        }
        let flow = self.optimizer.take_flow();
        let (optimizer, view) = (&self.optimizer, &self.context.view);
        let original = self.lifted.activations[Activation::ROOT].function;
        let (ty, signature) = (view.module.signature(original), view.signature(self.index));
        let params = (0..ty.params().len()).filter(|&position| signature.param(position) == Param::Kept);

        let results = (0..ty.results().len()).filter(|&position| signature.keeps_result(position));
        let (accesses, mut cuts) =
            (&Accesses::of(&optimizer.program, &flow), EntitySet::with_capacity(flow.block_count()));
        cuts.extend(optimizer.cuts().iter().filter_map(|cut| flow.body(cut.current)));
        let function = Finished {
            context: self.context,
            lifted: &self.lifted,
            optimizer,
            program: &optimizer.program,
            target: &optimizer.target,
            types: &self.types,
            accesses,
            liveness: &Liveness::of(&optimizer.program, &flow, accesses, &optimizer.target.framed),
            flow: &flow,
            cuts,
            params: params.map(Var::new).collect(),
            results: results.map(|position| ty.results()[position]).collect(),
        };
        let carried = carry::choose(&function);
        let schedule = schedule::schedule(&function, &carried, references::choose(&function, &carried))?;
        let mut structured = structure::structure(&function, &carried, &schedule);
        idioms::rewrite(&mut structured);
        hold::hold(&function, &mut structured);
        let locals = locals::assign(&function, &carried, &schedule, &structured, passes);
        let (code, marks) = encode::encode(&function, &structured, &locals)?;
        let mut proof = proof::relate(&function, &carried, &marks, &locals);
        proof.calls.left = self.calls;
        let provenance = self.context.wanted.zip(self.original.as_ref()).map_or(
            Provenance::Unknown,
            |(wanted, original)| {
                let (function, carried, schedule, locals) = (&function, &carried, &schedule, &locals);
                let written = trace::Written {
                    function,
                    original,
                    carried,
                    schedule,
                    body: &structured,
                    locals,
                    numbers: &marks.numbers,
                };
                Provenance::Traced(Box::new(trace::trace(&written, wanted)))
            },
        );
        Ok(Compiled { proof, provenance, locals: Some(locals.originals), ..Compiled::unchanged(code) })
    }
}
