//! The ways in which the tests call the optimiser.

use std::fmt;

use lockstep::{Options, Relation};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Pipeline {
    /// The passes, or none for the default pipeline.
    pub passes: Option<&'static [&'static str]>,
    pub relation: Relation,
    pub keep_imports: bool,
}

impl Pipeline {
    pub const DEFAULT: Self = Self { passes: None, relation: Relation::Bisim, keep_imports: false };
    pub const DEAD_CODE: Self = Self::only(&["uce", "dve"]);
    /// Each pass alone, and the options that change what the default pipeline may do.
    const VARIATIONS: [Self; 10] = [
        Self::only(&["uce"]),
        Self::only(&["dve"]),
        Self::only(&["copy"]),
        Self::only(&["sccp"]),
        Self::only(&["simplify"]),
        Self::only(&["jumps"]),
        Self::only(&["lower"]),
        Self::only(&["link"]),
        Self { relation: Relation::Sim, ..Self::DEFAULT },
        Self { keep_imports: true, ..Self::DEFAULT },
    ];

    /// The default pipeline, the dead-code passes, and every variation.
    pub fn all() -> Vec<Self> {
        [Self::DEFAULT, Self::DEAD_CODE].into_iter().chain(Self::VARIATIONS).collect()
    }

    /// The default pipeline, the dead-code passes, and one variation.
    pub fn for_seed(seed: u64) -> [Self; 3] {
        [Self::DEFAULT, Self::DEAD_CODE, Self::VARIATIONS[seed as usize % Self::VARIATIONS.len()]]
    }

    const fn only(passes: &'static [&'static str]) -> Self {
        Self { passes: Some(passes), ..Self::DEFAULT }
    }

    pub(crate) fn options(self, jobs: usize) -> Options {
        let options = Options::new().relation(self.relation).keep_imports(self.keep_imports);
        match self.passes {
            Some(passes) => options.jobs(jobs).passes(passes.iter().copied()),
            None => options.jobs(jobs),
        }
    }
}

impl fmt::Display for Pipeline {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("opt")?;
        if let Some(passes) = self.passes {
            write!(f, " --passes {}", passes.join(","))?;
        }
        if self.relation == Relation::Sim {
            f.write_str(" --relation sim")?;
        }
        if self.keep_imports {
            f.write_str(" --keep-imports")?;
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_pass_runs_alone_in_some_pipeline() {
        for pass in lockstep::pass_names() {
            assert!(Pipeline::all().iter().any(|pipeline| pipeline.passes == Some(&[pass])), "{pass}");
        }
    }
}
