//! A client of release 0.1.0 that names every public item with its type. If it stops compiling, so
//! does somebody's program.

#![allow(clippy::type_complexity, reason = "the types are what is pinned")]

mod behaviour;
mod files;
mod il;
mod reduction;

/// Compiles only if each type has each trait.
macro_rules! implements {
    ($($type:ty),+ => $bounds:tt) => {$(implements!(@one $type, $bounds);)+};
    (@one $type:ty, [$($bound:tt)+]) => {
        const _: fn() = || {
            fn has<T: std::fmt::Debug + Unpin + $($bound)+>() {}
            has::<$type>();
        };
    };
}

/// Compiles only if each value, mostly a function, has its type.
macro_rules! typed {
    ($($value:expr => $type:ty;)+) => {
        const _: fn() = || {$(let _: $type = $value;)+};
    };
}

use {implements, typed};

/// The traits that a type has by its fields alone, and so loses unnoticed.
trait Plain: Clone + Send + Sync + std::panic::UnwindSafe + std::panic::RefUnwindSafe {}

impl<T: Clone + Send + Sync + std::panic::UnwindSafe + std::panic::RefUnwindSafe> Plain for T {}
