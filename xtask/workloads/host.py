"""As much of a host as the workloads need: WASI, and the memory and table that Emscripten imports."""

import hashlib
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

import wasmtime

PAGE = 1 << 16


class Host:
    def __init__(self) -> None:
        self.store = wasmtime.Store(wasmtime.Engine())
        self.store.set_wasi(wasmtime.WasiConfig())
        # These two supply imports by name. Calling any other imported function is an error.
        self.functions: dict[str, Callable[..., Any]] = {
            "emscripten_get_heap_max": lambda: (1 << 31) - PAGE,
            "emscripten_resize_heap": self._resize,
        }
        self.globals: dict[str, int] = {}
        # What the modules export or share, by name. A later module's export hides an earlier one's.
        self._items: dict[str, Any] = {}

    def load(self, path: Path) -> None:
        module = self._compile(path)
        linker = wasmtime.Linker(self.store.engine)
        linker.define_wasi()
        linker.allow_shadowing = True
        for wanted in module.imports:
            if wanted.module != "wasi_snapshot_preview1" or wanted.name in self.functions:
                linker.define(self.store, wanted.module, wanted.name, self._supply(wanted.name, wanted.type))
        exports = linker.instantiate(self.store, module).exports(self.store)
        self._items |= {export.name: exports[export.name] for export in module.exports}

    def call(self, name: str, *arguments: int) -> Any:
        return self._items[name](self.store, *arguments)

    def read(self, address: int, length: int) -> bytes:
        return bytes(self._items["memory"].read(self.store, address, address + length))

    def read_string(self, address: int) -> bytes:
        parts: list[bytes] = []
        while not parts or len(parts[-1]) == PAGE:
            parts.append(self.read(address + PAGE * len(parts), PAGE).partition(b"\0")[0])
        return b"".join(parts)

    def write(self, address: int, data: bytes) -> None:
        self._items["memory"].write(self.store, data, address)

    def grow_table(self, entries: int) -> int:
        return self._items["__indirect_function_table"].grow(self.store, entries, None)

    def _resize(self, size: int) -> int:
        memory = self._items["memory"]
        memory.grow(self.store, max(size // PAGE + 1 - memory.size(self.store), memory.size(self.store) // 4))
        return 1

    def _supply(self, name: str, kind: Any) -> Any:
        def missing(*_: Any) -> None:
            raise NotImplementedError(f"the module called its import {name}")

        if isinstance(kind, wasmtime.GlobalType):
            return wasmtime.Global(self.store, kind, self.globals[name])
        if name in self._items:
            return self._items[name]
        if isinstance(kind, wasmtime.FuncType):
            return wasmtime.Func(self.store, kind, self.functions.get(name, missing))
        if isinstance(kind, wasmtime.MemoryType):
            self._items[name] = wasmtime.Memory(self.store, kind)
        else:
            self._items[name] = wasmtime.Table(self.store, kind, None)
            self.grow_table(1)  # Entry 0 is the null pointer.
        return self._items[name]

    def _compile(self, path: Path) -> wasmtime.Module:
        """Compiling takes longer than a workload, so the machine code is kept beside the module."""
        wasm = path.read_bytes()
        compiled = path.with_suffix(f".{hashlib.sha256(wasm).hexdigest()[:12]}.cwasm")
        if not compiled.exists():
            partial = compiled.with_suffix(f".partial-{os.getpid()}")
            partial.write_bytes(wasmtime.Module(self.store.engine, wasm).serialize())
            partial.rename(compiled)
        return wasmtime.Module.deserialize_file(self.store.engine, str(compiled))
