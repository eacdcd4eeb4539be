//! Describes what the module rule left unproved, in the names and instructions of the modules.

use lockstep_kernel::{Both, Side};
use lockstep_wasm::rule::{BodyFailure, Mismatch, Unproved, UnprovedFunction};
use lockstep_wasm::{Correspondence, Entity, FuncIdx, Module, Space};

use super::finding::{Failure, Instruction, Site};
use crate::Names;
use crate::report::Listing;

/// How many instructions are shown before the one that a proof stopped at, and after it.
const BEFORE: usize = 6;
const AFTER: usize = 2;

/// Two core modules, and where they are in the files.
#[derive(Clone, Copy)]
pub struct Placed<'a> {
    pub modules: Both<&'a Module<'a>>,
    pub position: usize,
    pub offsets: Both<u64>,
}

struct Describer<'a> {
    placed: Placed<'a>,
    names: Both<Names<'a>>,
    listings: Both<Vec<Listing>>,
}

/// The premise outside the bodies that failed, then the functions in the right module's order.
pub fn describe(placed: Placed<'_>, certificate: &Correspondence, unproved: &Unproved) -> Vec<Failure> {
    let Both { left, right } = placed.modules;
    let unpaired = match unproved.mismatch {
        Some(Mismatch::ForeignCertificate) | None => Vec::new(),
        Some(_) => unpaired_functions(right, certificate),
    };
    // A function with no partner is listed with the others.
    let is_listed = |mismatch: &&Mismatch| match mismatch {
        Mismatch::Unpaired(Entity::Function(function)) => unpaired.contains(function),
        _ => false,
    };
    let outside = unproved.mismatch.iter().filter(|mismatch| !is_listed(mismatch));
    let mut failures: Vec<_> = outside.map(|mismatch| Failure::new("Module", mismatch)).collect();
    if unproved.functions.is_empty() && unpaired.is_empty() {
        return failures;
    }
    let listings = rayon::join(|| Listing::of_functions(left), || Listing::of_functions(right));
    let names = Both::new(Names::of(left), Names::of(right));
    let describer = Describer { placed, names, listings: Both::new(listings.0, listings.1) };
    failures.extend(unproved.functions.iter().map(|function| describer.in_body(function)));
    failures.extend(unpaired.iter().map(|&function| describer.unpaired(function)));
    failures.sort_by_key(|failure| failure.right_site().map(Site::function_index));
    failures
}

fn unpaired_functions(right: &Module<'_>, certificate: &Correspondence) -> Vec<FuncIdx> {
    let paired: rustc_hash::FxHashSet<_> = certificate.function_pairs().map(|pair| pair.right).collect();
    right.defined_functions().into_iter().filter(|function| !paired.contains(function)).collect()
}

impl Describer<'_> {
    fn in_body(&self, UnprovedFunction { functions, failure }: &UnprovedFunction) -> Failure {
        let (failure, offsets) = match failure {
            BodyFailure::Rejected { rule, reason, offsets } => (Failure::new(rule, reason), Some(offsets)),
            other => (Failure::new("Module", other), None),
        };
        let sites =
            Side::BOTH.map(|side| self.site(side, functions[side], offsets.map(|offsets| offsets[side])));
        // An optimiser often drops the names.
        let name =
            [Side::Right, Side::Left].into_iter().find_map(|side| self.names[side].function(functions[side]));
        Failure {
            function: Some(name.unwrap_or_else(|| format!("function {}", functions.right))),
            places: Some(sites.each_ref().map(place)),
            sites: sites.map(Some),
            ..failure
        }
    }

    fn unpaired(&self, function: FuncIdx) -> Failure {
        let site = self.site(Side::Right, function, None);
        Failure {
            function: Some(
                self.names.right.function(function).unwrap_or_else(|| format!("function {function}")),
            ),
            places: Some(["none".to_owned(), place(&site)]),
            sites: [None, Some(site)],
            ..Failure::new("Module", "no function on the left is paired with it")
        }
    }

    /// At the function's start if there is no `offset`.
    fn site(&self, side: Side, function: FuncIdx, offset: Option<u32>) -> Site {
        let (module, module_offset) = (self.placed.modules[side], self.placed.offsets[side]);
        let start = module.body(function).map_or(0, |body| body.range().start as u32);
        let offset = offset.unwrap_or(start).max(start);
        let defined = function.0.checked_sub(module.import_count(Space::Function));
        let listing = defined.and_then(|defined| self.listings[side].get(defined as usize));
        let instruction = |(offset, text): (u32, &str)| Instruction {
            offset: module_offset + u64::from(offset),
            // The listing closes the function where the binary has its last `end`.
            text: if text == ")" { "end" } else { text }.to_owned(),
        };
        Site {
            module: self.placed.position,
            module_offset,
            function,
            offset: module_offset + u64::from(offset),
            instructions: listing
                .into_iter()
                .flat_map(|listing| listing.around(offset, BEFORE, AFTER))
                .map(instruction)
                .collect(),
        }
    }
}

fn place(site: &Site) -> String {
    format!("function {}, offset {:#x}", site.function, site.offset)
}
