//! The search for counterexamples. Internal to Lockstep: this API changes without notice.
//!
//! It runs both sides on the same inputs, shrinks what tells them apart, and runs that again before
//! it reports it. Its random numbers have a fixed seed and its budgets count work, not time.

pub mod module;
mod numbers;
pub mod program;
