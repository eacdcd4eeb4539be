//! A module's certificate, as a value of `proofs/Modules/Rule.v`.

use lockstep_certificate::ModuleCertificate;
use lockstep_kernel::{Both, Relation, Side};
use lockstep_wasm::rule::Pairing;
use lockstep_wasm::{CallSite, Correspondence, FuncIdx, Param, Point, Space};
use rustc_hash::FxHashMap;

use super::body::Body;
use super::instruction::bits;
use super::layout::Layout;
use super::premises::require;
use super::relation::{self, malformed};
use crate::coq::OutsideModel;
use crate::coq::script::{Code, Script};

pub(super) struct Writer<'a> {
    pub script: &'a mut Script,
    pub pairing: &'a Pairing<'a>,
    pub certificate: &'a ModuleCertificate,
    pub bodies: Both<&'a FxHashMap<FuncIdx, Body>>,
}

/// A pair's position in the certificate, by each of its functions.
type PairNumbers = FxHashMap<FuncIdx, usize>;

fn treatment(numbers: &PairNumbers, callee: FuncIdx) -> String {
    numbers.get(&callee).map_or("AsItIs".to_owned(), |number| format!("(AsPair {number})"))
}

/// What the left module's entities are allocated. Partners share an address, and the others come after all of
/// the right module's.
pub(super) fn left_numbers(pairing: &Pairing<'_>, certificate: &Correspondence, space: Space) -> Vec<u32> {
    let unpaired = pairing.views.right.module.count(space)..;
    certificate.partners.0[space]
        .iter()
        .zip(unpaired)
        .map(|(partner, own)| partner.unwrap_or(own) + 1)
        .collect()
}

impl Writer<'_> {
    /// Defines `run_certificate`.
    pub fn write(&mut self, relation: Relation) -> Result<(), OutsideModel> {
        let (views, certificate) = (&self.pairing.views, self.certificate);
        let pairs: Vec<_> =
            certificate.function_pairs().filter(|pair| self.bodies.right.contains_key(&pair.right)).collect();
        let numbers: Both<PairNumbers> =
            Both::from_fn(|side| pairs.iter().map(|pair| pair[side]).zip(0..).collect());
        for side in Side::BOTH {
            let usual = views[side]
                .module
                .functions
                .keys()
                .map(|callee| Code::atom(treatment(&numbers[side], callee)));
            let usual = self.script.list("treatment", usual.collect());
            self.script.define(&format!("{}_plan", side.name()), &Code::apply("Plan", [usual]));
        }
        let (mut written, mut right_signatures) = (Vec::new(), FxHashMap::default());
        for functions in pairs {
            let originals =
                Both::new(views.left.original(functions.left).unwrap_or(functions.left), functions.right);
            let signatures = self.signatures(functions.left, originals);
            // The model knows a call by how it passes values to the right function.
            let is_same =
                *right_signatures.entry(functions.right).or_insert_with(|| signatures.right.clone())
                    == signatures.right;
            require(is_same, "merging functions that are passed different constants")?;

            let calls = &certificate.bodies[functions.left].calls;
            let layouts = &Both::try_from_fn(|side| {
                Layout::new(views[side].module, self.bodies[side], originals[side], &calls[side])
            })?;
            let plans =
                Both::try_from_fn(|side| self.plan(side, &layouts[side], &calls[side], &numbers[side]))?;
            let pairs = relation::Writer {
                script: self.script,
                pairing: self.pairing,
                certificate,
                functions,
                layouts,
            }
            .write(relation)?;
            let proof = Code::apply("BodyProof", [Code::apply("Both", [plans.left, plans.right]), pairs]);
            let signatures = Code::apply("Both", [signatures.left, signatures.right].map(Code::atom));
            let name = format!("pair_{}", functions.left);
            self.script.define(&name, &Code::apply("FunctionPair", [signatures, proof]));
            written.push(Code::atom(name));
        }
        let allocations = Code::apply("Both", [self.left_allocation(), Code::atom("by_index")]);
        let instantiation = Code::atom("(BodyProof (Both (left_plan []) (right_plan [])) [])");
        let parts = [allocations, self.script.list("function_pair", written), instantiation];
        self.script.define("run_certificate", &Code::apply("Certificate", parts));
        Ok(())
    }

    fn plan(
        &mut self,
        side: Side,
        layout: &Layout<'_>,
        calls: &[CallSite],
        numbers: &PairNumbers,
    ) -> Result<Code, OutsideModel> {
        let (mut sites, mut copies) = (Vec::new(), 1);
        for call in calls {
            let (caller, number) = layout.numbers(Point::Before(call.instruction)).ok_or_else(malformed)?;
            copies += u32::from(call.is_unfolded);
            let how = if call.is_unfolded {
                format!("(Unfolded {copies})")
            } else {
                treatment(numbers, call.callee)
            };
            sites.push(Code::atom(format!("Site {caller} {number} {how}")));
        }
        Ok(Code::apply(&format!("{}_plan", side.name()), [self.script.list("site", sites)]))
    }

    fn left_allocation(&mut self) -> Code {
        let numbers = Space::ALL.map(|space| {
            let numbers = left_numbers(self.pairing, self.certificate, space).into_iter();
            let numbers = numbers.map(|number| Code::atom(format!("{number}%positive")));
            self.script.list("positive", numbers.collect())
        });
        Code::apply("Numbering", [self.script.list("(list positive)", numbers.into())])
    }

    /// The model counts arguments and results from the last, and an outcome starts with whether it threw.
    fn signatures(&self, variant: FuncIdx, functions: Both<FuncIdx>) -> Both<String> {
        let (signature, ty) = (
            self.pairing.views.left.signature(variant),
            self.pairing.views.left.module.signature(functions.left),
        );
        let mut right_arguments = (0..).map(|position| format!("Argument {position}"));
        let literal = |value| format!("Literal {}", bits(value));
        let left: Vec<_> = signature.added().iter().rev().copied().map(literal).collect();
        let mut passed = Both { right: right_arguments.by_ref().take(left.len()).collect::<Vec<_>>(), left };
        for (position, param) in (0..ty.params().len()).rev().map(|index| signature.param(index)).enumerate()
        {
            passed.right.extend(match param {
                Param::Dead => continue,
                Param::Kept => right_arguments.next(),
                Param::Constant(value) => Some(literal(value)),
            });
            passed.left.push(format!("Argument {position}"));
        }
        let results =
            (1..).zip((0..ty.results().len()).rev()).filter(|&(_, index)| signature.keeps_result(index));
        let left: Vec<usize> = [0].into_iter().chain(results.map(|(position, _)| position)).collect();
        let shown = Both { right: (0..left.len()).collect(), left };
        Both::from_fn(|side| {
            let shown: Vec<_> = shown[side].iter().map(usize::to_string).collect();
            format!(
                "(Signature {} [{}] [{}]%nat)",
                functions[side],
                passed[side].join("; "),
                shown.join("; ")
            )
        })
    }
}
