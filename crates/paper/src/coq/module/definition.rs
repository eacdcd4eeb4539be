//! A whole module, as a value of `proofs/Wasm/Instructions.v`.

use lockstep_wasm::{
    DataIdx, ElemIdx, Entity, FuncIdx, GlobalIdx, MemIdx, Module, Space, TableIdx, TagIdx, View,
};
use wasmparser::{ConstExpr, DataKind, Element, ElementItems, ElementKind, Export};

use super::body::Body;
use super::instruction::constant_expression;
use super::types::{address_type, function_type, value_type, value_types};
use crate::coq::OutsideModel;
use crate::coq::script::{Code, Script};

type Result<T = Code> = std::result::Result<T, OutsideModel>;

/// Of the model's only size of page.
const PAGE_SIZE_LOG: u32 = 16;

/// Different names give different strings.
fn string(name: &str) -> String {
    format!("\"{}\"%string", name.escape_default().to_string().replace('"', "\"\""))
}

fn space_name(space: Space) -> &'static str {
    match space {
        Space::Function => "Functions",
        Space::Table => "Tables",
        Space::Memory => "Memories",
        Space::Global => "Globals",
        Space::Tag => "Tags",
        Space::Element => "Elements",
        Space::Data => "Data",
    }
}

/// The expression of each item.
pub(super) fn element_items(view: &View<'_>, element: &Element<'_>) -> Result<Vec<Vec<String>>> {
    match element.items.clone() {
        ElementItems::Functions(items) => {
            items.into_iter().map(|item| Ok(vec![format!("RefFunc {}", view.name(FuncIdx(item?)))])).collect()
        }
        ElementItems::Expressions(_, items) => {
            items.into_iter().map(|item| constant_expression(view, &item?)).collect()
        }
    }
}

/// Writes the parts of one module, with its own indices.
pub(super) struct Writer<'a> {
    pub script: &'a mut Script,
    pub view: View<'a>,
}

impl<'a> Writer<'a> {
    pub fn new(script: &'a mut Script, module: &'a Module<'a>) -> Self {
        Self { script, view: View::plain(module, false) }
    }

    /// Defines the code of `function` as `name`.
    pub fn code(&mut self, name: &str, function: FuncIdx) -> Result<Body> {
        let body = Body::read(self.script, &self.view, function)?;
        self.script.define(name, &body.code);
        Ok(body)
    }

    /// `code` names the code of each defined function. The contents of segments are left out unless
    /// `with_segments`.
    pub fn module(
        &mut self,
        code: impl Fn(FuncIdx) -> String,
        exports: &[Export<'_>],
        with_segments: bool,
    ) -> Result {
        let module = self.view.module;
        let exports = exports.iter().map(|export| {
            let space = space_name(Entity::exported(export).space());
            Code::atom(format!("({}, ({space}, {}%N))", string(export.name), export.index)).on_new_line()
        });
        let empty = |item| Ok(format!("Segment Passive (@nil {item})"));
        let parts = [
            self.each("function", module.count(Space::Function), |this, index| {
                let ty = function_type(module, module.functions[FuncIdx(index)])?;
                Ok(format!("Function {ty} {}", this.origin(Space::Function, index, code(FuncIdx(index)))))
            })?,
            self.each("table", module.count(Space::Table), Self::table)?,
            self.each("memory", module.count(Space::Memory), Self::memory)?,
            self.each("global", module.count(Space::Global), Self::global)?,
            self.each("tag", module.count(Space::Tag), |this, index| {
                Ok(format!(
                    "Tag {} {}",
                    value_types(module.payload(TagIdx(index)))?,
                    this.origin(Space::Tag, index, "tt")
                ))
            })?,
            self.each("(segment (list instruction))", module.count(Space::Element), |this, index| {
                if with_segments { this.element(index) } else { empty("(list instruction)") }
            })?,
            self.each("(segment Z)", module.count(Space::Data), |this, index| {
                if with_segments { this.data(index) } else { empty("Z") }
            })?,
            self.script.list("(string * entity)", exports.collect()),
            Code::atom(module.start.map_or("None".to_owned(), |start| format!("(Some {start}%N)"))),
        ];
        Ok(Code::apply("Module", parts))
    }

    fn each(&mut self, ty: &str, count: u32, write: impl Fn(&mut Self, u32) -> Result<String>) -> Result {
        let items: Result<_> =
            (0..count).map(|index| Ok(Code::atom(write(self, index)?).on_new_line())).collect();
        Ok(self.script.list(ty, items?))
    }

    fn origin(&self, space: Space, index: u32, definition: impl std::fmt::Display) -> String {
        match self.view.module.request(space.entity(index)) {
            Some(import) => {
                format!("(Import (Name {} {} {}))", string(import.module), string(import.name), import.turn)
            }
            None => format!("(Defined {definition})"),
        }
    }

    fn expression(&self, expr: &ConstExpr<'_>) -> Result<String> {
        Ok(format!("[{}]", constant_expression(&self.view, expr)?.join("; ")))
    }

    fn table(&mut self, index: u32) -> Result<String> {
        let table = &self.view.module.tables[TableIdx(index)];
        let most = table.ty.maximum.unwrap_or(if table.ty.table64 { u64::MAX } else { u32::MAX.into() });
        let first = table.init.as_ref().map(|expr| self.expression(expr)).transpose()?;
        let first = first.map_or("None".to_owned(), |expr| format!("Some {expr}"));
        let origin =
            self.origin(Space::Table, index, format!("(Limits {} {most}, {first})", table.ty.initial));
        Ok(format!(
            "Table {} {} {origin}",
            address_type(table.ty.table64),
            value_type(table.ty.element_type.into())?
        ))
    }

    fn memory(&mut self, index: u32) -> Result<String> {
        let ty = self.view.module.memories[MemIdx(index)];
        if ty.shared {
            return Err(OutsideModel::new("shared memories"));
        } else if ty.page_size_log2.is_some_and(|log| log != PAGE_SIZE_LOG) {
            return Err(OutsideModel::new("custom page sizes"));
        }
        let most = ty.maximum.unwrap_or(if ty.memory64 { 1 << 48 } else { 1 << 16 });
        let origin = self.origin(Space::Memory, index, format!("(Limits {} {most})", ty.initial));
        Ok(format!("Memory {} {origin}", address_type(ty.memory64)))
    }

    fn global(&mut self, index: u32) -> Result<String> {
        let global = &self.view.module.globals[GlobalIdx(index)];
        let first = global.init.as_ref().map(|expr| self.expression(expr)).transpose()?;
        let origin = self.origin(Space::Global, index, first.unwrap_or_default());
        Ok(format!("Global {} {} {origin}", value_type(global.ty.content_type)?, global.ty.mutable))
    }

    fn element(&mut self, index: u32) -> Result<String> {
        let element = &self.view.module.elements[ElemIdx(index)];
        let mode = match &element.kind {
            ElementKind::Passive => "Passive".to_owned(),
            ElementKind::Declared => "Declared".to_owned(),
            ElementKind::Active { table_index, offset_expr } => {
                format!("(Active {} {})", table_index.unwrap_or(0), self.expression(offset_expr)?)
            }
        };
        let items = element_items(&self.view, element)?;
        let items = items.iter().map(|item| Code::atom(format!("[{}]", item.join("; "))));
        Ok(format!("Segment {mode} {}", self.script.list("(list instruction)", items.collect())))
    }

    fn data(&mut self, index: u32) -> Result<String> {
        let data = &self.view.module.data[DataIdx(index)];
        let mode = match &data.kind {
            DataKind::Passive => "Passive".to_owned(),
            DataKind::Active { memory_index, offset_expr } => {
                format!("(Active {memory_index} {})", self.expression(offset_expr)?)
            }
        };
        Ok(format!("Segment {mode} {}", self.script.list("Z", data.data.iter().map(Code::atom).collect())))
    }
}
