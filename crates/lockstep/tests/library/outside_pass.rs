//! The worked example of a pass outside the crate, and its twin with a bug.

#[path = "../../examples/constant_parameters.rs"]
mod example;

use lockstep::{Relation, Verdict};

use crate::support::judge::Claim;
use crate::support::{SEMANTICS, for_all, is_proved, parse, require, tree};

#[test]
fn the_example_runs() {
    example::main().unwrap();
}

#[test]
fn the_pass_is_always_proved_and_its_twin_only_where_it_does_no_harm() {
    let (mut changed, mut rejected) = (0, 0);
    let seeds = for_all(500, |generator| {
        let (before, semantics) = (generator.program(), [*generator.pick(&SEMANTICS); 2]);
        let (program, unchanged) =
            (parse(&before), Claim { programs: [&before; 2], semantics, relation: Relation::Bisim });
        let analyses = [(example::literals(&program), true), (example::literals_with_bug(&program), false)];
        analyses.into_iter().try_for_each(|(literals, is_right)| {
            let (after, checked) = example::run_pass(&program, &literals, &unchanged.options()).unwrap();
            let after = tree(&after.to_string());
            let claim = Claim { programs: [&before, &after], ..unchanged };
            if checked.verdict() != Verdict::Proved {
                rejected += 1;
                return require(!is_right, || format!("{}\n{}", checked.failures()[0], claim.describe()));
            }
            changed += usize::from(after != before);
            require(is_proved(&before, &after, checked.certificate().unwrap(), claim.options()), || {
                claim.describe()
            })?;
            claim.runs_alike(generator)
        })
    });
    assert!(changed.min(rejected) > seeds / 20, "{changed} changed, {rejected} rejected");
}
