//! The flags of `wasm-opt` that Lockstep does not implement, and that a build can do without.

/// Binaryen's passes that only optimise, so that a build is still right without them.
pub(super) const OPTIMIZING_PASSES: &str = "abstract-type-refining avoid-reinterprets cfp cfp-reftest coalesce-locals \
    coalesce-locals-learning code-folding code-pushing const-hoisting dae dae-optimizing dce dfo directize \
    discard-global-effects duplicate-function-elimination duplicate-import-elimination flatten \
    generate-global-effects generate-stack-ir global-refining gsi gto gufa gufa-cast-all gufa-optimizing \
    heap-store-optimization heap2local inline-main inlining inlining-optimizing licm local-cse \
    local-subtyping memory-packing merge-blocks merge-locals merge-similar-functions minimize-rec-groups \
    monomorphize monomorphize-always once-reduction optimize-added-constants \
    optimize-added-constants-propagate optimize-casts optimize-for-js optimize-instructions \
    optimize-stack-ir outlining pick-load-signs precompute precompute-propagate \
    propagate-globals-globally remove-unused-brs remove-unused-module-elements remove-unused-names \
    remove-unused-nonfunction-module-elements remove-unused-types reorder-functions \
    reorder-functions-by-name reorder-globals reorder-locals rereloop roundtrip rse signature-pruning \
    signature-refining simplify-globals simplify-globals-optimizing simplify-locals \
    simplify-locals-nonesting simplify-locals-nostructure simplify-locals-notee \
    simplify-locals-notee-nostructure ssa ssa-nomerge tuple-optimization type-finalizing type-merging \
    type-refining type-ssa type-unfinalizing unsubtyping untee vacuum";

/// Flags that tune those passes or allow them more, and so can be ignored too.
pub(super) const HINTS: &str = "c converge cw closed-world ffm fast-math iit ignore-implicit-traps ifwl \
    inline-functions-with-loops lmu low-memory-unused uim zero-filled-memory n no-validation no-stack-ir \
    strip-target-features d debug";

/// As [`HINTS`], with a value.
pub(super) const TUNINGS: &str = "aimfs always-inline-max-function-size fimfs flexible-inline-max-function-size ocimfs \
    one-caller-inline-max-function-size pii partial-inlining-ifs sp skip-pass";
