//! What a run removed, and how long it took.

use std::time::Duration;

use lockstep_explain::{Part, part_sizes};
use lockstep_il::{Program, TermData};
use lockstep_kernel::Both;
use lockstep_wasm::{Param, Signature, Space};

#[derive(Clone, Debug, Default)]
pub(crate) struct Statistics {
    pub removed: Vec<(&'static str, usize)>,
    /// Each part of a binary, with its size before and after.
    pub parts: Vec<(&'static str, usize, usize)>,
    pub gzipped: Option<(usize, usize)>,
    pub timings: Vec<(&'static str, Duration)>,
}

impl Statistics {
    /// For programs that are fresh from the parser.
    pub fn of_programs(programs: Both<&Program>) -> Self {
        let counts = Both::from_fn(|side| {
            let program = programs[side];
            let terms =
                |test: fn(&TermData) -> bool| program.terms.values().filter(|term| test(term)).count();
            [
                ("function", program.funs.len()),
                ("parameter", program.funs.values().map(|fun| fun.params.len()).sum()),
                ("assignment", terms(|term| matches!(term, TermData::Let { .. }))),
                ("conditional", terms(|term| matches!(term, TermData::If { .. }))),
                ("system call", terms(|term| matches!(term, TermData::Extern { .. }))),
            ]
        });
        let fewer = |((kind, before), (_, after)): ((_, usize), _)| (kind, before.saturating_sub(after));
        Self { removed: counts.left.into_iter().zip(counts.right).map(fewer).collect(), ..Self::default() }
    }

    pub fn of_modules(result: &lockstep_driver::Optimized) -> Self {
        let (mut parameters, mut results) = (0, 0);
        for signature in result.certificate.modules().iter().flat_map(|module| module.signatures.values()) {
            if let Signature::Reduced { params, kept_results, .. } = signature {
                parameters += params.iter().filter(|&&param| param != Param::Kept).count();
                results += kept_results.iter().filter(|&&kept| !kept).count();
            }
        }
        let exports = result.proof.token().dropped_exports().len();
        let entities = Space::ALL.into_iter().map(|space| (space.name(), result.removed[space] as usize));
        let removed = entities.chain([("export", exports), ("parameter", parameters), ("result", results)]);
        Self { removed: removed.collect(), timings: result.timings.clone(), ..Self::default() }
    }

    pub fn measure(&mut self, binaries: Both<&[u8]>) {
        let sizes = Both::from_fn(|side| part_sizes(binaries[side]));
        let size = |part: Part| (part.name(), sizes.left[part as usize], sizes.right[part as usize]);
        self.parts = Part::ALL.map(size).into();
    }
}
