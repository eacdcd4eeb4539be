//! What engines allow a module, by the JavaScript API's limits.

pub const MAX_FUNCTIONS: usize = 1_000_000;
pub const MAX_IMPORTS: usize = 100_000;
pub const MAX_DATA_SEGMENTS: usize = 100_000;
pub const MAX_PARAMS: usize = 1_000;
/// Parameters included.
pub const MAX_LOCALS: usize = 50_000;
pub const MAX_BODY_BYTES: usize = 7_654_321;
pub const MAX_NAME_BYTES: usize = 100_000;
