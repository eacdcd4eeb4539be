//! A running Z3.

use std::fmt;
use std::io::{BufRead, BufReader, Write};
use std::process::{Child, Command, Stdio};

use rustc_hash::FxHashSet;

use super::Prop;
use super::graph::Reading;

/// Puts in what is known to be equal, and multiplies out.
const ALGEBRA: &str = "simplify propagate-values solve-eqs simplify propagate-values solve-eqs \
                       (using-params simplify :som true :som_blowup 1000000 :bv_sort_ac true)";
const SEARCH: &str = "max-bv-sharing ackermannize_bv simplify bit-blast aig sat";
/// In Z3's units of work, which do not depend on the machine. It is a minute or two.
const LIMIT: u64 = 300_000_000;
const END: &str = "end of answer";

#[derive(Debug)]
pub enum Unproved {
    /// With the values for which it is false.
    False(String),
    /// With Z3's answer and the query.
    Undecided(String),
}

impl fmt::Display for Unproved {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::False(values) => write!(f, "it is false for {values}"),
            Self::Undecided(answer) => write!(f, "Z3 says {answer}"),
        }
    }
}

pub struct Solver {
    z3: Child,
    proved: FxHashSet<Prop>,
}

impl Solver {
    pub fn start() -> Self {
        let z3 = Command::new("z3")
            .args(["-in", &format!("rlimit={LIMIT}")])
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn();
        Self { z3: z3.expect("Z3 is installed"), proved: FxHashSet::default() }
    }

    pub fn queries(&self) -> usize {
        self.proved.len()
    }

    fn ask(&mut self, commands: &str) -> String {
        let input = self.z3.stdin.as_mut().unwrap();
        input.write_all(format!("{commands}\n(echo \"{END}\")\n").as_bytes()).unwrap();
        let lines = BufReader::new(self.z3.stdout.as_mut().unwrap()).lines().map(Result::unwrap);
        lines.take_while(|line| line != END).collect::<Vec<_>>().join("\n")
    }

    /// Proves that `formula` holds whatever its variables are.
    pub fn prove(&mut self, formula: Prop) -> Result<(), Unproved> {
        self.prove_after("", formula)
    }

    /// The same of a formula with floats in it.
    pub fn prove_of_floats(&mut self, formula: Prop) -> Result<(), Unproved> {
        self.prove_after("simplify fpa2bv", formula)
    }

    fn prove_after(&mut self, preparation: &str, formula: Prop) -> Result<(), Unproved> {
        if formula.known == Some(true) || self.proved.contains(&formula) {
            return Ok(());
        }
        let [exact, vague] =
            [Reading::Exact, Reading::Abstract].map(|reading| (!formula).node.assertion(reading));
        let attempts = [(&exact, "skip"), (&vague, SEARCH), (&exact, SEARCH)];
        let mut answer = String::new();
        for (assertion, ending) in &attempts[if exact == vague { 2 } else { 0 }..] {
            let check = format!("(check-sat-using (then {preparation} {ALGEBRA} {ending}))");
            answer = self.ask(&format!("(push)\n{assertion}{check}"));
            let values = (answer == "sat" && *assertion == &exact).then(|| self.ask("(get-model)"));
            self.ask("(pop)");
            if let Some(values) = values {
                return Err(Unproved::False(format!("{values}\nin\n{exact}")));
            } else if answer == "unsat" {
                self.proved.insert(formula);
                return Ok(());
            }
        }
        Err(Unproved::Undecided(format!("{answer}\nof\n{exact}")))
    }
}

impl Drop for Solver {
    fn drop(&mut self) {
        // This closes its input first, which ends it.
        self.z3.wait().ok();
    }
}
