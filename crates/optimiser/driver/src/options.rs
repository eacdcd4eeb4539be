//! What a caller of the optimiser can choose.

use lockstep_link::Strip;
use lockstep_plan::Goals;

#[derive(Clone, Debug)]
pub struct Options {
    pub goals: Goals,
    /// If there are any: the patterns of the function exports that stay.
    pub keep_exports: Vec<String>,
    pub keep_imports: bool,
    pub strip: Strip,
    /// Whether the output is in the text format.
    pub as_text: bool,
}
