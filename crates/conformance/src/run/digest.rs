//! Digests stand for memories and tables in a trace, which has them after every call.

use std::hash::{Hash, Hasher};
use std::sync::LazyLock;

use rustc_hash::FxHasher;
use wasmtime::{Instance, Module, SharedMemory, Store};

use super::ENGINE;

pub(super) fn digest(data: &(impl Hash + ?Sized)) -> u64 {
    let mut hasher = FxHasher::default();
    data.hash(&mut hasher);
    hasher.finish()
}

/// The host cannot read shared memory without `unsafe`, so a module reads it.
pub(super) fn digest_shared(memory: &SharedMemory) -> u64 {
    static READERS: LazyLock<[Module; 2]> =
        LazyLock::new(|| [reader("i32", 1 << 16), reader("i64", 1 << 48)]);
    let read = || {
        let mut store = Store::new(&ENGINE, ());
        store.set_fuel(u64::MAX)?;
        let reader = &READERS[usize::from(memory.ty().is_64())];
        let instance = Instance::new(&mut store, reader, &[memory.clone().into()])?;
        instance.get_typed_func::<(), u64>(&mut store, "digest")?.call(&mut store, ())
    };
    read().expect("the reader fits any shared memory")
}

fn reader(address: &str, most_pages: u64) -> Module {
    let text = format!(
        r#"(module
          (import "" "" (memory {address} 0 {most_pages} shared))
          (func (export "digest") (result i64) (local $at {address}) (local $sum i64)
            (local.set $at ({address}.shl (memory.size) ({address}.const 16)))
            (loop $next
              (if ({address}.eqz (local.get $at)) (then (return (local.get $sum))))
              (local.set $at ({address}.sub (local.get $at) ({address}.const 8)))
              (local.set $sum (i64.add (i64.mul (local.get $sum) (i64.const 1099511628211))
                                       (i64.load (local.get $at))))
              (br $next))
            unreachable))"#
    );
    let wasm = wat::parse_str(text).expect("the reader is well formed");
    Module::new(&ENGINE, wasm).expect("the reader is valid")
}
