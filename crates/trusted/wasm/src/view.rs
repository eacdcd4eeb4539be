//! A module as one side of a proof sees it: its entities under the names that both sides share.

use cranelift_entity::PrimaryMap;
use lockstep_il::{Region, Value};
use lockstep_kernel::Both;
use wasmparser::{HeapType, RefType, UnpackedIndex, ValType};

use crate::{Correspondence, EntityIndex, Facts, FuncIdx, GlobalIdx, Module, Signature, Space, TypeIdx};

pub(crate) const MEMORIES: Region = Region::numbered(0);
pub(crate) const TABLES: Region = Region::numbered(1);
pub(crate) const HEAP: Region = Region::numbered(2);
/// Two imported globals may be one.
const IMPORTED_GLOBALS: Region = Region::numbered(3);
const FIRST_GLOBAL: u32 = 4;

/// The shared name of a left entity that has no partner. No other entity of either side has it.
fn unpaired(index: u32) -> u32 {
    u32::MAX - index
}

/// The shared names are the right module's indices, and for types their ids.
pub struct View<'a> {
    pub module: &'a Module<'a>,
    /// For the left side.
    certificate: Option<&'a Correspondence>,
    /// Those of the functions that this lacks are [`Signature::Shared`].
    signatures: Option<&'a PrimaryMap<FuncIdx, Signature>>,
    variants: &'a [FuncIdx],
    pub(crate) facts: Facts,
    /// Partners must agree on it, so it follows from the left index.
    global_regions: PrimaryMap<GlobalIdx, Region>,
    folds_globals: bool,
}

impl<'a> View<'a> {
    /// A module on its own: indices and signatures stay.
    pub fn plain(module: &'a Module<'a>, folds_globals: bool) -> Self {
        let global_regions = module.globals.keys().map(|global| global_region(module, global)).collect();
        Self {
            module,
            certificate: None,
            signatures: None,
            variants: &[],
            facts: Facts::default(),
            global_regions,
            folds_globals,
        }
    }

    /// For an optimiser: functions and calls already have their new signatures.
    pub fn with_signatures(self, signatures: &'a PrimaryMap<FuncIdx, Signature>) -> Self {
        Self { signatures: Some(signatures), ..self }
    }

    /// `variants` are the module's functions, and have signatures after those of the module's own.
    pub fn assuming(self, variants: &'a [FuncIdx], facts: Facts) -> Self {
        Self { variants, facts, ..self }
    }

    /// The two sides of a proof.
    pub fn paired(
        modules: Both<&'a Module<'a>>,
        certificate: &'a Correspondence,
        facts: Facts,
    ) -> Both<Self> {
        let left = Self::plain(modules.left, true)
            .with_signatures(&certificate.signatures)
            .assuming(&certificate.variants, facts);
        let mut right = Self::plain(modules.right, true);
        for (global, &region) in &left.global_regions {
            if let Some(partner) =
                certificate.partner(global).and_then(|partner| right.global_regions.get_mut(partner))
            {
                *partner = region;
            }
        }
        Both::new(Self { certificate: Some(certificate), ..left }, right)
    }

    fn is_left(&self) -> bool {
        self.certificate.is_some()
    }

    pub fn name(&self, index: impl EntityIndex) -> u32 {
        let number = index.into().number();
        self.certificate.map_or(number, |certificate| {
            certificate.partner(index).map_or(unpaired(number), |partner| partner.into().number())
        })
    }

    /// The name of a reference to `function`. Only a function that keeps its type has one.
    pub fn reference(&self, function: FuncIdx) -> u32 {
        match self.signature(function) {
            Signature::Reduced { .. } if self.is_left() => unpaired(function.0),
            _ => self.name(function),
        }
    }

    /// The module's function that `function` is, or is a variant of.
    pub fn original(&self, function: FuncIdx) -> Option<FuncIdx> {
        let variant = function.0.checked_sub(self.module.count(Space::Function));
        variant.map_or(Some(function), |variant| self.variants.get(variant as usize).copied())
    }

    pub fn signature(&self, function: FuncIdx) -> &'a Signature {
        self.signatures.and_then(|signatures| signatures.get(function)).unwrap_or(&Signature::Shared)
    }

    pub(crate) fn constant_global(&self, index: GlobalIdx) -> Option<Value> {
        self.module.globals[index]
            .constant
            .filter(|_| self.folds_globals)
            .or_else(|| self.facts.constants.get(&index).copied())
    }

    pub(crate) fn global_region(&self, index: GlobalIdx) -> Region {
        self.global_regions[index]
    }

    pub(crate) fn heap_type(&self, ty: HeapType) -> [u32; 2] {
        match ty {
            HeapType::Abstract { shared, ty } => [shared.into(), ty as u32],
            HeapType::Concrete(UnpackedIndex::Module(index)) => [2, self.module.type_id(TypeIdx(index)).0],
            // The parser gives no other kind for the features that we accept.
            _ => [3, self.is_left().into()],
        }
    }

    pub fn ref_type(&self, ty: RefType) -> [u32; 3] {
        let [kind, id] = self.heap_type(ty.heap_type());
        [ty.is_nullable().into(), kind, id]
    }

    /// Equal on the two sides exactly for equivalent types.
    pub fn val_type(&self, ty: ValType) -> [u32; 3] {
        match ty {
            ValType::Ref(ty) => self.ref_type(ty),
            ValType::I32 => [2, 0, 0],
            ValType::I64 => [3, 0, 0],
            ValType::F32 => [4, 0, 0],
            ValType::F64 => [5, 0, 0],
            ValType::V128 => [6, 0, 0],
        }
    }
}

fn global_region(module: &Module<'_>, index: GlobalIdx) -> Region {
    match index.0.checked_sub(module.import_count(Space::Global)) {
        Some(defined) => Region::numbered(FIRST_GLOBAL + defined % (Region::COUNT - FIRST_GLOBAL)),
        None => IMPORTED_GLOBALS,
    }
}
