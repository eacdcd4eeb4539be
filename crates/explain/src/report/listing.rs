//! The functions of a module as lines of text, each with its offset.

use std::io;
use std::ops::Range;

use lockstep_print::with_printable_labels;
use lockstep_wasm::Module;

use crate::printable;

/// Longer lines, such as a large `br_table`, are cut.
const MAX_LINE_BYTES: usize = 240;

#[derive(Clone, Debug, Default)]
pub struct Listing {
    /// Every line is [`printable`], and ends with `\n`.
    text: String,
    /// By line: where it starts in the module. Empty for a program that is text.
    offsets: Vec<u32>,
}

impl Listing {
    pub fn of_text(source: &str) -> Self {
        let mut listing = Self::default();
        source.lines().for_each(|line| listing.push(line));
        listing
    }

    /// One for each defined function.
    pub fn of_functions(module: &Module<'_>) -> Vec<Self> {
        let bodies = module
            .defined_functions()
            .into_iter()
            .filter_map(|function| Some(module.body(function)?.range()));
        let mut sink = Sink { bodies: bodies.collect(), listings: Vec::new(), line: String::new(), at: None };
        // The sink stops the printer with an error, once the last body is done.
        let _ =
            wasmprinter::Config::new().indent_text("").print(&with_printable_labels(module.bytes), &mut sink);
        sink.end_line();
        sink.listings.resize(sink.bodies.len(), Self::default());
        sink.listings
    }

    pub fn lines(&self) -> Vec<&str> {
        self.text.lines().collect()
    }

    /// The number of the line that holds the byte at `offset`.
    pub fn line_at(&self, offset: u32) -> Option<usize> {
        self.offsets.partition_point(|&start| start <= offset).checked_sub(1)
    }

    /// The line that holds the byte at `offset` and its neighbours, each with its offset.
    pub fn around(&self, offset: u32, before: usize, after: usize) -> impl Iterator<Item = (u32, &str)> {
        let line = self.line_at(offset).unwrap_or(0);
        let lines = self.offsets.iter().copied().zip(self.text.lines());
        lines.take(line + after + 1).skip(line.saturating_sub(before))
    }

    fn push(&mut self, line: &str) {
        let shown = &line[..line.floor_char_boundary(MAX_LINE_BYTES)];
        self.text.extend([&*printable(shown), if shown.len() < line.len() { " …\n" } else { "\n" }]);
    }
}

struct Sink {
    bodies: Vec<Range<u64>>,
    listings: Vec<Listing>,
    line: String,
    /// The offset of `line`.
    at: Option<u64>,
}

impl Sink {
    fn end_line(&mut self) {
        if let Some(at) = self.at.take() {
            if self.bodies.get(self.listings.len()).is_some_and(|next| next.contains(&at)) {
                self.listings.push(Listing::default());
            }
            let current = self.listings.len().checked_sub(1);
            if let Some(current) = current.filter(|&current| self.bodies[current].contains(&at)) {
                self.listings[current].push(&self.line);
                self.listings[current].offsets.push(at as u32);
            }
        }
        self.line.clear();
    }
}

impl wasmprinter::Print for Sink {
    fn write_str(&mut self, text: &str) -> io::Result<()> {
        if self.at.is_some_and(|at| self.bodies.last().is_none_or(|last| at >= last.end)) {
            return Err(io::ErrorKind::Interrupted.into());
        }
        if self.line.len() <= MAX_LINE_BYTES {
            self.line.push_str(text);
        }
        Ok(())
    }

    fn newline(&mut self) -> io::Result<()> {
        self.end_line();
        Ok(())
    }

    fn start_line(&mut self, offset: Option<u64>) {
        self.at = offset;
    }

    fn print_custom_section(&mut self, _name: &str, _offset: u64, _data: &[u8]) -> io::Result<bool> {
        Ok(true)
    }
}
