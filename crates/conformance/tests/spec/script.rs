//! Runs one `.wast` script in Wasmtime, with every module optimised first.

use std::collections::HashMap;
use std::sync::{LazyLock, Mutex};

use lockstep_conformance::{Pipeline, failures, promises, run};
use wasmtime::{
    Engine, Instance, Linker, Module, Result, Store, ThrownException, Trap, Val, bail, ensure, format_err,
};
use wast::token::Id;
use wast::{WastDirective, WastExecute, WastInvoke};

use crate::directives::for_each_directive;
use crate::refusal::refuse;
use crate::tally::{MODULE_FAILED, Outcome, Tally};
use crate::{imports, values};

static ENGINE: LazyLock<Engine> =
    LazyLock::new(|| Engine::new(run::engine_config().cranelift_nan_canonicalization(false)).unwrap());

/// The module that the scripts import from.
const SPECTEST: &str = r#"(module
  (func (export "print"))
  (func (export "print_i32") (param i32))
  (func (export "print_i64") (param i64))
  (func (export "print_f32") (param f32))
  (func (export "print_f64") (param f64))
  (func (export "print_i32_f32") (param i32 f32))
  (func (export "print_f64_f64") (param f64 f64))
  (global (export "global_i32") i32 (i32.const 666))
  (global (export "global_i64") i64 (i64.const 666))
  (global (export "global_f32") f32 (f32.const 666.6))
  (global (export "global_f64") f64 (f64.const 666.6))
  (table (export "table") 10 20 funcref)
  (table (export "table64") i64 10 20 funcref)
  (memory (export "memory") 1 2)
  (memory (export "shared_memory") 1 2 shared))"#;

/// The folders repeat each other, and the pipelines often agree, so each module is compiled once.
fn compile(wasm: Vec<u8>) -> Result<Module> {
    static COMPILED: LazyLock<Mutex<HashMap<Vec<u8>, Module>>> = LazyLock::new(Mutex::default);
    if let Some(module) = COMPILED.lock().unwrap().get(&wasm) {
        return Ok(module.clone());
    }
    let module = Module::new(&ENGINE, imports::expanded(wasm.clone())?)?;
    COMPILED.lock().unwrap().insert(wasm, module.clone());
    Ok(module)
}

pub fn run(name: &str, text: &str, pipeline: Pipeline) -> Tally {
    let mut script = Script::new(pipeline).unwrap();
    for_each_directive(name, text, |directive, line| {
        script.place = format!("spec-{}-{line}", name.replace(['/', '.'], "-"));
        script.step(directive)
    })
}

struct Script {
    pipeline: Pipeline,
    /// A file name for the module of the current directive, should it fail.
    place: String,
    store: Store<()>,
    linker: Linker<()>,
    /// By name. The latest also stands under none.
    instances: HashMap<Option<String>, Instance>,
    definitions: HashMap<Option<String>, Module>,
}

fn key(id: Option<Id<'_>>) -> Option<String> {
    id.map(|id| id.name().to_owned())
}

impl Script {
    fn new(pipeline: Pipeline) -> Result<Self> {
        let (mut store, mut linker) = (Store::new(&ENGINE, ()), Linker::new(&ENGINE));
        let spectest = Instance::new(&mut store, &compile(wat::parse_str(SPECTEST)?)?, &[])?;
        linker.allow_shadowing(true).instance(&mut store, "spectest", spectest)?;
        let (instances, definitions) = Default::default();
        Ok(Self { pipeline, place: String::new(), store, linker, instances, definitions })
    }

    fn step(&mut self, directive: WastDirective<'_>) -> Result<Outcome> {
        match directive {
            WastDirective::Module(mut module) => {
                self.instances.remove(&None);
                let compiled = self.prepare(&module.encode()?, self.pipeline)?;
                self.instantiate(&compiled, module.name())?;
                return Ok(Outcome::Module);
            }
            WastDirective::ModuleDefinition(mut module) => {
                let compiled = self.prepare(&module.encode()?, self.pipeline)?;
                self.definitions.extend([(None, compiled.clone()), (key(module.name()), compiled)]);
                return Ok(Outcome::Module);
            }
            WastDirective::ModuleInstance { instance, module, .. } => {
                let module = self.definitions.get(&key(module)).cloned();
                self.instantiate(&module.ok_or_else(|| format_err!("no such module"))?, instance)?;
                return Ok(Outcome::Command);
            }
            WastDirective::Register { name, module, .. } => {
                let instance = self.instance(module)?;
                self.linker.instance(&mut self.store, name, instance)?;
                return Ok(Outcome::Command);
            }
            WastDirective::Invoke(call) => return self.invoke(&call).map(|_| Outcome::Command),
            WastDirective::AssertMalformed { module, .. } | WastDirective::AssertInvalid { module, .. } => {
                return refuse(module, self.pipeline);
            }
            WastDirective::AssertUnlinkable { mut module, .. } => {
                // The import that is at fault is mostly unused, and would go.
                let pipeline = Pipeline { keep_imports: true, ..self.pipeline };
                let module = self.prepare(&module.encode()?, pipeline)?;
                let error = self.linker.instantiate(&mut self.store, &module).err();
                ensure!(error.is_some_and(|error| !error.is::<Trap>()), "the module was linked");
            }
            WastDirective::AssertReturn { exec, results: expected, .. } => {
                let actual = self.execute(exec)?;
                ensure!(actual.len() == expected.len(), "expected {expected:?}, got {actual:?}");
                for (actual, expected) in actual.iter().zip(&expected) {
                    let matches = values::matches(&mut self.store, actual, expected)?;
                    ensure!(matches, "expected {expected:?}, got {actual:?}");
                }
            }
            WastDirective::AssertTrap { exec, .. } => match self.execute(exec) {
                Err(error) if error.downcast_ref().is_some_and(|&t: &Trap| t != Trap::StackOverflow) => {}
                other => bail!("expected a trap, got {other:?}"),
            },
            WastDirective::AssertExhaustion { call, .. } => match self.invoke(&call) {
                Err(error) if error.downcast_ref() == Some(&Trap::StackOverflow) => {}
                other => bail!("expected the stack to overflow, got {other:?}"),
            },
            WastDirective::AssertException { exec, .. } => match self.execute(exec) {
                Err(error) if error.is::<ThrownException>() => {
                    self.store.take_pending_exception();
                }
                other => bail!("expected an exception, got {other:?}"),
            },
            other => bail!("the runner does not know {other:?}"),
        }
        Ok(Outcome::Assertion)
    }

    fn prepare(&self, wasm: &[u8], pipeline: Pipeline) -> Result<Module> {
        compile(promises::optimize_thoroughly(wasm, pipeline).map_err(|broken| {
            let saved = failures::save(env!("CARGO_TARGET_TMPDIR"), &self.place, wasm);
            format_err!("{}: {broken}", saved.display())
        })?)
    }

    fn instantiate(&mut self, module: &Module, name: Option<Id<'_>>) -> Result<()> {
        let instance = self.linker.instantiate(&mut self.store, module)?;
        self.instances.extend([(None, instance), (key(name), instance)]);
        Ok(())
    }

    fn instance(&self, name: Option<Id<'_>>) -> Result<Instance> {
        self.instances.get(&key(name)).copied().ok_or_else(|| format_err!(MODULE_FAILED))
    }

    fn execute(&mut self, action: WastExecute<'_>) -> Result<Vec<Val>> {
        match action {
            WastExecute::Invoke(call) => self.invoke(&call),
            WastExecute::Wat(mut module) => {
                let module = self.prepare(&module.encode()?, self.pipeline)?;
                self.linker.instantiate(&mut self.store, &module).map(|_| Vec::new())
            }
            WastExecute::Get { module, global: name, .. } => {
                let global = self.instance(module)?.get_global(&mut self.store, name);
                Ok(vec![global.ok_or_else(|| format_err!("no global {name}"))?.get(&mut self.store)])
            }
        }
    }

    fn invoke(&mut self, call: &WastInvoke<'_>) -> Result<Vec<Val>> {
        let function = self.instance(call.module)?.get_func(&mut self.store, call.name);
        let function = function.ok_or_else(|| format_err!("no function {}", call.name))?;
        let ty = function.ty(&self.store);
        let arguments = call.args.iter().zip(ty.params());
        let arguments = arguments.map(|(value, ty)| values::argument(&mut self.store, value, &ty));
        let arguments = arguments.collect::<Result<Vec<_>>>()?;
        let mut results = vec![Val::I32(0); ty.results().len()];
        function.call(&mut self.store, &arguments, &mut results)?;
        Ok(results)
    }
}
