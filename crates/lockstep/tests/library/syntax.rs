//! Reading and printing IL text.

use lockstep::il::Program;
use lockstep::{ErrorKind, Options, Semantics};

use crate::support::{for_all, parse, require, tree};

#[test]
fn operators_bind_as_the_grammar_says() {
    for (text, meaning) in [
        ("!a < b", "!(a < b)"),
        ("a + b < c * d", "(a + b) < (c * d)"),
        ("a - b - c", "(a - b) - c"),
        ("a / b * c", "(a / b) * c"),
        ("a + b * c", "a + (b * c)"),
        ("-a * b", "(-a) * b"),
        ("a - -b", "a - (-b)"),
        ("a -1", "a - (1)"),
        ("!!a = 0", "!(!(a = 0))"),
    ] {
        assert_eq!(tree(text), tree(meaning), "{text}");
    }
}

#[test]
fn other_spellings_mean_the_same() {
    for (text, meaning) in [
        ("let x = get() in x", "let x = extern get() in x"),
        ("fun f x = x in f (1)", "fun f(x) = x in f(1)"),
        ("# r0, r1; % x -> $0; % y -> $1; x // hints", "x"),
        ("\u{feff}let\tx\u{a0}=\r\n1 in // caf\u{e9}\rx", "let x = 1 in x"),
        ("007", "7"),
    ] {
        assert_eq!(tree(text), tree(meaning), "{text}");
    }
}

#[test]
fn variables_functions_and_actions_are_separate_alphabets() {
    let optimized = lockstep::optimize(b"fun f(f) = let f = f(f) in f(f) in f(f)", &Options::new()).unwrap();
    assert_eq!(optimized.output(), b"fun f(f) =\n  let f = extern f(f) in\n  f(f)\nin\nf(f)\n");
}

#[test]
fn reading_and_printing_keep_the_tree() {
    for_all(1000, |generator| {
        let program = generator.program();
        let printed = parse(&program).to_string();
        require(tree(&program.to_string()) == program && tree(&printed) == program, || printed.clone())
    });
}

#[test]
fn bad_text_gets_its_place_and_cause() {
    for (text, place, cause) in [
        ("", "1:1", "empty"),
        ("// nothing\n", "1:1", "empty"),
        ("let x = 1 in\n", "1:13", "expected an expression, but the text ends"),
        ("let x = 1\nx", "2:1", "expected `in`, found `x`"),
        ("let in = 1 in 2", "1:5", "expected a variable"),
        ("if x then 1", "1:12", "expected `else`"),
        ("(x + 1", "1:7", "expected `)`"),
        ("x + 1)", "1:6", "expected the end of the program"),
        ("a < b < c", "1:7", "comparisons do not chain"),
        ("a + !b", "1:5", "`!` binds loosest"),
        ("1 + f(2)", "1:5", "a call cannot be part of an expression"),
        ("\n  2147483648", "2:3", "the literal 2147483648 is out of range"),
        ("-2147483649", "1:2", "the literal -2147483649 is out of range"),
        ("99999999999999999999999", "1:1", "out of range"),
        ("0x10", "1:1", "neither a name nor a decimal number"),
        ("x \u{2264} y", "1:3", "unexpected character `\u{2264}` (U+2264)"),
        ("x \u{1b}[0m", "1:3", "unexpected character `\\u{1b}`"),
        ("fun f(x, y, x) = 0 in 1", "1:13", "parameter `x` is repeated"),
        ("fun f() = 0\r\nand f() = 1 in 2", "2:5", "function `f` is defined twice"),
        ("fun f() = 0 f()", "1:13", "expected `in` or `and`"),
        ("fun f(x,) = 0 in 1", "1:9", "expected a variable"),
        ("{true} 1", "1:1", "annotations are read only by `analyze --verify`"),
        ("if x then g(1) else 2", "1:11", "unknown function `g`"),
        ("fun f(x) = 0 in\n\tf(1, 2)", "2:2", "function `f` takes 1 argument, but is given 2"),
        ("fun f() = fun g() = 0 in g() in g()", "1:33", "unknown function `g`"),
    ] {
        let error = lockstep::optimize(text.as_bytes(), &Options::new()).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Input, "{text}");
        assert_eq!(error.location().unwrap().to_string(), place, "{text}: {error}");
        assert!(error.message().contains(cause), "{text}: {error}");
    }
}

#[test]
fn an_error_in_a_long_line_shows_only_its_neighbourhood() {
    let error = Program::parse(format!("{}? {}", "x + ".repeat(5000), "+ x".repeat(5000))).unwrap_err();
    let (line, mark) = error.location().unwrap().excerpt().split_once('\n').unwrap();
    assert!(line.len() < 200);
    assert_eq!(line.find('?'), mark.find('^'));
}

#[test]
fn damaged_text_is_refused_with_a_place_or_else_proved() {
    let pieces = ["", "(", ")", ",", " in ", " and ", "-", "!", "=", "$", "$1", "{", "//", "\u{e9}", " f("];
    let mut refused = 0;
    let seeds = for_all(1500, |generator| {
        let mut text = generator.program_of_size(8).to_string();
        let start = generator.below(text.len());
        let end = if generator.one_in(4) { text.len() } else { text.len().min(start + generator.below(4)) };
        text.replace_range(start..end, pieces[generator.below(pieces.len())]);
        let Err(error) = lockstep::optimize(text.as_bytes(), &Options::new()) else { return Ok(()) };
        refused += 1;
        require(error.kind() == ErrorKind::Input && error.location().is_some(), || format!("{error}\n{text}"))
    });
    assert!(refused > seeds / 2 && refused < seeds, "{refused} refused");
}

#[test]
fn de_bruijn_indices_count_from_the_innermost_group() {
    let program = parse("fun f(x) = g() and g() = fun h() = f(1) and f(y) = g() in h() in g()");
    let nameless = "fun (x) = #1() and () = fun () = #1(1) and (y) = #3() in #0() in #1()";
    assert_eq!(program.to_de_bruijn().unwrap().split_whitespace().collect::<Vec<_>>().join(" "), nameless);
    assert!(parse("f()").to_de_bruijn().is_err());
}

#[test]
fn inputs_depend_on_the_semantics() {
    let program = parse("fun f() = x + y in let x = z in f()");
    assert_eq!(program.inputs(Semantics::Functional).unwrap(), ["x", "y", "z"]);
    assert_eq!(program.inputs(Semantics::Imperative).unwrap(), ["y", "z"]);
}
