//! Runs a generated module as a debugger would, with a breakpoint on the host's `probe`.

use std::collections::{BTreeMap, HashMap};

use wasm_encoder::{CodeSection, Encode, Instruction, RawSection, SectionId};
use wasmi::{Caller, Engine, Linker, Store};
use wasmparser::{BinaryReader, BranchHintSectionReader, Operator, Parser};

use crate::symbols::{Frame, Symbols};
use crate::wasm::Parts;

/// The indices of the imports.
const PROBE: u32 = 0;
const LOG: u32 = 1;
const SEE: u32 = 2;
const IMPORTS: u32 = 5;
/// What `log` is told, besides the values of variables.
const VALUE: i32 = 0;
const CALL: i32 = 1;
const RETURN: i32 = 2;
/// After so many, a run ends.
const MAX_STOPS: usize = 150;

#[derive(Clone, Debug)]
pub struct Shown {
    pub function: String,
    pub file: String,
    pub line: u32,
    pub values: BTreeMap<String, i32>,
}

#[derive(Default)]
pub struct Observed {
    /// The stack at each stop, the outermost frame first.
    pub stops: Vec<Vec<Shown>>,
    /// For each branch with a hint that was reached, whether the hint was right.
    pub hints: Vec<bool>,
}

#[derive(Default)]
struct Host {
    /// By call in the code.
    sites: Vec<Vec<Frame>>,
    values: Vec<i32>,
    stack: Vec<Vec<Shown>>,
    random: u64,
    observed: Observed,
}

pub fn observe(module: &[u8]) -> Observed {
    let (instrumented, sites) = instrument(module);
    let engine = Engine::default();
    let (mut store, mut linker) =
        (Store::new(&engine, Host { sites, ..Host::default() }), Linker::new(&engine));
    let probe = |mut caller: Caller<'_, Host>| {
        let host = caller.data_mut();
        host.observed.stops.push(host.stack.concat());
        if host.observed.stops.len() < MAX_STOPS { Ok(()) } else { Err(wasmi::Error::i32_exit(0)) }
    };
    let see = |mut caller: Caller<'_, Host>, condition: i32, hint: i32| {
        caller.data_mut().observed.hints.push((condition != 0) == (hint != 0));
        condition
    };
    let next = |mut caller: Caller<'_, Host>| {
        caller.data_mut().random += 1;
        let mut rng = fastrand::Rng::with_seed(caller.data().random);
        if rng.u8(..4) == 0 { 0 } else { rng.i32(1..1000) }
    };
    linker.func_wrap("host", "probe", probe).unwrap();
    linker
        .func_wrap("host", "log", |mut caller: Caller<'_, Host>, value, kind| {
            caller.data_mut().log(value, kind)
        })
        .unwrap();
    linker.func_wrap("host", "see", see).unwrap();
    linker.func_wrap("host", "same", |value: i32| value).unwrap();
    linker.func_wrap("host", "next", next).unwrap();
    let instance = linker
        .instantiate_and_start(&mut store, &wasmi::Module::new(&engine, instrumented).unwrap())
        .unwrap();
    let main = instance.get_typed_func::<(i32, i32), i32>(&store, "main").unwrap();
    if let Err(error) = main.call(&mut store, (11, 22)) {
        assert_eq!(error.i32_exit_status(), Some(0), "{error}");
    }
    store.into_data().observed
}

impl Host {
    fn log(&mut self, value: i32, kind: i32) {
        match kind {
            VALUE => self.values.push(value),
            CALL => {
                let mut values = self.values.drain(..);
                let show = |Frame { function, file, line, variables }: &Frame| Shown {
                    function: function.clone(),
                    file: file.clone(),
                    line: *line,
                    values: variables.iter().map(|(name, _)| name.clone()).zip(&mut values).collect(),
                };
                self.stack.push(self.sites[value as usize].iter().map(show).collect());
            }
            _ => _ = self.stack.pop(),
        }
    }
}

/// By offset in the module.
pub fn branch_hints(parts: &Parts<'_>) -> HashMap<usize, bool> {
    let Some(section) = parts.custom("metadata.code.branch_hint") else { return HashMap::new() };
    let functions =
        BranchHintSectionReader::new(BinaryReader::new(section, 0)).unwrap().into_iter().map(Result::unwrap);
    let hints = functions.flat_map(|function| {
        let start = parts.bodies.iter().find(|body| body.index == function.func).unwrap().range.start;
        function
            .hints
            .into_iter()
            .map(Result::unwrap)
            .map(move |hint| (start + hint.func_offset as usize, hint.taken))
    });
    hints.collect()
}

/// Has each call tell the host its frames' variables, and each hinted branch its condition.
fn instrument(module: &[u8]) -> (Vec<u8>, Vec<Vec<Frame>>) {
    let parts = Parts::of(module);
    let (symbols, hints, mut sites, mut code) =
        (Symbols::of(&parts), branch_hints(&parts), Vec::new(), CodeSection::new());
    let log = |kind| [Instruction::I32Const(kind), Instruction::Call(LOG)];
    for body in &parts.bodies {
        let mut bytes = module[body.range.start..body.instructions[0].0].to_vec();
        let ends = body.instructions.iter().skip(1).map(|next| next.0).chain([body.range.end]);
        for ((start, operator), end) in body.instructions.iter().zip(ends) {
            let (mut before, mut after) = (Vec::new(), Vec::new());
            if let Some(&hint) = hints.get(start) {
                assert!(
                    matches!(operator, Operator::If { .. } | Operator::BrIf { .. }),
                    "a hint on {operator:?}"
                );
                before.extend([Instruction::I32Const(hint.into()), Instruction::Call(SEE)]);
            } else if let Operator::Call { function_index: PROBE | IMPORTS.. } = operator {
                let frames = symbols.frames(*start);
                let variables = frames.iter().flat_map(|frame| &frame.variables);
                before.extend(variables.flat_map(|(_, code)| code.iter().cloned().chain(log(VALUE))));
                before.extend([Instruction::I32Const(sites.len() as i32)].into_iter().chain(log(CALL)));
                after.extend([Instruction::I32Const(0)].into_iter().chain(log(RETURN)));
                sites.push(frames);
            }
            before.iter().for_each(|instruction| instruction.encode(&mut bytes));
            bytes.extend(&module[*start..end]);
            after.iter().for_each(|instruction| instruction.encode(&mut bytes));
        }
        code.raw(&bytes);
    }
    let mut instrumented = wasm_encoder::Module::new();
    for (id, range) in Parser::new(0).parse_all(module).filter_map(|payload| payload.unwrap().as_section()) {
        match id == SectionId::Code as u8 {
            true => instrumented.section(&code),
            false => instrumented
                .section(&RawSection { id, data: &module[range.start as usize..range.end as usize] }),
        };
    }
    (instrumented.finish(), sites)
}
