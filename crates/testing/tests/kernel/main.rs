//! Each premise of each rule, in a proof that lacks only that premise, beside a twin that has it.

mod application;
mod calls;
mod claims;
mod conditionals;
mod extension;
mod frame;
mod identities;
mod lifted;
mod limits;
mod results;
mod soundness;
mod stores;
mod support;
