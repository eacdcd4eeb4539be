//! Random certificates that fit two small modules, with every kind of claim in them.

use fastrand::Rng;
use lockstep_certificate::{Body, BodyWriter, Fact, Heading, ModuleCertificate, Place, Source};
use lockstep_il::Value;
use lockstep_kernel::{Both, Side};
use lockstep_wasm::{Entity, FuncIdx, Module, ModuleFact, Param, Point, Signature, Space, TypeSpace, decode};
use wasmparser::Operator;

use crate::sites::{Call, sites};
use crate::support::Claim;

/// Ends the unfolding of a recursion.
const MOST_UNFOLDED: usize = 8;

struct Guesser<'a> {
    rng: Rng,
    modules: Both<Module<'a>>,
    /// Those that either module has in its code, and zero.
    constants: Vec<Value>,
    certificate: ModuleCertificate,
}

/// How many of `count` certificates prove `claim`. They keep its pairs of all but functions.
pub fn proofs_among(count: usize, claim: &Claim) -> usize {
    let modules = Both::from_fn(|side| TypeSpace::default().parse(&claim.bytes[side]).unwrap());
    let mut constants = vec![Value::I32(0)];
    for module in [&modules.left, &modules.right] {
        for function in module.defined_functions() {
            constants.extend(operators(module, function).filter_map(|operator| decode::constant(&operator)));
        }
    }
    let mut guesser = Guesser { rng: Rng::with_seed(0), modules, constants, certificate: Default::default() };
    let mut guessed = claim.clone();
    let proves = |_: &usize| {
        guesser.certificate = claim.certificate.clone();
        guesser.guess();
        guessed.certificate = std::mem::take(&mut guesser.certificate);
        guessed.check().is_ok()
    };
    // Handing such small bodies to other threads would cost more than checking them.
    let pool = rayon::ThreadPoolBuilder::new().num_threads(1).build().unwrap();
    pool.install(|| (0..count).filter(proves).count())
}

fn operators<'a>(module: &Module<'a>, function: FuncIdx) -> impl Iterator<Item = Operator<'a>> + use<'a> {
    module.body(function).unwrap().get_operators_reader().unwrap().into_iter().map(Result::unwrap)
}

impl Guesser<'_> {
    fn one_in(&mut self, odds: u32) -> bool {
        self.rng.u32(..odds) == 0
    }

    fn constant(&mut self) -> Value {
        self.constants[self.rng.usize(..self.constants.len())]
    }

    fn guess(&mut self) {
        self.facts();
        let mut functions: Vec<_> =
            self.modules.left.defined_functions().into_iter().map(|own| (own, own)).collect();
        while self.one_in(4) {
            let (_, original) = functions[self.rng.usize(..functions.len())];
            self.certificate.pairs.variants.push(original);
            self.certificate.pairs.partners.0[Space::Function].push(None);
            self.certificate.bodies.push(Body::default());
            functions.push((self.certificate.pairs.signatures.push(Signature::Shared), original));
        }
        functions.iter().for_each(|&(function, original)| self.partner(function, original));
        for (function, original) in functions {
            if let Some(partner) = self.certificate.partner(function) {
                self.certificate.bodies[function] = self.body(Both::new(original, partner));
            }
        }
    }

    fn facts(&mut self) {
        let (left, rng, facts) = (&self.modules.left, &mut self.rng, &mut self.certificate.pairs.facts);
        for global in left.globals.keys() {
            facts.extend(
                [ModuleFact::Constant(global), ModuleFact::Unread(global)].get(rng.usize(..4)).cloned(),
            );
        }
        for table in left.tables.keys() {
            facts.extend(rng.bool().then_some(ModuleFact::Fixed(table)));
            let types = left.types.keys().filter(|_| rng.bool()).collect();
            facts.extend((rng.u32(..4) == 0).then_some(ModuleFact::CalledOnlyAs(table, types)));
        }
    }

    /// An export's partner is given, and mostly so is an index that both modules have.
    fn partner(&mut self, function: FuncIdx, original: FuncIdx) {
        let Both { left, right } = &self.modules;
        let export = left.exports.iter().find(|export| Entity::exported(export) == function.into());
        let namesake = export.and_then(|export| right.exports.iter().find(|other| other.name == export.name));
        let partner = match namesake {
            Some(export) => Some(FuncIdx(export.index)),
            None if right.functions.is_valid(function) && self.rng.u32(..3) > 0 => Some(function),
            None => self.rng.choice(right.defined_functions()).filter(|_| self.rng.bool()),
        };
        self.certificate.pairs.partners.0[Space::Function][function.0 as usize] =
            partner.map(|right| right.0);
        let is_shared = function == original && (namesake.is_some() || self.rng.u32(..3) > 0);
        if let Some(partner) = partner.filter(|_| !is_shared) {
            let (ty, other) = (left.signature(original).clone(), right.signature(partner).clone());
            let params: Vec<_> = (0..ty.params().len())
                .map(|_| {
                    [Param::Dead, Param::Constant(self.constant())]
                        .get(self.rng.usize(..6))
                        .map_or(Param::Kept, |&param| param)
                })
                .collect();
            let kept = params.iter().filter(|&&param| param == Param::Kept).count();
            let added = (kept..other.params().len()).map(|_| self.constant()).collect();
            let kept_results =
                (0..ty.results().len()).map(|position| position < other.results().len()).collect();
            self.certificate.pairs.signatures[function] = Signature::Reduced { params, kept_results, added };
        }
    }

    fn body(&mut self, functions: Both<FuncIdx>) -> Body {
        let (mut instructions, mut locals) = (Both::<u32>::default(), Both::<u32>::default());
        let calls = Both::from_fn(|side| {
            let (module, rng, variants) = (&self.modules[side], &mut self.rng, &self.certificate.variants);
            let (mut unfolded, eagerness) = (0, rng.u32(..=2));
            let calls = sites(module, functions[side], |named| {
                let unfolds = unfolded < MOST_UNFOLDED && rng.u32(..2) < eagerness;
                unfolded += usize::from(unfolds);

                let own =
                    (module.count(Space::Function)..).zip(variants).filter(|&(_, &of)| Some(of) == named);
                match named {
                    Some(function) if unfolds && module.body(function).is_some() => Call::Unfolded,
                    Some(_) if side == Side::Left => rng
                        .choice(own.collect::<Vec<_>>())
                        .map_or(Call::Plain, |(variant, _)| Call::Of(variant)),
                    None if side == Side::Left && rng.bool() => {
                        let image =
                            rng.choice(module.tables.keys()).and_then(|table| module.table_image(table));
                        let (slot, callee) = rng.choice(image.unwrap_or_default()).unwrap_or((0, FuncIdx(0)));
                        let slot = slot as u32 ^ u32::from(rng.u32(..4) == 0);
                        [Call::Slot, Call::UnfoldedSlot][usize::from(unfolds)](slot, callee.0)
                    }
                    _ => Call::Plain,
                }
            });
            let bodies = calls.iter().filter(|site| site.is_unfolded).map(|site| site.callee);
            for function in
                bodies.chain([functions[side]]).filter(|&function| module.body(function).is_some())
            {
                let declared = module.body(function).unwrap().get_locals_reader().unwrap().into_iter();
                instructions[side] += operators(module, function).count() as u32;
                locals[side] += declared.map(|run| run.unwrap().0).sum::<u32>();
                locals[side] += module.signature(function).params().len() as u32;
            }
            calls
        });
        let mut writer = BodyWriter::default();
        while self.one_in(3) && instructions.right > 0 {
            let points = Both::from_fn(|side| Point::Before(self.rng.u32(..instructions[side])));
            let held = Side::BOTH.get(self.rng.usize(..8)).copied();
            writer.pair(Heading { points, held }, &self.equalities(locals, instructions));
        }
        let mut body = writer.finish();
        body.calls = calls;
        body
    }

    /// Most say that a right local equals the left one of its index.
    fn equalities(&mut self, locals: Both<u32>, instructions: Both<u32>) -> Vec<Fact> {
        let mut facts = Vec::new();
        for local in 0..locals.right {
            let side = Side::BOTH[self.rng.usize(..2)];
            let instruction = self.rng.u32(..instructions[side]);
            let equals = match self.rng.u32(..16) {
                3 => Source::Truth(self.rng.bool()),
                7 => Source::Within(self.constant()),
                4 => Source::Place(side, Place::Result(instruction)),
                5 | 6 => Source::Value(side, instruction),
                0 => Source::Const(self.constant()),
                1 => Source::Place(Side::Left, Place::Variable(self.rng.u32(..=locals.left))),
                2 => continue,
                _ if local < locals.left => Source::Place(Side::Left, Place::Variable(local)),
                _ => continue,
            };
            facts.push(Fact { side: Side::Right, place: Place::Variable(local), equals });
        }
        facts
    }
}
