//! The report's list of functions: what became of each, and the code on both sides.

use lockstep_certificate::ModuleCertificate;
use lockstep_kernel::{Both, Side};
use lockstep_wasm::{FuncIdx, Module, Space};
use rustc_hash::{FxHashMap, FxHashSet};

use super::listing::Listing;
use super::{Finding, ModulePair};
use crate::Names;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Status {
    Proved,
    Unproved,
    /// Only the left side has it.
    Removed,
    /// Its partner is that of an earlier function too.
    Merged,
    /// Only the left side has it, and its code is in its callers or in its specialised copies.
    Inlined,
    /// Only the right side has it, and the proof covers it: an outlined sequence, or a specialised or merged function.
    New,
    /// Only the right side has it.
    Unpaired,
}

impl Status {
    pub fn name(self) -> &'static str {
        match self {
            Self::Proved => "proved",
            Self::Unproved => "unproved",
            Self::Removed => "removed",
            Self::Merged => "merged",
            Self::Inlined => "inlined",
            Self::New => "new",
            Self::Unpaired => "unpaired",
        }
    }
}

pub(super) struct Function<'a> {
    pub name: String,
    pub status: Status,
    pub indices: Both<Option<FuncIdx>>,
    /// In bytes. A merged function takes none on the right.
    pub sizes: Both<usize>,
    pub listings: Both<Option<&'a Listing>>,
    /// The findings in it, by their position.
    pub findings: Vec<usize>,
}

/// The functions of one side that are unfolded somewhere, or are in a further pair.
fn covered(certificate: &ModuleCertificate, left: &Module<'_>, side: Side) -> FxHashSet<FuncIdx> {
    let variants = (left.count(Space::Function)..).map(FuncIdx).zip(&certificate.variants);
    let further = variants
        .filter_map(|(variant, &original)| Some(Both::new(original, certificate.partner(variant)?)[side]));
    let calls = certificate.bodies.values().flat_map(|body| &body.calls[side]);
    calls.filter(|call| call.is_unfolded).map(|call| call.callee).chain(further).collect()
}

/// The left module's defined functions in order, and then the right one's that have no partner.
pub(super) fn of_modules<'a>(
    pair: &ModulePair<'_>,
    listings: &'a Both<Vec<Listing>>,
    position: usize,
    findings: &[Finding],
) -> Vec<Function<'a>> {
    let modules = pair.modules;
    let names = Both::from_fn(|side| Names::of(modules[side]));
    let partner = |left: FuncIdx| pair.pairs?.partner(left);
    let mut pairs: Vec<_> =
        modules.left.defined_functions().into_iter().map(|left| (Some(left), partner(left))).collect();
    let paired: FxHashSet<FuncIdx> = pairs.iter().filter_map(|&(_, right)| right).collect();
    let unpaired = modules.right.defined_functions().into_iter().filter(|right| !paired.contains(right));
    pairs.extend(unpaired.map(|right| (None, Some(right))));

    // A site names its function by the left index if it has one.
    let key =
        |indices: Both<Option<FuncIdx>>| (indices.left, indices.right.filter(|_| indices.left.is_none()));
    let mut found = FxHashMap::<_, Vec<usize>>::default();
    for (number, site) in findings.iter().enumerate().filter_map(|(number, each)| Some((number, each.site?)))
    {
        if site.module == position {
            found.entry(key(site.functions)).or_default().push(number);
        }
    }
    let covered = Both::from_fn(|side| {
        pair.pairs.map(|certificate| covered(certificate, modules.left, side)).unwrap_or_default()
    });
    let mut seen = FxHashSet::default();
    let function = |(left, right)| {
        let indices: Both<Option<FuncIdx>> = Both::new(left, right);
        let findings = found.remove(&key(indices)).unwrap_or_default();
        let is_first = seen.insert(right);
        let status = match (left, right) {
            (None, Some(right)) if findings.is_empty() && covered.right.contains(&right) => Status::New,
            (None, _) => Status::Unpaired,
            _ if !findings.is_empty() => Status::Unproved,
            (Some(left), None) if covered.left.contains(&left) => Status::Inlined,
            (_, None) => Status::Removed,
            _ if !pair.is_proved_elsewhere => Status::Unproved,
            _ if is_first => Status::Proved,
            _ => Status::Merged,
        };
        let mut sizes = Both::from_fn(|side| indices[side].map_or(0, |index| modules[side].body_size(index)));
        sizes.right *= usize::from(is_first);
        let listings = Both::from_fn(|side| {
            listings[side]
                .get(indices[side]?.0.checked_sub(modules[side].import_count(Space::Function))? as usize)
        });
        let name = left.and_then(|left| names.left.function(left)).or_else(|| names.right.function(right?));
        let name = name.unwrap_or_else(|| format!("function {}", left.or(right).unwrap_or(FuncIdx(0))));
        Function { name, status, indices, sizes, listings, findings }
    };
    pairs.into_iter().map(function).collect()
}
