//! Every flag of Binaryen 123's `wasm-opt`, sorted by what the link does with it.

use lockstep::Level;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Own(Own),
    /// A build can do without it.
    Optional(Optional),
    /// A build relies on it, so Binaryen has to do it.
    Needed(Needed),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Own {
    Output,
    Text,
    /// With the optimise level and the shrink level that it sets in Binaryen.
    Level(Option<Level>, u8, u8),
    OptimizeLevel,
    ShrinkLevel,
    TrapsNeverHappen,
    NoInline,
    SkipPass,
    LowerSignExtension,
    DebugInfo,
    StripDebug,
    StripDwarf,
    StripProducers,
    StripTargetFeatures,
    InputSourceMap,
    OutputSourceMap,
    SourceMapUrl,
    Feature,
    Quiet,
    Version,
    Help,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Optional {
    /// Lockstep's passes run in its place.
    Optimization,
    /// As `Optimization`, unless a needed pass follows: some take only flat code, which no file can hold.
    Flatten,
    /// An optimisation that Binaryen makes as it writes.
    StackIr,
    /// A setting, which Binaryen is given if it runs.
    Hint,
    PassArgument,
    /// Nothing runs in its place, and Binaryen is not told.
    Unused,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Needed {
    Transformation,
    /// It prints something about the module as it is at that step.
    Query,
    /// It changes nothing in a module without legacy exceptions.
    Exnref,
    /// As `Exnref`, after all other steps.
    ExnrefAtEnd,
    /// It spans the run or changes how the input is read, so Binaryen gets the whole command line.
    WholeRun,
}

/// A word is a flag's spellings, with commas between them and `=` at the end if it needs a value.
const TABLE: &[(Role, &str)] = &[
    (Role::Own(Own::Output), "--output,-o="),
    (Role::Own(Own::Text), "--emit-text,-S"),
    (Role::Own(Own::Level(None, 0, 0)), "-O0"),
    // clang passes on its own -Og, which Binaryen refuses.
    (Role::Own(Own::Level(Some(Level::O1), 1, 0)), "-O1 -Og"),
    (Role::Own(Own::Level(Some(Level::Os), 2, 0)), "-O2"),
    (Role::Own(Own::Level(Some(Level::Os), 2, 1)), "-O -Os"),
    (Role::Own(Own::Level(Some(Level::Oz), 2, 2)), "-Oz"),
    (Role::Own(Own::Level(Some(Level::O3), 3, 0)), "-O3"),
    (Role::Own(Own::Level(Some(Level::O3), 4, 0)), "-O4"),
    (Role::Own(Own::OptimizeLevel), "--optimize-level,-ol="),
    (Role::Own(Own::ShrinkLevel), "--shrink-level,-s="),
    (Role::Own(Own::TrapsNeverHappen), "--traps-never-happen,-tnh"),
    (Role::Own(Own::NoInline), "--no-inline --no-full-inline"),
    (Role::Own(Own::SkipPass), "--skip-pass,-sp="),
    (Role::Own(Own::LowerSignExtension), "--signext-lowering"),
    (Role::Own(Own::DebugInfo), "--debuginfo,-g"),
    (Role::Own(Own::StripDebug), "--strip-debug --strip"),
    (Role::Own(Own::StripDwarf), "--strip-dwarf"),
    (Role::Own(Own::StripProducers), "--strip-producers"),
    (Role::Own(Own::StripTargetFeatures), "--strip-target-features"),
    (Role::Own(Own::InputSourceMap), "--input-source-map,-ism="),
    (Role::Own(Own::OutputSourceMap), "--output-source-map,-osm="),
    (Role::Own(Own::SourceMapUrl), "--output-source-map-url,-osu="),
    (
        Role::Own(Own::Feature),
        "--enable-* --disable-* --all-features,-all --mvp-features,-mvp --detect-features",
    ),
    (Role::Own(Own::Quiet), "--quiet,-q"),
    (Role::Own(Own::Version), "--version"),
    (Role::Own(Own::Help), "--help,-h"),
    (Role::Optional(Optional::Optimization), OPTIMIZATIONS),
    (Role::Optional(Optional::Flatten), "--flatten"),
    (Role::Optional(Optional::StackIr), "--generate-stack-ir --optimize-stack-ir"),
    (Role::Optional(Optional::Hint), HINTS),
    (Role::Optional(Optional::PassArgument), "--pass-arg,-pa="),
    // Emscripten sends --post-emscripten only when it optimises; its other builds work without.
    (
        Role::Optional(Optional::Unused),
        "--converge,-c --no-partial-inline --post-emscripten --propagate-debug-locs",
    ),
    (Role::Needed(Needed::Transformation), TRANSFORMATIONS),
    (Role::Needed(Needed::Query), QUERIES),
    (Role::Needed(Needed::Exnref), "--translate-to-exnref --translate-to-new-eh"),
    (Role::Needed(Needed::ExnrefAtEnd), "--emit-exnref --experimental-new-eh"),
    (Role::Needed(Needed::WholeRun), WHOLE_RUN),
];

const OPTIMIZATIONS: &str = "\
    --abstract-type-refining --avoid-reinterprets --cfp --cfp-reftest --coalesce-locals \
    --coalesce-locals-learning --code-folding --code-pushing --const-hoisting --dae --dae-optimizing --dce \
    --dfo --directize --discard-global-effects --duplicate-function-elimination \
    --duplicate-import-elimination --generate-global-effects --global-refining --gsi --gto --gufa \
    --gufa-cast-all --gufa-optimizing --heap-store-optimization --heap2local --inline-main --inlining \
    --inlining-optimizing --licm --local-cse --local-subtyping --memory-packing --merge-blocks \
    --merge-j2cl-itables --merge-locals --merge-similar-functions --minimize-rec-groups --monomorphize \
    --monomorphize-always --once-reduction --optimize-added-constants --optimize-added-constants-propagate \
    --optimize-casts --optimize-for-js --optimize-instructions --optimize-j2cl --outlining \
    --pick-load-signs --precompute --precompute-propagate --propagate-globals-globally --remove-unused-brs \
    --remove-unused-module-elements --remove-unused-names --remove-unused-nonfunction-module-elements \
    --remove-unused-types --reorder-functions --reorder-functions-by-name --reorder-globals \
    --reorder-locals --rereloop --roundtrip --rse --signature-pruning --signature-refining \
    --simplify-globals --simplify-globals-optimizing --simplify-locals --simplify-locals-nonesting \
    --simplify-locals-nostructure --simplify-locals-notee --simplify-locals-notee-nostructure --ssa \
    --ssa-nomerge --tuple-optimization --type-finalizing --type-merging --type-refining --type-ssa \
    --type-unfinalizing --unsubtyping --untee --vacuum";

const HINTS: &str = "\
    --always-inline-max-function-size,-aimfs= --closed-world,-cw --debug,-d --fast-math,-ffm \
    --flexible-inline-max-function-size,-fimfs= --ignore-implicit-traps,-iit \
    --inline-functions-with-loops,-ifwl --low-memory-unused,-lmu --no-stack-ir --no-validation,-n \
    --one-caller-inline-max-function-size,-ocimfs= --partial-inlining-ifs,-pii= --preserve-type-order \
    --zero-filled-memory,-uim";

const TRANSFORMATIONS: &str = "\
    --alignment-lowering --asyncify --dealign --denan --emit-target-features --enclose-world \
    --extract-function --extract-function-index --fpcast-emu --generate-dyncalls --generate-i64-dyncalls \
    --i64-to-i32-lowering --instrument-locals --instrument-memory --intrinsic-lowering --jspi \
    --legalize-and-prune-js-interface --legalize-js-interface --limit-segments \
    --llvm-memory-copy-fill-lowering --llvm-nontrapping-fptoint-lowering --log-execution \
    --memory64-lowering --minify-imports --minify-imports-and-exports \
    --minify-imports-and-exports-and-modules --mod-asyncify-always-and-only-unwind \
    --mod-asyncify-never-unwind --multi-memory-lowering --multi-memory-lowering-with-bounds-checks \
    --name-types --poppify --remove-imports --remove-memory --remove-memory-init --remove-non-js-ops \
    --safe-heap --separate-data-segments --set-globals --spill-pointers --stack-check --string-gathering \
    --string-lowering --string-lowering-magic-imports --string-lowering-magic-imports-assert --strip-eh \
    --stub-unsupported-js --table64-lowering --trace-calls --trap-mode-clamp --trap-mode-js";

const QUERIES: &str = "\
    --dwarfdump --func-metrics --metrics --nm --print --print-call-graph --print-features --print-full \
    --print-function-map --print-minified --souperify --souperify-single-use --symbolmap";

const WHOLE_RUN: &str = "\
    --emit-spec-wrapper,-esw= --emit-wasm2c-wrapper= --experimental-poppy --extra-fuzz-command,-efc= \
    --fuzz-exec,-fe --fuzz-exec-before,-feh --fuzz-passes,-fp --fuzz-preserve-imports-exports \
    --initial-fuzz,-if= --no-fuzz-memory --no-fuzz-oob --print-stack-ir --translate-to-fuzz,-ttf";

#[derive(Clone, Copy)]
pub struct Flag {
    pub role: Role,
    pub needs_value: bool,
    /// With commas between them.
    pub spellings: &'static str,
}

pub fn all() -> impl Iterator<Item = Flag> {
    TABLE.iter().flat_map(|&(role, words)| {
        let flag = move |word: &'static str| Flag {
            role,
            needs_value: word.ends_with('='),
            spellings: word.trim_end_matches('='),
        };
        words.split_whitespace().map(flag)
    })
}

/// `name` has no dashes in front: any number of them will do.
pub fn find(name: &str) -> Option<Flag> {
    let is_match = |spelling: &str| {
        let spelling = spelling.trim_start_matches('-');
        spelling.strip_suffix('*').map_or(spelling == name, |prefix| name.starts_with(prefix))
    };
    all().find(|flag| flag.spellings.split(',').any(is_match))
}
