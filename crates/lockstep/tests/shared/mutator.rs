//! Small changes to a proof relation. Some leave it a proof.

use cranelift_entity::EntityRef;
use lockstep_il::{Program, Term, Value, Var};
use lockstep_kernel::{Both, Equality, Operand, Pair, ProofRelation, Side};
use lockstep_testing::Generator;

pub struct Mutator<'a> {
    pub random: &'a mut Generator,
    pub programs: Both<&'a Program>,
}

impl Mutator<'_> {
    /// A relation that differs from `proof`.
    pub fn mutate(&mut self, proof: &ProofRelation) -> ProofRelation {
        loop {
            let mut pairs: Vec<Pair> = proof.pairs.values().cloned().collect();
            self.change_pairs(&mut pairs);
            let mutant = ProofRelation::from_iter(pairs);
            if mutant != *proof {
                return mutant;
            }
        }
    }

    fn change_pairs(&mut self, pairs: &mut Vec<Pair>) {
        if pairs.is_empty() || self.random.one_in(8) {
            let terms = Both::from_fn(|side| self.term(side));
            let equalities = pairs.last().map_or(Vec::new(), |pair| pair.equalities.clone());
            let pair = Pair { terms, held: self.held(), equalities };
            return pairs.insert(self.random.below(pairs.len() + 1), pair);
        }
        let (position, side) = (self.random.below(pairs.len()), self.side());
        match self.random.below(16) {
            0 => drop(pairs.remove(position)),
            1 if self.random.one_in(2) => pairs.push(pairs[position].clone()),
            2 => pairs.swap(0, position),
            3 | 4 => pairs[position].held = self.held(),
            5 | 6 => pairs[position].terms[side] = self.term(side),
            7 | 8 => {
                // A second pair that one side reaches with no step, which tests the rule on progress.
                let mut pair = pairs[position].clone();
                pair.terms[side] = Term::new(pair.terms[side].index() + 1);
                pairs[position].held = Some(side.other());
                pairs.insert(position + self.random.below(2), pair);
            }
            _ => self.change_equalities(&mut pairs[position].equalities),
        }
    }

    fn change_equalities(&mut self, equalities: &mut Vec<Equality>) {
        let side = self.side();
        if equalities.is_empty() || self.random.one_in(4) {
            return equalities.push(Equality { side, var: self.var(side), equals: self.operand() });
        }
        let position = self.random.below(equalities.len());
        match self.random.below(4) {
            0 => drop(equalities.remove(position)),
            1 => equalities.swap(0, position),
            2 => equalities[position] = Equality { side, var: self.var(side), ..equalities[position] },
            _ => equalities[position].equals = self.operand(),
        }
    }

    fn side(&mut self) -> Side {
        *self.random.pick(&Side::BOTH)
    }

    fn held(&mut self) -> Option<Side> {
        *self.random.pick(&[None, Some(Side::Left), Some(Side::Right)])
    }

    /// An index below `count`, or now and then one past the last.
    fn index(&mut self, count: usize) -> usize {
        if count == 0 || self.random.one_in(40) { count } else { self.random.below(count) }
    }

    fn term(&mut self, side: Side) -> Term {
        Term::new(self.index(self.programs[side].terms.len()))
    }

    fn var(&mut self, side: Side) -> Var {
        Var::new(self.index(self.programs[side].var_count()))
    }

    fn operand(&mut self) -> Operand {
        let side = self.side();
        if self.random.one_in(3) {
            Operand::Const(Value::I32(*self.random.pick(&[0, 0, 1, -1, i32::MIN])))
        } else {
            Operand::Var(side, self.var(side))
        }
    }
}
