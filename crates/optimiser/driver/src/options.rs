//! What a caller of the optimiser can choose.

use std::sync::Arc;

use lockstep_link::{Settings, Strip};
use lockstep_passes::Pass;
use lockstep_plan::Goals;

/// The most zeros that a data segment keeps in a row. A header takes about eight bytes, and compresses worse.
const DATA_GAP: usize = 9;

#[derive(Clone, Debug)]
pub struct Options {
    pub goals: Goals,
    /// If there are any: the patterns of the function exports that stay.
    pub keep_exports: Vec<String>,
    pub keep_imports: bool,
    /// See [`Settings::for_coq`].
    pub for_coq: bool,
    pub strip: Strip,
    /// That of the input, which is a plain module.
    pub source_map: Option<Arc<[u8]>>,
    pub source_map_url: Option<String>,
    /// Whether the output is in the text format.
    pub as_text: bool,
}

impl Options {
    /// `goals` are these options', or fewer.
    pub(crate) fn link_settings(&self, goals: &Goals) -> Settings {
        Settings {
            remove_unused: goals.runs(Pass::Uce),
            compact: goals.runs(Pass::Link),
            merge_equal: goals.runs(Pass::Link) && goals.shares_code,
            order: goals.runs(Pass::Order),
            data_gap: goals.runs(Pass::Data).then_some(DATA_GAP),
            keep_imports: self.keep_imports,
            for_coq: self.for_coq,
            strip: self.strip,
        }
    }
}
