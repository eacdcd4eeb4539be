//! A chain for `check` and `audit`: its steps, and what is said of them.

use std::path::{Path, PathBuf};

use lockstep::{Chain, CheckOptions, Checked, Error, Failure, ProvedChain, Relation, Verdict};
use rustc_hash::FxHashSet;
use serde_json::{Value, json};

use crate::exit::{Exit, Outcome, warn};
use crate::files;
use crate::verdict::{Answer, Summary, exit_code};

/// Only its verdict is kept of a step that is proved.
pub struct Step {
    pass: String,
    verdict: Verdict,
    total: usize,
    unproved: usize,
    /// What `check` says of the two files, if they are not proved.
    evidence: Option<(String, Value)>,
}

pub struct Steps {
    chain: Chain,
    relation: Relation,
    steps: Vec<Step>,
    /// The functions that some step has left unproved.
    unproved: FxHashSet<String>,
    warnings: Vec<String>,
    proof: Option<String>,
    /// The two files of the first step that is not proved.
    pub first_failure: Option<[Vec<u8>; 2]>,
}

/// A chain that has ended.
pub struct Concluded {
    pub proof: Option<ProvedChain>,
    pub exit: Exit,
    text: String,
    json: Value,
}

impl Steps {
    pub fn new(first: Vec<u8>, options: &CheckOptions, relation: Relation) -> Result<Self, Error> {
        Ok(Self {
            chain: Chain::new(first, options)?,
            relation,
            steps: Vec::new(),
            unproved: FxHashSet::default(),
            warnings: Vec::new(),
            proof: None,
            first_failure: None,
        })
    }

    /// Checks the step that makes `next`. `paths` are what to call its two files in a command.
    pub fn push(&mut self, pass: &str, next: Vec<u8>, [left, right]: [&Path; 2]) -> Result<(), Error> {
        let (pass, mut evidence) = (pass.to_owned(), None);
        if let Some(last) = self.steps.last().filter(|_| next == self.chain.last()) {
            self.steps.push(Step {
                pass,
                verdict: Verdict::Proved,
                total: last.total,
                unproved: 0,
                evidence,
            });
            return Ok(());
        }
        let before = self.first_failure.is_none().then(|| self.chain.last().to_vec());
        let checked = self.chain.push(next)?;
        if checked.verdict() != Verdict::Proved {
            let answer = Answer { checked: &checked, relation: self.relation, left, right };
            evidence = Some((answer.grounds(), answer.to_json()));
            self.unproved.extend(checked.failures().iter().filter_map(Failure::function).map(str::to_owned));
            if let Some(before) = before {
                self.first_failure = Some([before, self.chain.last().to_vec()]);
            }
        }
        self.take_notes(&pass, &checked);
        let (total, unproved) = (checked.functions().total(), checked.functions().unproved());
        self.steps.push(Step { pass, verdict: checked.verdict(), total, unproved, evidence });
        Ok(())
    }

    fn take_notes(&mut self, pass: &str, checked: &Checked) {
        let title = title(self.steps.len(), pass);
        for warning in checked.warnings() {
            if !self.warnings.iter().any(|earlier| earlier.ends_with(warning)) {
                self.warnings.push(format!("{title}: {warning}"));
            }
        }
        if let Some(proof) = checked.proof() {
            self.proof.get_or_insert_default().push_str(&format!("{title}\n{proof}"));
        }
    }

    pub fn warn(&mut self, warning: String) {
        self.warnings.push(warning);
    }

    /// Ends the chain with a step whose file is of no use.
    pub fn break_off(&mut self, pass: &str, reason: &str) {
        let failure = json!({"function": null, "rule": "Module", "reason": reason, "left": null, "right": null,
            "sites": {"left": null, "right": null}});
        let evidence =
            Some((format!("Module: {reason}\n"), json!({"failures": [failure], "counterexample": null})));
        let total = self.steps.last().map_or(0, |last| last.total);
        self.steps.push(Step {
            pass: pass.to_owned(),
            verdict: Verdict::Unknown,
            total,
            unproved: total,
            evidence,
        });
    }

    /// The title of the first step that is not proved.
    pub fn first_unproved(&self) -> Option<String> {
        let position = self.steps.iter().position(|step| step.verdict != Verdict::Proved)?;
        Some(title(position, &self.steps[position].pass))
    }

    pub fn conclude(self) -> Concluded {
        let failed = || self.steps.iter().enumerate().filter(|(_, step)| step.verdict != Verdict::Proved);
        let proof = self.chain.finish().filter(|_| failed().next().is_none());
        let refuted = self.steps.iter().find(|step| step.verdict == Verdict::Refuted);
        let verdict = if proof.is_some() {
            Verdict::Proved
        } else {
            refuted.map_or(Verdict::Unknown, |step| step.verdict)
        };
        let total = self.steps.last().map_or(0, |last| last.total);
        let unproved =
            self.steps.iter().map(|step| step.unproved).fold(self.unproved.len(), usize::max).min(total);
        let dropped_exports = proof.as_ref().map_or(&[][..], ProvedChain::dropped_exports);
        let (mut text, mut failures, mut titles) =
            (self.proof.clone().unwrap_or_default(), Vec::new(), Vec::new());
        for (position, step) in failed() {
            let Some((grounds, json)) = &step.evidence else { continue };
            let title = title(position, &step.pass);
            text.push_str(&format!("{title} is {}:\n{grounds}", step.verdict));
            for mut failure in json["failures"].as_array().into_iter().flatten().cloned() {
                (failure["step"], failure["pass"]) = ((position + 1).into(), step.pass.clone().into());
                failures.push(failure);
            }
            titles.push(title);
        }
        let count = self.steps.len();
        let mut detail =
            format!("; {} of {count} step{} proved", count - titles.len(), if count == 1 { "" } else { "s" });
        if !titles.is_empty() {
            detail.push_str(&format!(", but not {}", titles.join(", ")));
        }
        let summary = Summary { verdict, relation: self.relation, total, unproved, dropped_exports };
        text.push_str(&summary.line(&detail));
        let mut json = json!({
            "verdict": verdict.to_string(),
            "relation": self.relation.to_string(),
            "functions": counts(total, unproved),
            "counterexample": refuted.and_then(|step| step.evidence.as_ref()).map(|(_, json)| &json["counterexample"]),
            "dropped_exports": dropped_exports,
            "warnings": self.warnings,
            "failures": failures,
            "steps": self.steps.iter().map(Step::to_json).collect::<Vec<_>>(),
        });
        self.proof.into_iter().for_each(|proof| json["proof"] = proof.into());
        self.warnings.iter().for_each(warn);
        Concluded { proof, exit: exit_code(verdict), text, json }
    }

    /// The report on the first step that is not proved, if there is one.
    pub fn report(&self, options: &CheckOptions, path: Option<&PathBuf>) -> Option<String> {
        let ([left, right], title) = path.and(self.first_failure.as_ref()).zip(self.first_unproved())?;
        let options = options.clone().record_report(format!("before {title}"), format!("after {title}"));
        lockstep::check(left, right, &options).ok()?.report().map(str::to_owned)
    }
}

impl Step {
    fn to_json(&self) -> Value {
        let functions = counts(self.total, self.unproved);
        json!({"pass": self.pass, "verdict": self.verdict.to_string(), "functions": functions})
    }
}

impl Concluded {
    pub fn print(&self, as_json: bool) -> Outcome<()> {
        if as_json { files::print_json(&self.json) } else { files::print(&self.text) }
    }
}

fn title(position: usize, pass: &str) -> String {
    format!("step {} ({})", position + 1, lockstep_explain::printable(pass))
}

fn counts(total: usize, unproved: usize) -> Value {
    json!({"total": total, "proved": total - unproved, "unproved": unproved})
}
