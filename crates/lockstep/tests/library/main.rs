//! IL text through the public library and the command, judged by references that share no code
//! with either. `LOCKSTEP_SEEDS=FROM..TO` sets the seeds of the property tests for a long run.

mod annotations;
mod broken_passes;
mod building;
mod contexts;
mod conversions;
mod large;
mod lvc;
mod oracle;
mod outside_pass;
mod passes;
mod reduction;
mod running;
mod searching;
mod support;
mod syntax;
