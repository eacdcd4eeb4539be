//! What each level aims at, and whether the figures meet it.

use super::{Figure, Row};
use crate::bench::columns::Summary;
use crate::client::Engine;
use crate::corpus::Set;
use crate::lockstep::Level;
use crate::table::Table;

/// Limits on Lockstep's figure over the peer's, in the fresh set.
struct Target {
    level: Level,
    figure: Figure,
    mean: f64,
    each: Option<f64>,
}

const fn target(level: Level, figure: Figure, mean: f64, each: Option<f64>) -> Target {
    Target { level, figure, mean, each }
}

const TARGETS: [Target; 11] = [
    target(Level::Os, Figure::Plain, 0.97, Some(1.0)),
    target(Level::Os, Figure::Gzipped, 0.96, Some(1.0)),
    target(Level::Os, Figure::Brotli, 0.97, Some(1.0)),
    target(Level::Os, Figure::RunTime(Engine::Wasmtime), 1.0, None),
    target(Level::Os, Figure::RunTime(Engine::Node), 1.0, None),
    target(Level::Oz, Figure::Code, 0.92, Some(1.0)),
    target(Level::Oz, Figure::Gzipped, 1.0, None),
    target(Level::Oz, Figure::RunTime(Engine::Wasmtime), 1.1, None),
    target(Level::Oz, Figure::RunTime(Engine::Node), 1.1, None),
    target(Level::O3, Figure::RunTime(Engine::Wasmtime), 1.0, Some(1.1)),
    target(Level::O3, Figure::RunTime(Engine::Node), 1.0, Some(1.1)),
];

pub(super) fn print(level: Level, rows: &[Row]) {
    let mut table = Table::new(["Target", "Modules", "Mean", "at most", "Worst", "at most", "Met"]);
    let fresh = || rows.iter().filter(|row| row.module.is_in(Set::Fresh));
    for Target { figure, mean, each, .. } in TARGETS.iter().filter(|target| target.level == level) {
        let summary = Summary::of(fresh(), |row| figure.ratio(row));
        table.row(&format!("{}, fresh set", figure.name()), cells(summary, Some(*mean), *each));
    }
    if level == Level::Os {
        let vf = rows.iter().filter(|row| row.module.name == "vf");
        table.row("plain, vf", cells(Summary::of(vf, |row| Figure::Plain.ratio(row)), None, Some(1.0)));
        let growth = Summary::of(rows, |row| Some(row.gzipped_over_input()));
        table.row("gzipped over input", cells(growth, None, Some(1.0)));
    }
    if TARGETS.iter().any(|target| target.level == level) {
        println!("{table}");
    }
    let unproved: usize = rows.iter().map(|row| row.functions.unproved).sum();
    let total: usize = rows.iter().map(|row| row.functions.total).sum();
    println!("{unproved} of {total} functions are unproved.\n");
}

fn cells(summary: Option<Summary>, mean: Option<f64>, each: Option<f64>) -> [String; 6] {
    let shown = |limit: Option<f64>| limit.map_or(String::new(), |limit| format!("{limit:.2}"));
    let Some(summary) = summary else {
        return ["0", "", &shown(mean), "", &shown(each), "not measured"].map(str::to_owned);
    };
    let is_met =
        mean.is_none_or(|limit| summary.mean <= limit) && each.is_none_or(|limit| summary.highest <= limit);
    [
        summary.count.to_string(),
        format!("{:.3}", summary.mean),
        shown(mean),
        format!("{:.3} {}", summary.highest, summary.highest_in),
        shown(each),
        if is_met { "yes" } else { "no" }.to_owned(),
    ]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_target_is_met_only_if_it_was_measured_and_both_limits_hold() {
        let verdict = |figures: Option<(f64, f64)>| {
            let summary = figures.map(|(mean, highest)| Summary { count: 2, mean, highest, highest_in: "a" });
            let [.., verdict] = cells(summary, Some(0.92), Some(1.0));
            verdict
        };
        let verdicts = [Some((0.92, 1.0)), Some((0.93, 1.0)), Some((0.5, 1.01)), None].map(verdict);
        assert_eq!(verdicts, ["yes", "no", "no", "not measured"]);
    }
}
