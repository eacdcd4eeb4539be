//! Small modules, one for each known kind of miscompilation. `X.wrong.wat` is `X.wat` miscompiled.

use std::fs;
use std::path::Path;

use lockstep_conformance::run::{Comparison, Event, Original, Resource};
use lockstep_conformance::{Pipeline, batch, differential, promises};

/// The one case that differs from its twin only by running for ever.
const ENDLESS: &str = "silent-loop";

struct Case {
    name: String,
    right: Vec<u8>,
    wrong: Vec<u8>,
}

/// The examples of rewrites, which also have a twin `X.right.wat` that behaves alike.
const REWRITES: &str = "../testing/tests/rewrites";

fn cases() -> Vec<Case> {
    ["tests/cases", REWRITES].into_iter().flat_map(cases_in).collect()
}

fn cases_in(folder: &str) -> Vec<Case> {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join(folder);
    let files = fs::read_dir(&folder).unwrap().map(|entry| entry.unwrap().file_name());
    let files: Vec<String> =
        files.map(|name| name.into_string().unwrap()).filter(|name| !name.ends_with(".right.wat")).collect();
    let read = |file: String| wat::parse_file(folder.join(file)).unwrap();
    let cases: Vec<_> = (files.iter().filter_map(|file| file.strip_suffix(".wrong.wat")))
        .map(|name| Case {
            name: name.to_owned(),
            right: read(format!("{name}.wat")),
            wrong: read(format!("{name}.wrong.wat")),
        })
        .collect();
    assert!(!cases.is_empty() && cases.len() * 2 == files.len(), "each case has one twin");
    cases
}

#[test]
fn each_case_and_its_twin_behave_as_before_under_every_pipeline() {
    let pipelines = Pipeline::all();
    let failures = batch::map(&cases(), |case| {
        let check = |wasm| differential::check(wasm, &pipelines, 0).map(|seen| seen.trace.unwrap());
        let outcome = check(&case.right).and_then(|_| check(&case.wrong));
        outcome.err().map(|failure| format!("{}: {failure}\n", case.name))
    });
    let failures: String = failures.into_iter().flatten().collect();
    assert!(failures.is_empty(), "{failures}");
}

#[test]
fn the_runner_tells_each_case_from_its_twin() {
    for case in cases() {
        let comparison = Original::run(&case.right, 0).unwrap().compare(&case.wrong).unwrap();
        match comparison {
            Comparison::Different(_) if case.name != ENDLESS => {}
            Comparison::SameSoFar if case.name == ENDLESS => {}
            _ => panic!("{}: {comparison:?}", case.name),
        }
    }
}

#[test]
fn an_endless_loop_stays_endless() {
    let case = cases().into_iter().find(|case| case.name == ENDLESS).unwrap();
    let original = Original::run(&case.right, 0).unwrap();
    assert_eq!(original.trace().events.last(), Some(&Event::Exhausted(Resource::Fuel)));
    assert_ne!(original.trace_of(&case.wrong).unwrap().events, original.trace().events);
    for pipeline in Pipeline::all() {
        let optimized = promises::optimize(&case.right, pipeline).unwrap();
        let trace = original.trace_of(optimized.output()).unwrap();
        assert_eq!(trace.events, original.trace().events, "{pipeline}");
    }
}

#[test]
fn the_right_twin_of_each_rewrite_behaves_as_the_original() {
    for case in cases_in(REWRITES) {
        let twin =
            wat::parse_file(format!("{}/{REWRITES}/{}.right.wat", env!("CARGO_MANIFEST_DIR"), case.name));
        assert_eq!(
            Original::run(&case.right, 0).unwrap().compare(&twin.unwrap()),
            Ok(Comparison::Same),
            "{}",
            case.name
        );
    }
}
