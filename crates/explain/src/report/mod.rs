//! One self-contained HTML page about two programs.
//!
//! All that comes from the inputs is JSON, which the page's script shows as text. The code is
//! deflated in chunks, and the script unpacks only the chunk of the function that is on show.

mod functions;
mod listing;
mod rows;

use base64::prelude::{BASE64_STANDARD, Engine};
use lockstep_certificate::ModuleCertificate;
use lockstep_kernel::{Both, Side};
use lockstep_wasm::{FuncIdx, Module};
use rayon::prelude::*;
use serde_json::{Value, json};

use self::functions::{Function, Status};
pub use self::listing::Listing;
use self::rows::Language;
use crate::{Part, part_sizes, printable};

/// About how many bytes of code share a chunk.
const CHUNK_BYTES: usize = 1 << 16;
const DEFLATE_LEVEL: u8 = 5;

pub struct Page<'a> {
    /// What the two sides are called.
    pub names: Both<&'a str>,
    /// `proved`, `refuted` or `unknown`.
    pub verdict: String,
    /// One line on what the verdict covers.
    pub claim: String,
    pub warnings: &'a [String],
    pub findings: Vec<Finding>,
    pub subject: Subject<'a>,
}

pub enum Subject<'a> {
    /// IL, as the printer lays it out.
    Programs(Both<String>),
    /// Two binaries, and the core modules in them.
    Modules(Both<&'a [u8]>, Vec<ModulePair<'a>>),
}

pub struct ModulePair<'a> {
    pub modules: Both<&'a Module<'a>>,
    pub pairs: Option<&'a ModuleCertificate>,
    /// Whether a pair of functions with no finding is proved.
    pub is_proved_elsewhere: bool,
}

/// A place where a proof stopped, or a counterexample.
pub struct Finding {
    /// May have several lines.
    pub text: String,
    pub site: Option<Site>,
}

#[derive(Clone, Copy)]
pub struct Site {
    /// The position of the [`ModulePair`].
    pub module: usize,
    pub functions: Both<Option<FuncIdx>>,
    /// From the start of each core module.
    pub offsets: Both<Option<u32>>,
}

impl Page<'_> {
    pub fn to_html(&self) -> String {
        // Without `<`, nothing in the data can end its element.
        let data = self.data().to_string().replace('<', "\\u003c");
        let (style, script) = (include_str!("page.css"), include_str!("page.js"));
        let body = include_str!("page.html").replace("/* style */", style);
        let data = format!("<script type=\"application/json\" id=\"data\">{data}</script>");
        format!("{body}{data}\n<script>\n{script}</script>\n")
    }

    fn data(&self) -> Value {
        let (mut data, parts) = match &self.subject {
            Subject::Programs(texts) => {
                let listings = Both::from_fn(|side| Listing::of_text(&texts[side]));
                let program = Function {
                    name: "program".to_owned(),
                    status: if self.verdict == "proved" { Status::Proved } else { Status::Unproved },
                    indices: Both::default(),
                    sizes: Both::from_fn(|side| texts[side].len()),
                    listings: Both::from_fn(|side| Some(&listings[side])),
                    findings: Vec::new(),
                };
                (
                    self.code(&[program], Language::Il),
                    vec![json!(["code", texts.left.len(), texts.right.len()])],
                )
            }
            Subject::Modules(binaries, pairs) => {
                let sizes = Both::from_fn(|side| part_sizes(binaries[side]));
                let size =
                    |part: Part| json!([part.name(), sizes.left[part as usize], sizes.right[part as usize]]);
                (self.modules(pairs), Part::ALL.map(size).to_vec())
            }
        };
        data["parts"] = parts.into();
        data["names"] = json!(Side::BOTH.map(|side| printable(self.names[side])));
        data["verdict"] = json!(self.verdict);
        data["claim"] = json!(self.claim);
        data["warnings"] = self.warnings.iter().map(|warning| printable(warning)).collect();
        data
    }

    fn modules(&self, pairs: &[ModulePair<'_>]) -> Value {
        let list = |pair: &ModulePair<'_>| {
            let list = |side| Listing::of_functions(pair.modules[side]);
            let (left, right) = rayon::join(|| list(Side::Left), || list(Side::Right));
            Both::new(left, right)
        };
        let listings: Vec<_> = pairs.iter().map(list).collect();
        let mut all = Vec::new();
        for (position, (pair, listings)) in pairs.iter().zip(&listings).enumerate() {
            let mut functions = functions::of_modules(pair, listings, position, &self.findings);
            for function in functions.iter_mut().filter(|_| pairs.len() > 1) {
                function.name = format!("module {position}: {}", function.name);
            }
            all.append(&mut functions);
        }
        self.code(&all, Language::Wasm)
    }

    /// The part of the data that is about functions.
    fn code(&self, functions: &[Function<'_>], language: Language) -> Value {
        let mut bytes = 0;
        let groups = functions.split_inclusive(|function| {
            bytes += function.sizes.left.max(function.sizes.right);
            bytes >= CHUNK_BYTES && std::mem::take(&mut bytes) > 0
        });
        let groups: Vec<_> = groups.collect();
        let chunks: Vec<_> = groups.par_iter().map(|group| self.chunk(group, language)).collect();
        let lines = |finding: &Finding| finding.text.lines().map(printable).collect::<Vec<_>>().join("\n");
        let mut findings: Vec<_> =
            self.findings.iter().map(|finding| json!({"text": lines(finding)})).collect();
        let mut entries = Vec::new();
        for (number, (group, chunk)) in groups.iter().zip(&chunks).enumerate() {
            for (slot, function) in group.iter().enumerate() {
                function
                    .findings
                    .iter()
                    .for_each(|&finding| findings[finding]["function"] = entries.len().into());
                let Function { name, status, indices, sizes, .. } = function;
                let status = status.name();
                entries.push(json!([
                    name,
                    status,
                    indices.left.map(|index| index.0),
                    indices.right.map(|index| index.0),
                    sizes.left,
                    sizes.right,
                    number,
                    slot
                ]));
            }
            for (finding, rows) in &chunk.marks {
                findings[*finding]["rows"] = json!([rows.left, rows.right]);
            }
        }
        let chunks: Vec<_> = chunks.into_iter().map(|chunk| chunk.packed).collect();
        let is_wasm = language == Language::Wasm;
        json!({"isWasm": is_wasm, "functions": entries, "findings": findings, "chunks": chunks})
    }

    fn chunk(&self, functions: &[Function<'_>], language: Language) -> Chunk {
        let (mut text, mut marks) = (String::new(), Vec::new());
        for function in functions {
            let lines = Both::from_fn(|side| function.listings[side].map(Listing::lines).unwrap_or_default());
            let rows = rows::align(lines, language);
            text.extend([&*rows.text, "\x0c"]);
            for &finding in &function.findings {
                let row = |side: Side| {
                    let offset = self.findings[finding].site?.offsets[side]?;
                    rows.positions[side].get(function.listings[side]?.line_at(offset)?).copied()
                };
                marks.push((finding, Both::from_fn(row)));
            }
        }
        let deflated = miniz_oxide::deflate::compress_to_vec_zlib(text.as_bytes(), DEFLATE_LEVEL);
        Chunk { packed: BASE64_STANDARD.encode(deflated), marks }
    }
}

struct Chunk {
    /// The rows of some functions, with a form feed after each: deflated, in Base64.
    packed: String,
    /// Findings by position, each with the row that it points to on each side.
    marks: Vec<(usize, Both<Option<u32>>)>,
}
