//! Turns the names in branches into depths, before `wast` does. It searches the open blocks for each
//! name, which takes `n²` steps for a `br_table` in `n` blocks.

use rustc_hash::FxHashMap;
use wast::core::{FuncKind, Instruction, ModuleField};
use wast::token::{Id, Index};

/// A name that is not in scope stays, for `wast` to report.
pub(super) fn number_labels(fields: &mut [ModuleField<'_>]) {
    for field in fields {
        if let ModuleField::Func(function) = field
            && let FuncKind::Inline { expression, .. } = &mut function.kind
        {
            let mut blocks = OpenBlocks::default();
            expression.instrs.iter_mut().for_each(|instruction| blocks.pass(instruction));
        }
    }
}

#[derive(Default)]
struct OpenBlocks<'a> {
    /// The innermost is last.
    names: Vec<Option<Id<'a>>>,
    /// Where each name stands in `names`.
    positions: FxHashMap<Id<'a>, Vec<usize>>,
}

impl<'a> OpenBlocks<'a> {
    fn pass(&mut self, instruction: &mut Instruction<'a>) {
        use Instruction as I;
        match instruction {
            I::block(block) | I::loop_(block) | I::if_(block) | I::try_(block) => self.open(block.label),
            // The labels of handlers, and of `delegate`, are outside their own block.
            I::try_table(table) => {
                table.catches.iter_mut().for_each(|catch| self.number(&mut catch.label));
                self.open(table.block.label);
            }
            I::delegate(label) => {
                self.close();
                self.number(label);
            }
            I::end(_) => self.close(),
            I::br(label)
            | I::br_if(label)
            | I::br_on_null(label)
            | I::br_on_non_null(label)
            | I::rethrow(label) => self.number(label),
            I::br_on_cast(branch) => self.number(&mut branch.label),
            I::br_on_cast_fail(branch) => self.number(&mut branch.label),
            I::br_table(table) => {
                table.labels.iter_mut().chain([&mut table.default]).for_each(|label| self.number(label));
            }
            _ => {}
        }
    }

    fn open(&mut self, name: Option<Id<'a>>) {
        if let Some(name) = name {
            self.positions.entry(name).or_default().push(self.names.len());
        }
        self.names.push(name);
    }

    fn close(&mut self) {
        if let Some(Some(name)) = self.names.pop() {
            self.positions.get_mut(&name).and_then(Vec::pop);
        }
    }

    fn number(&self, label: &mut Index<'a>) {
        if let Index::Id(name) = *label
            && let Some(position) = self.positions.get(&name).and_then(|positions| positions.last())
            && let Ok(depth) = u32::try_from(self.names.len() - 1 - position)
        {
            *label = Index::Num(depth, name.span());
        }
    }
}
