//! What `opt` says when it is done.

use clap::builder::styling::AnsiColor;
use lockstep::{Kind, Optimized, Relation};
use serde_json::{Value, json};

use crate::exit::{announce, note};
use crate::files::InputFile;
use crate::json;

pub struct Summary<'a> {
    pub input: &'a InputFile,
    pub result: &'a Optimized,
    pub relation: Relation,
    pub with_timings: bool,
}

impl Summary<'_> {
    /// To standard error.
    pub fn print(&self) {
        let result = self.result;
        note(format!("{}: {}", self.input.name, change(self.input.bytes.len(), result.output().len())));
        for (part, before, after) in result.parts().filter(|(_, before, after)| before != after) {
            note(format!("  {part}: {}", change(before, after)));
        }
        if let Some((before, after)) = result.gzipped() {
            note(format!("  gzipped: {}", change(before, after)));
        }
        let plural = |(kind, count)| match (kind, count) {
            (_, 1) => format!("1 {kind}"),
            ("memory", _) => format!("{count} memories"),
            _ => format!("{count} {kind}s"),
        };
        let removed: Vec<_> = result.removed().map(plural).collect();
        if !removed.is_empty() {
            note(format!("  removed {}", removed.join(", ")));
        }
        for (stage, time) in result.timings().filter(|_| self.with_timings) {
            note(format!("  {stage} took {:.1} ms", time.as_secs_f64() * 1e3));
        }
        announce(AnsiColor::Green, "proved", format!(" {}", what_is_proved(result, self.relation)));
    }

    pub fn to_json(&self) -> Value {
        let result = self.result;
        let sizes = |before: usize, after: usize| json!({"before": before, "after": after});
        let parts = result.parts().map(|(part, before, after)| (part, sizes(before, after)));
        let mut summary = json!({
            "verdict": "proved",
            "relation": self.relation.to_string(),
            "functions": json::functions(result.functions()),
            "bytes": sizes(self.input.bytes.len(), result.output().len()),
            "parts": parts.collect::<Value>(),
            "removed": result.removed().collect::<Value>(),
            "warnings": result.warnings(),
        });
        if let Some(proof) = result.proof() {
            summary["proof"] = proof.into();
        }
        if let Some((before, after)) = result.gzipped() {
            summary["gzipped"] = sizes(before, after);
        }
        if self.with_timings {
            summary["timings"] = result.timings().map(|(stage, time)| (stage, time.as_secs_f64())).collect();
        }
        summary
    }
}

pub fn what_is_proved(result: &Optimized, relation: Relation) -> String {
    let related = if relation == Relation::Sim { "similar" } else { "bisimilar" };
    let functions = result.functions();
    let scope = match (result.kind(), functions.unproved()) {
        (Kind::Il, _) => String::new(),
        (_, 0) => format!(": {0} of {0} functions", functions.total()),
        (_, kept) => format!(
            ": {} of {} functions, and {kept} left as they were",
            functions.proved(),
            functions.total()
        ),
    };
    format!("{related}{scope}")
}

pub fn change(before: usize, after: usize) -> String {
    let percent = 100.0 * (after as f64 - before as f64) / before as f64;
    let share = if percent.is_finite() { format!(" ({percent:+.1}%)") } else { String::new() };
    format!("{before} -> {after} bytes{share}")
}
