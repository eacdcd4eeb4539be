//! Label names, which Lockstep resolves before the assembler does.

use lockstep_source::wat::{assemble, parse, tokens};
use wast::Wat;

/// Each kind of block, with names that hide others, and each kind of branch at each depth.
fn body() -> String {
    let branches = "br $a br_if $b br_table $b 0 $a $b br_on_null $a br_on_non_null $b rethrow $a \
             br_on_cast $b anyref i31ref br_on_cast_fail $a anyref i31ref";
    let frames = [
        ("block $a", "end"),
        ("block", "end"),
        ("loop $b", "end $b"),
        ("if $a", "else br $a end"),
        ("try $b", "catch_all rethrow $b end"),
        ("try $a", "delegate $a"),
        ("try_table $b (catch_all $b) (catch_all_ref $a)", "end"),
    ];
    let nested = frames.iter().flat_map(|outer| frames.iter().map(move |inner| (outer, inner)));
    let parts = nested.map(|((open, close), (open_inner, close_inner))| {
        format!("{open} {branches} {open_inner} {branches} {close_inner} {branches} {close} {branches}\n")
    });
    format!("block $a block $b {} end end", parts.collect::<String>())
}

#[test]
fn the_bytes_are_those_of_the_assembler_alone() {
    let function = format!("(func {})", body());
    for text in [
        format!("(module {function} {function})"),
        format!("(component (core module {function}) (component (core module {function})))"),
    ] {
        assert_eq!(assemble(&text).unwrap(), wat::parse_str(&text).unwrap());
    }
}

#[test]
fn no_name_is_left_for_the_assembler_to_search_for() {
    let text = format!("(component (component (core module (func {}))))", body());
    let (alone, ours) = (tokens(&text).unwrap(), tokens(&text).unwrap());
    let has_named_index = |wat: &Wat<'_>| format!("{wat:?}").contains("Id(\"");
    assert!(has_named_index(&wast::parser::parse(&alone).unwrap()));
    assert!(!has_named_index(&parse(&ours).unwrap()));
}

#[test]
fn a_name_that_is_out_of_scope_is_an_error_at_its_place() {
    for (body, column) in [("block $a end br $a", 23), ("try $a delegate $a", 23)] {
        let error = assemble(&format!("(func {body})")).unwrap_err();
        assert_eq!(
            (error.span().offset() + 1, error.message()),
            (column, "unknown label: failed to find name `$a`".to_owned())
        );
    }
}
