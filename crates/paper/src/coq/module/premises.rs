//! Where `proofs/Modules/Rule.v` asks more of two modules than the Rust rule does. Such a run is refused
//! by name, since Coq could only say that its checker fails.

use std::collections::BTreeSet;

use lockstep_kernel::{Both, Side};
use lockstep_wasm::rule::Placement;
use lockstep_wasm::{
    Correspondence, DataIdx, Entity, FuncIdx, MemIdx, Module, ModuleFact, Space, TableIdx, View, decode,
};
use wasmparser::{ConstExpr, DataKind, ElementKind, Export};

use super::definition::element_items;
use super::instruction::constant_expression;
use crate::coq::OutsideModel;

pub(super) fn require(premise: bool, lacking: &str) -> Result<(), OutsideModel> {
    if premise { Ok(()) } else { Err(OutsideModel::new(format!("rule for {lacking}"))) }
}

pub(super) fn is_literal(expr: &ConstExpr<'_>) -> bool {
    let mut reader = expr.get_operators_reader();
    let first = reader.read().ok();
    let is_null =
        matches!(first, Some(wasmparser::Operator::RefNull { .. } | wasmparser::Operator::V128Const { .. }));
    (is_null || first.as_ref().and_then(decode::constant).is_some()) && reader.is_end_then_eof()
}

/// The model's `data_is_fixed`.
fn data_is_fixed(module: &Module<'_>) -> bool {
    let is_fixed = |index: DataIdx| match (&module.data[index].kind, Placement::of(module, index.into())) {
        (DataKind::Active { memory_index, offset_expr }, Some(placement)) => {
            placement.safe_offset.is_some()
                && is_literal(offset_expr)
                && module.import(MemIdx(*memory_index)).is_none()
        }
        _ => true,
    };
    module.import_count(Space::Table) == 0 && module.data.keys().all(is_fixed)
}

/// What the model's `instantiation` does, under the shared names.
fn instantiation(view: &View<'_>) -> Result<Vec<String>, OutsideModel> {
    let (module, mut steps) = (view.module, Vec::new());
    let mut write = |target: Entity, expr: Option<&ConstExpr<'_>>, contents: Vec<String>| {
        steps.push(target.space().entity(view.name(target)).to_string());
        steps.extend(
            expr.map(|expr| constant_expression(view, expr))
                .transpose()?
                .into_iter()
                .flatten()
                .chain(contents),
        );
        Ok::<_, OutsideModel>(())
    };
    for (index, global) in &module.globals {
        if let Some(expr) = global.init.as_ref().filter(|expr| !is_literal(expr)) {
            require(global.constant.is_none(), "a constant global that is defined by another")?;
            write(index.into(), Some(expr), Vec::new())?;
        }
    }
    for (index, table) in module.tables.iter().filter(|(_, table)| table.init.is_some()) {
        write(index.into(), table.init.as_ref(), Vec::new())?;
    }
    for (index, element) in &module.elements {
        let items = element_items(view, element)?.concat();
        match &element.kind {
            ElementKind::Declared => {}
            ElementKind::Passive => write(index.into(), None, items)?,
            ElementKind::Active { table_index, offset_expr } => {
                write(TableIdx(table_index.unwrap_or(0)).into(), Some(offset_expr), items)?;
            }
        }
    }
    for data in module.data.values().take(if data_is_fixed(module) { 0 } else { usize::MAX }) {
        if let DataKind::Active { memory_index, offset_expr } = &data.kind {
            write(MemIdx(*memory_index).into(), Some(offset_expr), vec![format!("{:?}", data.data)])?;
        }
    }
    Ok(steps)
}

/// The model's `referable`, with the module's own indices. `in_code` are the references that its functions take.
fn referable(
    module: &Module<'_>,
    exports: &[Export<'_>],
    in_code: &[FuncIdx],
) -> Result<BTreeSet<FuncIdx>, OutsideModel> {
    let steps = instantiation(&View::plain(module, false))?;
    let at_start = steps.iter().filter_map(|step| step.strip_prefix("RefFunc ")?.parse().ok()).map(FuncIdx);
    let all = at_start
        .chain(in_code.iter().copied())
        .chain(Module::function_exports(exports).map(|(_, function)| function));
    Ok(all.filter(|&function| module.body(function).is_some()).collect())
}

/// Gives the left module's [`referable`] functions.
pub(super) fn check(
    views: Both<&View<'_>>,
    certificate: &Correspondence,
    exports: Both<&[Export<'_>]>,
    references: Both<&[FuncIdx]>,
) -> Result<BTreeSet<FuncIdx>, OutsideModel> {
    let is_of_table = |fact: &ModuleFact| matches!(fact, ModuleFact::Fixed(_) | ModuleFact::CalledOnlyAs(..));
    require(!certificate.facts.iter().any(is_of_table), "facts about tables")?;
    let steps = Both::try_from_fn(|side| instantiation(views[side]))?;
    require(steps.left == steps.right, "dropping or changing what instantiation writes")?;

    let referable =
        Both::try_from_fn(|side: Side| referable(views[side].module, exports[side], references[side]))?;
    let partners: BTreeSet<_> =
        referable.left.iter().map(|&function| FuncIdx(views.left.reference(function))).collect();
    require(partners.len() == referable.left.len(), "merging functions that have references")?;
    require(partners == referable.right, "dropping the last reference to a function")?;

    let paired: BTreeSet<_> = certificate.pairs(Space::Data).map(|pair| pair.right).collect();
    let is_new = |(index, data): (DataIdx, &wasmparser::Data<'_>)| {
        matches!(data.kind, DataKind::Passive) && !paired.contains(&index.into())
    };
    require(!views.right.module.data.iter().any(is_new), "adding a passive data segment")?;
    Ok(referable.left)
}
