//! What a host chooses in one trial.

/// A function that the host can call.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum Target {
    Export(String),
    /// In the visible table of this name.
    Slot(String, u64),
}

/// Bytes that the host writes to each memory that it can see, if they fit.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Buffer {
    pub address: u64,
    pub bytes: Vec<u8>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Call {
    /// Written first.
    pub buffers: Vec<Buffer>,
    pub target: Target,
    pub arguments: Vec<i64>,
}

/// All that a host chooses. Each number stands for a value of whatever type is wanted.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(super) struct Trial {
    /// For the imported globals, in order. The rest are 0.
    pub globals: Vec<i64>,
    /// Every byte of the imported memories.
    pub fill: u8,
    /// Whether each import of one name and type gets a thing of its own.
    pub answers_anew: bool,
    pub replies: Vec<i64>,
    pub calls: Vec<Call>,
    /// For each call.
    pub fuel: u64,
}
