//! Differences that a host sees without running anything.

use lockstep_kernel::{Both, Side};
use lockstep_wasm::{Entity, Module, Space, View};
use rustc_hash::{FxHashMap, FxHashSet};
use wasmparser::ValType;

/// An import or an export, as far as linking goes.
struct Port {
    /// Equal for entities that can stand for each other. `None` where that depends on subtyping.
    shape: Option<Vec<[u32; 3]>>,
    space: Space,
    least: u64,
    most: Option<u64>,
    text: String,
}

impl Port {
    fn of(view: &View<'_>, entity: Entity) -> Self {
        let (module, space) = (view.module, entity.space());
        let list = |types: &[ValType]| types.iter().map(ValType::to_string).collect::<Vec<_>>().join(", ");
        let of_type = |index| {
            let ty = module.func_type(index);
            let text = format!("({}) -> ({})", list(ty.params()), list(ty.results()));
            ([ty.params(), ty.results()].concat(), [ty.params().len() as u32, 0, 0], None, text)
        };
        let (types, flags, limits, text) = match entity {
            Entity::Function(at) => of_type(module.functions[at]),
            Entity::Tag(at) => of_type(module.tags[at]),
            Entity::Element(_) | Entity::Data(_) => {
                unreachable!("a segment is neither imported nor exported")
            }
            Entity::Global(at) => {
                let ty = module.globals[at].ty;
                let text = format!("{}{}", if ty.mutable { "mut " } else { "" }, ty.content_type);
                (vec![ty.content_type], [ty.mutable.into(), 0, 0], None, text)
            }
            Entity::Table(at) => {
                let ty = module.tables[at].ty;
                let text = format!("{}{}", if ty.table64 { "i64 " } else { "" }, ty.element_type);
                (
                    vec![ty.element_type.into()],
                    [ty.table64.into(), 0, 0],
                    Some((ty.initial, ty.maximum)),
                    text,
                )
            }
            Entity::Memory(at) => {
                let ty = module.memories[at];
                let text = format!(
                    "{}{}{}",
                    if ty.memory64 { "i64" } else { "i32" },
                    if ty.shared { " shared" } else { "" },
                    ty.page_size_log2.map_or(String::new(), |_| format!(" (pagesize {})", ty.page_size()))
                );
                (
                    Vec::new(),
                    [ty.memory64.into(), ty.shared.into(), ty.page_size()],
                    Some((ty.initial, ty.maximum)),
                    text,
                )
            }
        };
        let is_plain =
            |ty: &ValType| !ty.is_reference_type() || [ValType::FUNCREF, ValType::EXTERNREF].contains(ty);
        let shape = types
            .iter()
            .all(is_plain)
            .then(|| types.iter().map(|&ty| view.val_type(ty)).chain([flags]).collect());
        let size = limits.map_or(String::new(), |(least, most)| {
            format!(" and size {least}..{}", most.map_or(String::new(), |most| format!("={most}")))
        });
        let (least, most) = limits.unwrap_or_default();
        Self { shape, space, least, most, text: format!("a {} of type {text}{size}", space.name()) }
    }

    fn may_be_like(&self, other: &Self) -> bool {
        self.space == other.space && self.shape.as_ref().zip(other.shape.as_ref()).is_none_or(|(a, b)| a == b)
    }

    /// Whether all that satisfies the import `self` may satisfy `other` too.
    fn may_serve(&self, other: &Self) -> bool {
        let is_bounded = other.most.is_none_or(|bound| self.most.is_some_and(|most| most <= bound));
        self.may_be_like(other) && self.least >= other.least && is_bounded
    }
}

/// What each side does about the first export or import on which they differ. The right side may
/// need less than the left.
pub(super) fn difference(modules: Both<&Module<'_>>, dropped_exports: &[String]) -> Option<Both<String>> {
    let views = Both::from_fn(|side| View::plain(modules[side], false));
    exports(&views, dropped_exports).or_else(|| imports(&views))
}

fn exports(views: &Both<View<'_>>, dropped: &[String]) -> Option<Both<String>> {
    let dropped: FxHashSet<&str> = dropped.iter().map(String::as_str).collect();
    let by_name = Both::from_fn(|side| {
        let exports = views[side].module.exports.iter();
        exports.map(|export| (export.name, Entity::exported(export))).collect::<FxHashMap<_, _>>()
    });
    let names = Side::BOTH.into_iter().flat_map(|side| &views[side].module.exports).map(|export| export.name);
    names.filter(|name| !dropped.contains(name)).find_map(|name| {
        let found = Both::from_fn(|side| by_name[side].get(name).copied());
        let entities = Both::from_fn(|side| found[side].map(|entity| Port::of(&views[side], entity)));
        // An import has the limits of what the host gave, whatever the module declares.
        let is_import =
            |side: Side| found[side].is_some_and(|entity| views[side].module.import(entity).is_some());
        let are_alike = entities.left.as_ref().zip(entities.right.as_ref()).is_some_and(|(left, right)| {
            left.may_be_like(right) && (left.most == right.most || Side::BOTH.into_iter().any(is_import))
        });
        (!are_alike).then(|| {
            Both::from_fn(|side| match &entities[side] {
                Some(entity) => format!("exports {name:?}, {}", entity.text),
                None => format!("does not export {name:?}"),
            })
        })
    })
}

fn imports(views: &Both<View<'_>>) -> Option<Both<String>> {
    let all = |side: Side| {
        let module = views[side].module;
        module.imported_entities().filter_map(move |entity| {
            module.import(entity).map(|import| ((import.module, import.name), Port::of(&views[side], entity)))
        })
    };
    let mut supplied: FxHashMap<_, Vec<Port>> = FxHashMap::default();
    all(Side::Left).for_each(|(name, entity)| supplied.entry(name).or_default().push(entity));
    all(Side::Right).find_map(|((module, name), wanted)| {
        let offers = supplied.get(&(module, name)).map_or(&[][..], Vec::as_slice);
        let imports = |entity: &Port| format!("imports {module:?} {name:?}, {}", entity.text);
        let left = || offers.first().map_or_else(|| format!("does not import {module:?} {name:?}"), imports);
        (!offers.iter().any(|offer| offer.may_serve(&wanted))).then(|| Both::new(left(), imports(&wanted)))
    })
}
