//! Gathers what the HTML report shows.

use lockstep_certificate::{Certificate, ModuleCertificate};
use lockstep_driver::LeftUnproved;
use lockstep_explain::failure::finding_for;
use lockstep_explain::report::{Finding, ModulePair, Page, Site, Subject};
use lockstep_kernel::Both;
use lockstep_print::il_text;
use lockstep_proof::Subject::{Modules, Program};
use lockstep_source::File;
use rustc_hash::FxHashSet;

use crate::{
    CheckOptions, Checked, Error, FunctionCounts, Optimized, Options, Relation, Verdict, files, threads,
};

/// A request for a report: what to call the two sides.
#[derive(Clone, Debug)]
pub(crate) struct Request(pub Both<String>);

/// What is known of two programs.
struct Outcome<'a> {
    verdict: Verdict,
    relation: Relation,
    functions: FunctionCounts,
    certificates: &'a [ModuleCertificate],
    warnings: &'a [String],
    findings: Vec<Finding>,
    gzipped: Option<(usize, usize)>,
}

impl Request {
    pub fn of_optimized(&self, input: &[u8], result: &Optimized, options: &Options) -> Result<String, Error> {
        let certificates = result.certificate.modules();
        let finding = |&(module, ref left): &(usize, LeftUnproved)| {
            let functions = Both::new(Some(left.function), certificates[module].partner(left.function));
            Finding {
                text: left.warning.clone(),
                site: Some(Site { module, functions, offsets: Both::default() }),
            }
        };
        let outcome = Outcome {
            verdict: Verdict::Proved,
            relation: options.relation,
            functions: result.functions,
            certificates,
            warnings: &result.warnings,
            gzipped: result.gzipped(),
            findings: result.unproved.iter().map(finding).collect(),
        };
        threads::run(options.jobs, || self.render(Both::new(input, result.output()), outcome))
    }

    pub fn of_checked(
        &self,
        files: Both<&[u8]>,
        checked: &Checked,
        options: &CheckOptions,
    ) -> Result<String, Error> {
        let outcome = Outcome {
            verdict: checked.verdict(),
            relation: options.relation,
            functions: checked.functions,
            certificates: checked.certificate.as_ref().map_or(&[], Certificate::modules),
            warnings: &checked.warnings,
            gzipped: None,
            findings: (checked
                .counterexample
                .iter()
                .map(|found| Finding { text: found.to_string(), site: None }))
            .chain(checked.failures.iter().map(finding_for))
            .collect(),
        };
        threads::run(options.jobs, || self.render(files, outcome))
    }

    fn render(&self, bytes: Both<&[u8]>, outcome: Outcome<'_>) -> Result<String, Error> {
        let Outcome { verdict, relation, functions, certificates, warnings, findings, gzipped } = outcome;
        let related = if relation == Relation::Sim { "similar" } else { "bisimilar" };
        // More are unproved than have a finding if the pairs themselves were rejected.
        let placed = findings
            .iter()
            .filter_map(|finding| Some((finding.site?.module, finding.site?.functions.right?)));
        let is_proved_elsewhere =
            verdict == Verdict::Proved || placed.collect::<FxHashSet<_>>().len() >= functions.unproved();
        let page = |mut claim: String, subject| {
            claim.extend(
                gzipped.map(|(before, after)| format!("; gzipped, {before} bytes have become {after}")),
            );
            let names = Both::from_fn(|side| &*self.0[side]);
            Page { names, verdict: verdict.to_string(), claim, warnings, findings, subject }.to_html()
        };
        let files = Both::try_from_fn(|side| File::read(bytes[side]))?;
        let readings = Both::try_from_fn(|side| files::read(&files[side]))?;
        match (readings.left.subject(), readings.right.subject()) {
            (Program(left), Program(right)) => {
                let claim = format!("The claim: the two programs are {related}");
                Ok(page(claim, Subject::Programs(Both::new(il_text(left), il_text(right)))))
            }
            (Modules(left), Modules(right)) => {
                let pair = |(position, (left, right))| ModulePair {
                    modules: Both::new(left, right),
                    pairs: certificates.get(position),
                    is_proved_elsewhere,
                };
                let pairs = left.modules.iter().zip(&right.modules).enumerate().map(pair).collect();
                let claim =
                    format!("{} of {} functions proved {related}", functions.proved(), functions.total());
                Ok(page(claim, Subject::Modules(Both::from_fn(|side| files[side].binary()), pairs)))
            }
            _ => Err(Error::usage("cannot compare IL text with WebAssembly")),
        }
    }
}

#[cfg(test)]
mod tests {
    use lockstep_wasm::FuncIdx;
    use serde_json::{Value, json};

    use super::*;

    /// Only a broken pass leaves one, so it is put into a sound result here.
    #[test]
    fn a_function_that_was_left_unproved_is_listed_and_marked() {
        let input = br#"(module (func $dead) (func $a (export "a")) (func $b (export "b") unreachable))"#;
        let mut result = crate::optimize(input, &Options::new()).unwrap();
        result.unproved.push((0, LeftUnproved { function: FuncIdx(2), warning: "the reason".into() }));
        let request = Request(Both::new("in".into(), "out".into()));
        let page = request.of_optimized(input, &result, &Options::new()).unwrap();
        let data = page.split_once(r#"id="data">"#).unwrap().1.split_once('<').unwrap().0;
        let data: Value = serde_json::from_str(data).unwrap();
        let statuses: Value =
            data["functions"].as_array().unwrap().iter().map(|entry| entry[1].clone()).collect();
        assert_eq!(statuses, json!(["removed", "proved", "unproved"]));
        assert_eq!(data["findings"], json!([{"text": "the reason", "function": 2, "rows": [null, null]}]));
    }
}
