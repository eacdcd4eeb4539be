//! Generated modules, with one instruction changed and with none.

use lockstep::{Options, Verdict};
use lockstep_testing::module::{Dialect, from_seed};
use lockstep_testing::{Generator, seeds};

use super::oracle::Oracle;
use super::{check, prove};

/// Operators that have one type.
const ALIKE: [&[&str]; 6] = [
    &["add", "sub", "mul", "and", "or", "xor", "shl", "shr_u", "shr_s", "rem_u", "div_s", "rotl"],
    &["eq", "ne", "lt_s", "lt_u", "gt_s", "le_u", "ge_s"],
    &["load", "load8_u", "load8_s", "load16_u", "load16_s"],
    &["store", "store8", "store16"],
    &["clz", "ctz", "popcnt"],
    &["extend_i32_s", "extend_i32_u"],
];

/// Another instruction, which may well be invalid in its place.
fn changed(line: &str, generator: &mut Generator) -> Option<String> {
    let (name, rest) = line.trim().split_once(' ').unwrap_or((line.trim(), ""));
    let number = || rest.split(' ').next()?.parse::<i64>().ok();
    match name.split_once('.') {
        Some(("i32" | "i64", "const") | ("local" | "global", _)) | None if number().is_some() => {
            Some(format!("{name} {}", number()? + generator.pick(&[-1, 1, 2])))
        }
        Some((ty, operator)) => {
            let alike = ALIKE.iter().find(|alike| alike.contains(&operator))?;
            Some(format!("{ty}.{} {rest}", generator.pick(alike)))
        }
        None => None,
    }
}

/// A valid module that differs from `original` in one instruction, and the index of its function.
fn mutant(original: &[u8], generator: &mut Generator) -> (Vec<u8>, u32) {
    let mut printed = String::new();
    let unnamed = lockstep_wasm::TypeSpace::default().parse(original).unwrap();
    let mut bare = wasm_encoder::Module::new();
    for section in unnamed.sections.iter().filter(|section| section.custom.is_none()) {
        bare.section(&wasm_encoder::RawSection { id: section.id, data: &original[section.range.clone()] });
    }
    let bare = bare.finish();
    let mut config = wasmprinter::Config::new();
    let lines: Vec<_> = config.indent_text("").offsets_and_lines(&bare, &mut printed).unwrap().collect();
    let module = lockstep_wasm::TypeSpace::default().parse(&bare).unwrap();
    loop {
        let position = generator.below(lines.len());
        let holds_line = |&function: &lockstep_wasm::FuncIdx| {
            lines[position].0.is_some_and(|at| module.body(function).unwrap().range().contains(&at))
        };
        let Some((function, line)) = module
            .defined_functions()
            .into_iter()
            .find(holds_line)
            .zip(changed(lines[position].1, generator))
        else {
            continue;
        };
        let text: Vec<_> =
            (0..lines.len()).map(|at| if at == position { &line } else { lines[at].1.trim() }).collect();
        match wat::parse_str(text.join("\n")) {
            Ok(bytes) if bytes != bare && lockstep_wasm::TypeSpace::default().parse(&bytes).is_ok() => {
                return (bytes, function.0);
            }
            _ => {}
        }
    }
}

fn behave_differently(left: &[u8], right: &[u8]) -> bool {
    let Some((mut left, mut right)) = Oracle::new(left).zip(Oracle::new(right)) else { return false };
    for (name, numbers) in left
        .functions()
        .iter()
        .flat_map(|name| [[0, 0], [1, 7], [-3, 2], [100, -1]].map(|numbers| (name, numbers)))
    {
        let Some(outcomes) = left.call(name, &numbers).zip(right.call(name, &numbers)) else { return false };
        if outcomes.0 != outcomes.1 || left.memory() != right.memory() {
            return true;
        }
    }
    false
}

#[test]
fn a_changed_instruction_that_matters_is_never_proved_and_its_function_is_named() {
    let (mut different, mut refuted) = (0, 0);
    for seed in seeds(150) {
        let original = from_seed(seed / 3, Dialect::Mvp);
        let (mutant, function) = mutant(&original, &mut Generator::new(seed));
        let is_different = behave_differently(&original, &mutant);
        let checked = if is_different { check(&original, &mutant) } else { prove(&original, &mutant) };
        assert!(!is_different || checked.verdict() != Verdict::Proved, "seed {seed}");
        let blamed: Vec<_> = checked
            .failures()
            .iter()
            .map(|failure| failure.right_site().map(|site| site.function_index()))
            .collect();
        assert!(
            checked.verdict() == Verdict::Proved || blamed == [Some(function)],
            "seed {seed}: {function}, not {:#?}",
            checked.failures()
        );
        different += usize::from(is_different);
        refuted += usize::from(checked.verdict() == Verdict::Refuted);
    }
    println!("{refuted} of {different} are refuted");
    assert!(
        different * 10 > seeds(150).count() && refuted * 100 >= different * 95,
        "{refuted} of {different} are refuted"
    );
}

#[test]
fn in_the_later_dialects_a_module_is_proved_against_itself_and_a_change_is_blamed_on_its_function() {
    let mut blamed = 0;
    for (seed, dialect) in seeds(40).zip([Dialect::Modern, Dialect::LegacyExceptions].into_iter().cycle()) {
        let original = from_seed(seed, dialect);
        assert_eq!(prove(&original, &original).failures(), [], "seed {seed}");
        let (mutant, function) = mutant(&original, &mut Generator::new(seed));
        for failure in prove(&original, &mutant).failures() {
            assert_eq!(
                failure.right_site().map(|site| site.function_index()),
                Some(function),
                "seed {seed}: {failure}"
            );
            blamed += 1;
        }
    }
    assert!(blamed * 10 > seeds(40).count(), "only {blamed} changes were noticed");
}

#[test]
fn our_own_results_are_never_refuted_and_mostly_proved_without_their_certificates() {
    let (mut total, mut proved) = (0, 0);
    for (seed, dialect) in
        seeds(45).zip([Dialect::Mvp, Dialect::Modern, Dialect::LegacyExceptions].into_iter().cycle())
    {
        let original = from_seed(seed, dialect);
        let checked = check(&original, lockstep::optimize(&original, &Options::new()).unwrap().output());
        assert_eq!(checked.counterexample(), None, "seed {seed}");
        (total, proved) = (total + checked.functions().total(), proved + checked.functions().proved());
    }
    println!("{proved} of {total} functions are proved");
    assert!(proved * 10 >= total * 9, "{proved} of {total} functions are proved");
}
