//! The ways in which the tests call the optimiser.

use std::fmt;

use lockstep::{Level, Options, Relation};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Pipeline {
    pub level: Level,
    /// The passes, or none for those of the level.
    pub passes: Option<&'static [&'static str]>,
    pub relation: Relation,
    pub keep_imports: bool,
}

impl Pipeline {
    pub const DEFAULT: Self =
        Self { level: Level::Os, passes: None, relation: Relation::Bisim, keep_imports: false };
    pub const DEAD_CODE: Self = Self::DEFAULT.only(&["uce", "dve"]);
    pub const SMALLEST: Self = Self::at(Level::Oz);
    pub const FASTEST: Self = Self::at(Level::O3);
    pub const QUICKEST: Self = Self::at(Level::O1);

    /// The passes that look beyond one function, each alone and with the least that it needs. They
    /// are at the level at which they do most: `-O3` keeps an output that has grown.
    pub const ACROSS: [Self; 11] = [
        Self::FASTEST.only(&["globals"]),
        Self::FASTEST.only(&["tables"]),
        Self::FASTEST.only(&["tables", "uce"]),
        Self::FASTEST.only(&["inline"]),
        Self::FASTEST.only(&["inline", "uce", "lower"]),
        Self::FASTEST.only(&["specialize"]),
        Self::FASTEST.only(&["specialize", "sccp", "uce"]),
        Self::SMALLEST.only(&["merge"]),
        Self::SMALLEST.only(&["outline"]),
        Self::FASTEST.only(&["data"]),
        Self::FASTEST.only(&["order"]),
    ];

    /// Each other pass alone, and the options that change what a level may do.
    const OTHERS: [Self; 23] = [
        Self::FASTEST.only(&["allocations"]),
        Self::FASTEST.only(&["dispatch"]),
        Self::FASTEST.only(&["hoist"]),
        Self::FASTEST.only(&["sink"]),
        Self::FASTEST.only(&["hoist", "sccp", "copy", "dve", "jumps", "sink"]),
        Self::FASTEST.only(&["thread"]),
        Self::FASTEST.only(&["floats"]),
        Self::FASTEST.only(&["select"]),
        Self::FASTEST.only(&["tails"]),
        Self::FASTEST.only(&["thread", "jumps", "sccp", "copy", "lower", "select", "tails"]),
        Self::FASTEST.only(&["memory"]),
        Self::DEFAULT.only(&["uce"]),
        Self::DEFAULT.only(&["dve"]),
        Self::DEFAULT.only(&["copy"]),
        Self::DEFAULT.only(&["sccp"]),
        Self::DEFAULT.only(&["simplify"]),
        Self::DEFAULT.only(&["jumps"]),
        Self::DEFAULT.only(&["lower"]),
        Self::DEFAULT.only(&["link"]),
        Self { relation: Relation::Sim, ..Self::DEFAULT },
        Self { relation: Relation::Sim, ..Self::SMALLEST },
        Self { relation: Relation::Sim, ..Self::FASTEST },
        Self { keep_imports: true, ..Self::DEFAULT },
    ];

    /// The default pipeline, the dead-code passes, the other levels, and every variation.
    pub fn all() -> Vec<Self> {
        let first = [Self::DEFAULT, Self::DEAD_CODE, Self::QUICKEST, Self::SMALLEST, Self::FASTEST];
        [&first[..], &Self::ACROSS, &Self::OTHERS].concat()
    }

    /// `-Os`, `-Oz`, `-O3`, then `-O1` or the dead-code passes, and one variation.
    pub fn for_seed(seed: u64) -> [Self; 5] {
        let variations = [&Self::ACROSS[..], &Self::OTHERS].concat();
        let plain = [Self::QUICKEST, Self::DEAD_CODE][seed as usize / variations.len() % 2];
        [Self::DEFAULT, Self::SMALLEST, Self::FASTEST, plain, variations[seed as usize % variations.len()]]
    }

    const fn at(level: Level) -> Self {
        Self { level, ..Self::DEFAULT }
    }

    pub const fn only(self, passes: &'static [&'static str]) -> Self {
        Self { passes: Some(passes), ..self }
    }

    pub fn may_grow(self) -> bool {
        self.level == Level::O3
    }

    pub fn options(self, jobs: usize) -> Options {
        let options =
            Options::new().level(self.level).relation(self.relation).keep_imports(self.keep_imports);
        match self.passes {
            Some(passes) => options.jobs(jobs).passes(passes.iter().copied()),
            None => options.jobs(jobs),
        }
    }
}

impl fmt::Display for Pipeline {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "opt {}", self.level)?;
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

    #[test]
    fn a_few_seeds_meet_every_pipeline() {
        let met: Vec<_> = (0..70).flat_map(Pipeline::for_seed).collect();
        assert!(Pipeline::all().iter().all(|pipeline| met.contains(pipeline)));
        assert_eq!(Pipeline::DEFAULT.level, Level::default());
    }
}
