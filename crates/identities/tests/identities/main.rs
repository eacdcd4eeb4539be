//! The proofs of the kernel's identities. Those that need `z3` are ignored; `.ci/coq` runs them.

mod by_z3 {
    mod accesses;
    mod canonical;
    mod meanings;
    mod planted;
    mod source;
}
