//! Prints a line for each check of a task, which goes on after a failure and fails at its end.

use anyhow::{Result, ensure};

#[derive(Default)]
pub struct Tally {
    passed: usize,
    failed: usize,
}

impl Tally {
    pub fn record(&mut self, name: &str, summary: Result<String>) {
        match summary {
            Ok(summary) => {
                self.passed += 1;
                println!("ok      {name}: {summary}");
            }
            Err(error) => {
                self.failed += 1;
                println!("FAILED  {name}: {error:#}");
            }
        }
    }

    pub fn finish(self, task: &str) -> Result<()> {
        println!("{task}: {} passed, {} failed", self.passed, self.failed);
        ensure!(self.failed == 0, "some checks failed");
        Ok(())
    }
}
