//! DWARF: lines, frames and variables.

use lockstep::{Kind, Level, Options};
use lockstep_testing::module::{self, Dialect};
use wasm_encoder::{Component, ComponentSectionId, RawSection};

use crate::describe::{file, with_dwarf};
use crate::observe::{Shown, observe};
use crate::symbols::Symbols;
use crate::wasm::{Parts, code, traceable_kind, with_custom};
use crate::{LEVELS, generate, optimize_quietly, options, seeds};

fn described(seed: u64) -> Vec<u8> {
    with_dwarf(&generate::module(seed), 4 + (seed % 2) as u16)
}

/// Whether all that `after` says is true of `before`.
fn is_true_of(after: &Shown, before: &Shown) -> bool {
    (&after.function, &after.file, after.line) == (&before.function, &before.file, before.line)
        && after.values.iter().all(|(name, value)| before.values.get(name) == Some(value))
}

#[test]
fn without_sharing_every_stop_has_the_same_frames_and_no_variable_is_wrong() {
    let (mut values_before, mut values_after) = (0, 0);
    for seed in seeds(40) {
        let input = described(seed);
        let expected = observe(&input).stops;
        for level in LEVELS {
            let stops = observe(optimize_quietly(&input, &options(level).share_code(false)).output()).stops;
            assert_eq!(stops.len(), expected.len(), "seed {seed}, {level}");
            for (after, before) in stops.iter().zip(&expected) {
                let agree =
                    after.len() == before.len() && after.iter().zip(before).all(|(a, b)| is_true_of(a, b));
                assert!(agree, "seed {seed}, {level}:\n{before:?}\nbecame\n{after:?}");
                values_before += before.iter().map(|frame| frame.values.len()).sum::<usize>();
                values_after += after.iter().map(|frame| frame.values.len()).sum::<usize>();
            }
        }
    }
    assert!(
        values_before > 10_000 && values_after * 2 > values_before,
        "{values_after} of {values_before} are left"
    );
}

#[test]
fn shared_code_has_a_true_line_or_none() {
    let mut without_line = 0;
    // In the last, two merged functions have inlined one callee.
    for seed in seeds(40).chain([661]) {
        let input = described(seed);
        let stops = observe(optimize_quietly(&input, &options(Level::Oz)).output()).stops;
        for (after, before) in stops.iter().zip(&observe(&input).stops) {
            let mut rest = before.iter();
            let agree = after
                .iter()
                .filter(|frame| frame.line > 0)
                .all(|after| rest.any(|before| is_true_of(after, before)));
            assert!(agree, "seed {seed}:\n{before:?}\nbecame\n{after:?}");
            without_line += usize::from(after.iter().filter(|frame| frame.line > 0).count() < before.len());
        }
    }
    assert!(without_line > 0, "nothing was shared");
}

#[test]
fn each_call_and_each_trap_has_the_line_of_one_like_it() {
    let mut inlined = 0;
    // In the last, an inlined callee ends in a term that is not its newest.
    for (seed, level) in seeds(40).zip(LEVELS.into_iter().cycle()).chain([(355, Level::O3)]) {
        let dialects =
            [Dialect::Modern, Dialect::LegacyExceptions].map(|dialect| module::from_seed(seed, dialect));
        for plain in dialects.into_iter().chain([generate::module(seed)]) {
            let (input, exact) = (with_dwarf(&plain, 5), options(level).share_code(false));
            let output = optimize_quietly(&input, &exact).into_output();
            assert_eq!(code(&output), code(optimize_quietly(&plain, &exact).output()), "seed {seed}");
            inlined += assert_lines_are_kept(&Parts::of(&input), &Parts::of(&output), seed);
        }
    }
    assert!(inlined > 100, "{inlined} are in inlined frames");
}

/// Gives how many are in inlined frames.
fn assert_lines_are_kept(before: &Parts<'_>, after: &Parts<'_>, seed: u64) -> usize {
    let (symbols, mut inlined) = (Symbols::of(after), 0);
    for body in &after.bodies {
        for (offset, operator) in
            body.instructions.iter().filter(|(_, operator)| traceable_kind(operator).is_some())
        {
            let frames = symbols.frames(*offset);
            let Some(frame) = frames.last() else {
                assert_eq!(body.instructions.len(), 2, "seed {seed}: only a table's stub is new");
                continue;
            };
            let home = before.bodies.iter().find(|body| body.range.contains(&(frame.line as usize))).unwrap();
            let (_, original) =
                home.instructions.iter().find(|(offset, _)| *offset == frame.line as usize).unwrap();
            assert_eq!(traceable_kind(original), traceable_kind(operator), "seed {seed}");
            assert_eq!(
                (&frame.function, &frame.file),
                (&format!("f{}", home.index), &file(home.index)),
                "seed {seed}"
            );
            inlined += usize::from(frames.len() > 1);
        }
    }
    inlined
}

#[test]
fn a_branch_to_an_inlined_trap_has_the_frames_of_the_trap() {
    let text = r#"(module (import "host" "probe" (func $probe)) (func $abort unreachable)
      (func (export "f") (param i32) (if (local.get 0) (then (call $abort))) (call $probe)))"#;
    let output =
        optimize_quietly(&with_dwarf(&wat::parse_str(text).unwrap(), 4), &options(Level::O3)).into_output();
    let after = Parts::of(&output);
    let names = |at: usize| {
        Symbols::of(&after)
            .frames(after.bodies[0].instructions[at].0)
            .into_iter()
            .map(|frame| frame.function)
            .collect::<Vec<_>>()
    };
    assert_eq!([0, 1, 2].map(|at| names(at).join(" ")), ["f2", "f2 f1", "f2 f1"]);
}

#[test]
fn a_copied_trap_keeps_its_line_and_a_removed_function_gets_a_tombstone() {
    let input = with_dwarf(
        &wat::parse_str(
            r#"(module (import "host" "probe" (func $probe)) (func $dead (call $probe))
              (func (export "f") (param i32)
                (block (if (local.get 0) (then (call $probe) (br 1))) (call $probe)) unreachable))"#,
        )
        .unwrap(),
        4,
    );
    let traps = |parts: &Parts<'_>| -> Vec<usize> {
        parts
            .instructions()
            .filter(|(_, operator)| *operator == wasmparser::Operator::Unreachable)
            .map(|trap| trap.0)
            .collect()
    };
    let result = optimize_quietly(&input, &options(Level::O1));
    let after = Parts::of(result.output());
    let lines: Vec<usize> =
        traps(&after).into_iter().map(|offset| Symbols::of(&after).frames(offset)[0].line as usize).collect();
    assert_eq!(lines, traps(&Parts::of(&input)).repeat(2));
    // The address, the size and the name.
    let tombstone = b"\xff\xff\xff\xff\0\0\0\0f1\0";
    assert!(after.custom(".debug_info").unwrap().windows(tombstone.len()).any(|bytes| bytes == tombstone));
}

#[test]
fn the_code_is_the_same_with_dwarf_and_without_and_on_any_number_of_threads() {
    for (seed, level) in seeds(16).zip(LEVELS.into_iter().cycle()) {
        let input = described(seed);
        let kept = optimize_quietly(&input, &options(level)).into_output();
        let stripped = optimize_quietly(&input, &options(level).strip_dwarf(true)).into_output();
        assert_eq!(stripped, optimize_quietly(&generate::module(seed), &options(level)).output());
        assert_eq!(code(&kept), code(&stripped));
        assert_eq!(kept, optimize_quietly(&input, &options(level).jobs(3)).output());
    }
}

#[test]
fn dwarf_survives_a_second_run_text_and_a_component() {
    let input = described(3);
    let exact = options(Level::O3).share_code(false);
    let once = optimize_quietly(&input, &exact).into_output();
    let text = optimize_quietly(&input, &exact.clone().output_kind(Kind::WasmText)).into_output();
    let expected = observe(&input).stops;
    for output in
        [optimize_quietly(&once, &exact).into_output(), wat::parse_bytes(&text).unwrap().into_owned()]
    {
        let (stops, expected) = (observe(&output).stops.concat(), expected.concat());
        assert!(!stops.is_empty() && stops.len() == expected.len());
        assert!(stops.iter().zip(&expected).all(|(after, before)| is_true_of(after, before)));
    }
    let wrapped = |module: &[u8]| {
        let mut component = Component::new();
        component.section(&RawSection { id: ComponentSectionId::CoreModule.into(), data: module });
        component.finish()
    };
    assert_eq!(optimize_quietly(&wrapped(&input), &exact).output(), wrapped(&once));
}

#[test]
fn dwarf_that_cannot_be_used_is_dropped_with_a_warning() {
    let (plain, input, other) = (generate::module(1), described(1), described(2));
    let with_sections = |of: &[u8], change: &dyn Fn(&str, &[u8]) -> Vec<u8>| {
        let sections = Parts::of(of).customs.into_iter().filter(|(name, _)| name.starts_with(".debug_"));
        sections.fold(plain.clone(), |module, (name, data)| with_custom(&module, name, &change(name, data)))
    };
    let halved = |section: &'static str| {
        with_sections(&input, &|name, data| data[..data.len() / if name == section { 2 } else { 1 }].to_vec())
    };
    let old = |name: &str, data: &[u8]| {
        if name == ".debug_info" { b"\x08\0\0\0\x03\0\0\0\0\0\x04\0".to_vec() } else { data.to_vec() }
    };
    let expected = optimize_quietly(&plain, &Options::new()).into_output();
    for (module, cause) in [
        (halved(".debug_info"), "dropped the DWARF, which is damaged: "),
        (halved(".debug_abbrev"), ", in the unit at 0x"),
        (halved(".debug_line"), "is damaged"),
        (halved(".debug_loclists"), "is damaged"),
        (with_sections(&input, &old), "not supported: a version before 4"),
        (with_sections(&other, &|_, data| data.to_vec()), "describes other code than this module's"),
    ] {
        let result = lockstep::optimize(&module, &Options::new()).unwrap();
        assert!(
            matches!(result.warnings(), [only] if only.contains(cause)),
            "{cause}: {:?}",
            result.warnings()
        );
        assert_eq!(result.output(), expected);
        optimize_quietly(&module, &Options::new().strip_dwarf(true));
    }
}
