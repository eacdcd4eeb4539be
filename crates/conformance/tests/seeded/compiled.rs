//! A compiled IL program gives in Wasmtime the events and the result that running it gives.

use lockstep::il::{Execution, Program, Status};
use lockstep::{CheckOptions, Level, Options, Semantics, Verdict};
use lockstep_conformance::batch;
use lockstep_testing::{End, Event, Generator, World, lvc, seeds};
use wasmtime::{Config, Engine, Extern, Func, Instance, Module, Store, Trap, Val};

const SEMANTICS: [Semantics; 2] = [Semantics::Functional, Semantics::Imperative];
const LEVELS: [Level; 4] = [Level::Os, Level::O1, Level::Oz, Level::O3];
const STEPS: u64 = 2_000;

type Behaviour = (Vec<Event>, End);

fn interpreted(program: &Program, semantics: Semantics, world: &World) -> Behaviour {
    let inputs = world.inputs.iter().map(|(name, value)| (name, *value));
    let (mut execution, mut events) = (Execution::new(program, semantics, inputs).fuel(STEPS), Vec::new());
    loop {
        let call = match execution.run() {
            Status::Ready(call) => call,
            Status::Value(value) => return (events, End::Value(value)),
            Status::Stuck(_) => return (events, End::Stuck),
            _ => return (events, End::OutOfFuel),
        };
        let reply = world.reply(events.len());
        events.push(Event { action: call.action().to_owned(), arguments: call.arguments().to_vec(), reply });
        execution.reply(reply);
    }
}

/// The inputs of `world` are in the order of the parameters. The fuel outlasts [`STEPS`] small steps.
fn in_wasmtime(module: &Module, world: &World) -> Behaviour {
    let mut store = Store::new(module.engine(), Vec::<Event>::new());
    store.set_fuel(STEPS * 200).unwrap();
    let mut imports = Vec::new();
    for import in module.imports() {
        assert_eq!(import.module(), "env");
        let (action, world, ty) =
            (import.name().to_owned(), world.clone(), import.ty().unwrap_func().clone());
        imports.push(Extern::Func(Func::new(&mut store, ty, move |mut caller, arguments, results| {
            let (arguments, reply) =
                (arguments.iter().map(Val::unwrap_i32).collect(), world.reply(caller.data().len()));
            caller.data_mut().push(Event { action: action.clone(), arguments, reply });
            results[0] = Val::I32(reply);
            Ok(())
        })));
    }
    let main = Instance::new(&mut store, module, &imports).unwrap().get_func(&mut store, "main").unwrap();
    let (arguments, mut result) =
        (Vec::from_iter(world.inputs.iter().map(|input| Val::I32(input.1))), [Val::I32(0)]);
    let end = match main.call(&mut store, &arguments, &mut result).map_err(|error| error.downcast().unwrap())
    {
        Ok(()) => End::Value(result[0].unwrap_i32()),
        Err(Trap::OutOfFuel) => End::OutOfFuel,
        Err(_) => End::Stuck,
    };
    (store.into_data(), end)
}

/// Compiles `text`, checks the certificate, and compares some runs. Gives those.
fn compare(engine: &Engine, text: &str, semantics: Semantics, seed: u64) -> Vec<Behaviour> {
    let options = Options::new().semantics(semantics).level(LEVELS[seed as usize % LEVELS.len()]);
    let context = format!("{semantics:?}, seed {seed}:\n{text}");
    let compiled = lockstep::compile(text.as_bytes(), &options).expect(&context);
    assert_eq!(compiled.functions().unproved(), 0, "{context}");
    let again = CheckOptions::new().semantics(semantics, semantics).certificate(compiled.certificate());
    assert_eq!(
        lockstep::check(text.as_bytes(), compiled.output(), &again).unwrap().verdict(),
        Verdict::Proved
    );

    let (program, module) = (Program::parse(text).unwrap(), Module::new(engine, compiled.output()).unwrap());
    let (mut inputs, mut generator) = (program.inputs(semantics).unwrap(), Generator::new(seed));
    inputs.sort_unstable();
    let run = |_| {
        let world = generator.world_for(inputs.iter().map(|&name| name.to_owned()));
        let (expected, found) = (interpreted(&program, semantics, &world), in_wasmtime(&module, &world));
        match expected.1 {
            End::OutOfFuel => assert!(found.0.starts_with(&expected.0), "{world:?}, {context}"),
            _ => assert_eq!(found, expected, "{world:?}, {context}"),
        }
        expected
    };
    (0..6).map(run).collect()
}

/// Each program comes with its seed. Between them, the runs make calls and end in every way.
fn compare_all(programs: &[(u64, String)], ends: &[fn(End) -> bool]) {
    let engine = Engine::new(Config::new().consume_fuel(true)).unwrap();
    let runs = batch::map(programs, |(seed, text)| {
        SEMANTICS.map(|semantics| compare(&engine, text, semantics, *seed))
    });
    let runs: Vec<_> = runs.into_iter().flatten().flatten().collect();
    assert!(runs.iter().any(|(events, _)| !events.is_empty()));
    assert!(ends.iter().all(|is_wanted| runs.iter().any(|run| is_wanted(run.1))));
}

const EVERY_END: [fn(End) -> bool; 3] =
    [|end| matches!(end, End::Value(_)), |end| end == End::OutOfFuel, |end| end == End::Stuck];

#[test]
fn generated_programs_do_what_run_does() {
    let programs: Vec<_> =
        seeds(200).map(|seed| (seed, Generator::new(seed).program().to_string())).collect();
    compare_all(&programs, &EVERY_END);
}

#[test]
fn cycles_with_several_entries_do_what_run_does() {
    let tangle = |seed| (seed, Generator::new(seed).tangle(2 + seed as usize % 12));
    compare_all(&seeds(48).map(tangle).collect::<Vec<_>>(), &EVERY_END);
}

#[test]
fn loops_that_nest_too_deeply_become_one_dispatch() {
    let rung = |rung: usize| {
        format!(
            "f{rung}(x) = let y = at({rung}) in if y then f{}(x + y) else f{}(y)",
            rung + 1,
            rung.max(1) - 1
        )
    };
    let ladder =
        format!("fun {} and f40(x) = x in f0(a)", (0..40).map(rung).collect::<Vec<_>>().join("\nand "));
    compare_all(&[(0, ladder.clone()), (1, ladder)], &EVERY_END[..1]);
}

#[test]
#[ignore = "needs the LVC examples"]
fn lvc_examples_do_what_run_does() {
    let texts =
        lvc::well_formed().into_iter().flat_map(|(_, text)| (0..4).map(move |seed| (seed, text.clone())));
    compare_all(&texts.collect::<Vec<_>>(), &EVERY_END[..2]);
}
