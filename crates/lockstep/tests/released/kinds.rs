//! Lists the kinds of thing that a certificate holds. It reads version 1 of `docs/certificates.md`
//! and shares nothing with Lockstep's own reader.

use std::collections::BTreeSet;

const CONTENTS: [&str; 3] = ["IL", "module", "component"];
const SPACES: [&str; 7] = ["function", "table", "memory", "global", "tag", "element", "data"];
const SIDES: [&str; 2] = ["left", "right"];
const POINTS: [&str; 2] = ["instruction", "handler"];
const HELD: [&str; 3] = ["neither", "left", "right"];
const PLACES: [&str; 3] = ["variable", "operand", "exception"];
const TYPES: [&str; 4] = ["i32", "i64", "f32", "f64"];
const PARAMETERS: [&str; 3] = ["kept", "dead", "constant"];
const RESULTS: [&str; 2] = ["goes", "stays"];

/// Every kind that the format has.
pub fn all() -> BTreeSet<String> {
    let table: [(&[&str], &[&str]); 11] = [
        (&["content"], &CONTENTS),
        (&["paired", "unpaired"], &SPACES),
        (&["signature"], &["shared", "reduced"]),
        (&["parameter"], &PARAMETERS),
        (&["result"], &RESULTS),
        (&["constant parameter", "constant fact"], &TYPES),
        (&["left point", "right point"], &POINTS),
        (&["held"], &HELD),
        (&["left place", "right place"], &PLACES),
        (&["run"], &["from the start", "after a skip"]),
        (&["export"], &["dropped"]),
    ];
    let pairs = table.iter().flat_map(|(groups, kinds)| groups.iter().map(move |group| (group, kinds)));
    pairs.flat_map(|(group, kinds)| kinds.iter().map(move |kind| format!("{group}: {kind}"))).collect()
}

pub fn of(certificate: &[u8]) -> BTreeSet<String> {
    let (content, _checksum) = certificate.split_last_chunk::<8>().unwrap();
    let mut kinds = BTreeSet::new();
    let mut reader = Reader { rest: content.strip_prefix(b"\0lockstep\x01").unwrap(), kinds: &mut kinds };
    match reader.choice("content", &CONTENTS) {
        "IL" => reader.body(),
        "module" => reader.module(),
        _ => reader.list(Reader::module),
    }
    assert!(reader.rest.is_empty());
    kinds
}

struct Reader<'a> {
    rest: &'a [u8],
    kinds: &'a mut BTreeSet<String>,
}

impl<'a> Reader<'a> {
    fn saw(&mut self, group: &str, kind: &str) {
        self.kinds.insert(format!("{group}: {kind}"));
    }

    fn number(&mut self) -> u64 {
        let length = self.rest.iter().position(|&byte| byte < 0x80).unwrap() + 1;
        let digits = self.rest.split_off(..length).unwrap();
        digits.iter().rev().fold(0, |number, byte| number << 7 | u64::from(byte & 0x7f))
    }

    fn choice(&mut self, group: &str, kinds: &[&'static str]) -> &'static str {
        let kind = kinds[self.number() as usize];
        self.saw(group, kind);
        kind
    }

    fn list(&mut self, mut item: impl FnMut(&mut Self)) {
        (0..self.number()).for_each(|_| item(self));
    }

    fn bytes(&mut self) -> &'a [u8] {
        let length = self.number() as usize;
        self.rest.split_off(..length).unwrap()
    }

    fn value(&mut self, group: &str) {
        self.choice(group, &TYPES);
        self.number();
    }

    fn module(&mut self) {
        for space in SPACES {
            self.list(|reader| {
                let group = if reader.number() == 0 { "unpaired" } else { "paired" };
                reader.saw(group, space);
            });
        }
        self.list(|reader| {
            reader.signature();
            reader.body();
        });
        self.list(|reader| {
            reader.bytes();
            reader.saw("export", "dropped");
        });
    }

    fn signature(&mut self) {
        if self.choice("signature", &["shared", "reduced"]) == "reduced" {
            self.list(|reader| {
                if reader.choice("parameter", &PARAMETERS) == "constant" {
                    reader.value("constant parameter");
                }
            });
            self.list(|reader| _ = reader.choice("result", &RESULTS));
        }
    }

    fn body(&mut self) {
        self.list(|reader| {
            for side in SIDES {
                let point = reader.number();
                reader.saw(&format!("{side} point"), POINTS[point as usize % 2]);
            }
            reader.choice("held", &HELD);
        });
        let mut facts = Reader { rest: self.bytes(), kinds: self.kinds };
        while !facts.rest.is_empty() {
            facts.fact_or_run();
        }
    }

    /// A fact is two of these in turn.
    fn fact_or_run(&mut self) {
        match self.number() as usize {
            7 => {}
            6 => self.value("constant fact"),
            code if code % 8 == 7 => {
                let skip = self.number();
                self.saw("run", if skip == 0 { "from the start" } else { "after a skip" });
            }
            code => self.saw(&format!("{} place", SIDES[code % 2]), PLACES[code % 8 / 2]),
        }
    }
}
