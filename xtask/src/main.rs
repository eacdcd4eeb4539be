//! `cargo xtask`: chores that need more than Rust, or more time than a test.

mod bench;
mod client;
mod clients;
mod corpus;
mod debug_info;
mod dist;
mod fuzz;
mod guided;
mod layout;
mod legacy;
mod lockstep;
mod measure;
mod mutants;
mod report;
mod shell;
mod sizes;
mod table;
mod tally;
mod toolchains;

use clap::Parser;

#[derive(Parser)]
#[command(name = "cargo xtask", about)]
enum Task {
    /// Fetch the corpus of real modules, and wasm-opt to compare with
    Corpus(corpus::FetchArgs),
    /// Measure Lockstep, side by side with wasm-opt, and print Markdown tables
    Bench(bench::Args),
    /// Optimise the corpus, and use each module through its own client under Node
    Clients(clients::Args),
    /// Change single instructions in the corpus, and see what `check` says
    Mutants(mutants::Args),
    /// Run the specification's legacy exception tests under Node, before and after optimisation
    LegacyExceptions(legacy::Args),
    /// Use the HTML report in headless Chromium, and take screenshots
    Report(report::Args),
    /// Run a fuzz target
    Fuzz(fuzz::Args),
    /// Build a C++ program with Emscripten and clang through the wasm-opt link, and run it under Node
    Toolchains(toolchains::Args),
    /// Optimise programs with debug information, and have LLVM, Wasmtime and Node read the result
    DebugInfo(debug_info::Args),
    /// Make an archive, an npm package and a Python wheel, and install and try each
    Dist(dist::Args),
    /// Make a profile-guided build of the command, for `dist --lockstep`
    Guided(guided::Args),
    /// List the functions that `opt` runs, which a release build puts side by side
    Layout(layout::Args),
    #[command(hide = true)]
    Measure(measure::Args),
}

fn main() -> anyhow::Result<()> {
    match Task::parse() {
        Task::Corpus(args) => corpus::run(&args),
        Task::Bench(args) => bench::run(&args),
        Task::Clients(args) => clients::run(&args),
        Task::Mutants(args) => mutants::run(&args),
        Task::LegacyExceptions(args) => legacy::run(&args),
        Task::Report(args) => report::run(&args),
        Task::Fuzz(args) => fuzz::run(&args),
        Task::Toolchains(args) => toolchains::run(&args),
        Task::DebugInfo(args) => debug_info::run(&args),
        Task::Dist(args) => dist::run(&args),
        Task::Guided(args) => guided::run(&args),
        Task::Layout(args) => layout::run(&args),
        Task::Measure(args) => measure::run(&args),
    }
}
