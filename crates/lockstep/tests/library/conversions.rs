//! From IL/I to IL/F, and back.

use lockstep::{Options, Target};
use lockstep_testing::{Generator, Term, World};

use crate::support::judge::Claim;
use crate::support::{Property, for_all, is_proved, parse, require, result, tree};

const SEEDS: u64 = 1000;

/// The result, once its certificate has proved it again and it has run as `program` does.
fn convert(program: &Term, target: Target, generator: &mut Generator) -> Result<Term, String> {
    let converted = lockstep::convert(program.to_string().as_bytes(), target, &Options::new());
    let converted = converted.map_err(|error| format!("to {target:?}: {error}\n{program}"))?;
    let after = result(&converted);
    let claim = Claim::of_conversion(program, &after, target);
    require(is_proved(program, &after, converted.certificate(), claim.options()), || claim.describe())?;
    claim.runs_alike(generator)?;
    Ok(after)
}

fn parameters(program: &Term) -> Vec<Vec<String>> {
    parse(program).definitions().map(|definition| definition.parameters).collect()
}

pub fn converts_there_and_back(program: &Term, generator: &mut Generator) -> Property {
    let imperative = convert(program, Target::Imperative, generator)?;
    require(parameters(&imperative).concat().is_empty(), || format!("parameters are left in\n{imperative}"))?;
    convert(&imperative, Target::Functional, generator)?;
    let functional = convert(program, Target::Functional, generator)?;
    let again = convert(&functional, Target::Functional, generator)?;
    require(again == functional, || format!("a second conversion changes\n{functional}\n-- to --\n{again}"))
}

#[test]
fn both_conversions_keep_behaviour() {
    for_all(SEEDS, |generator| converts_there_and_back(&generator.program(), generator));
}

#[test]
fn parallel_moves_survive_every_choice_of_arguments() {
    // All 256 maps from four parameters to themselves: swaps, cycles, chains and fan-outs.
    let names = ["a", "b", "c", "x"];
    let world =
        World { inputs: names.map(String::from).into_iter().zip(10..).collect(), replies: vec![1, 1, 1, 0] };
    for choice in 0..256 {
        let arguments = [0, 2, 4, 6].map(|shift| names[choice >> shift & 3]).join(", ");
        let body = format!("let y = put(a, b, c, x) in if y then f({arguments}) else 0");
        let before = tree(&format!("fun f(a, b, c, x) = {body} in f({arguments})"));
        let after = convert(&before, Target::Imperative, &mut Generator::new(0)).unwrap();
        Claim::of_conversion(&before, &after, Target::Imperative).runs_alike_in(&world).unwrap();
    }
}

#[test]
fn a_swap_takes_three_moves_and_a_cycle_of_three_takes_four() {
    for (parameters, arguments, moves) in
        [("a, b", "b, a", 3), ("a, b, c", "b, c, a", 4), ("a, b, c", "c, a, b", 4)]
    {
        let before = tree(&format!(
            "fun f({parameters}) = let y = put({parameters}) in f({arguments}) in f({parameters})"
        ));
        let after = convert(&before, Target::Imperative, &mut Generator::new(0)).unwrap();
        assert_eq!(after.size() - before.size(), moves, "{after}");
    }
}

#[test]
fn a_captured_variable_outlives_the_one_that_shadows_it() {
    let before = tree("fun f(y) = x - y in let x = get() in f(x)");
    let after = convert(&before, Target::Imperative, &mut Generator::new(0)).unwrap();
    assert_eq!(after, tree("fun f() = x - x_1 in let x_1 = get() in f()"));
}

#[test]
fn variables_that_are_never_live_together_share_a_register() {
    let before = tree("let a = get() in let b = put(a) in let c = b * b in c + 1");
    let after = convert(&before, Target::Imperative, &mut Generator::new(0)).unwrap();
    assert_eq!(parse(after).variables().count(), 1);
}

#[test]
fn only_the_parameters_that_are_needed_are_added() {
    for (text, expected) in [
        ("fun f() = x in let x = 2 in f()", vec!["x"]),
        ("let x = 2 in fun f() = x in f()", vec![""]),
        // `n` never changes, and `d` is dead on entry.
        ("fun f() = let d = i + 1 in let i = d in if i < n then f() else i in f()", vec!["i"]),
        // The inner loop passes `i` through unchanged.
        (
            "fun f() = fun g() = if j then let j = j - 1 in g() else let i = i + j in f() in g() in f()",
            vec!["j i", "j"],
        ),
        ("fun f() = x and g() = f() in let x = 1 in g()", vec!["x", "x"]),
        ("fun f() = x in if 0 then let x = 1 in f() else f()", vec![""]),
    ] {
        let after = convert(&tree(text), Target::Functional, &mut Generator::new(0)).unwrap();
        assert_eq!(
            parameters(&after).iter().map(|names| names.join(" ")).collect::<Vec<_>>(),
            expected,
            "{text}"
        );
    }
}
