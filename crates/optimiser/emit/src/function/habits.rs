//! Remembers which local was named amid which instructions, so that code that repeats gives bytes that repeat.

use std::hash::{Hash, Hasher};

use cranelift_entity::EntityRef;
use lockstep_il::Var;
use lockstep_passes::lower::Register;
use rustc_hash::{FxHashMap, FxHasher};
use smallvec::SmallVec;

use super::Finished;
use super::item::Item;

/// How many instructions on each side of an access are its setting.
const REACH: usize = 2;

pub(super) struct Habits {
    /// The settings of all accesses, by variable; those of variable `n` end at `ends[n]`.
    settings: Vec<u32>,
    ends: Vec<u32>,
    registers: FxHashMap<u32, Register>,
}

impl Habits {
    /// `counts` has the number of each variable's accesses.
    pub fn new(function: &Finished<'_>, items: &[Item], counts: impl Iterator<Item = u32>) -> Self {
        let mut total = 0;
        let mut ends: Vec<u32> = counts.map(|count| (total, total += count).0).collect();
        let is_written =
            |item: &&Item| !matches!(item, Item::Nothing | Item::Mark(_) | Item::Hold(_) | Item::Release(_));
        let (mut settings, mut window) = (vec![0; total as usize], [(0u32, None); 2 * REACH + 1]);
        for &item in items.iter().filter(is_written).chain(&[Item::Nothing; REACH]) {
            window.rotate_left(1);
            window[2 * REACH] = (shape(function, item), item.accessed());
            if let Some(var) = window[REACH].1 {
                let end = &mut ends[var.index()];
                settings[*end as usize] =
                    window.iter().fold(0u32, |hash, &(shape, _)| hash.rotate_left(7) ^ shape);
                *end += 1;
            }
        }
        Self { settings, ends, registers: FxHashMap::default() }
    }

    fn span(&self, var: Var) -> std::ops::Range<usize> {
        var.index().checked_sub(1).map_or(0, |before| self.ends[before] as usize)
            ..self.ends[var.index()] as usize
    }

    /// The register that at least half of the settings of `var` have had.
    pub fn usual(&self, var: Var) -> Option<Register> {
        let settings = &self.settings[self.span(var)];
        let mut votes: SmallVec<[Register; 8]> =
            settings.iter().filter_map(|setting| self.registers.get(setting).copied()).collect();
        votes.sort_unstable();
        votes.chunk_by(|a, b| a == b).find(|same| 2 * same.len() >= settings.len()).map(|same| same[0])
    }

    pub fn note(&mut self, var: Var, register: Register) {
        self.registers.extend(self.settings[self.span(var)].iter().map(|&setting| (setting, register)));
    }
}

/// A hash of an item, but for its local or its label.
fn shape(function: &Finished<'_>, item: Item) -> u32 {
    let mut hasher = FxHasher::default();
    std::mem::discriminant(&item).hash(&mut hasher);
    match item {
        Item::Const(value) => value.hash(&mut hasher),
        Item::Int(op, width) => (op, width).hash(&mut hasher),
        Item::Opaque(opaque) => function.program.opaques[opaque].key.hash(&mut hasher),
        Item::Action { action, .. } => function.program.actions[action].key.hash(&mut hasher),
        _ => {}
    }
    hasher.finish() as u32
}
