//! Wrong pairs for what the canonical form knows of choices, bits, shifts and the lengths of copies.

use lockstep_kernel::Relation;

use crate::support::bodies;

/// `%i` stands for `(local.get $i)`, and `#1` for `(i32.const 1)`.
fn expanded(code: &str) -> String {
    let word = |word: &str| {
        let name = word.trim_end_matches(')');
        let full = match name.split_at_checked(1) {
            Some(("%", local)) => format!("(local.get ${local})"),
            Some(("#", number)) => format!("(i32.const {number})"),
            _ => name.to_owned(),
        };
        full + &word[name.len()..]
    };
    code.split(' ').map(word).collect::<Vec<_>>().join(" ")
}

/// With `right` in the place of `?` it is the same as `other`. With any of `wrong` it is not, either way round.
#[track_caller]
fn assert_only(code: &str, right: &str, wrong: &[&str], other: &str) {
    let (with, other) = (|part| expanded(&code.replace('?', part)), expanded(other));
    bodies(&with(right), &other).holds();
    for part in wrong {
        for claim in [bodies(&with(part), &other), bodies(&other, &with(part))] {
            assert!(claim.rejection().is_some(), "{part}");
        }
    }
}

#[test]
fn only_a_bit_is_one_where_it_is_true() {
    let code = "(if (result i32) (local.tee $x ?) (then (i32.mul %j %x)) (else #0))";
    let other = "(select %j #0 (i32.and %i #1))";
    assert_only(
        code,
        "(i32.and %i #1)",
        &["(i32.shl (i32.and %i #1) #1)", "(i32.sub #0 (i32.and %i #1))"],
        other,
    );
}

#[test]
fn a_conjunction_of_numbers_is_not_one_of_their_truths() {
    let other = "(if (result i32) (i32.and %i #1) (then (i32.and %j #1)) (else #0))";
    let wrong = ["(i32.and %j #2)", "(i32.ne (i32.and %j #3) #0)"];
    assert_only("(i32.and (local.tee $x (i32.and %i #1)) ?)", "(i32.and %j #1)", &wrong, other);
}

#[test]
fn both_outcomes_of_a_select_are_checked() {
    let other = "(if (result i32) %i (then (i32.add %j #1)) (else #8))";
    assert_only("(i32.add (select ? %i) #1)", "%j #7", &["%j #6", "%i #7", "#7 %j"], other);
}

#[test]
fn a_division_by_a_bit_fails_where_that_is_false() {
    let dividing = expanded("(i32.div_u %j (select #1 #0 %i))");
    assert!(bodies(&dividing, "local.get $j").rejection().is_some());
    assert!(bodies("local.get $j", &dividing).under(Relation::Sim).rejection().is_some());
    assert!(bodies(&dividing, "i32.const 0").under(Relation::Sim).rejection().is_some());
}

#[test]
fn a_length_is_one_number_on_every_path() {
    let fill = "(memory.fill $memory %i %j %x) #0";
    let other = "(i32.store8 $memory %i %j) #0";
    let wrong = [
        "",
        "(if %j (then (local.set $x #1)))",
        "(local.set $x #1) (if %j (then (local.set $x #2)))",
        "(local.set $x #1) (block (br_table 0 0 %j)) (local.set $x %j)",
        "(local.set $x (block (result i32) (drop (br_if 0 #2 %j)) #1))",
        "(local.set $x #1) (local.set $x (select %x #2 %j))",
    ];
    assert_only(&format!("? {fill}"), "(local.set $x #1)", &wrong, other);
    let caught = |last| {
        format!(
            "(local.set $x #1) (block (try_table (catch_all 0) (local.set $x {last}) (call $host) (local.set $x #1)))"
        )
    };
    let other = format!("{} {other}", caught("#1"));
    assert_only(&format!("{} {fill}", caught("?")), "#1", &["#2"], &other);
    // A parameter has a number on one path alone.
    let by_parameter = expanded("(if %i (then (local.set $j #1))) (memory.fill $memory %i #7 %j) #0");
    assert!(bodies(&by_parameter, &expanded("(i32.store8 $memory %i #7) #0")).rejection().is_some());
}

#[test]
fn two_shifts_are_an_extension_only_of_what_the_first_shifted() {
    let wrong = [
        "(i32.shr_u (i32.shl %i #24) #24)",
        "(i32.shr_s (i32.shl %i #24) #16)",
        "(i32.shr_s (i32.shl %i #16) #16)",
        "(local.set $x (i32.shl %i #24)) (i32.shr_s %j #24)",
        "(local.set $i (i32.shl %i #24)) (local.set $i (i32.shl %i #24)) (i32.shr_s %i #24)",
    ];
    assert_only("?", "(i32.shr_s (local.tee $i (i32.shl %i #24)) #24)", &wrong, "(i32.extend8_s %i)");
    assert_only("?", "(i32.shr_s (i32.shl %i #24) #24)", &[], "(i32.extend8_s %i)");
}

#[test]
fn the_further_identities_stop_at_their_bounds() {
    let sum = "(i32.ne (i32.add (i32.mul (i32.and %i #255) ?)) #0)";
    assert_only(&sum.replace("?)", "?"), "#3) #1", &["#0x1010101) #1", "#-1) #255", "#3) #0"], "#1");
    let sign = "(select #-1 #1 (i32.lt_s %i #0))";
    assert_only(
        "(i32.or ?)",
        "(i32.shr_s %i #31) #1",
        &["(i32.shr_s %i #30) #1", "(i32.shr_u %i #31) #1", "(i32.shr_s %i #31) #2"],
        sign,
    );
    let either = |number| format!("(i32.or (i32.ne %i {number}) (i32.ne %j {number}))");
    assert_only("(i32.ne (i32.and %i %j) ?)", "#-1", &["#0x7fffffff"], &either("#-1"));
    assert!(bodies(&expanded("(i32.ne (i32.and %i %j) #1)"), &expanded(&either("#1"))).rejection().is_some());
    let flipped = "(i32.wrap_i64 (i64.xor (i64.and %l (i64.const ?)) (i64.const 1)))";
    assert_only(flipped, "1", &["3"], "(i64.eqz (i64.and %l (i64.const 1)))");
    let high = ["(i32.and %i #0xfe000000)", "(i32.and %i #0x7f000000)"];
    assert_only("(i32.shr_s ? #24)", "(i32.and %i #0xff000000)", &high, "(i32.extend8_s (i32.shr_u %i #24))");
}
