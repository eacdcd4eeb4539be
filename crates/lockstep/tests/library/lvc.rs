//! LVC's example programs, which are not part of this repository: see [`lockstep_testing::lvc`].

use lockstep::Semantics::{Functional, Imperative};
use lockstep::reduction::Behaviour;
use lockstep::{Options, Relation, pass_names};
use lockstep_testing::lvc::{WRONG_ARITY, example, well_formed};
use lockstep_testing::{Generator, Term};

use crate::annotations::analyses_are_sound_and_least;
use crate::conversions::converts_there_and_back;
use crate::deciding::decide;
use crate::passes::{gives_the_papers_results, is_optimised_rightly};
use crate::support::{Property, RELATIONS, SEMANTICS, optimize, tree};

/// The tests' own references recurse, and some of the programs are thousands of terms deep.
fn for_each_valid(property: impl Fn(&Term) -> Property + Send) {
    let check = move || {
        for (name, text) in well_formed() {
            property(&tree(&text)).unwrap_or_else(|counterexample| panic!("{name}: {counterexample}"));
        }
    };
    std::thread::scope(|scope| {
        drop(std::thread::Builder::new().stack_size(256 << 20).spawn_scoped(scope, check).unwrap())
    });
}

#[test]
#[ignore = "needs LOCKSTEP_LVC_EXAMPLES"]
fn all_but_one_are_proved_under_both_semantics_and_both_relations() {
    for_each_valid(|program| {
        let (generator, default) = (&mut Generator::new(0), Vec::from_iter(pass_names()));
        for semantics in SEMANTICS {
            for relation in RELATIONS {
                is_optimised_rightly(program, &["uce", "dve"], semantics, relation, generator)?;
                is_optimised_rightly(program, &default, semantics, relation, generator)?;
            }
        }
        Ok(())
    });
}

#[test]
#[ignore = "needs LOCKSTEP_LVC_EXAMPLES"]
fn the_other_gets_its_arity_error() {
    let error = lockstep::optimize(example(WRONG_ARITY).as_bytes(), &Options::new()).unwrap_err();
    assert_eq!(error.to_string(), "5:3: function `f` takes 0 arguments, but is given 4");
}

#[test]
#[ignore = "needs LOCKSTEP_LVC_EXAMPLES"]
fn the_analyses_and_the_two_passes_are_the_papers() {
    for_each_valid(|program| {
        analyses_are_sound_and_least(program).and_then(|()| gives_the_papers_results(program))
    });
}

#[test]
#[ignore = "needs LOCKSTEP_LVC_EXAMPLES"]
fn both_conversions_are_proved() {
    for_each_valid(|program| converts_there_and_back(program, &mut Generator::new(0)));
}

#[test]
#[ignore = "needs LOCKSTEP_LVC_EXAMPLES"]
fn foo_differs_between_il_f_and_il_i() {
    let text = example("foo.il");
    let difference = decide(Relation::Sim, [(&text, Functional), (&text, Imperative)]).unwrap_err();
    assert_eq!((difference.left, difference.right), (Behaviour::Returns(0), Behaviour::Returns(2)));
}

#[test]
#[ignore = "needs LOCKSTEP_LVC_EXAMPLES"]
fn the_files_are_read_as_they_are() {
    for (_, text) in well_formed() {
        optimize(text, &Options::new());
    }
}

#[test]
#[ignore = "needs LOCKSTEP_LVC_EXAMPLES"]
fn our_results_are_proved_without_their_certificates() {
    for_each_valid(crate::searching::proves_our_own_results);
}
