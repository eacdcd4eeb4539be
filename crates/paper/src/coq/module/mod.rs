//! Writes a run on two modules as a theorem about their meaning in `proofs/Wasm`.

mod body;
mod certificate;
mod claims;
mod definition;
mod instruction;
mod layout;
mod premises;
mod relation;
mod types;

use lockstep_certificate::ModuleCertificate;
use lockstep_kernel::{Both, Relation, Side};
use lockstep_wasm::rule::Pairing;
use lockstep_wasm::{FuncIdx, Module};
use rustc_hash::FxHashMap;
use wasmparser::Export;

pub use self::body::{Body, Step};
use self::definition::Writer;
pub use self::instruction::bits;
pub use self::layout::Layout;
use crate::coq::OutsideModel;
use crate::coq::script::Script;

/// What a file with modules in it starts with.
pub const PRELUDE: &str = "From Lockstep Require Import ExportedModules.\nLocal Open Scope Z_scope.\n";

/// Defines `module` as `name`, and the code of its function `N` as `name_N`.
fn define(
    script: &mut Script,
    name: &str,
    module: &Module<'_>,
    exports: &[Export<'_>],
) -> Result<FxHashMap<FuncIdx, Body>, OutsideModel> {
    let mut writer = Writer::new(script, module);
    let code_name = |function| format!("{name}_{function}");
    let bodies = module
        .defined_functions()
        .into_iter()
        .map(|function| Ok((function, writer.code(&code_name(function), function)?)));
    let bodies = bodies.collect::<Result<_, OutsideModel>>()?;
    let code = writer.module(code_name, exports, true)?;
    script.define(name, &code);
    Ok(bodies)
}

/// Definitions that end with `module`, as `name`.
pub fn definition(name: &str, module: &Module<'_>) -> Result<String, OutsideModel> {
    let mut script = Script::default();
    define(&mut script, name, module, &module.exports)?;
    Ok(script.finish())
}

/// Defines `outline`, which is `module` without code, exports and the contents of segments, and as `code_N` those of `functions`
/// that the model has all of. Gives those too.
pub fn outline(
    module: &Module<'_>,
    functions: &[FuncIdx],
) -> Result<(String, FxHashMap<FuncIdx, Body>), OutsideModel> {
    let mut script = Script::default();
    let mut writer = Writer::new(&mut script, module);
    let read =
        |&function: &FuncIdx| Some((function, writer.code(&format!("code_{function}"), function).ok()?));
    let bodies = functions.iter().filter_map(read).collect();
    let code = writer.module(|_| "(Code [] [])".to_owned(), &[], false)?;
    script.define("outline", &code);
    Ok((script.finish(), bodies))
}

/// A Coq file that states that `modules` are related, and proves it by running the verified module rule on
/// `certificate`. The Rust rule has accepted that.
pub fn theorem(
    modules: Both<&Module<'_>>,
    certificate: &ModuleCertificate,
    relation: Relation,
) -> Result<String, OutsideModel> {
    let definitions = definitions(modules, certificate, relation)?;
    let statement = format!("modules_related {relation:?} left_module right_module");
    let rule =
        if certificate.facts.is_empty() { "run_module_rule" } else { "run_module_rule_claiming run_claims" };
    Ok(super::theorem_file(PRELUDE, &definitions, &statement, &format!("{rule} run_certificate")))
}

/// Defines `left_module`, `right_module` and `run_certificate`; and `run_claims`, if there are any.
pub(super) fn definitions(
    modules: Both<&Module<'_>>,
    certificate: &ModuleCertificate,
    relation: Relation,
) -> Result<String, OutsideModel> {
    let pairing = Pairing::new(modules, certificate)
        .map_err(|_| OutsideModel::new("rule for a foreign certificate"))?;
    let is_kept = |export: &&Export<'_>| modules.right.exports.iter().any(|kept| kept.name == export.name);
    let exports =
        Both::from_fn(|side| modules[side].exports.iter().filter(is_kept).cloned().collect::<Vec<_>>());

    let mut script = Script::default();
    let bodies = Both::try_from_fn(|side| {
        let dropped = if exports[side].len() < modules[side].exports.len() {
            ", less the exports that were dropped"
        } else {
            ""
        };
        script.heading(&format!("The {} module{dropped}", side.name()));
        define(&mut script, &format!("{}_module", side.name()), modules[side], &exports[side])
    })?;
    let references = Both::from_fn(|side: Side| {
        bodies[side].values().flat_map(|body| body.references.clone()).collect::<Vec<_>>()
    });
    let (exports, references) =
        (Both::from_fn(|side| &exports[side][..]), Both::from_fn(|side| &references[side][..]));
    let referable = premises::check(pairing.views.as_ref(), certificate, exports, references)?;

    script.heading("The certificate. The theorem does not depend on what it says");
    if !certificate.facts.is_empty() {
        claims::write(&mut script, &pairing, certificate, &bodies.left, referable)?;
    }
    certificate::Writer { script: &mut script, pairing: &pairing, certificate, bodies: bodies.as_ref() }
        .write(relation)?;
    Ok(script.finish())
}
