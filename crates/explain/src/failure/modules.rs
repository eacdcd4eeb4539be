//! Describes what the module rule left unproved, in the names and instructions of the modules.

use lockstep_analysis::function_at;
use lockstep_kernel::{Both, Side};
use lockstep_wasm::rule::{BodyFailure, Unproved, UnprovedFunction};
use lockstep_wasm::{Correspondence, FuncIdx, Module, Space};
use rustc_hash::FxHashMap;

use super::finding::{Failure, Instruction, Site};
use super::lines::source_lines;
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

/// What a search has learnt besides where the proofs stopped.
#[derive(Default)]
pub struct Leads {
    /// For some pairs of functions: the offsets at which the two sides part.
    pub partings: FxHashMap<Both<FuncIdx>, Both<Option<u32>>>,
    /// The right functions that no proof covers.
    pub unpaired: Vec<FuncIdx>,
}

struct Describer<'a> {
    placed: Placed<'a>,
    names: Both<Names<'a>>,
    listings: Both<Vec<Listing>>,
}

/// The premise outside the bodies that failed, then the functions in the right module's order.
pub fn describe(
    placed: Placed<'_>,
    certificate: &Correspondence,
    unproved: &Unproved,
    leads: &Leads,
) -> Vec<Failure> {
    let Both { left, right } = placed.modules;
    let mut failures: Vec<_> =
        unproved.mismatch.iter().map(|mismatch| Failure::new("Module", mismatch)).collect();
    if unproved.functions.is_empty() && leads.unpaired.is_empty() {
        return failures;
    }
    let listings = rayon::join(|| Listing::of_functions(left), || Listing::of_functions(right));
    let names = Both::new(Names::of(left), Names::of(right));
    let describer = Describer { placed, names, listings: Both::new(listings.0, listings.1) };
    for UnprovedFunction { functions, failure } in &unproved.functions {
        let variant = functions.left.0.checked_sub(left.count(Space::Function));
        let original = variant.and_then(|variant| certificate.variants.get(variant as usize));
        let functions = Both::new(*original.unwrap_or(&functions.left), functions.right);
        failures.push(describer.in_body(
            functions,
            failure,
            leads.partings.get(&functions).copied().unwrap_or_default(),
        ));
    }
    failures.extend(leads.unpaired.iter().map(|&function| describer.unpaired(function)));
    failures.sort_by_key(|failure| failure.right_site().map(Site::function_index));
    for (position, side) in Side::BOTH.into_iter().enumerate() {
        let sites = failures.iter_mut().filter_map(|failure| failure.sites[position].as_mut());
        let mut instructions: Vec<_> = sites.flat_map(|site| &mut site.instructions).collect();
        let own = |instruction: &Instruction| (instruction.offset - placed.offsets[side]) as u32;
        let lines =
            source_lines(placed.modules[side], instructions.iter().map(|instruction| own(instruction)));
        instructions
            .iter_mut()
            .for_each(|instruction| instruction.source = lines.get(&own(instruction)).cloned());
    }
    failures
}

impl Describer<'_> {
    fn in_body(
        &self,
        functions: Both<FuncIdx>,
        failure: &BodyFailure,
        parting: Both<Option<u32>>,
    ) -> Failure {
        let (failure, offsets) = match failure {
            BodyFailure::Rejected { rule, reason, offsets } => (Failure::new(rule, reason), Some(offsets)),
            other => (Failure::new("Module", other), None),
        };
        let site =
            |side| self.site(side, functions[side], offsets.map(|offsets| offsets[side]), parting[side]);
        let sites = Both::from_fn(site);
        // An optimiser often drops the names.
        let name =
            [Side::Right, Side::Left].into_iter().find_map(|side| self.names[side].function(functions[side]));
        Failure {
            function: Some(name.unwrap_or_else(|| format!("function {}", functions.right))),
            places: Some(Side::BOTH.map(|side| self.place(side, &sites[side]))),
            sites: [Some(sites.left), Some(sites.right)],
            ..failure
        }
    }

    fn unpaired(&self, function: FuncIdx) -> Failure {
        let site = self.site(Side::Right, function, None, None);
        Failure {
            function: Some(self.name(Side::Right, function)),
            places: Some(["none".to_owned(), self.place(Side::Right, &site)]),
            sites: [None, Some(site)],
            ..Failure::new("Module", "no function on the left is paired with it")
        }
    }

    fn name(&self, side: Side, function: FuncIdx) -> String {
        self.names[side].function(function).unwrap_or_else(|| format!("function {function}"))
    }

    /// At the function's start if there is no `offset`.
    fn site(&self, side: Side, function: FuncIdx, offset: Option<u32>, parting: Option<u32>) -> Site {
        let (module, module_offset) = (self.placed.modules[side], self.placed.offsets[side]);
        let start = module.body(function).map_or(0, |body| body.range().start as u32);
        let offset = offset.filter(|&offset| function_at(module, offset.into()).is_some()).unwrap_or(start);
        let parting = parting.filter(|&parting| parting != offset);
        let mut instructions = self.excerpt(side, offset);
        let mut earlier = parting.map_or_else(Vec::new, |parting| self.excerpt(side, parting));
        let count = earlier.len();
        earlier.retain(|instruction| !instructions.contains(instruction));
        let are_apart = count > 0 && earlier.len() == count;
        if let Some(first) = instructions.first_mut() {
            let last = earlier.last().map(|last| (last.offset - module_offset) as u32);
            first.follows_gap =
                are_apart && last.is_some_and(|last| !self.excerpt(side, last).contains(first));
        }
        instructions.splice(..0, earlier);
        if !are_apart {
            instructions.sort_by_key(Instruction::offset);
        }
        let placed = |offset: u32| module_offset + u64::from(offset);
        Site {
            module: self.placed.position,
            module_offset,
            function,
            offset: placed(offset),
            parting: parting.map(placed),
            instructions,
        }
    }

    /// In whichever function `offset` is, as a callee may have been unfolded.
    fn excerpt(&self, side: Side, offset: u32) -> Vec<Instruction> {
        let module = self.placed.modules[side];
        let defined = function_at(module, offset.into())
            .map(|function| function.0 - module.import_count(Space::Function));
        let listing = defined.and_then(|defined| self.listings[side].get(defined as usize));
        let instruction = |(offset, text): (u32, &str)| Instruction {
            offset: self.placed.offsets[side] + u64::from(offset),
            // The listing closes the function where the binary has its last `end`.
            text: if text == ")" { "end" } else { text }.to_owned(),
            source: None,
            follows_gap: false,
        };
        listing
            .into_iter()
            .flat_map(|listing| listing.around(offset, BEFORE, AFTER))
            .map(instruction)
            .collect()
    }

    fn place(&self, side: Side, site: &Site) -> String {
        let at = |offset: u64| match function_at(self.placed.modules[side], offset - site.module_offset) {
            Some(callee) if callee != site.function => {
                format!("{offset:#x} in its callee {}", self.name(side, callee))
            }
            _ => format!("{offset:#x}"),
        };
        let parting =
            site.parting.map_or_else(String::new, |parting| format!("; the sides part at {}", at(parting)));
        format!("function {}, offset {}{parting}", site.function, at(site.offset))
    }
}
