//! How much a batch exercised. The tests set floors, so that a generator cannot go idle unseen.

use lockstep_conformance::run::{Event, Trace, Unrunnable};

use crate::Checked;

#[derive(Debug, Default)]
pub struct Coverage {
    pub modules: usize,
    pub instantiated: usize,
    not_run: usize,
    pub calls: usize,
    pub returns: usize,
    pub fuel: u64,
    bytes_before: usize,
    bytes_after: usize,
}

impl Coverage {
    pub fn of(checked: Checked) -> Self {
        let trace = &checked.evidence.trace;
        if let Err(Unrunnable::Compile(error)) = trace {
            panic!("Wasmtime cannot compile the module of seed {}: {error}", checked.seed);
        }
        let nothing = Trace::default();
        let run = trace.as_ref().unwrap_or(&nothing);
        Self {
            modules: 1,
            instantiated: run.events.iter().any(|e| matches!(e, Event::Instantiated(_))).into(),
            not_run: trace.is_err().into(),
            calls: run.calls(),
            returns: run.returns(),
            fuel: run.fuel_used,
            bytes_before: checked.input.len(),
            bytes_after: checked.evidence.outputs[0].len(),
        }
    }

    pub fn total(name: &str, parts: Vec<Self>) -> Self {
        let total = parts.into_iter().fold(Self::default(), |sum, part| Self {
            modules: sum.modules + part.modules,
            instantiated: sum.instantiated + part.instantiated,
            not_run: sum.not_run + part.not_run,
            calls: sum.calls + part.calls,
            returns: sum.returns + part.returns,
            fuel: sum.fuel + part.fuel,
            bytes_before: sum.bytes_before + part.bytes_before,
            bytes_after: sum.bytes_after + part.bytes_after,
        });
        println!("{name}: {total:?}");
        assert!(total.bytes_after < total.bytes_before, "nothing was optimised");
        total
    }
}
