//! The analyses, the judgments `reach` and `tlive`, and the passes that an annotation drives.

use lockstep::Semantics::{self, Functional, Imperative};
use lockstep::il::{self, Annotated, Facts};
use lockstep::{ErrorKind, Relation};
use lockstep_testing::{Generator, Term, VARIABLES};

use crate::support::judge::Claim;
use crate::support::paper::{Numbered, Variables};
use crate::support::{Property, SEMANTICS, for_all, parse, refute, require, result};

const SEEDS: u64 = 600;

/// Either kind of annotation, as the words in each term's braces.
type Words = Vec<Variables>;

fn words(reachable: Vec<bool>) -> Words {
    reachable.into_iter().map(|mark| [mark.to_string()].into()).collect()
}

fn marks(words: &Words) -> Vec<bool> {
    words.iter().map(|words| words.contains("true")).collect()
}

fn read(program: &Term, annotation: &Words, facts: Facts, semantics: Semantics) -> Annotated {
    let mut sets = annotation.iter().map(|words| Vec::from_iter(words.clone()).join(", "));
    let text = program.to_string_with(&mut || format!("{{{}}} ", sets.next().unwrap()));
    Annotated::parse(text, facts, semantics).unwrap()
}

fn analysis(program: &Term, facts: Facts, semantics: Semantics) -> Words {
    let printed = il::analyze(program.to_string().as_bytes(), facts, semantics).unwrap();
    let annotated = Annotated::parse(printed, facts, semantics).unwrap();
    let at = |term| match annotated.is_reachable(term) {
        Some(mark) => [mark.to_string()].into(),
        None => annotated.live(term).unwrap().map(String::from).collect(),
    };
    annotated.program().terms().map(at).collect()
}

/// The least sound annotation above `floor`, by the definition.
fn sound_above(program: &Term, floor: Words, facts: Facts, semantics: Semantics) -> Words {
    match facts {
        Facts::Reach => words(Numbered::new(program).reach_above(marks(&floor))),
        _ => Numbered::new(program).live_above(floor, semantics),
    }
}

/// Adds or removes one fact.
fn flip(annotation: &mut Words, facts: Facts, generator: &mut Generator) {
    let position = generator.below(annotation.len());
    let words = &mut annotation[position];
    let flipped =
        if facts == Facts::Reach { vec!["true", "false"] } else { vec![*generator.pick(&VARIABLES)] };
    *words = &*words ^ &flipped.into_iter().map(String::from).collect();
}

/// A sound annotation that is seldom the least.
fn generous(program: &Term, facts: Facts, semantics: Semantics, generator: &mut Generator) -> Words {
    let mut floor = sound_above(program, Words::new(), facts, semantics);
    (0..4).for_each(|_| flip(&mut floor, facts, generator));
    sound_above(program, floor, facts, semantics)
}

fn settings() -> impl Iterator<Item = (Facts, Semantics)> {
    [Facts::Reach, Facts::Live].into_iter().flat_map(|facts| SEMANTICS.map(|semantics| (facts, semantics)))
}

fn satisfies_judgment(program: &Term, found: &Words, facts: Facts, semantics: Semantics) -> Property {
    let annotated = read(program, found, facts, semantics);
    annotated.verify().map_err(|broken| format!("{broken} under {semantics:?}\n{annotated}"))
}

fn is_least(program: &Term, found: &Words, facts: Facts, semantics: Semantics) -> Property {
    let least = sound_above(program, Words::new(), facts, semantics);
    require(*found == least, || {
        let [found, least] = [found, &least].map(|words| read(program, words, facts, semantics));
        format!("under {semantics:?}\n{found}-- but the least is --\n{least}")
    })
}

pub fn analyses_are_sound_and_least(program: &Term) -> Property {
    settings().try_for_each(|(facts, semantics)| {
        let found = analysis(program, facts, semantics);
        satisfies_judgment(program, &found, facts, semantics)?;
        is_least(program, &found, facts, semantics)
    })
}

#[test]
fn the_analyses_satisfy_the_judgments_and_are_least() {
    for_all(SEEDS, |generator| analyses_are_sound_and_least(&generator.program()));
}

#[test]
fn planted_an_analysis_for_the_other_semantics_breaks_the_judgment() {
    for [analysed, judged] in [[Functional, Imperative], [Imperative, Functional]] {
        refute(SEEDS, |generator| {
            let program = generator.program();
            satisfies_judgment(&program, &analysis(&program, Facts::Live, analysed), Facts::Live, judged)
        });
    }
}

#[test]
fn planted_an_analysis_that_keeps_too_much_is_not_least() {
    for (facts, semantics) in settings() {
        refute(SEEDS, |generator| {
            let program = generator.program();
            is_least(&program, &generous(&program, facts, semantics, generator), facts, semantics)
        });
    }
}

#[test]
fn exactly_the_sound_annotations_pass() {
    let (mut passed, mut failed) = (0, 0);
    let seeds = for_all(SEEDS, |generator| {
        let program = generator.program();
        settings().try_for_each(|(facts, semantics)| {
            let mut annotation = generous(&program, facts, semantics, generator);
            satisfies_judgment(&program, &annotation, facts, semantics)?;
            flip(&mut annotation, facts, generator);
            let is_sound = sound_above(&program, annotation.clone(), facts, semantics) == annotation;
            *if is_sound { &mut passed } else { &mut failed } += 1;
            let annotated = read(&program, &annotation, facts, semantics);
            require(annotated.verify().is_ok() == is_sound, || format!("under {semantics:?}\n{annotated}"))
        })
    });
    assert!(passed.min(failed) > seeds / 4, "{passed} passed, {failed} failed");
}

#[test]
fn any_sound_annotation_gives_the_papers_result_with_a_proof() {
    for_all(SEEDS, |generator| {
        let program = generator.program();
        settings().try_for_each(|(facts, semantics)| {
            let annotation = generous(&program, facts, semantics, generator);
            let annotated = read(&program, &annotation, facts, semantics);
            let found = result(&annotated.eliminate().map_err(|error| format!("{error}\n{annotated}"))?);
            let (expected, relation) = match facts {
                Facts::Reach => (Numbered::new(&program).uce(&marks(&annotation)), Relation::Bisim),
                _ => (Numbered::new(&program).dve(&annotation), Relation::Sim),
            };
            require(found == expected, || {
                format!("{semantics:?}\n{annotated}{found}\n-- not --\n{expected}")
            })?;
            Claim { programs: [&program, &found], semantics: [semantics; 2], relation }.runs_alike(generator)
        })
    });
}

#[test]
fn a_wrong_annotation_gets_the_rule_and_the_place() {
    let reach = [
        ("{false} 1", "Reach-Root", 9),
        ("{true} let x = 1 in {false} x", "Reach-Let", 8),
        ("{true} let x = get() in {false} x", "Reach-Let", 8),
        ("{true} if x then {false} 1 else {true} 2", "Reach-Cond", 8),
        ("{true} if x then {true} 1 else {false} 2", "Reach-Cond", 8),
        ("{true} if 1 / 0 then {true} 1 else {false} 2", "Reach-Cond", 8),
        ("{true} fun f() = {true} 1 in {false} 2", "Reach-Fun", 8),
        ("{true} fun f() = {false} 1 in {true} f()", "Reach-App", 38),
    ];
    let live = [
        ("{} x", "TLive-Exp", 4),
        ("{} let x = y in {x} x", "TLive-Op", 4),
        ("{} let x = 1 in {y} y", "TLive-Op", 4),
        ("{} let x = put(y) in {} 0", "TLive-Call", 4),
        ("{} let x = get() in {y} y", "TLive-Call", 4),
        ("{} if x then {} 1 else {} 2", "TLive-Cond", 4),
        ("{x} if x then {y} y else {} 2", "TLive-Cond", 5),
        ("{x} if x then {} 1 else {y} y", "TLive-Cond", 5),
        ("{} fun f(x) = {x} x in {} f(y)", "TLive-App", 27),
        ("{} fun f() = {} 1 in {y} y", "TLive-Fun", 4),
        ("{} fun f() = {y} y in {} f()", "TLive-Fun", 4),
    ];
    let imperative = [("{y} fun f() = {y} y in {} f()", "TLive-App", 27)];
    let tables: [(_, _, &[_]); 3] = [
        (Facts::Reach, Functional, &reach),
        (Facts::Live, Functional, &live),
        (Facts::Live, Imperative, &imperative),
    ];
    for (facts, semantics, table) in tables {
        for &(text, rule, column) in table {
            let annotated = Annotated::parse(text, facts, semantics).unwrap();
            let broken = annotated.verify().unwrap_err();
            assert_eq!((broken.rule(), broken.location().column()), (rule, column), "{text}");
            assert_eq!(annotated.eliminate().unwrap_err().kind(), ErrorKind::Input);
        }
    }
}

#[test]
fn a_missing_or_foreign_annotation_is_bad_input() {
    let error = |text, facts| Annotated::parse(text, facts, Functional).unwrap_err().to_string();
    assert!(error("{x} let y = x in y", Facts::Live).starts_with("1:18: this term has no annotation"));
    assert_eq!(error("{x} x", Facts::Reach), "1:1: expected `{true}` or `{false}`");
    assert_eq!(error("{} f()", Facts::Live), "1:4: unknown function `f`");
}

#[test]
fn a_parameter_that_only_feeds_itself_is_not_truly_live() {
    let program = parse("fun f(x, y) = if x then f(x - 1, y + x) else 0 in f(a, b)");
    let annotated = Annotated::least(program, Facts::Live, Functional).unwrap();
    let expected =
        "{a} fun f(x, y) =\n  {x} if x then\n    {x} f(x - 1, y + x)\n  else\n    {} 0\nin\n{a} f(a, b)\n";
    assert_eq!(annotated.to_string(), expected);
}

#[test]
fn a_module_is_shown_function_by_function() {
    let module = br#"(module (import "env" "log" (func $log (param i32)))
        (func (param i32 i32) (local.set 1 (local.get 0)) (call $log (local.get 1))))"#;
    let text = il::analyze(module, Facts::Live, Functional).unwrap();
    assert_eq!(text, "// function 1\n{$0} let $1 = $0 in\n{$1} let () = extern [call $log]($1) in\n{} ()\n");
    let invalid = il::analyze(b"(module (func (result i32)))", Facts::Reach, Functional);
    assert_eq!(invalid.unwrap_err().kind(), ErrorKind::Input);
}
