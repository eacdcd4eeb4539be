//! The small-step semantics.

use lockstep::Semantics::{self, Functional, Imperative};
use lockstep::il::{Execution, Program, Rule, Status};
use lockstep_testing::{End, Event, Trace, World};

use crate::support::{SEMANTICS, for_all, judge, parse, require};

const NO_INPUTS: [(&str, i32); 0] = [];

fn trace(program: &Program, semantics: Semantics, world: &World, fuel: u64) -> Trace {
    let (mut execution, mut events) =
        (Execution::new(program, semantics, world.inputs.clone()).fuel(fuel), Vec::new());
    let end = loop {
        match execution.run() {
            Status::Value(value) => break End::Value(value),
            Status::Stuck(_) => break End::Stuck,
            Status::Ready(call) => {
                let reply = world.reply(events.len());
                events.push(Event {
                    action: call.action().into(),
                    arguments: call.arguments().into(),
                    reply,
                });
                execution.reply(reply);
            }
            _ => break End::OutOfFuel,
        }
    };
    Trace { events, end, steps: execution.steps() }
}

#[test]
fn the_machine_takes_the_same_steps_as_a_plain_interpreter() {
    let (mut values, mut stuck, mut endless, mut telling) = (0, 0, 0, 0);
    let seeds = for_all(3000, |generator| {
        let (program, mut world, fuel) =
            (generator.program(), generator.world(), generator.below(150) as u64);
        world.inputs.truncate(if generator.one_in(8) { 3 } else { 5 });
        let expected = SEMANTICS.map(|semantics| judge::run(&program, semantics, &world, fuel));
        *match expected[0].end {
            End::Value(_) => &mut values,
            End::Stuck => &mut stuck,
            End::OutOfFuel => &mut endless,
        } += 1;
        telling += usize::from(expected[0] != expected[1]);
        let found = SEMANTICS.map(|semantics| trace(&parse(&program), semantics, &world, fuel));
        require(found == expected, || format!("{found:?}\n{expected:?}\n{world:?}\n{program}"))
    });
    let counts = [values, stuck, endless, telling];
    assert!(counts.iter().all(|&count| count > seeds / 25), "the generator has gone idle: {counts:?}");
}

#[test]
fn a_closure_tells_the_two_semantics_apart() {
    let program = parse("fun f() = x in let x = 2 in f()");
    assert_eq!(Execution::new(&program, Functional, [("x", 1)]).run(), Status::Value(1));
    assert_eq!(Execution::new(&program, Imperative, [("x", 1)]).run(), Status::Value(2));
}

#[test]
fn values_are_wrapping_32_bit_integers() {
    for (text, value) in [
        ("2147483647 + 1", i32::MIN),
        ("-(-2147483648)", i32::MIN),
        ("65536 * 65536", 0),
        ("-7 / 2", -3),
        ("-1 < 0", 1),
        ("!5", 0),
        ("if -1 then 3 else 4", 3),
    ] {
        assert_eq!(Execution::new(&parse(text), Functional, NO_INPUTS).run(), Status::Value(value), "{text}");
    }
}

#[test]
fn a_stuck_program_says_why_and_where() {
    for (text, cause) in [
        ("x", "variable `x` has no value"),
        ("let y = put(1 / 0) in y", "division by zero"),
        ("if -2147483648 / -1 then 0 else 1", "the division -2147483648 / -1 overflows"),
        ("g()", "unknown function `g`"),
        ("f(1)", "function `f` takes 0 arguments, but is given 1"),
    ] {
        let program = parse(format!("fun f() = 0 in\n  {text}"));
        let Status::Stuck(stuck) = Execution::new(&program, Functional, NO_INPUTS).run() else {
            panic!("{text}")
        };
        assert_eq!([stuck.to_string(), program.location(stuck.term()).to_string()], [cause, "2:3"]);
    }
}

#[test]
fn each_step_names_its_rule_and_costs_one_unit_of_fuel() {
    let program = parse("fun f(x) = if x then x else 0 in let y = 7 in f(y)");
    let mut execution = Execution::new(&program, Functional, NO_INPUTS).fuel(4);
    let steps = [(); 5].map(|()| execution.step());
    assert_eq!(steps, [Ok(Rule::Fun), Ok(Rule::Op), Ok(Rule::App), Ok(Rule::Cond), Err(Status::Value(7))]);
    assert_eq!(Execution::new(&program, Functional, NO_INPUTS).fuel(3).run(), Status::OutOfFuel);
}

#[test]
fn a_loop_that_binds_and_defines_does_not_grow() {
    let program = parse("fun f(i) = let j = i in fun g(k) = let i = 1 - k in f(i) in g(j) in f(0)");
    for semantics in SEMANTICS {
        // The debug form shows all that an execution holds. Two rounds take ten steps.
        let size_after = |fuel| {
            let mut execution = Execution::new(&program, semantics, NO_INPUTS).fuel(fuel);
            assert_eq!(execution.run(), Status::OutOfFuel);
            format!("{execution:?}").replace(&fuel.to_string(), "").len()
        };
        assert_eq!(size_after(1_230), size_after(1_234_560));
    }
}
