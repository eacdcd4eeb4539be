//! The kernel's `Sum`. Until the code looks at its terms, it is known only by their total.

use lockstep_il::Width;

use crate::integers::{size, width_of};
use crate::logic::Bits;
use crate::path::Run;
use crate::run::Machine;
use crate::value::{NumberType, Val};

fn sum(width: Width, total: Bits, constant: Bits) -> Val {
    let terms = Val::List(vec![Val::Terms(width, total)]);
    Val::record("Sum", [("terms", terms), ("constant", NumberType::U64.of(constant).into())])
}

impl Machine {
    /// For the claim under proof, and not at its calls.
    pub(super) fn follow_sums_of(&mut self, terms: usize) {
        if self.promise.is_none() {
            self.most_terms = terms;
        }
    }

    pub(super) fn any_sum(&mut self, width: Width) -> Val {
        let value = self.path.fresh(size(width));
        self.sum_ending_in(width, value)
    }

    /// For the claim under proof. Z3 can then solve for the difference, and need not subtract.
    pub(super) fn name_the_difference(&mut self, width: &Val, a: &Val, b: &Val) -> Run<()> {
        if self.promise.is_some() {
            return Ok(());
        }
        let (a, b) = (self.value_at(width, a)?, self.value_at(width, b)?);
        let difference = *self.lemmas.difference.insert(self.path.fresh(a.width));
        self.path.assume(a.equals(b + difference))
    }

    pub(super) fn sum_ending_in(&mut self, width: Width, low: Bits) -> Val {
        let total = self.path.fresh(64);
        sum(width, total, self.path.ending_in(low - total.resized(low.width), 64))
    }

    pub(super) fn reduced_sum(&mut self, width: Width, low: Bits) -> Run<Val> {
        let total = self.path.fresh(64);
        let mut constant = low - total.resized(low.width);
        if let Some(difference) = self.lemmas.difference.take() {
            self.path.oblige(difference.equals(low))?;
            constant = self.path.fresh(low.width);
            self.path.assume(difference.equals(total.resized(low.width) + constant))?;
        }
        Ok(sum(width, total, constant.sign_extended(64)))
    }

    /// Any terms with this total, up to [`Self::most_terms`].
    pub fn any_terms(&mut self, width: Width, total: Bits) -> Run<Vec<Val>> {
        if !self.terms.contains_key(&total) {
            let mut terms = Vec::new();
            for _ in 0..self.path.any(&Vec::from_iter(0..=self.most_terms))? {
                // Z3 solves an equation on the lowest bits only if those are a variable.
                let low = self.path.fresh(self.lemmas.count.unwrap_or(64));
                let factor = NumberType::U64.of(self.path.ending_in(low, 64));
                terms.push(Val::List(vec![Val::Symbol(self.any_symbol(width)), factor.into()]));
            }
            let added = self.total_of_terms(terms.clone(), width)?;
            self.path.assume(total.equals(added))?;
            self.terms.insert(total, terms);
        }
        Ok(self.terms[&total].clone())
    }

    /// That of its first term. With none, either will do.
    pub(super) fn width_of_terms(&mut self, sum: &Val) -> Run<Width> {
        match sum.clone().field("terms")?.items()?.into_iter().next() {
            Some(Val::Terms(width, _)) => Ok(width),
            Some(term) => Ok(width_of(self.value(&term.field("0")?)?)),
            None => Ok(self.symbols.first().map_or(Width::W64, |first| width_of(first.value))),
        }
    }

    /// In 64 bits. Its terms must have `width`.
    pub(super) fn total(&mut self, sum: &Val, width: Width) -> Run<Bits> {
        let terms = self.total_of_terms(sum.clone().field("terms")?.items()?, width)?;
        Ok(terms + sum.clone().field("constant")?.number()?.bits)
    }

    fn total_of_terms(&mut self, terms: Vec<Val>, width: Width) -> Run<Bits> {
        terms.into_iter().try_fold(Bits::number(64, 0), |total, term| {
            if let Val::Terms(own, more) = term {
                return self.require((own == width).into()).map(|()| total + more);
            }
            let [symbol, factor] = term.pair()?;
            let value = self.value_at(&width.into(), &symbol)?;
            Ok(total + self.lemmas.multiple(value, factor.number()?.bits))
        })
    }
}
