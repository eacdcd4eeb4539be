//! What a function can promise of its result.

use lockstep_il::Width;

use crate::integers::WIDTHS;
use crate::logic::{Bits, Prop};
use crate::path::{Run, unsupported};
use crate::run::Machine;
use crate::value::{NumberType, Val};

#[derive(Clone)]
pub enum Promise {
    Is(Val),
    /// `None`, or `Some` of this.
    Perhaps(Box<Promise>),
    /// `true` only if this holds.
    OnlyIf(Prop),
    /// A symbol with this width and value.
    Symbol(Bits),
    /// A symbol with the width of the first, and as many of its lowest bits as the second says.
    LowBits(Bits, Bits),
    /// The `Outcome` of an operator that has this value, and traps just if this holds.
    Outcome(Bits, Prop),
    /// A symbol that is true when this is, and `false`; or one that is true when it is not, and `true`.
    Tested(Bits),
    /// A number that has every bit of this, and none beyond its width.
    Covers(Bits),
    /// A symbol and a number whose product is this.
    Factors(Bits),
    /// A sum of terms of this width, whose lowest bits are these.
    Sum(Width, Bits),
    /// The same, and its constant is the sign extension of that many bits.
    Reduced(Width, Bits),
    /// `self` is left as such a [`Self::Sum`].
    Becomes(Width, Bits),
}

fn same(a: Bits, b: Bits) -> Prop {
    if a.width == b.width { a.equals(b) } else { false.into() }
}

fn low_mask(count: Bits) -> Bits {
    !(count.like(-1) << count)
}

impl Machine {
    pub(super) fn is_kept(&mut self, promise: &Promise, result: &Val) -> Run<Prop> {
        Ok(match *promise {
            Promise::Is(ref value) => self.equal(result.clone(), value.clone())?,
            Promise::Perhaps(ref inner) => {
                result.option()?.map_or(Ok(true.into()), |result| self.is_kept(inner, &result))?
            }
            Promise::OnlyIf(condition) => result.truth()?.implies(condition),
            Promise::Symbol(value) => same(self.value(result)?, value),
            Promise::LowBits(value, count) => match (self.value(result)?, count.known) {
                (result, _) if result.width != value.width => false.into(),
                (result, Some(count)) => result.resized(count as u32).equals(value.resized(count as u32)),
                (result, None) => ((result ^ value) & low_mask(count)).is(0),
            },
            Promise::Outcome(value, traps) => match result.parts()? {
                ("Total", [symbol]) => !traps & same(self.value(symbol)?, value),
                // Equal symbols fail together, so it must be one that fails just when the operator does.
                ("Partial", [symbol]) => {
                    let symbol = self.symbol(symbol)?;
                    let data = self.data(symbol);
                    data.traps.map_or(false.into(), |own| own.iff(traps)) & same(data.value, value)
                }
                ("Fails", []) => traps,
                (name, _) => return unsupported(format!("the outcome {name}")),
            },
            Promise::Tested(value) => {
                let [tested, opposite] = result.clone().pair()?;
                self.value(&tested)?.is(0).iff(value.is(0)).iff(!opposite.truth()?)
            }
            Promise::Covers(value) => {
                let bits = result.number()?.bits;
                (value.resized(64) & !bits).is(0) & bits.equals(bits.resized(value.width).resized(64))
            }
            Promise::Factors(value) => {
                let [symbol, factor] = result.clone().pair()?;
                let term = self.value(&symbol)?;
                same(term * factor.number()?.bits.resized(term.width), value)
            }
            Promise::Sum(width, low) | Promise::Becomes(width, low) => {
                self.total(result, width)?.resized(low.width).equals(low)
            }
            Promise::Reduced(width, low) => {
                let constant = result.clone().field("constant")?.number()?.bits;
                self.path.oblige(constant.equals(constant.resized(low.width).sign_extended(64)))?;
                self.is_kept(&Promise::Sum(width, low), result)?
            }
        })
    }

    /// Any result that keeps `promise`. Where it can, it is written in terms of what is promised, which leaves Z3
    /// only to simplify.
    pub(super) fn any_keeping(&mut self, promise: &Promise) -> Run<Val> {
        let result = match *promise {
            Promise::Is(ref value) => return Ok(value.clone()),
            Promise::Perhaps(ref inner) => {
                return Ok(self.path.either()?.then(|| self.any_keeping(inner)).transpose()?.into());
            }
            Promise::Symbol(value) => return Ok(Val::Symbol(self.symbol_for(value))),
            Promise::LowBits(value, count) => {
                let value = match count.known {
                    Some(count) => self.path.ending_in(value.resized(count as u32), value.width),
                    None => value & low_mask(count) | self.path.fresh(value.width) & !low_mask(count),
                };
                return Ok(Val::Symbol(self.symbol_for(value)));
            }
            Promise::Sum(width, low) | Promise::Becomes(width, low) => {
                return Ok(self.sum_ending_in(width, low));
            }
            Promise::Reduced(width, low) => return self.reduced_sum(width, low),
            Promise::OnlyIf(_) => Val::Bool(self.path.fresh_truth()),
            Promise::Outcome(value, traps) => {
                let (name, symbol) = (self.path.any(&["Total", "Partial", "Fails"])?, self.symbol_for(value));
                self.data(symbol).traps = Some(traps);
                Val::variant(name, Vec::from_iter((name != "Fails").then_some(Val::Symbol(symbol))))
            }
            Promise::Tested(_) => {
                let width = self.path.any(&WIDTHS)?;
                Val::List(vec![Val::Symbol(self.any_symbol(width)), Val::Bool(self.path.fresh_truth())])
            }
            Promise::Covers(value) => NumberType::U64.of(self.path.fresh(value.width)).into(),
            Promise::Factors(value) => {
                let term = self.path.fresh(value.width);
                Val::List(vec![
                    Val::Symbol(self.symbol_for(term)),
                    NumberType::U64.of(self.path.fresh(64)).into(),
                ])
            }
        };
        let is_kept = self.is_kept(promise, &result)?;
        self.path.assume(is_kept).map(|()| result)
    }
}
