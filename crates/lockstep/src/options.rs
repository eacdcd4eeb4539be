//! What a caller can choose.

use std::sync::Arc;

use lockstep_driver::Strip;
use lockstep_kernel::Both;
use lockstep_passes::Pass;

use crate::coq::BEYOND_COQ;
use crate::progress::Listener;
use crate::{Error, Kind, Level, Progress, Relation, Semantics, report};

/// The names that [`Options::passes`] takes, in the order of the default pipeline.
pub fn pass_names() -> impl Iterator<Item = &'static str> {
    Pass::ALL.into_iter().map(Pass::name)
}

/// How [`optimize`](crate::optimize) and [`convert`](crate::convert) work.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Options {
    pub(crate) passes: Option<Vec<String>>,
    pub(crate) level: Level,
    pub(crate) no_inline: Vec<String>,
    pub(crate) relation: Relation,
    pub(crate) semantics: Semantics,
    pub(crate) keep_exports: Vec<String>,
    pub(crate) keep_imports: bool,
    pub(crate) strip: Strip,
    pub(crate) keeps_code_apart: bool,
    pub(crate) source_map: Option<Arc<[u8]>>,
    pub(crate) source_map_url: Option<String>,
    pub(crate) listener: Option<Listener>,
    pub(crate) jobs: usize,
    pub(crate) output_kind: Option<Kind>,
    pub(crate) record_proof: bool,
    pub(crate) measures_gzip: bool,
    pub(crate) report: Option<report::Request>,
    pub(crate) record_coq: bool,
}

impl Options {
    /// The default level, bisimilarity, IL/F, all cores, and output of the input's kind.
    pub fn new() -> Self {
        Self::default()
    }

    /// Runs just these passes, in this order. See [`pass_names`].
    pub fn passes(self, names: impl IntoIterator<Item = impl AsRef<str>>) -> Self {
        Self { passes: Some(names.into_iter().map(|name| name.as_ref().to_owned()).collect()), ..self }
    }

    /// What to aim at. It chooses the passes, unless [`Self::passes`] does, and decides what pays.
    pub fn level(self, level: Level) -> Self {
        Self { level, ..self }
    }

    /// Never inlines a function whose name matches this pattern or an earlier one.
    pub fn no_inline(mut self, glob: impl Into<String>) -> Self {
        self.no_inline.push(glob.into());
        self
    }

    /// Whether one piece of code may stand for several places of the input, as it does by default.
    /// Without that, nothing is merged or outlined, and stack traces are exact.
    pub fn share_code(self, share_code: bool) -> Self {
        Self { keeps_code_apart: !share_code, ..self }
    }

    /// The source map of the input, for [`Optimized::source_map`](crate::Optimized::source_map).
    /// The input's link to it is dropped, with no warning.
    pub fn source_map(self, json: impl Into<Vec<u8>>) -> Self {
        Self { source_map: Some(json.into().into()), ..self }
    }

    /// Gives the output a `sourceMappingURL` section with this, whatever is stripped.
    pub fn source_map_url(self, url: impl Into<String>) -> Self {
        Self { source_map_url: Some(url.into()), ..self }
    }

    /// What to prove of the input and the output.
    pub fn relation(self, relation: Relation) -> Self {
        Self { relation, ..self }
    }

    /// How to read IL text.
    pub fn semantics(self, semantics: Semantics) -> Self {
        Self { semantics, ..self }
    }

    /// Drops a module's function exports, except those that match this pattern or an earlier one.
    pub fn keep_export(mut self, glob: impl Into<String>) -> Self {
        self.keep_exports.push(glob.into());
        self
    }

    /// Leaves a module's unused imports in place.
    pub fn keep_imports(self, keep_imports: bool) -> Self {
        Self { keep_imports, ..self }
    }

    /// Drops a module's DWARF, source-map link and names, with no warning.
    pub fn strip_debug(self, debug: bool) -> Self {
        Self { strip: Strip { debug, ..self.strip }, ..self }
    }

    /// Drops a module's DWARF, with no warning.
    pub fn strip_dwarf(self, dwarf: bool) -> Self {
        Self { strip: Strip { dwarf, ..self.strip }, ..self }
    }

    /// Drops the names of functions and all else, and no other debug information.
    pub fn strip_names(self, names: bool) -> Self {
        Self { strip: Strip { names, ..self.strip }, ..self }
    }

    /// Drops the section that lists the proposals that a module uses.
    pub fn strip_target_features(self, target_features: bool) -> Self {
        Self { strip: Strip { target_features, ..self.strip }, ..self }
    }

    /// Drops the section that lists the tools that made a module.
    pub fn strip_producers(self, producers: bool) -> Self {
        Self { strip: Strip { producers, ..self.strip }, ..self }
    }

    /// Calls `listener`, from any thread, as the work on a module goes on.
    pub fn on_progress(self, listener: impl Fn(Progress) + Send + Sync + 'static) -> Self {
        Self { listener: Some(Listener::new(listener)), ..self }
    }

    /// The number of threads, or 0 for one on each core. The output never depends on it.
    pub fn jobs(self, jobs: usize) -> Self {
        Self { jobs, ..self }
    }

    /// Writes a module as text or as a binary, whichever the input was.
    pub fn output_kind(self, kind: Kind) -> Self {
        Self { output_kind: Some(kind), ..self }
    }

    /// Compresses the input and the output, for [`Optimized::gzipped`](crate::Optimized::gzipped) and the report.
    pub fn measure_gzip(self, measures_gzip: bool) -> Self {
        Self { measures_gzip, ..self }
    }

    /// Keeps the derivation that the kernel checks, for [`Optimized::proof`](crate::Optimized::proof).
    pub fn record_proof(self, record_proof: bool) -> Self {
        Self { record_proof, ..self }
    }

    /// Writes the run as a theorem, for [`Optimized::coq`](crate::Optimized::coq). A level then leaves out
    /// the passes whose rules the Coq model lacks, and it is an error if the run needs anything else that it lacks.
    pub fn record_coq(self, record_coq: bool) -> Self {
        Self { record_coq, ..self }
    }

    /// Makes the page for [`Optimized::report`](crate::Optimized::report), with these titles for the
    /// input and the output.
    pub fn record_report(self, input: impl Into<String>, output: impl Into<String>) -> Self {
        Self { report: Some(report::Request(Both::new(input.into(), output.into()))), ..self }
    }

    pub(crate) fn pipeline(&self) -> Result<Vec<Pass>, Error> {
        let Some(names) = &self.passes else {
            let passes = Pass::of_level(self.level).into_iter();
            return Ok(passes.filter(|pass| !self.record_coq || !BEYOND_COQ.contains(pass)).collect());
        };
        let find = |name: &String| {
            Pass::ALL.into_iter().find(|pass| pass.name() == name).ok_or_else(|| {
                let known = pass_names().collect::<Vec<_>>().join(", ");
                Error::usage(format!("there is no pass `{}`; the passes are {known}", name.escape_debug()))
            })
        };
        names.iter().map(find).collect()
    }
}
