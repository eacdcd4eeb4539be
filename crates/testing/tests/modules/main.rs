//! Each premise of the module rule, and each fact that the lifter knows, has a pair of modules that
//! is rejected for want of it.

mod calls;
mod choices;
mod computed;
mod contents;
mod entities;
mod exceptions;
mod globals;
mod guesses;
mod instructions;
mod labels;
mod masks;
mod objects;
mod rewrites;
mod segments;
mod sites;
mod support;
mod tables;
mod unfolded_handlers;
mod unfolding;
mod untouched;
mod variants;
