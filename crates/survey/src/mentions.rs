//! The entities that instructions, constant expressions and element segments name.

use lockstep_certificate::Space;
use wasmparser::{ConstExpr, Element, ElementItems, Operator};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Entity(pub Space, pub u32);

/// Visits one field of an instruction, by the name that the parser gives it.
#[rustfmt::skip]
macro_rules! immediate {
    ($visit:ident function_index $index:ident) => { $visit(Entity(Space::Function, *$index)) };
    ($visit:ident global_index $index:ident) => { $visit(Entity(Space::Global, *$index)) };
    ($visit:ident tag_index $index:ident) => { $visit(Entity(Space::Tag, *$index)) };
    ($visit:ident table $index:ident) => { $visit(Entity(Space::Table, *$index)) };
    ($visit:ident table_index $index:ident) => { $visit(Entity(Space::Table, *$index)) };
    ($visit:ident dst_table $index:ident) => { $visit(Entity(Space::Table, *$index)) };
    ($visit:ident src_table $index:ident) => { $visit(Entity(Space::Table, *$index)) };
    ($visit:ident mem $index:ident) => { $visit(Entity(Space::Memory, *$index)) };
    ($visit:ident dst_mem $index:ident) => { $visit(Entity(Space::Memory, *$index)) };
    ($visit:ident src_mem $index:ident) => { $visit(Entity(Space::Memory, *$index)) };
    ($visit:ident elem_index $index:ident) => { $visit(Entity(Space::Element, *$index)) };
    ($visit:ident array_elem_index $index:ident) => { $visit(Entity(Space::Element, *$index)) };
    ($visit:ident data_index $index:ident) => { $visit(Entity(Space::Data, *$index)) };
    ($visit:ident array_data_index $index:ident) => { $visit(Entity(Space::Data, *$index)) };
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
    let mut entities = Vec::new();
    for operator in expr.get_operators_reader().into_iter().map_while(Result::ok) {
        in_operator(&operator, &mut |entity| entities.push(entity));
    }
    entities
}

/// A list for each item of the segment.
pub fn in_items(element: &Element<'_>) -> Vec<Vec<Entity>> {
    match element.items.clone() {
        ElementItems::Functions(items) => {
            items.into_iter().flatten().map(|index| vec![Entity(Space::Function, index)]).collect()
        }
        ElementItems::Expressions(_, items) => {
            items.into_iter().flatten().map(|expr| in_constant(&expr)).collect()
        }
    }
}
