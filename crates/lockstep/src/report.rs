//! Gathers what the HTML report shows.

use lockstep_certificate::{Certificate, Space};
use lockstep_explain::report::{Finding, ModulePair, Page, Site, Subject};
use lockstep_kernel::{Both, Side};
use lockstep_wasm::TypeSpace;
use rustc_hash::FxHashSet;

use crate::input::Input;
use crate::wasm::Binary;
use crate::{
    CheckOptions, Checked, Error, Failure, FunctionCounts, Kind, Optimized, Options, Relation, Verdict, il,
    threads,
};

/// A request for a report: what to call the two sides.
#[derive(Clone, Debug)]
pub(crate) struct Request(pub Both<String>);

/// What is known of two programs.
struct Outcome<'a> {
    verdict: Verdict,
    relation: Relation,
    functions: FunctionCounts,
    /// By core module and left function: the right function.
    partners: Vec<&'a [Option<u32>]>,
    warnings: &'a [String],
    findings: Vec<Finding>,
}

impl Request {
    pub fn of_optimized(&self, input: &[u8], result: &Optimized, options: &Options) -> Result<String, Error> {
        let modules = match &result.certificate {
            Certificate::Program(_) => &[],
            Certificate::Module(module) => std::slice::from_ref(&**module),
            Certificate::Component(modules) => &modules[..],
        };
        let outcome = Outcome {
            verdict: Verdict::Proved,
            relation: options.relation,
            functions: result.functions,
            partners: modules.iter().map(|module| &module.partners[Space::Function][..]).collect(),
            warnings: &result.warnings,
            findings: Vec::new(),
        };
        threads::run(options.jobs, || self.render(Both::new(input, &result.output), outcome))
    }

    pub fn of_checked(
        &self,
        files: Both<&[u8]>,
        checked: &Checked,
        options: &CheckOptions,
    ) -> Result<String, Error> {
        let outcome = Outcome {
            verdict: checked.verdict,
            relation: options.relation,
            functions: checked.functions,
            partners: checked.partners.iter().map(Vec::as_slice).collect(),
            warnings: &checked.warnings,
            findings: (checked
                .counterexample
                .iter()
                .map(|found| Finding { text: found.to_string(), site: None }))
            .chain(checked.failures.iter().map(finding))
            .collect(),
        };
        threads::run(options.jobs, || self.render(files, outcome))
    }

    fn render(&self, files: Both<&[u8]>, outcome: Outcome<'_>) -> Result<String, Error> {
        let Outcome { verdict, relation, functions, partners, warnings, findings } = outcome;
        let related = if relation == Relation::Sim { "similar" } else { "bisimilar" };
        // More are unproved than have a finding if the pairs themselves were rejected.
        let placed = findings
            .iter()
            .filter_map(|finding| Some((finding.site?.module, finding.site?.functions.right?)));
        let is_proved_elsewhere =
            verdict == Verdict::Proved || placed.collect::<FxHashSet<_>>().len() >= functions.unproved();
        let page = |claim, subject| {
            let names = Both::from_fn(|side| &*self.0[side]);
            Page { names, verdict: verdict.to_string(), claim, warnings, findings, subject }.to_html()
        };
        let (left, right) = (Input::read(files.left)?, Input::read(files.right)?);
        if left.kind() == Kind::Il {
            let print = |input: Input<'_>| Ok(il::Program::from_source(input.into_il()?)?.to_string());
            let claim = format!("The claim: the two programs are {related}");
            return Ok(page(claim, Subject::Programs(Both::new(print(left)?, print(right)?))));
        }
        let binaries = Both::new(Binary::new(left)?, Binary::new(right)?);
        let parts = Both::new(binaries.left.split()?, binaries.right.split()?);
        let mut pairs = Vec::new();
        for position in 0..parts.left.modules.len().min(parts.right.modules.len()) {
            let parse = |side: Side| {
                let module = TypeSpace::default().parse(parts[side].modules[position].bytes);
                module.map_err(|error| binaries[side].invalid(error))
            };
            pairs.push(ModulePair {
                modules: Both::try_from_fn(parse)?,
                partners: partners.get(position).copied().unwrap_or_default(),
                is_proved_elsewhere,
            });
        }
        let claim = format!("{} of {} functions proved {related}", functions.proved(), functions.total());
        Ok(page(claim, Subject::Modules(Both::from_fn(|side| &*binaries[side].bytes), pairs)))
    }
}

fn finding(failure: &Failure) -> Finding {
    let sites = Both::new(failure.left_site(), failure.right_site());
    let site = sites.left.or(sites.right).map(|either| Site {
        module: either.module,
        functions: Both::from_fn(|side| sites[side].map(|site| site.function)),
        offsets: Both::from_fn(|side| sites[side].map(|site| (site.offset - site.module_offset) as u32)),
    });
    Finding { text: failure.to_string(), site }
}
