//! The kinds of index that a module has.

use std::fmt;
use std::ops::{Index, IndexMut};

use cranelift_entity::entity_impl;
use wasmparser::{Export, ExternalKind, TypeRef};

/// An index of one known space, or an [`Entity`] of any.
pub trait EntityIndex: Copy + Into<Entity> {
    /// The index `number` in the same space.
    fn renumbered(self, number: u32) -> Self;
}

macro_rules! index {
    ($($name:ident)*) => {$(
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
        pub struct $name(pub u32);
        entity_impl!($name);

        impl fmt::Display for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                self.0.fmt(f)
            }
        }
    )*};
}

macro_rules! spaces {
    ($($space:ident($name:ident) $text:literal,)*) => {
        index!($($name)*);

        /// A module's index spaces. Types need no pairs, as they are compared by their structure.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
        pub enum Space { $($space),* }

        /// It displays as its space and its index.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
        pub enum Entity { $($space($name)),* }

        impl Space {
            pub const ALL: [Self; 7] = [$(Self::$space),*];

            pub fn name(self) -> &'static str {
                match self { $(Self::$space => $text),* }
            }

            pub fn entity(self, number: u32) -> Entity {
                match self { $(Self::$space => Entity::$space($name(number))),* }
            }
        }

        impl Entity {
            pub fn space(self) -> Space {
                match self { $(Self::$space(_) => Space::$space),* }
            }

            pub fn number(self) -> u32 {
                match self { $(Self::$space(index) => index.0),* }
            }
        }

        $(impl From<$name> for Entity {
            fn from(index: $name) -> Self {
                Self::$space(index)
            }
        }

        impl EntityIndex for $name {
            fn renumbered(self, number: u32) -> Self {
                Self(number)
            }
        })*
    };
}

index!(TypeIdx);
spaces! {
    Function(FuncIdx) "function",
    Table(TableIdx) "table",
    Memory(MemIdx) "memory",
    Global(GlobalIdx) "global",
    Tag(TagIdx) "tag",
    Element(ElemIdx) "element segment",
    Data(DataIdx) "data segment",
}

impl EntityIndex for Entity {
    fn renumbered(self, number: u32) -> Self {
        self.space().entity(number)
    }
}

impl fmt::Display for Entity {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {}", self.space().name(), self.number())
    }
}

impl Entity {
    pub fn exported(export: &Export<'_>) -> Self {
        let space = match export.kind {
            ExternalKind::Func | ExternalKind::FuncExact => Space::Function,
            ExternalKind::Table => Space::Table,
            ExternalKind::Memory => Space::Memory,
            ExternalKind::Global => Space::Global,
            ExternalKind::Tag => Space::Tag,
        };
        space.entity(export.index)
    }

    pub fn as_function(self) -> Option<FuncIdx> {
        if let Self::Function(function) = self { Some(function) } else { None }
    }
}

impl Space {
    pub fn of_import(ty: TypeRef) -> Self {
        match ty {
            TypeRef::Func(_) | TypeRef::FuncExact(_) => Self::Function,
            TypeRef::Table(_) => Self::Table,
            TypeRef::Memory(_) => Self::Memory,
            TypeRef::Global(_) => Self::Global,
            TypeRef::Tag(_) => Self::Tag,
        }
    }
}

/// One of something for each index space.
pub type BySpace<T> = [T; Space::ALL.len()];

impl<T> Index<Space> for BySpace<T> {
    type Output = T;

    fn index(&self, space: Space) -> &T {
        &self[space as usize]
    }
}

impl<T> IndexMut<Space> for BySpace<T> {
    fn index_mut(&mut self, space: Space) -> &mut T {
        &mut self[space as usize]
    }
}

/// One of something for each entity of a module.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct ByEntity<T>(pub BySpace<Vec<T>>);

impl<T> ByEntity<T> {
    pub fn get(&self, entity: impl Into<Entity>) -> Option<&T> {
        let entity = entity.into();
        self.0[entity.space()].get(entity.number() as usize)
    }
}

impl<T, I: EntityIndex> Index<I> for ByEntity<T> {
    type Output = T;

    fn index(&self, index: I) -> &T {
        let entity = index.into();
        &self.0[entity.space()][entity.number() as usize]
    }
}

impl<T, I: EntityIndex> IndexMut<I> for ByEntity<T> {
    fn index_mut(&mut self, index: I) -> &mut T {
        let entity = index.into();
        &mut self.0[entity.space()][entity.number() as usize]
    }
}
