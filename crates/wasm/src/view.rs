//! A module as one side of a proof sees it: its entities under the names that both sides share.

use lockstep_certificate::{ModuleCertificate, Signature, Space};
use lockstep_il::{Region, Value};
use wasmparser::{HeapType, RefType, UnpackedIndex, ValType};

use crate::Module;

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
    certificate: Option<&'a ModuleCertificate>,
    /// By function. Those beyond its end are [`Signature::Shared`].
    signatures: Vec<&'a Signature>,
    /// By global. Partners must agree on it, so it follows from the left index.
    global_regions: Vec<Region>,
    folds_globals: bool,
}

impl<'a> View<'a> {
    /// For an optimiser: indices stay, and functions and calls already have their new signatures.
    pub fn planned(module: &'a Module<'a>, signatures: &'a [Signature], folds_globals: bool) -> Self {
        let global_regions =
            (0..module.count(Space::Global)).map(|index| global_region(module, index)).collect();
        Self {
            module,
            certificate: None,
            signatures: signatures.iter().collect(),
            global_regions,
            folds_globals,
        }
    }

    /// The two sides of a proof.
    pub fn paired(
        left: &'a Module<'a>,
        right: &'a Module<'a>,
        certificate: &'a ModuleCertificate,
    ) -> (Self, Self) {
        let mut views = (Self::planned(left, &[], true), Self::planned(right, &[], true));
        views.0.certificate = Some(certificate);
        views.0.signatures = certificate.functions.iter().map(|pair| &pair.signature).collect();
        for (index, &region) in (0..).zip(&views.0.global_regions) {
            let partner = certificate.partner(Space::Global, index);
            if let Some(partner) =
                partner.and_then(|partner| views.1.global_regions.get_mut(partner as usize))
            {
                *partner = region;
            }
        }
        views
    }

    fn is_left(&self) -> bool {
        self.certificate.is_some()
    }

    pub fn name(&self, space: Space, index: u32) -> u32 {
        self.certificate
            .map_or(index, |certificate| certificate.partner(space, index).unwrap_or(unpaired(index)))
    }

    /// The name of a reference to `function`. Only a function that keeps its type has one.
    pub fn reference(&self, function: u32) -> u32 {
        match self.signature(function) {
            Signature::Reduced { .. } if self.is_left() => unpaired(function),
            _ => self.name(Space::Function, function),
        }
    }

    pub fn signature(&self, function: u32) -> &'a Signature {
        self.signatures.get(function as usize).copied().unwrap_or(&Signature::Shared)
    }

    pub(crate) fn constant_global(&self, index: u32) -> Option<Value> {
        self.module.globals[index as usize].constant.filter(|_| self.folds_globals)
    }

    pub(crate) fn global_region(&self, index: u32) -> Region {
        self.global_regions[index as usize]
    }

    pub(crate) fn heap_type(&self, ty: HeapType) -> [u32; 2] {
        match ty {
            HeapType::Abstract { shared, ty } => [shared.into(), ty as u32],
            HeapType::Concrete(UnpackedIndex::Module(index)) => [2, self.module.type_id(index)],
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

fn global_region(module: &Module<'_>, index: u32) -> Region {
    match index.checked_sub(module.import_count(Space::Global)) {
        Some(defined) => Region::numbered(FIRST_GLOBAL + defined % (Region::COUNT - FIRST_GLOBAL)),
        None => IMPORTED_GLOBALS,
    }
}
