//! The facts about products and quotients that Z3 cannot find at 64 bits. `ProductLaws`, in `proofs/Main.v`, has
//! each of them.

use lockstep_il::IntOp::{DivU, Mul, RemU, Rotr, ShrS, ShrU};

use crate::logic::{Bits, Prop};
use crate::path::Run;
use crate::run::Machine;
use crate::symbols::Shape;

/// What the path has computed, which says where the lemmas are needed.
#[derive(Default)]
pub struct Lemmas {
    /// The number of bits that the function under proof was given.
    pub count: Option<u32>,
    /// A variable for the value of the sum that the function under proof reduces.
    pub difference: Option<Bits>,
    checked_product: Option<(Bits, Bits)>,
    quotient: Option<(Bits, Bits)>,
    /// The terms of sums, with their factors.
    multiples: Vec<(Bits, Bits)>,
}

fn product_fits(a: Bits, b: Bits) -> Prop {
    Bits::free("fits", 1, &[a, b]).is(1)
}

impl Lemmas {
    /// Whether the product fits in 64 bits, and the product.
    pub fn checked_product(&mut self, a: Bits, b: Bits) -> (Prop, Bits) {
        self.checked_product = Some((a, b));
        (product_fits(a, b), a * b)
    }

    pub fn quotient(&mut self, a: Bits, b: Bits) -> Bits {
        self.quotient = Some((a, b));
        a / b
    }

    pub fn multiple(&mut self, term: Bits, factor: Bits) -> Bits {
        self.multiples.push((term, factor));
        term.resized(64) * factor
    }

    /// Of the unsigned `x` and `y`, as operands of `shape`.
    fn of_operands(&self, shape: Shape, x: Bits, y: Bits) -> Prop {
        let wide = |bits: Bits| bits.resized(64);
        match (shape, self.checked_product, self.quotient) {
            (Shape::Int(Mul, _), Some((a, b)), _) => {
                let are_below = wide(x).at_most(a) & wide(y).at_most(b) & product_fits(a, b);
                let ends_in_zeros = |bits, count| (wide(bits) & !(a.like(-1) << count)).is(0);
                let (i, j) = (a.trailing_zeros(), b.trailing_zeros());
                are_below.implies(wide(x * y).at_most(a * b))
                    & (ends_in_zeros(x, i) & ends_in_zeros(y, j)).implies(ends_in_zeros(x * y, i + j))
            }
            (Shape::Int(DivU, _), _, Some((a, b))) => {
                (wide(x).at_most(a) & !b.is(0) & b.at_most(wide(y))).implies(wide(x / y).at_most(a / b))
            }
            (Shape::Int(RemU, _), ..) => (!y.is(0)).implies((x % y).at_most(x) & (x % y).below(y)),
            _ => true.into(),
        }
    }

    /// No multiple of a term is greater than that of a bound on the term.
    fn of_bounded_terms(&self) -> Prop {
        let Some((bound, factor)) = self.checked_product else { return true.into() };
        Prop::all(self.multiples.iter().flat_map(|&(term, own)| {
            let is_below = term.resized(64).at_most(bound) & product_fits(bound, factor);
            // The sum may have been negated since.
            let multiple = term.resized(64) * own;
            [(own, multiple), (-own, -multiple)].map(|(own, multiple)| {
                let is_bounded = multiple.resized(term.width).resized(64).at_most(bound * factor);
                (is_below & factor.equals(own)).implies(is_bounded)
            })
        }))
    }

    /// A multiple is shifted as far as its factor is.
    fn of_shifted_factors(&self, count: u32) -> Prop {
        let pairs = self
            .multiples
            .iter()
            .flat_map(|&first| self.multiples.iter().map(move |&second| (first, second)));
        Prop::all(pairs.filter(|(first, second)| first.0 == second.0 && first != second).map(
            |((term, c), (_, d))| {
                let is_shifted = |a: Bits, b: Bits| {
                    a.resized(term.width).equals((b << b.like(count.into())).resized(term.width))
                };
                is_shifted(c, d).implies(is_shifted(term.resized(64) * c, term.resized(64) * d))
            },
        ))
    }
}

impl Machine {
    /// Helps Z3 at the end of a path.
    pub(super) fn assume_lemmas(&mut self) -> Run<()> {
        let (shapes, operands) =
            self.symbols.first().map_or((&[][..], [None; 3]), |first| (&first.shapes, first.operands));
        let lemma = match (self.claim.function, shapes, operands, self.lemmas.count) {
            ("Symbols::possible_bits", &[shape], [Some(x), Some(y), _], _) => {
                let (x, y) = (self.data(x).value, self.data(y).value);
                self.lemmas.of_operands(shape, x, y)
            }
            // A shift of a shift goes one count at a time.
            ("Rewriter::shift", [Shape::Int(ShrS | ShrU | Rotr, _)], ..)
                if self.symbols[1].shapes == [Shape::Const] =>
            {
                let count = self.symbols[1].value;
                return self.path.pin(count.resized(count.width.ilog2()), 0..count.width.into()).map(drop);
            }
            ("Rewriter::shift_back", _, _, Some(count)) => self.lemmas.of_shifted_factors(count),
            _ => self.lemmas.of_bounded_terms(),
        };
        self.path.assume(lemma)
    }
}
