//! What the passes that look beyond one function did to a program, read off outputs and certificates.

use std::collections::BTreeSet;

use lockstep_certificate::Certificate;
use lockstep_conformance::Pipeline;

use lockstep_wasm::{FuncIdx, ModuleFact, Space, TypeSpace};

/// What a function has in it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Trait {
    Anything,
    Try,
    Throw,
    TailCall,
    Recursion,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Firing {
    ConstantGlobal,
    UnreadGlobal,
    DirectCall,
    UncallableEntry,
    Inlined(Trait),
    InlinedInto(Trait),
    Specialized(Trait),
    Merged(Trait),
    MergedByCallees,
    OutlinedFrom(Trait),
    PackedData,
    Ordered,
    Memory,
}

impl Firing {
    /// Each with the least percentage of programs that must have it, over all dialects.
    pub fn floors() -> Vec<(Self, usize)> {
        use Firing::*;
        let mut floors = vec![
            (ConstantGlobal, 25),
            (UnreadGlobal, 15),
            (DirectCall, 15),
            (UncallableEntry, 15),
            (MergedByCallees, 4),
            (PackedData, 25),
            (Ordered, 40),
            (Memory, 25),
        ];
        let passes: [(fn(_) -> _, _, _); 5] = [
            (Inlined, 50, 5),
            (InlinedInto, 50, 5),
            (Specialized, 10, 1),
            (Merged, 10, 1),
            (OutlinedFrom, 40, 5),
        ];
        for (pass, floor, with_trait) in passes {
            floors.push((pass(Trait::Anything), floor));
            floors.extend(
                [Trait::Recursion, Trait::Try, Trait::Throw, Trait::TailCall]
                    .map(|with| (pass(with), with_trait)),
            );
        }
        floors
    }
}

/// A module's defined functions, as text.
struct Functions {
    imports: u32,
    texts: Vec<String>,
}

impl Functions {
    fn of(wasm: &[u8]) -> Self {
        let text = wasmprinter::print_bytes(wasm).unwrap();
        let imports = TypeSpace::default().parse(wasm).unwrap().import_count(Space::Function);
        Self { imports, texts: text.split("\n  (func ").skip(1).map(str::to_owned).collect() }
    }

    fn text(&self, function: FuncIdx) -> &str {
        &self.texts[(function.0 - self.imports) as usize]
    }
}

fn name(function: &str) -> &str {
    function.split(' ').next().unwrap_or_default()
}

fn traits(function: &str) -> impl Iterator<Item = Trait> {
    let calls_itself = format!("call {}\n", name(function));
    let signs = [
        ("", Trait::Anything),
        (" try", Trait::Try),
        ("throw", Trait::Throw),
        ("return_call", Trait::TailCall),
        (&calls_itself, Trait::Recursion),
    ];
    signs.map(|(sign, found)| function.contains(sign).then_some(found)).into_iter().flatten()
}

/// At `-Oz` or `-O3`, which every seed is run at.
pub fn firings(input: &[u8]) -> BTreeSet<Firing> {
    let (mut seen, before) = (BTreeSet::new(), Functions::of(input));
    for pipeline in [Pipeline::SMALLEST, Pipeline::FASTEST] {
        let optimized = lockstep::optimize(input, &pipeline.options(1)).unwrap();
        let (certificate, after) =
            (Certificate::from_bytes(&optimized.certificate()).unwrap(), Functions::of(optimized.output()));
        let certificate = &certificate.modules()[0];
        seen.extend(certificate.facts.iter().filter_map(|fact| match fact {
            ModuleFact::Constant(_) => Some(Firing::ConstantGlobal),
            ModuleFact::Unread(_) => Some(Firing::UnreadGlobal),
            ModuleFact::CalledOnlyAs(..) => Some(Firing::UncallableEntry),
            ModuleFact::Fixed(_) => None,
        }));
        let first_variant = certificate.bodies.len() - certificate.variants.len();
        for pair in certificate.function_pairs().filter(|pair| pair.left.0 >= before.imports) {
            let variant =
                (pair.left.0 as usize).checked_sub(first_variant).map(|at| certificate.variants[at]);
            let (calls, own) =
                (&certificate.bodies[pair.left].calls, before.text(variant.unwrap_or(pair.left)));
            seen.extend(traits(own).filter(|_| variant.is_some()).map(Firing::Specialized));
            seen.extend(calls.left.iter().filter_map(|site| site.slot.and(Some(Firing::DirectCall))));
            for site in calls.left.iter().filter(|site| site.is_unfolded) {
                seen.extend(traits(before.text(site.callee)).map(Firing::Inlined));
                seen.extend(traits(own).map(Firing::InlinedInto));
            }
            for function in calls.right.iter().map(|site| site.callee).chain([pair.right]) {
                match name(after.text(function)) {
                    name if name.contains(".merged.") => seen.extend(traits(own).map(Firing::Merged)),
                    name if name.starts_with("$outlined.") => {
                        seen.extend(traits(own).map(Firing::OutlinedFrom))
                    }
                    name if name.starts_with("$dispatcher.") => seen.extend([Firing::MergedByCallees]),
                    _ => {}
                }
            }
        }
        if pipeline == Pipeline::SMALLEST {
            for (pass, firing) in
                [("data", Firing::PackedData), ("order", Firing::Ordered), ("memory", Firing::Memory)]
            {
                let others = pipeline.options(1).passes(lockstep::pass_names().filter(|&name| name != pass));
                let without = lockstep::optimize(input, &others).unwrap();
                seen.extend((without.output() != optimized.output()).then_some(firing));
            }
        }
    }
    seen
}
