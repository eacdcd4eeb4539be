//! `--emit-coq`, and the kernel against its model in `proofs/`.
//!
//! The tests in [`by_coq`] need `coqc` and `make -C proofs`, so they are ignored; `.ci/coq` runs them.

mod by_coq {
    mod agreement;
    mod answers;
    mod compilation;
    mod coqc;
    mod facts;
    mod identities;
    mod kernel;
    mod lifted;
    mod lifter;
    mod modules;
    mod samples;
    mod specification;
    mod symbols;
    mod theorems;
}
mod flag;
#[path = "../shared/mod.rs"]
mod shared;
