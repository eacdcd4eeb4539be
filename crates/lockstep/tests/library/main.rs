//! IL text through the public library, judged by references that share no code with it.
//! `LOCKSTEP_SEEDS=FROM..TO` sets the seeds of the property tests for a long run.

mod annotations;
mod broken_passes;
mod building;
mod contexts;
mod conversions;
mod deciding;
mod large;
mod lvc;
mod outside_pass;
mod passes;
mod paths;
mod reduction;
mod running;
mod searching;
#[path = "../shared/mod.rs"]
mod shared;
mod soundness;
mod support;
mod syntax;
