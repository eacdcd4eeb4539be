//! What the linker is given.

use cranelift_entity::{EntitySet, PrimaryMap};
use lockstep_emit::{Code, Compiled};
use lockstep_il::Value;
use lockstep_wasm::{ByEntity, FuncIdx, Module, ModuleFact, Signature, Space, TableIdx, TypeIdx};
use rustc_hash::FxHashMap;
use wasmparser::{Export, FuncType};

use crate::custom::Strip;

pub type Error = wasm_encoder::reencode::Error;

#[derive(Clone, Copy, Debug, Default)]
pub struct Settings {
    /// Remove the entities that nothing reachable uses.
    pub remove_unused: bool,
    /// Give the most used entities the shortest indices.
    pub compact: bool,
    pub merge_equal: bool,
    /// Place similar functions side by side.
    pub order: bool,
    /// If data segments are to be cut anew: the most zeros in a row that one may hold.
    pub data_gap: Option<usize>,
    pub keep_imports: bool,
    /// Stay within the Coq model: keep what instantiation writes, and merge no functions that have references or
    /// different signatures.
    pub for_coq: bool,
    pub strip: Strip,
}

/// A function of the output that has no partner of its own in the input.
#[derive(Clone, Debug)]
pub enum Helper {
    /// Does the work of this function and of others like it.
    Merged(FuncIdx, FuncType),
    /// Chooses among the callees of merged functions.
    Dispatcher(FuncType),
    Outlined(FuncType),
    /// Takes the place of table entries that no call can reach.
    Stub(TypeIdx),
}

/// A module whose functions have been compiled. Variants are numbered after the input's functions,
/// and helpers after those.
pub struct Unlinked<'a> {
    pub module: &'a Module<'a>,
    /// Helpers have none.
    pub signatures: PrimaryMap<FuncIdx, Signature>,
    /// The types that differ from the input's. [`crate::prepare`] finds them.
    pub new_types: FxHashMap<FuncIdx, FuncType>,
    pub variants: Vec<FuncIdx>,
    pub helpers: Vec<Helper>,
    pub facts: Vec<ModuleFact>,
    /// `None` for an import, and for a function that is known to need no code.
    pub compiled: PrimaryMap<FuncIdx, Option<Box<Compiled>>>,
    /// For each function, the one whose code is written for it.
    pub stand_ins: PrimaryMap<FuncIdx, FuncIdx>,
    /// The functions that only unreachable table entries lead to, and the stub for them in each table.
    pub uncallable: EntitySet<FuncIdx>,
    pub stubs: FxHashMap<TableIdx, FuncIdx>,
    /// The functions that were reachable before code was shared. Each needs a partner.
    pub reached: EntitySet<FuncIdx>,
    /// The exports that stay.
    pub exports: &'a [Export<'a>],
    pub settings: Settings,
}

impl Unlinked<'_> {
    pub fn add_helper(&mut self, helper: Helper, code: Code) -> FuncIdx {
        self.helpers.push(helper);
        self.compiled.push(Some(Box::new(Compiled::unchanged(code))));
        self.stand_ins.push(self.stand_ins.next_key())
    }

    pub fn helper(&self, function: FuncIdx) -> Option<&Helper> {
        self.helpers.get((function.0 as usize).checked_sub(self.signatures.len())?)
    }

    /// The input's function that `function` is, or is a variant of. `None` for a helper.
    pub fn original(&self, function: FuncIdx) -> Option<FuncIdx> {
        let variant = (function.0 as usize).checked_sub(self.module.functions.len());
        variant.map_or(Some(function), |variant| self.variants.get(variant).copied())
    }

    pub fn code(&self, function: FuncIdx) -> &Code {
        &self.compiled[function].as_ref().expect("a reachable function is compiled").code
    }

    /// The parameters and the results that a function has now.
    pub fn plain_type(&self, function: FuncIdx) -> &FuncType {
        match self.helper(function) {
            Some(Helper::Merged(_, ty) | Helper::Dispatcher(ty) | Helper::Outlined(ty)) => ty,
            Some(&Helper::Stub(ty)) => self.module.func_type(ty),
            None if let Some(ty) = self.new_types.get(&function) => ty,
            None => self.module.signature(self.original(function).unwrap_or(function)),
        }
    }

    /// Gives a function with a reduced signature parameters for `values`, after its own.
    pub fn add_params(&mut self, function: FuncIdx, values: &[Value]) {
        if let Signature::Reduced { added, .. } = &mut self.signatures[function] {
            *added = values.to_vec();
            self.note_type(function);
        }
    }

    pub(crate) fn note_type(&mut self, function: FuncIdx) {
        let (original, signature) = (self.original(function).unwrap_or(function), &self.signatures[function]);
        if !signature.keeps_everything() {
            self.new_types.insert(function, self.module.reduced_type(original, signature));
        }
    }

    /// The type of the input that a function has, if it must keep that.
    pub(crate) fn declared_type(&self, function: FuncIdx) -> Option<TypeIdx> {
        match self.helper(function) {
            Some(&Helper::Stub(ty)) => Some(ty),
            Some(_) => None,
            None => self
                .module
                .functions
                .get(function)
                .copied()
                .filter(|_| self.signatures[function].keeps_everything()),
        }
    }

    /// A table with `value` for each entity, variant and helper.
    pub(crate) fn by_entity<T: Clone>(&self, value: T) -> ByEntity<T> {
        let mut table = self.module.by_entity(value.clone());
        table.0[Space::Function].resize(self.compiled.len(), value);
        table
    }
}
