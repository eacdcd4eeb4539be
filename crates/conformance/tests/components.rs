//! A component does in Wasmtime what it did before its core modules were optimised.

use lockstep::{CheckOptions, Options, Verdict};
use wasmtime::component::{Component, Linker};
use wasmtime::{Config, Engine, Store};

/// Laid out as toolchains do it: a module that owns the memory, a host function lowered into it,
/// and the program. Beside them is a nested component.
const COMPONENT: &str = r#"(component
  (import "log" (func $log (param "text" string)))
  (component $arithmetic
    (core module $m
      (func $dead (result i32) (i32.const 111))
      (func $halve (param $n i32) (param $unused i32) (result i32) (i32.div_u (local.get $n) (i32.const 2)))
      (func (export "halve") (param i32) (result i32) (call $halve (local.get 0) (i32.const 222))))
    (core instance $i (instantiate $m))
    (func (export "halve") (param "n" u32) (result u32) (canon lift (core func $i "halve"))))
  (instance $arithmetic (instantiate $arithmetic))
  (core module $heap
    (memory (export "memory") 1)
    (global $next (mut i32) (i32.const 1024))
    (global $unused (mut i32) (i32.const 0))
    (func (export "realloc") (param i32 i32 i32) (param $size i32) (result i32) (local $block i32)
      (local.set $block (global.get $next))
      (global.set $next (i32.add (local.get $block) (local.get $size)))
      (local.get $block)))
  (core instance $heap (instantiate $heap))
  (alias core export $heap "memory" (core memory $memory))
  (alias core export $heap "realloc" (core func $realloc))
  (core func $log (canon lower (func $log) (memory $memory)))
  (export "halve" (func $arithmetic "halve"))
  (core module $program
    (import "env" "memory" (memory 1))
    (import "env" "unused" (func (param i32 i32)))
    (import "env" "log" (func $log (param i32 i32)))
    (data (i32.const 16) "done")
    (func (export "shrink") (param $text i32) (param $length i32) (result i32) (local $rounds i32)
      (loop $again
        (if (i32.const 0) (then (call $log (i32.const 0) (i32.const 0))))
        (call $log (local.get $text) (local.get $length))
        (local.set $rounds (i32.add (local.get $rounds) (i32.const 1)))
        (br_if $again (local.tee $length (i32.shr_u (local.get $length) (i32.const 1)))))
      (call $log (i32.const 16) (i32.const 4))
      (local.get $rounds)))
  (core instance $program (instantiate $program (with "env" (instance
    (export "memory" (memory $memory))
    (export "unused" (func $log))
    (export "log" (func $log))))))
  (func (export "shrink") (param "text" string) (result u32)
    (canon lift (core func $program "shrink") (memory $memory) (realloc $realloc))))"#;

/// The result of `shrink`, halved, and what it logs.
fn shrink(engine: &Engine, bytes: &[u8], text: &str) -> wasmtime::Result<(u32, Vec<String>)> {
    let mut linker = Linker::<Vec<String>>::new(engine);
    linker.root().func_wrap("log", |mut store, (text,): (String,)| {
        store.data_mut().push(text);
        Ok(())
    })?;
    let mut store = Store::new(engine, Vec::new());
    let instance = linker.instantiate(&mut store, &Component::new(engine, bytes)?)?;
    let (rounds,) =
        instance.get_typed_func::<(&str,), (u32,)>(&mut store, "shrink")?.call(&mut store, (text,))?;
    let (half,) =
        instance.get_typed_func::<(u32,), (u32,)>(&mut store, "halve")?.call(&mut store, (rounds,))?;
    Ok((half, store.into_data()))
}

#[test]
fn an_optimised_component_behaves_as_before() {
    let (engine, input) =
        (Engine::new(Config::new().wasm_component_model(true)).unwrap(), wat::parse_str(COMPONENT).unwrap());
    let expected = (2, ["lockstep", "lock", "lo", "l", "done"].map(String::from).to_vec());
    assert_eq!(shrink(&engine, &input, "lockstep").unwrap(), expected);
    for options in [Options::new(), Options::new().passes(["uce", "dve"]), Options::new().strip_debug(true)] {
        let optimized = lockstep::optimize(&input, &options).unwrap();
        assert_eq!(optimized.functions().unproved(), 0);
        assert!(optimized.parts().any(|(part, before, after)| part == "code" && after < before));
        assert_eq!(shrink(&engine, optimized.output(), "lockstep").unwrap(), expected);
        let again = CheckOptions::new().certificate(optimized.certificate());
        assert_eq!(lockstep::check(&input, optimized.output(), &again).unwrap().verdict(), Verdict::Proved);
    }
}
