//! Where a proof stopped, and why.

use std::fmt;

use lockstep_kernel::Both;
use lockstep_wasm::FuncIdx;

use crate::report;

/// Where a proof stopped. It displays as the rule, its missing premise, and the place on each side.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Failure {
    pub(crate) function: Option<String>,
    pub(crate) rule: String,
    pub(crate) reason: String,
    /// The left place and the right one.
    pub(crate) places: Option<[String; 2]>,
    pub(crate) sites: [Option<Site>; 2],
}

/// A place in a function of a module.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Site {
    pub(crate) module: usize,
    /// Where the module starts in its component.
    pub(crate) module_offset: u64,
    pub(crate) function: FuncIdx,
    pub(crate) offset: u64,
    pub(crate) parting: Option<u64>,
    pub(crate) instructions: Vec<Instruction>,
}

/// One instruction, in the text format.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Instruction {
    pub(crate) offset: u64,
    pub(crate) text: String,
    pub(crate) source: Option<String>,
    /// Whether instructions are left out before it.
    pub(crate) follows_gap: bool,
}

impl Failure {
    /// One with no place.
    pub(crate) fn new(rule: impl ToString, reason: impl ToString) -> Self {
        let (rule, reason) = (rule.to_string(), reason.to_string());
        Self { function: None, rule, reason, places: None, sites: [None, None] }
    }

    /// The function of a module whose proof stopped: its name, or `function` and its index on the right.
    pub fn function(&self) -> Option<&str> {
        self.function.as_deref()
    }

    /// The name of the rule that could not be applied.
    pub fn rule(&self) -> &str {
        &self.rule
    }

    /// The premise that was missing.
    pub fn reason(&self) -> &str {
        &self.reason
    }

    /// The place on the left and on the right, for people to read.
    pub fn places(&self) -> Option<(&str, &str)> {
        self.places.as_ref().map(|[left, right]| (&**left, &**right))
    }

    /// The place in the left module, if the failure is in a function that has a partner.
    pub fn left_site(&self) -> Option<&Site> {
        self.sites[0].as_ref()
    }

    /// The place in the right module, if the failure is in a function.
    pub fn right_site(&self) -> Option<&Site> {
        self.sites[1].as_ref()
    }
}

impl Site {
    /// The position of the core module among those of a component. 0 for a plain module.
    pub fn module(&self) -> usize {
        self.module
    }

    /// The function's index, imports counted.
    pub fn function_index(&self) -> u32 {
        self.function.0
    }

    /// Where the instruction starts, in bytes from the start of the binary.
    pub fn offset(&self) -> u64 {
        self.offset
    }

    /// The offset of the earlier instruction at which this side first computes or decides something that
    /// the other does not, if the failure was traced to one.
    pub fn parting(&self) -> Option<u64> {
        self.parting
    }

    /// Those around [`Self::parting`], and those around [`Self::offset`].
    pub fn instructions(&self) -> &[Instruction] {
        &self.instructions
    }
}

impl Instruction {
    /// Where it starts, in bytes from the start of the binary.
    pub fn offset(&self) -> u64 {
        self.offset
    }

    /// Such as `i32.load offset=8`.
    pub fn text(&self) -> &str {
        &self.text
    }

    /// Such as `main.c:12`, if the module's DWARF has a line for it.
    pub fn source(&self) -> Option<&str> {
        self.source.as_deref()
    }
}

impl fmt::Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(function) = &self.function {
            write!(f, "{function}: ")?;
        }
        write!(f, "{}: {}", self.rule, self.reason)?;
        for ((label, place), site) in
            ["left ", "right"].iter().zip(self.places.iter().flatten()).zip(&self.sites)
        {
            write!(f, "\n  {label} {place}")?;
            let Some(site) = site else { continue };
            let marked = |offset: u64| {
                let before = site.instructions.iter().filter(|instruction| instruction.offset <= offset);
                before.map(|instruction| instruction.offset).max()
            };
            let (stop, parting, mut line) = (marked(site.offset), site.parting.and_then(marked), None);
            for Instruction { offset, text, source, follows_gap } in &site.instructions {
                if *follows_gap {
                    f.write_str("\n      …")?;
                }
                let marks = [(stop, '>'), (parting, '!')];
                let mark = marks
                    .into_iter()
                    .find(|&(marked, _)| marked == Some(*offset))
                    .map_or(' ', |(_, mark)| mark);
                write!(f, "\n    {mark} {offset:#x}  {text}")?;
                if let Some(source) = source.as_ref().filter(|&source| line.replace(source) != Some(source)) {
                    write!(f, "  ;; {source}")?;
                }
            }
        }
        Ok(())
    }
}

pub fn failure_outside_code(rule: &str, reason: impl ToString) -> Failure {
    Failure::new(rule, reason)
}

/// The failure as the report shows it.
pub fn finding_for(failure: &Failure) -> report::Finding {
    let sites = Both::new(failure.left_site(), failure.right_site());
    let site = sites.left.or(sites.right).map(|either| report::Site {
        module: either.module,
        functions: Both::from_fn(|side| sites[side].map(|site| site.function)),
        offsets: Both::from_fn(|side| sites[side].map(|site| (site.offset - site.module_offset) as u32)),
    });
    report::Finding { text: failure.to_string(), site }
}
