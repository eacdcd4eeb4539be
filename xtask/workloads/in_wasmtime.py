"""Usage: in_wasmtime.py WORKLOAD MODULE PACKAGE

Runs a workload in Wasmtime, checks its answer, and prints the seconds that it took. The workloads
are those of the clients in `xtask/node/clients`, and have the same answers.
"""

import hashlib
import struct
import sys
import time
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory

import wasmtime
from host import Host

HERE = Path(__file__).parent
Workload = Callable[[], str]


def digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest() + "\n"


def records(count: int) -> str:
    record = (HERE / "record.json").read_text().strip()
    return "[" + ",".join(record.replace("12345", str(at * 7919)) for at in range(count)) + "]"


def command(host: Host, module: Path, name: str, answer: Path) -> Workload:
    wasi = wasmtime.WasiConfig()
    wasi.argv = [name, (HERE / "../sqlite/workload.sql").read_text()] if name == "sqlite" else [name]
    wasi.stdout_file = str(answer)
    wasi.inherit_stderr()
    host.store.set_wasi(wasi)
    host.load(module)

    def run() -> str:
        try:
            host.call("_start")
        except wasmtime.ExitTrap as ending:
            if ending.code != 0:
                raise
        return answer.read_text(encoding="utf-8")

    return run


def dprint(host: Host, module: Path) -> Workload:
    config, text = 1, records(7000)
    host.load(module)

    def send(message: str) -> None:
        host.write(host.call("clear_shared_bytes", len(message)), message.encode())

    def run() -> str:
        send("/data.json")
        host.call("set_file_path")
        send(text)
        host.call("format", config)
        length = host.call("get_formatted_text")
        return digest(host.read(host.call("get_shared_bytes_ptr"), length))

    send('{"global": {"lineWidth": 40, "indentWidth": 2}, "plugin": {}}')
    host.call("register_config", config)
    return run


def quickjs(host: Host, module: Path) -> Workload:
    def allocate(text: bytes) -> int:
        address = host.call("malloc", len(text) + 1)
        host.write(address, text + b"\0")
        return address

    def no_environment(count: int, size: int) -> int:
        host.write(count, bytes(4))
        host.write(size, bytes(4))
        return 0

    def sanitizer_option(name: int) -> int:
        return allocate(b"malloc_context_size=0" if host.read_string(name) == b"LSAN_OPTIONS" else b"")

    host.functions |= {
        "environ_sizes_get": no_environment,
        "environ_get": lambda *_: 0,
        "emscripten_date_now": lambda: 0.0,
        "_emscripten_get_progname": lambda address, _: host.write(address, b"\0"),
        "_emscripten_sanitizer_get_option": sanitizer_option,
    }
    host.load(module)
    host.call("emscripten_stack_init")
    host.call("__wasm_call_ctors")
    context = host.call("QTS_NewContext", host.call("QTS_NewRuntime"), 0)
    script = (HERE / "script.js").read_bytes()

    def run() -> str:
        value = host.call("QTS_Eval", context, allocate(script), len(script), allocate(b"script.js"), 0, 0)
        return host.read_string(host.call("QTS_GetString", context, value)).decode()

    return run


def treesitter(host: Host, module: Path, package: Path) -> Workload:
    """Both the library and the grammar are dynamic libraries, so the host lays out their memory."""
    text, chunk = records(400), 5000
    mebibyte = 1 << 20

    def supply(buffer: int, index: int, _row: int, _column: int, length: int) -> None:
        part = text[index : index + chunk]
        host.write(buffer, part.encode("utf-16-le"))
        host.write(length, struct.pack("<i", len(part)))

    host.functions["tree_sitter_parse_callback"] = supply
    host.functions["tree_sitter_progress_callback"] = lambda *_: 0
    host.globals = {"__memory_base": 1024, "__table_base": 1, "__stack_low": 2 * mebibyte}
    host.globals |= dict.fromkeys(("__stack_pointer", "__stack_high", "__heap_base"), 3 * mebibyte)
    host.load(module)
    host.call("__wasm_apply_data_relocs")
    host.call("__wasm_call_ctors")
    host.globals |= {"__memory_base": mebibyte, "__table_base": host.grow_table(8)}
    host.load(package / "node_modules/tree-sitter-json/tree-sitter-json.wasm")
    host.call("__wasm_apply_data_relocs")
    transfer = host.call("ts_init")
    host.call("ts_parser_new_wasm")
    parser, buffer = struct.unpack("<ii", host.read(transfer, 8))
    host.call("ts_parser_set_language", parser, host.call("tree_sitter_json"))

    def run() -> str:
        tree = host.call("ts_parser_parse_wasm", parser, buffer, 0, 0, 0)
        host.call("ts_tree_root_node_wasm", tree)
        return digest(host.read_string(host.call("ts_node_to_string_wasm", tree)))

    return run


def main(name: str, module: Path, package: Path, scratch: Path) -> None:
    host = Host()
    if name == "dprint":
        run = dprint(host, module)
    elif name == "quickjs":
        run = quickjs(host, module)
    elif name == "treesitter":
        run = treesitter(host, module, package)
    else:
        run = command(host, module, name, scratch / "answer")
    start = time.thread_time()
    answer = run()
    seconds = time.thread_time() - start
    expected = (HERE / f"answers/{name}.txt").read_text(encoding="utf-8")
    if answer != expected:
        sys.exit(f"it answered\n{answer}\nin place of\n{expected}")
    print(seconds)


if __name__ == "__main__":
    with TemporaryDirectory() as folder:
        main(sys.argv[1], Path(sys.argv[2]), Path(sys.argv[3]), Path(folder))
