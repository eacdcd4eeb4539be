//! The shortest chain of uses from the outside of a module to each of its functions.

use std::collections::VecDeque;
use std::collections::hash_map::Entry;

use lockstep_analysis::mentions;
use lockstep_wasm::rule::Placement;
use lockstep_wasm::{Entity, Module, Space, TableIdx};
use rustc_hash::FxHashMap;
use wasmparser::{ElementKind, Operator, OperatorsReader, Result};

/// Why a chain's first entity is alive.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Root<'a> {
    Export(&'a str),
    Start,
    /// A table that the host supplies.
    ImportedTable,
    /// A table of the module's own, which this live entity uses.
    TableUsedBy(Entity),
    /// An active segment that may not fit its table, and so cannot go.
    TrappingSegment,
}

/// What an entity does with the next in a chain.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Use {
    Calls,
    Refers,
    Holds,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Chain<'a> {
    pub root: Root<'a>,
    pub first: Entity,
    pub steps: Vec<(Use, Entity)>,
}

#[derive(Clone, Copy)]
enum Reached<'a> {
    Root(Root<'a>),
    From(Entity, Use),
}

type Graph = FxHashMap<Entity, Vec<(Use, Entity)>>;

pub struct Chains<'a>(FxHashMap<Entity, Reached<'a>>);

impl<'a> Chains<'a> {
    pub fn of(module: &Module<'a>) -> Result<Self> {
        let (graph, mut roots) = (graph(module)?, roots(module));
        // A table starts chains of its own, but only once something else is known to use it.
        let from_outside = Self::search(&graph, &roots);
        for table in module.entities(Space::Table) {
            if let Some(&Reached::From(user, _)) = from_outside.0.get(&table) {
                roots.push((Root::TableUsedBy(user), table));
            }
        }
        Ok(Self::search(&graph, &roots))
    }

    /// `None` if nothing that is alive uses `target`.
    pub fn to(&self, target: Entity) -> Option<Chain<'a>> {
        let (mut first, mut steps) = (target, Vec::new());
        loop {
            match *self.0.get(&first)? {
                Reached::From(user, how) => steps.push((how, std::mem::replace(&mut first, user))),
                Reached::Root(root) => {
                    steps.reverse();
                    return Some(Chain { root, first, steps });
                }
            }
        }
    }

    fn search(graph: &Graph, roots: &[(Root<'a>, Entity)]) -> Self {
        let mut reached = FxHashMap::default();
        let mut pending: VecDeque<_> =
            roots.iter().map(|&(root, entity)| (entity, Reached::Root(root))).collect();
        while let Some((entity, how)) = pending.pop_front() {
            if let Entry::Vacant(entry) = reached.entry(entity) {
                entry.insert(how);
                let uses = graph.get(&entity).into_iter().flatten();
                pending.extend(uses.map(|&(how, used)| (used, Reached::From(entity, how))));
            }
        }
        Self(reached)
    }
}

fn roots<'a>(module: &Module<'a>) -> Vec<(Root<'a>, Entity)> {
    let exports = module.exports.iter();
    let exports = exports.map(|each| (Root::Export(each.name), Entity::exported(each)));
    let start = module.start.map(|function| (Root::Start, function.into()));
    let tables = module.entities(Space::Table).filter(|&table| module.import(table).is_some());
    let tables = tables.map(|table| (Root::ImportedTable, table));
    let trapping = module.entities(Space::Element).filter_map(|segment| {
        let placement = Placement::of(module, segment)?;
        (module.import(placement.target).is_none() && placement.safe_offset.is_none())
            .then_some((Root::TrappingSegment, segment))
    });
    exports.chain(start).chain(tables).chain(trapping).collect()
}

fn graph(module: &Module<'_>) -> Result<Graph> {
    let mut graph = Graph::default();
    for function in module.defined_functions() {
        if let Some(body) = module.body(function) {
            let uses = uses_in(body.get_operators_reader()?, Use::Refers)?;
            graph.insert(function.into(), uses);
        }
    }
    let tables = module.tables.iter().map(|(index, table)| (index.into(), &table.init));
    let globals = module.globals.iter().map(|(index, global)| (index.into(), &global.init));
    for (entity, init) in tables.chain(globals) {
        if let Some(init) = init {
            graph.insert(entity, uses_in(init.get_operators_reader(), Use::Holds)?);
        }
    }
    for (index, element) in &module.elements {
        let items: Vec<_> =
            mentions::in_items(element).into_iter().flatten().map(|entity| (Use::Holds, entity)).collect();
        match element.kind {
            ElementKind::Declared if module.only_declares(index) => continue,
            ElementKind::Declared | ElementKind::Passive => {}
            ElementKind::Active { table_index, .. } => {
                graph.entry(TableIdx(table_index.unwrap_or(0)).into()).or_default().extend(&items)
            }
        }
        graph.insert(index.into(), items);
    }
    Ok(graph)
}

/// The entities that `code` names. All but callees are used `how`.
fn uses_in(code: OperatorsReader<'_>, how: Use) -> Result<Vec<(Use, Entity)>> {
    let mut uses = Vec::new();
    for operator in code {
        let operator = operator?;
        let is_call = matches!(operator, Operator::Call { .. } | Operator::ReturnCall { .. });
        mentions::in_operator(&operator, &mut |entity| {
            uses.push((if is_call { Use::Calls } else { how }, entity))
        });
    }
    Ok(uses)
}
