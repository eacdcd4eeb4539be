"""Usage: trap.py MODULE ARGUMENT...

Runs a WASI command in Wasmtime once with each argument. For each, prints a line with the offsets
in its trap's stack, the innermost first.
"""

import sys

import wasmtime

engine = wasmtime.Engine()
module = wasmtime.Module.from_file(engine, sys.argv[1])
linker = wasmtime.Linker(engine)
linker.define_wasi()
for way in sys.argv[2:]:
    store, wasi = wasmtime.Store(engine), wasmtime.WasiConfig()
    wasi.argv = ["program", way]
    store.set_wasi(wasi)
    try:
        linker.instantiate(store, module).exports(store)["_start"](store)
    except wasmtime.Trap as trap:
        print(*(frame.module_offset for frame in trap.frames))
