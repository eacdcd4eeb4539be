//! Colour, prompts and the progress bar are for terminals, and nothing from an input steers one.

use std::fs::File;
use std::io::{Read, Write};
use std::process::Command;
use std::time::{Duration, Instant};

use rustix::pty::{OpenptFlags, grantpt, openpt, ptsname, unlockpt};

use crate::samples::{MODULE, binary, long_module};
use crate::shared::folder::{Folder, LOCKSTEP, Run};

/// The user's end of a new terminal, and the program's.
fn open_terminal() -> (File, File) {
    let user = openpt(OpenptFlags::RDWR | OpenptFlags::NOCTTY).unwrap();
    grantpt(&user).and_then(|()| unlockpt(&user)).unwrap();
    let name = ptsname(&user, []).unwrap().into_string().unwrap();
    (user.into(), File::options().read(true).write(true).open(name).unwrap())
}

/// The exit code, and all that a terminal is sent.
fn on_terminal(mut command: Command) -> (Option<i32>, String) {
    let (mut screen, terminal) = open_terminal();
    let mut child = command.stdout(terminal.try_clone().unwrap()).stderr(terminal).spawn().unwrap();
    drop(command);
    let mut shown = Vec::new();
    // A terminal whose last writer has gone reads as an error.
    let _ = screen.read_to_end(&mut shown);
    (child.wait().unwrap().code(), String::from_utf8_lossy(&shown).into_owned())
}

#[test]
fn colour_needs_a_terminal_and_respects_no_color() {
    let folder = Folder::with("in.wat", MODULE);
    for (line, word) in [("opt in.wat -o out.wasm", "proved"), ("opt absent", "error"), ("opt", "error")] {
        let (_, coloured) = on_terminal(folder.command(LOCKSTEP, line));
        assert!(coloured.contains(&format!("m{word}")) && coloured.contains("\x1b["), "{coloured:?}");
        let mut plain = folder.command(LOCKSTEP, line);
        plain.env("NO_COLOR", "1");
        let (_, plain) = on_terminal(plain);
        assert!(plain.contains(word) && !plain.contains('\x1b'), "{plain:?}");
        folder.run(line).says(word).never_says("\x1b");
    }
}

#[test]
fn long_work_shows_a_bar_on_a_terminal_and_none_in_a_pipe() {
    let (folder, line) = (Folder::empty(), "opt in.wasm -o out.wasm --jobs 1");
    // However fast the machine is, some size takes long.
    for count in [10_000, 40_000, 160_000, 640_000] {
        folder.write("in.wasm", long_module(count));
        let start = Instant::now();
        let (code, shown) = on_terminal(folder.command(LOCKSTEP, line));
        assert_eq!(code, Some(0), "{shown}");
        if let Some((_, after_bar)) = shown.rsplit_once("] ") {
            assert!(
                after_bar.contains(&format!("\r{}\rin.wasm: ", " ".repeat(48))),
                "it is wiped: {shown:?}"
            );
            folder.run(line).exits(0).never_says("\r").never_says("[");
            return;
        }
        assert!(start.elapsed() < Duration::from_secs(20), "no bar in {shown:?}");
    }
    panic!("no bar was shown");
}

#[test]
fn a_binary_is_not_written_to_a_terminal() {
    let folder = Folder::with("in.wasm", binary(MODULE));
    let (code, shown) = on_terminal(folder.command(LOCKSTEP, "opt in.wasm"));
    assert_eq!(code, Some(2), "{shown}");
    assert!(shown.contains("not written to a terminal") && !shown.contains("\0asm"), "{shown}");
}

#[test]
fn names_from_an_input_stay_text() {
    const NAME: &str = r"evil\1b[2J\0aforged\u{202e}";
    let module = |value| {
        let function = format!(r#"(func $"{NAME}" (export "{NAME}") (result i32) i32.const {value})"#);
        format!(r#"(module {function} (func (export "g")) (@custom ".debug_{NAME}" ""))"#)
    };
    let folder = Folder::with("in.wasm", binary(&module(1)));
    folder.write("other.wasm", binary(&module(2)));
    folder.write("twice.wasm", binary(&module(1).replace("\"g\"", &format!("\"{NAME}\""))));
    for line in [
        "opt in.wasm -o out.wasm --keep-export g --certificate cert",
        "check in.wasm out.wasm --certificate cert",
        "check in.wasm other.wasm",
        "opt twice.wasm",
        "why in.wasm 0",
        "why in.wasm evi",
    ] {
        let run = folder.run(line);
        let shown = run.stdout + &run.stderr;
        assert!(shown.contains("evil"), "{line}: {shown}");
        assert!(!shown.contains(['\x1b', '\u{202e}']) && !shown.contains("\nforged"), "{line}: {shown:?}");
    }
}

#[test]
fn run_prompts_on_a_terminal_and_asks_again_after_a_slip() {
    let (mut keyboard, terminal) = open_terminal();
    keyboard.write_all(b"three\n3\n4\n").unwrap();
    let folder = Folder::with("in", "let a = get(x) in let b = get(a) in a + b");
    let run = Run::of(folder.command(LOCKSTEP, "run in --set x=0").stdin(terminal)).exits(0);
    assert!(run.stdout.ends_with("result: 7\n"));
    run.says("get(0)? `three` is not an integer").says("get(0)? get(3)? ");
}
