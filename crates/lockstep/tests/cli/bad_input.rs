//! Bad input exits 2 with its place and its cause, and nothing is written.

use std::fs;

use wasm_encoder::{CodeSection, Function, FunctionSection, Module, TypeSection, ValType};

use crate::samples::{MODULE, binary, module_with};
use crate::shared::folder::Folder;

#[track_caller]
fn refused(input: impl AsRef<[u8]>, words: &[&str]) {
    let folder = Folder::with("in", input);
    folder.write("out", "precious");
    words.iter().fold(folder.run("opt in -o out --certificate cert").exits(2), |run, words| run.says(words));
    assert_eq!(folder.read("out"), b"precious");
    assert_eq!(folder.listing(), ["in", "out"]);
}

#[test]
fn bad_il() {
    refused("", &["in:1:1: "]);
    refused("let x = 1 in\nlet y =", &["in:2:8: "]);
    refused("let x = 2147483648 in x", &["in:1:9: ", "2147483647"]);
    refused("fun f(x, y, x) = x in f(1, 2, 3)", &["in:1:13: ", "`x`"]);
    refused("fun f(x) = x in\n  f(1, 2)", &["in:2:3: ", "argument"]);
}

#[test]
fn text_in_place_of_a_binary_is_told() {
    let folder = Folder::with("app.WASM", "<!doctype html>");
    folder.run("opt app.WASM").exits(2).says("app.WASM:1:1: ").says("so it was read as text");
    folder.write("app.il", "<!doctype html>");
    folder.run("opt app.il").exits(2).never_says("read as text");
}

#[test]
fn malformed_wasm_text() {
    refused("(module\n  (func", &["in:2:8: "]);
    refused("(module (func i32.const 4294967296 drop))", &["in:1:25: ", "out of range"]);
    refused("(module (func (param $a i32) (param $a i32)))", &["in:1:37: ", "duplicate local"]);
    refused("(module (func call $absent))", &["in:1:20: ", "$absent"]);
}

#[test]
fn invalid_wasm_text_is_placed_at_its_instruction_or_field() {
    let start = "(module (import \"a\" \"b\" (func)) (func (export \"f\"))\n";
    for (field, place, cause) in [
        ("(func (result i32) (i32.add (i32.const 1) (f32.const 2)))", "in:2:21: ", "type mismatch"),
        ("(func nop block br 7 end)", "in:2:17: ", "unknown label"),
        ("(func (result i32))", "in:2:2: ", "type mismatch"),
        ("(global i32 (i32.const 0)) (global i32 (i64.const 0))", "in:2:29: ", "type mismatch"),
        ("(export \"g\" (func 0)) (export \"f\" (func 0))", "in:2:24: ", "duplicate export"),
        ("(memory 1) (memory 2 1)", "in:2:13: ", "minimum"),
    ] {
        refused(format!("{start}{field})"), &[place, cause]);
    }
}

#[test]
fn bad_binaries() {
    let whole = binary(&MODULE.replace("(memory (export \"memory\") 1)", ""));
    for length in [1, 4, 7, 9, 30, whole.len() - 1] {
        refused(&whole[..length], &["in: ", "at offset 0x"]);
    }
    refused(b"\0asm\x02\0\0\0", &["version"]);
    refused(binary("(module (func) (func i32.eqz))"), &["type mismatch", "at offset 0x", "in function 1"]);
    refused(b"\x7fELF\x02\x01\x01\0\0\0\0\0", &["not IL or WebAssembly"]);
}

#[test]
fn relocatable_objects_and_other_proposals_are_refused_by_name() {
    refused(module_with(r#"(@custom "linking" "\02")"#), &["relocatable", "link it first"]);
    let discards = "(memory 1) (func (memory.discard (i32.const 0) (i32.const 0)))";
    refused(discards, &["in:1:19: ", "`memory.discard`", "memory-control"]);
    refused(binary(discards), &["`memory.discard`", "memory-control", "in function 0"]);
    for (fields, proposal) in [
        (discards, "memory-control"),
        ("(type $f (func)) (type (cont $f))", "stack-switching"),
        ("(func (local contref))", "stack-switching"),
        ("(func (drop (ref.null nocont)))", "stack-switching"),
        ("(tag (result i32))", "stack-switching"),
        ("(global (shared i32) (i32.const 0))", "shared-everything-threads"),
        ("(type (shared (struct)))", "shared-everything-threads"),
        ("(table shared 1 (ref null (shared func)))", "shared-everything-threads"),
        ("(func (param (ref (shared any))))", "shared-everything-threads"),
        ("(rec (type (descriptor 1) (struct)) (type (describes 0) (struct)))", "custom-descriptors"),
        ("(type (struct)) (func (param (ref (exact 0))))", "custom-descriptors"),
        (r#"(import "a" "b" (func (exact (param i32))))"#, "custom-descriptors"),
        ("(memory 1) (func (drop (i32.atomic.load acqrel (i32.const 0))))", "acquire-release-atomics"),
        ("(type (array i8)) (func unreachable i32.load (type 0) drop)", "multibyte-array-access"),
    ] {
        for text in
            [format!("(module {fields})"), format!("(component (core module) (core module {fields}))")]
        {
            let cause = format!("needs the {proposal} proposal, which is not supported");
            Folder::with("in", text).run("opt in").exits(2).says(&cause).never_says("enabled");
        }
    }
    // The first instruction of the proposal for strings, of which the validator knows nothing.
    let strings = with_function(Function::new([]).raw([0xfb, 0x80, 0x01, 0x00, 0x0b]));
    refused(strings, &["0x80", "a proposal that is not supported"]);
}

#[test]
fn every_command_refuses_a_folder_and_a_missing_file() {
    let folder = Folder::with("good", "1");
    fs::create_dir(folder.path("folder")).unwrap();
    for line in
        ["opt @", "check @ good", "check good @", "check good good --certificate @", "why @ f", "run @"]
    {
        folder.run(&line.replace('@', "folder")).exits(2).says("cannot read folder: it is a folder");
        folder.run(&line.replace('@', "absent")).exits(2).says("cannot read absent: ");
    }
    folder.run("opt good -o folder").exits(2).says("cannot write folder: it is a folder");
    folder.run("opt good -o absent/out").exits(2).says("cannot write absent/out: ");
}

#[test]
fn an_error_names_the_side_that_has_it() {
    let folder = Folder::with("good.wat", MODULE);
    folder.write("bad.wat", "(module (func i32.eqz))");
    folder.write("text.il", "1");
    folder.run("opt good.wat -o out.wat --certificate cert").exits(0);
    folder.run("check good.wat bad.wat --certificate cert").exits(2).says("error: bad.wat:1:15: ");
    folder.run("check bad.wat good.wat --certificate cert").exits(2).says("error: bad.wat:1:15: ");
    folder.run("check good.wat text.il").exits(2).says("cannot compare");
}

#[test]
fn bad_usage() {
    let folder = Folder::with("in.il", "1");
    folder.run("opt in.il --passes uce,magic").exits(2).says("no pass `magic`");
    folder.run("opt in.il --jobs 0").exits(2);
    folder.run("opt in.il -o out.wasm").exits(2).says("IL text cannot be written as");
    folder.run("opt in.il --certificate in.il").exits(2).says("already an input");
    folder.run("opt in.il -o out --report ./out").exits(2).says("another output");
    assert_eq!(folder.listing(), ["in.il"]);
}

fn with_function(function: &Function) -> Vec<u8> {
    let (mut module, mut types) = (Module::new(), TypeSection::new());
    types.ty().function([], []);
    module.section(&types).section(FunctionSection::new().function(0));
    module.section(CodeSection::new().function(function));
    module.finish()
}

#[test]
fn the_size_of_the_interface_is_limited_as_the_message_says() {
    let module = |memories: usize| {
        let functions = (0..55_555).map(|number| format!(r#"(export "{number}" (func 0))"#));
        let memories = (0..memories).map(|number| format!(r#"(export "m{number}" (memory 0))"#));
        let exports: String = functions.chain(memories).collect();
        binary(&format!("(module (func (param{})) (memory 1) {exports})", " i32".repeat(16)))
    };
    Folder::with("in", module(999_998 - 55_555 * 18)).run("opt in -o out").exits(0);
    refused(module(999_999 - 55_555 * 18), &["the imports and exports are too large", "999,998"]);
}

#[test]
fn the_limits_of_the_format_are_named() {
    // Some of these counts start with the bytes of an instruction.
    for count in [50_001, 60_000, 60_001, u32::MAX] {
        let module = with_function(Function::new([(count, ValType::I32)]).raw([0x0b]));
        refused(module, &["too many locals: the limit is 50,000", "in function 0"]);
    }
    let blocks = [0x02, 0x40].repeat(2_600_000).into_iter().chain([0x0b].repeat(2_600_001));
    refused(with_function(Function::new([]).raw(blocks)), &["7654321"]);
    refused("(component ".repeat(5000) + &")".repeat(5000), &["too deep"]);
}

#[cfg(target_os = "linux")]
#[test]
fn an_oversized_input_is_refused_in_little_memory() {
    let folder = Folder::with("huge", "\0asm");
    fs::File::options().write(true).open(folder.path("huge")).unwrap().set_len((1 << 30) + 1).unwrap();
    folder.shell("ulimit -v 200000; lockstep opt huge").exits(2).says("limited to 1 GiB");
    folder.shell("ulimit -v 200000; yes | lockstep opt -").exits(2).says("cannot read <stdin>: ");
}
