//! Programs that behave like a compiler's output: they end, seldom trap, run for long, and are
//! full of what an optimiser looks for.
//!
//! Loops count down, a function calls only earlier ones or itself at a smaller depth, addresses are
//! masked and most divisors are odd. Values show in calls of imports, results, memory and globals.

mod body;
mod calls;
mod control;
mod exceptions;
mod expressions;
mod fields;
mod statements;
mod types;

use fastrand::Rng;

/// The proposals that a program draws on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Dialect {
    /// None.
    Mvp,
    /// Multi-value, bulk memory, SIMD, tail calls, `try_table`, GC and non-nullable locals.
    Modern,
    /// Multi-value, bulk memory, tail calls, and `try`, `catch`, `delegate` and `rethrow`.
    /// Wasmtime cannot run these; Node can.
    LegacyExceptions,
}

/// The program for `seed`, as text.
pub fn text(seed: u64, dialect: Dialect) -> String {
    fields::write(&mut Dice(Rng::with_seed(seed)), dialect)
}

struct Dice(Rng);

impl Dice {
    fn percent(&mut self, chance: u32) -> bool {
        self.0.u32(..100) < chance
    }

    fn between(&mut self, least: u32, most: u32) -> u32 {
        self.0.u32(least..=most)
    }

    fn pick<T: Clone>(&mut self, choices: &[T]) -> T {
        choices[self.0.usize(..choices.len())].clone()
    }

    fn pick_any<T>(&mut self, choices: impl IntoIterator<Item = T>) -> Option<T> {
        let choices: Vec<T> = choices.into_iter().collect();
        self.0.choice(choices)
    }

    fn weighted<T: Copy>(&mut self, choices: &[(u32, T)]) -> T {
        let mut left = self.0.u32(..choices.iter().map(|choice| choice.0).sum::<u32>());
        for &(weight, choice) in choices {
            match left.checked_sub(weight) {
                Some(rest) => left = rest,
                None => return choice,
            }
        }
        unreachable!("the draw is below the sum of the weights")
    }
}

/// The program for `seed`, as a binary with a `name` section.
pub fn from_seed(seed: u64, dialect: Dialect) -> Vec<u8> {
    wat::parse_str(text(seed, dialect)).expect("generated text is well formed")
}
