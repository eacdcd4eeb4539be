"""Usage: trap.py MODULE ARGUMENT

Runs a WASI command in Wasmtime, and prints the offsets in its trap's stack, the innermost first.
"""

import sys

import wasmtime

store = wasmtime.Store()
wasi = wasmtime.WasiConfig()
wasi.argv = ["program", sys.argv[2]]
store.set_wasi(wasi)
linker = wasmtime.Linker(store.engine)
linker.define_wasi()
instance = linker.instantiate(store, wasmtime.Module.from_file(store.engine, sys.argv[1]))
try:
    instance.exports(store)["_start"](store)
except wasmtime.Trap as trap:
    for frame in trap.frames:
        print(frame.module_offset)
