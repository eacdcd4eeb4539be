//! Text as people save it gives what a clean file gives.

use crate::shared::folder::Folder;

const IL: &str = "// café\nlet unused = 1 in // déjà\nfun f (x) =\n  x + 2\nin f(y)\n";
const WASM: &str =
    ";; café\n(module (; déjà ;)\n  ;; nop\n  (func (export \"f\") (result i32)\n    i32.const 2))\n";

fn saved_forms(text: &str) -> Vec<(&'static str, Vec<u8>)> {
    let utf16 = |text: &str, unit: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(unit).collect();
    let windows_1252 = |text: &str| text.chars().map(|c| if c == '€' { 0x80 } else { c as u8 }).collect();
    let (marked, crlf) = (format!("\u{feff}{text}"), text.replace('\n', "\r\n"));
    vec![
        ("UTF-16LE", utf16(&marked, u16::to_le_bytes)),
        ("UTF-16BE", utf16(&marked, u16::to_be_bytes)),
        ("UTF-16 with no mark", utf16(&crlf, u16::to_le_bytes)),
        ("Windows-1252", windows_1252(&crlf.replace("café", "café €").replace("  ", "\u{a0}"))),
        ("byte-order mark", marked.into()),
        ("CRLF", crlf.into()),
        ("CR", text.replace('\n', "\r").into()),
        ("tabs", text.replace(' ', "\t").into()),
        ("no-break spaces", text.replace(' ', "\u{a0}").into()),
        ("no last newline", text.trim_end().into()),
    ]
}

#[test]
fn every_form_gives_the_same_output() {
    for text in [IL, WASM] {
        let folder = Folder::with("in", text);
        let expected = folder.run("opt in").exits(0).stdout;
        for (form, bytes) in saved_forms(text) {
            folder.write("in", bytes);
            assert_eq!(folder.run("opt in").stdout, expected, "{form}");
        }
        for name in ["IN.WAT", "in.IL", "in.wasm", "in.txt", "größe#1"] {
            folder.write(name, text);
            assert_eq!(folder.run(&format!("opt {name}")).stdout, expected, "{name}");
        }
    }
}

#[test]
fn every_form_gives_an_error_the_same_place() {
    for (text, place) in
        [(IL.replace("f(y)", "f(?)"), "in:5:6: "), (WASM.replace("(export", "(what"), "in:4:")]
    {
        for (_, bytes) in saved_forms(&text) {
            Folder::with("in", bytes).run("opt in").exits(2).says(place);
        }
    }
}

#[test]
fn the_bytes_of_a_string_are_never_changed_or_guessed() {
    let text = "(module (memory (export \"m\") 1)\u{a0}(data (i32.const 0) \"é\u{a0}\"))";
    let folder = Folder::with("in", text);
    assert!(folder.run("opt in").exits(0).stdout.contains(r#""\c3\a9\c2\a0""#));
    folder.write("in", text.chars().map(|c| c as u8).collect::<Vec<_>>());
    folder.run("opt in").exits(2).says("in:1:54: ").says("save it as UTF-8");
}
