//! Source maps.

use lockstep::{ErrorKind, Level, Options, Origin};
use serde_json::{Value, json};

use crate::wasm::{Parts, code, traceable_kind, with_custom};
use crate::{LEVELS, generate, optimize_quietly, options, seeds};

const DIGITS: &str = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";

fn number(value: usize) -> String {
    let (mut rest, mut text) = (value * 2, String::new());
    while rest > 0 || text.is_empty() {
        let digit = rest % 32 + if rest >= 32 { 32 } else { 0 };
        (rest, text) = (rest / 32, text + &DIGITS[digit..=digit]);
    }
    text
}

/// A map in which the line of each instruction is its offset.
fn map_of(module: &[u8]) -> Value {
    let (parts, mut previous) = (Parts::of(module), 0);
    let segment = |&(offset, _): &(usize, _)| {
        format!("{0}A{0}AA", number(offset - std::mem::replace(&mut previous, offset)))
    };
    let mappings = parts.instructions().map(segment).collect::<Vec<_>>().join(",");
    json!({"version": 3, "sources": ["a.ts"], "sourcesContent": ["é\n"], "names": ["f"], "x_own": {"a": [1]}, "mappings": mappings})
}

/// The line at `offset`, if the segment there has one and a name.
fn line_at(map: &Value, offset: usize) -> Option<usize> {
    let (mut fields, mut line) = ([0i64; 5], None);
    for segment in map["mappings"].as_str().unwrap().split(',') {
        let (mut count, mut bits, mut shift) = (0, 0, 0);
        for digit in segment.chars().map(|digit| DIGITS.find(digit).unwrap() as i64) {
            (bits, shift) = (bits | (digit % 32) << shift, shift + 5);
            if digit < 32 {
                fields[count] += if bits % 2 == 0 { bits / 2 } else { -(bits / 2) };
                (count, bits, shift) = (count + 1, 0, 0);
            }
        }
        if fields[0] as usize > offset {
            break;
        }
        line = (count == 5).then_some(fields[2] as usize);
    }
    line
}

#[test]
fn each_call_and_each_trap_keeps_its_line_and_the_other_fields_survive() {
    let mut unmapped = 0;
    for (seed, level) in seeds(24).zip(LEVELS.into_iter().cycle()) {
        let (input, shares) = (generate::module(seed), seed % 3 == 0);
        let (map, options) = (map_of(&input), options(level).share_code(shares));
        let result = optimize_quietly(&input, &options.clone().source_map(map.to_string()));
        assert_eq!(result.output(), optimize_quietly(&input, &options).output());
        let mut new: Value = serde_json::from_slice(result.source_map().unwrap()).unwrap();
        let before = Parts::of(&input);
        for (offset, operator) in Parts::of(result.output()).instructions() {
            let Some(kind) = traceable_kind(operator) else { continue };
            let Some(line) = line_at(&new, *offset) else {
                assert!(shares, "seed {seed}: {operator:?} has no line");
                unmapped += 1;
                continue;
            };
            let (_, original) = before.instructions().find(|(offset, _)| *offset == line).unwrap();
            // A call of outlined code has the line of what it stands for.
            assert!(
                traceable_kind(original) == Some(kind.clone()) || shares && kind == "call",
                "seed {seed}: {original:?} became {operator:?}"
            );
        }
        new["mappings"] = map["mappings"].clone();
        assert_eq!(new, map);
    }
    assert!(unmapped > 0, "nothing was shared");
}

#[test]
fn the_link_is_replaced_or_dropped() {
    let input = with_custom(&generate::module(0), "sourceMappingURL", b"\x07old.map");
    let link = |result: &lockstep::Optimized| {
        Parts::of(result.output()).custom("sourceMappingURL").map(<[u8]>::to_vec)
    };
    let mapped = Options::new().source_map(map_of(&input).to_string());
    assert_eq!(link(&optimize_quietly(&input, &mapped)), None);
    assert_eq!(
        link(&optimize_quietly(&input, &mapped.source_map_url("new.map").strip_debug(true))).unwrap(),
        b"\x07new.map"
    );
    let unmapped = lockstep::optimize(&input, &Options::new()).unwrap();
    assert_eq!((link(&unmapped), unmapped.source_map()), (None, None));
    assert!(unmapped.warnings()[0].ends_with("out of date: sourceMappingURL"));
}

#[test]
fn a_module_that_stays_as_it_is_keeps_its_lines() {
    let input = wat::parse_str(
        "(module (memory 1) (func (export \"f\") (param i32) (result i32) (i32.load (local.get 0))))",
    )
    .unwrap();
    let result = optimize_quietly(
        &input,
        &options(Level::O1).source_map(map_of(&input).to_string()).source_map_url("m"),
    );
    assert_eq!(code(result.output()), code(&input));
    let (new, load) = (
        serde_json::from_slice(result.source_map().unwrap()).unwrap(),
        Parts::of(&input).bodies[0].instructions[1].0,
    );
    assert_eq!(line_at(&new, load), Some(load));
}

#[test]
fn a_map_that_lacks_a_few_sources_is_taken_with_a_warning() {
    let input = generate::module(0);
    let mut map = map_of(&input);
    map["mappings"] = format!("{},ACAA", map["mappings"].as_str().unwrap()).into();
    let result = lockstep::optimize(&input, &Options::new().source_map(map.to_string())).unwrap();
    assert!(
        matches!(result.warnings(), [only] if only.starts_with("the source map is incomplete: 1 of its"))
    );
    assert!(result.source_map().is_some());
}

#[test]
fn a_map_that_is_damaged_or_for_another_module_is_refused() {
    let (input, map) = (generate::module(0), map_of(&generate::module(0)));
    let changed = |field: &str, value: Value| {
        let mut map = map.clone();
        map[field] = value;
        map.to_string()
    };
    for (text, cause) in [
        (map.to_string()[..40].to_owned(), "is damaged: it is not JSON: EOF while parsing"),
        ("[]".to_owned(), "not a JSON object"),
        (changed("version", json!(2)), "`version` is not 3"),
        (changed("mappings", json!(7)), "no string `mappings`"),
        (changed("sources", json!(null)), "no list `sources`"),
        (changed("sources", json!([])), "mappings name a source or a name that it does not list"),
        (changed("mappings", json!("AAAA,A?")), "segment 2 of `mappings` has '?'"),
        (changed("sections", json!([])), "an index of other maps"),
        (changed("mappings", json!("AAAA;AACA")), "as one for JavaScript does"),
        (changed("mappings", json!("gggggBAAA")), "is not for this module: it maps offset 0x1000000"),
        (
            map_of(&wat::parse_str(format!("(module (func {}))", "nop ".repeat(200))).unwrap()).to_string(),
            "is not for this module: no instruction starts at",
        ),
    ] {
        let error = lockstep::optimize(&input, &Options::new().source_map(text)).unwrap_err();
        assert_eq!((error.kind(), error.origin()), (ErrorKind::Input, Some(Origin::SourceMap)));
        assert!(error.message().starts_with("the source map") && error.message().contains(cause), "{error}");
    }
    for other in ["(component)", "let x = 1 in x"] {
        let error =
            lockstep::optimize(other.as_bytes(), &Options::new().source_map(map.to_string())).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Usage, "{error}");
    }
}
