//! The entities that instructions, constant expressions and element segments name.

use lockstep_wasm::{DataIdx, ElemIdx, Entity, FuncIdx, GlobalIdx, MemIdx, Module, TableIdx, TagIdx, decode};
use wasmparser::{ConstExpr, Element, ElementItems, Operator};

/// Visits one field of an instruction, by the name that the parser gives it.
#[rustfmt::skip]
macro_rules! immediate {
    ($visit:ident function_index $index:ident) => { $visit(FuncIdx(*$index).into()) };
    ($visit:ident global_index $index:ident) => { $visit(GlobalIdx(*$index).into()) };
    ($visit:ident tag_index $index:ident) => { $visit(TagIdx(*$index).into()) };
    ($visit:ident table $index:ident) => { $visit(TableIdx(*$index).into()) };
    ($visit:ident table_index $index:ident) => { $visit(TableIdx(*$index).into()) };
    ($visit:ident dst_table $index:ident) => { $visit(TableIdx(*$index).into()) };
    ($visit:ident src_table $index:ident) => { $visit(TableIdx(*$index).into()) };
    ($visit:ident mem $index:ident) => { $visit(MemIdx(*$index).into()) };
    ($visit:ident dst_mem $index:ident) => { $visit(MemIdx(*$index).into()) };
    ($visit:ident src_mem $index:ident) => { $visit(MemIdx(*$index).into()) };
    ($visit:ident elem_index $index:ident) => { $visit(ElemIdx(*$index).into()) };
    ($visit:ident array_elem_index $index:ident) => { $visit(ElemIdx(*$index).into()) };
    ($visit:ident data_index $index:ident) => { $visit(DataIdx(*$index).into()) };
    ($visit:ident array_data_index $index:ident) => { $visit(DataIdx(*$index).into()) };
    ($visit:ident $other:ident $value:ident) => { _ = $value };
}

/// Leaves out the memory of a load or a store, and the tags of a `try_table`.
pub fn in_operator(operator: &Operator<'_>, visit: &mut impl FnMut(Entity)) {
    macro_rules! operators {
        ($(@$proposal:ident $op:ident $({ $($field:ident: $ty:ty),* })? => $visit:ident ($($ann:tt)*))*) => {
            match operator {
                $(Operator::$op $({ $($field),* })? => { $($(immediate!(visit $field $field);)*)? })*
                _ => {}
            }
        };
    }
    wasmparser::for_each_operator!(operators);
}

pub fn in_constant(expr: &ConstExpr<'_>) -> Vec<Entity> {
    let (mut entities, mut reader) = (Vec::new(), expr.get_binary_reader());
    while let Some(Ok(operator)) = (!reader.eof()).then(|| decode::operator(&mut reader)) {
        in_operator(&operator, &mut |entity| entities.push(entity));
    }
    entities
}

/// A list for each item of the segment.
pub fn in_items(element: &Element<'_>) -> Vec<Vec<Entity>> {
    match element.items.clone() {
        ElementItems::Functions(items) => {
            items.into_iter().flatten().map(|index| vec![FuncIdx(index).into()]).collect()
        }
        ElementItems::Expressions(_, items) => {
            items.into_iter().flatten().map(|expr| in_constant(&expr)).collect()
        }
    }
}

/// What the initial value of a table, a global or an element segment names, item by item. To the
/// code a segment that only declares is empty.
pub fn in_initial_value(module: &Module<'_>, entity: Entity) -> Vec<Vec<Entity>> {
    match entity {
        Entity::Global(global) => module.globals[global].init.iter().map(in_constant).collect(),
        Entity::Table(table) => module.tables[table].init.iter().map(in_constant).collect(),
        Entity::Element(element) if !module.only_declares(element) => in_items(&module.elements[element]),
        _ => Vec::new(),
    }
}
