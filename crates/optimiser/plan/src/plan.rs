//! What is decided of a module before its functions are optimised.

use cranelift_entity::{EntitySet, PrimaryMap};
use lockstep_emit::function::Context;
use lockstep_passes::Pass;
use lockstep_wasm::{CallSite, Facts, FuncIdx, Module, ModuleFact, Signature, View};

use crate::goals::Goals;
use crate::graph::CallGraph;

pub struct Plan {
    /// The functions and variants that are likely to need code of their own.
    pub written: Vec<FuncIdx>,
    /// Those of the module's functions, and then of the variants.
    pub signatures: PrimaryMap<FuncIdx, Signature>,
    pub variants: Vec<FuncIdx>,
    pub facts: Vec<ModuleFact>,
    /// What follows from those.
    pub(crate) assumed: Facts,
    /// The functions that only table entries which no call can reach lead to.
    pub uncallable: EntitySet<FuncIdx>,
    /// The functions that something other than a call leads to.
    pub escaping: EntitySet<FuncIdx>,
    /// The functions whose bodies stay as they are.
    pub staying: EntitySet<FuncIdx>,
    /// The functions that are too large to optimise, in ascending order.
    pub too_large: Vec<FuncIdx>,
    /// The functions whose proofs need a frame.
    pub wide: EntitySet<FuncIdx>,
    pub(crate) graph: CallGraph,
}

impl Plan {
    /// The module as its functions are lifted under this plan.
    pub fn context<'a>(&'a self, module: &'a Module<'a>, goals: &Goals) -> Context<'a> {
        let view = View::plain(module, goals.runs(Pass::Sccp)).with_signatures(&self.signatures);
        let mut context = Context::new(view.assuming(&self.variants, self.assumed.clone()), goals.relation);
        context.shares_code = goals.shares_code;
        context
    }

    /// The module's function that `function` is, or is a variant of.
    pub fn original(&self, module: &Module<'_>, function: FuncIdx) -> FuncIdx {
        (function.0 as usize)
            .checked_sub(module.functions.len())
            .map_or(function, |variant| self.variants[variant])
    }

    /// The calls in `function` that are inlined, made direct, or sent to a variant.
    pub fn sites(&self, module: &Module<'_>, function: FuncIdx) -> Vec<CallSite> {
        self.graph.sites(self.original(module, function))
    }

    /// Whether something is inlined in `function` for speed, or because an annotation asks for it.
    pub fn may_grow(&self, function: FuncIdx) -> bool {
        self.graph.nodes[function].may_grow
    }

    pub(crate) fn add_variant(&mut self, original: FuncIdx, signature: &Signature) -> FuncIdx {
        self.variants.push(original);
        self.signatures.push(signature.clone())
    }
}
