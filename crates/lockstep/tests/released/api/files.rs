//! The crate's root.

use std::fmt::Display;
use std::time::Duration;

use lockstep::{
    CheckOptions, Checked, Counterexample, Error, ErrorKind, Explanation, Failure, FunctionCounts,
    Instruction, Kind, Location, Optimized, Options, Origin, Progress, Relation, Semantics, Site, Target,
    Verdict,
};

use super::{Plain, implements, typed};

implements!(ErrorKind, FunctionCounts, Kind, Origin, Progress, Relation, Semantics, Target, Verdict
    => [Plain + Copy + Eq]);
implements!(Counterexample, Explanation, Failure, Instruction, Location, Site => [Plain + Eq]);
implements!(CheckOptions, Checked, Error, Optimized => [Plain]);
implements!(Options => [Clone + Send + Sync]);
implements!(CheckOptions, FunctionCounts, Options, Progress, Relation, Semantics => [Default]);
implements!(Counterexample, Explanation, Failure, Kind, Location, Relation, Verdict => [Display]);
implements!(Error => [std::error::Error + 'static]);

typed! {
    [ErrorKind::Usage, ErrorKind::Input, ErrorKind::Unproved] => [ErrorKind; 3];
    [Kind::Il, Kind::WasmText, Kind::WasmBinary] => [Kind; 3];
    [Origin::Left, Origin::Right, Origin::Certificate] => [Origin; 3];
    [Relation::Bisim, Relation::Sim] => [Relation; 2];
    [Semantics::Functional, Semantics::Imperative] => [Semantics; 2];
    [Target::Functional, Target::Imperative] => [Target; 2];
    [Verdict::Proved, Verdict::Refuted, Verdict::Unknown] => [Verdict; 3];

    lockstep::optimize => fn(&[u8], &Options) -> Result<Optimized, Error>;
    lockstep::convert => fn(&[u8], Target, &Options) -> Result<Optimized, Error>;
    lockstep::check => fn(&[u8], &[u8], &CheckOptions) -> Result<Checked, Error>;
    lockstep::why => fn(&[u8], &str, &Options) -> Result<Vec<Explanation>, Error>;
    lockstep::pass_names().collect() => Vec<&'static str>;

    Options::new => fn() -> Options;
    Options::passes => fn(Options, [&'static str; 1]) -> Options;
    Options::passes => fn(Options, Vec<String>) -> Options;
    Options::relation => fn(Options, Relation) -> Options;
    Options::semantics => fn(Options, Semantics) -> Options;
    Options::keep_export => fn(Options, String) -> Options;
    Options::keep_export => fn(Options, &'static str) -> Options;
    Options::keep_imports => fn(Options, bool) -> Options;
    Options::strip_debug => fn(Options, bool) -> Options;
    Options::strip_dwarf => fn(Options, bool) -> Options;
    Options::strip_producers => fn(Options, bool) -> Options;
    Options::on_progress => fn(Options, Box<dyn Fn(Progress) + Send + Sync>) -> Options;
    Options::jobs => fn(Options, usize) -> Options;
    Options::output_kind => fn(Options, Kind) -> Options;
    Options::record_proof => fn(Options, bool) -> Options;
    Options::record_coq => fn(Options, bool) -> Options;
    Options::record_report => fn(Options, String, &'static str) -> Options;
    Options::record_report => fn(Options, &'static str, String) -> Options;

    Progress::stage => fn(Progress) -> &'static str;
    Progress::fraction => fn(Progress) -> Option<f64>;

    Optimized::output => fn(&Optimized) -> &[u8];
    Optimized::into_output => fn(Optimized) -> Vec<u8>;
    Optimized::kind => fn(&Optimized) -> Kind;
    Optimized::functions => fn(&Optimized) -> FunctionCounts;
    Optimized::warnings => fn(&Optimized) -> &[String];
    |it| it.removed().collect() => fn(&Optimized) -> Vec<(&'static str, usize)>;
    |it| it.parts().collect() => fn(&Optimized) -> Vec<(&'static str, usize, usize)>;
    |it| it.timings().collect() => fn(&Optimized) -> Vec<(&'static str, Duration)>;
    Optimized::certificate => fn(&Optimized) -> Vec<u8>;
    Optimized::proof => fn(&Optimized) -> Option<&str>;
    Optimized::report => fn(&Optimized) -> Option<&str>;
    Optimized::coq => fn(&Optimized) -> Option<&str>;

    FunctionCounts::total => fn(FunctionCounts) -> usize;
    FunctionCounts::proved => fn(FunctionCounts) -> usize;
    FunctionCounts::unproved => fn(FunctionCounts) -> usize;

    CheckOptions::new => fn() -> CheckOptions;
    CheckOptions::relation => fn(CheckOptions, Relation) -> CheckOptions;
    CheckOptions::semantics => fn(CheckOptions, Semantics, Semantics) -> CheckOptions;
    CheckOptions::contextual => fn(CheckOptions, bool) -> CheckOptions;
    CheckOptions::certificate => fn(CheckOptions, Vec<u8>) -> CheckOptions;
    CheckOptions::certificate => fn(CheckOptions, &'static [u8]) -> CheckOptions;
    CheckOptions::effort => fn(CheckOptions, u32) -> CheckOptions;
    CheckOptions::jobs => fn(CheckOptions, usize) -> CheckOptions;
    CheckOptions::record_proof => fn(CheckOptions, bool) -> CheckOptions;
    CheckOptions::record_coq => fn(CheckOptions, bool) -> CheckOptions;
    CheckOptions::record_report => fn(CheckOptions, String, &'static str) -> CheckOptions;
    CheckOptions::record_report => fn(CheckOptions, &'static str, String) -> CheckOptions;

    Checked::verdict => fn(&Checked) -> Verdict;
    Checked::functions => fn(&Checked) -> FunctionCounts;
    Checked::failures => fn(&Checked) -> &[Failure];
    Checked::counterexample => fn(&Checked) -> Option<&Counterexample>;
    Checked::warnings => fn(&Checked) -> &[String];
    Checked::certificate => fn(&Checked) -> Option<Vec<u8>>;
    Checked::proof => fn(&Checked) -> Option<&str>;
    Checked::report => fn(&Checked) -> Option<&str>;
    Checked::coq => fn(&Checked) -> Option<&str>;

    Counterexample::steps => fn(&Counterexample) -> &[String];
    Counterexample::behaviours => fn(&Counterexample) -> (&str, &str);
    Counterexample::inputs => fn(&Counterexample) -> &[(String, i32)];
    Counterexample::replies => fn(&Counterexample) -> &[i32];
    Counterexample::run_arguments => fn(&Counterexample) -> Option<(Vec<String>, Vec<String>)>;

    Failure::function => fn(&Failure) -> Option<&str>;
    Failure::rule => fn(&Failure) -> &str;
    Failure::reason => fn(&Failure) -> &str;
    Failure::places => fn(&Failure) -> Option<(&str, &str)>;
    Failure::left_site => fn(&Failure) -> Option<&Site>;
    Failure::right_site => fn(&Failure) -> Option<&Site>;

    Site::module => fn(&Site) -> usize;
    Site::function_index => fn(&Site) -> u32;
    Site::offset => fn(&Site) -> u64;
    Site::instructions => fn(&Site) -> &[Instruction];

    Instruction::offset => fn(&Instruction) -> u64;
    Instruction::text => fn(&Instruction) -> &str;

    Explanation::module => fn(&Explanation) -> Option<usize>;
    Explanation::index => fn(&Explanation) -> u32;
    Explanation::name => fn(&Explanation) -> Option<&str>;
    Explanation::is_alive => fn(&Explanation) -> bool;
    Explanation::chain => fn(&Explanation) -> &[String];

    Error::kind => fn(&Error) -> ErrorKind;
    Error::message => fn(&Error) -> &str;
    Error::origin => fn(&Error) -> Option<Origin>;
    Error::location => fn(&Error) -> Option<&Location>;

    Location::line => fn(&Location) -> usize;
    Location::column => fn(&Location) -> usize;
    Location::excerpt => fn(&Location) -> &str;
}
