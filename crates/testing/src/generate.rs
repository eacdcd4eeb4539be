//! Seeded programs. They use few names, so that shadowing and capture are common.

use crate::{BinaryOp, Definition, Expr, Term, World};

/// Every variable that a program can have. Any of them may be an input.
pub const VARIABLES: [&str; 5] = ["a", "b", "c", "x", "y"];
/// The functions that an open term applies without defining them, with their arities.
pub const FREE_FUNCTIONS: [(&str, usize); 2] = [("f", 1), ("k", 2)];

const FUNCTIONS: [&str; 4] = ["f", "g", "h", "j"];
const ACTIONS: [&str; 2] = ["get", "put"];
const EXTREMES: [i32; 4] = [i32::MIN, i32::MAX, -1, 1 << 16];
const TOTAL_ARITHMETIC: [BinaryOp; 3] = [BinaryOp::Add, BinaryOp::Subtract, BinaryOp::Multiply];
const COMPARISONS: [BinaryOp; 5] =
    [BinaryOp::Less, BinaryOp::Greater, BinaryOp::LessOrEqual, BinaryOp::GreaterOrEqual, BinaryOp::Equal];

/// The parameters of the functions in scope, by name, innermost last.
#[derive(Clone, Default)]
pub(crate) struct Scope(Vec<(String, Vec<String>)>);

impl Scope {
    fn of_open_terms() -> Self {
        let parameters = |arity: usize| VARIABLES[..arity].iter().map(|&name| name.into()).collect();
        Self(FREE_FUNCTIONS.map(|(name, arity)| (name.into(), parameters(arity))).into())
    }

    pub fn with(&self, definitions: &[Definition]) -> Self {
        let is_hidden = |name: &str| definitions.iter().any(|definition| definition.name == name);
        let outer = self.0.iter().filter(|(name, _)| !is_hidden(name)).cloned();
        let inner = definitions.iter().map(|new| (new.name.clone(), new.parameters.clone()));
        Self(outer.chain(inner).collect())
    }
}

/// The same seed gives the same programs.
pub struct Generator {
    pub(crate) rng: fastrand::Rng,
}

impl Generator {
    pub fn new(seed: u64) -> Self {
        Self { rng: fastrand::Rng::with_seed(seed) }
    }

    /// A number below `bound`.
    pub fn below(&mut self, bound: usize) -> usize {
        self.rng.usize(..bound)
    }

    pub fn one_in(&mut self, count: usize) -> bool {
        self.below(count) == 0
    }

    pub fn pick<'a, T>(&mut self, items: &'a [T]) -> &'a T {
        &items[self.below(items.len())]
    }

    /// A program of up to about 40 terms, whose applications are all defined and of the right
    /// arity. It may divide by zero, and may loop for ever.
    pub fn program(&mut self) -> Term {
        let size = self.rng.usize(4..40);
        self.program_of_size(size)
    }

    pub fn program_of_size(&mut self, size: usize) -> Term {
        self.term(size, &Scope::default())
    }

    /// As [`Self::program`], but it may also apply the [`FREE_FUNCTIONS`].
    pub fn open_term(&mut self) -> Term {
        let size = self.rng.usize(2..16);
        self.term(size, &Scope::of_open_terms())
    }

    /// Puts each of the open `terms` into the hole of one context, which closes them. The hole
    /// may lie in the body of a function that they apply.
    pub fn in_context<const N: usize>(&mut self, terms: [&Term; N]) -> [Term; N] {
        let scope = Scope::of_open_terms();
        let definitions = scope.0.iter().map(|(name, parameters)| Definition {
            name: name.clone(),
            parameters: parameters.clone(),
            body: self.term(4, &scope),
        });
        let mut context = Term::Fun { definitions: definitions.collect(), next: self.term(4, &scope).into() };
        let mut places = Vec::new();
        holes(&context, &mut Vec::new(), &mut places);
        let place = self.pick(&places).clone();
        terms.map(|term| {
            *place.iter().fold(&mut context, |at, &step| at.subterms_mut().swap_remove(step)) = term.clone();
            context.clone()
        })
    }

    /// A value for each of the [`VARIABLES`], and some replies.
    pub fn world(&mut self) -> World {
        self.world_for(VARIABLES.map(String::from))
    }

    pub fn world_for(&mut self, variables: impl IntoIterator<Item = String>) -> World {
        let inputs = variables.into_iter().map(|name| (name, self.number())).collect();
        World { inputs, replies: (0..5).map(|_| self.number()).collect() }
    }

    pub(crate) fn term(&mut self, size: usize, scope: &Scope) -> Term {
        if size <= 1 {
            return self.last_term(scope);
        }
        // Until there is a function, there is neither a loop nor a join.
        if scope.0.is_empty() && self.one_in(3) {
            return self.group(size, scope);
        }
        match self.below(12) {
            0..=3 => {
                Term::Let { variable: self.variable(), value: self.expr(), next: self.next(size, scope) }
            }
            4 | 5 => Term::Extern {
                variable: self.variable(),
                action: self.action(),
                arguments: (0..self.below(3)).map(|_| self.expr()).collect(),
                next: self.next(size, scope),
            },
            6..=8 => {
                let first = self.rng.usize(1..size);
                let (then, otherwise) = (self.term(first, scope), self.term(size - 1 - first, scope));
                Term::If { condition: self.condition(), then: then.into(), otherwise: otherwise.into() }
            }
            _ => self.group(size, scope),
        }
    }

    fn next(&mut self, size: usize, scope: &Scope) -> Box<Term> {
        self.term(size - 1, scope).into()
    }

    fn last_term(&mut self, scope: &Scope) -> Term {
        if scope.0.is_empty() || self.one_in(3) {
            return Term::Return(self.expr());
        }
        // The innermost functions most often, or few of them would be reachable.
        let (function, parameters) = &scope.0[self.below(scope.0.len()).max(self.below(scope.0.len()))];
        self.application(function, parameters)
    }

    fn application(&mut self, function: &str, parameters: &[String]) -> Term {
        let mut arguments: Vec<_> = parameters.iter().cloned().map(Expr::Variable).collect();
        // Swaps and cycles, for parallel moves.
        if self.one_in(2) {
            self.rng.shuffle(&mut arguments);
        }
        for argument in &mut arguments {
            if self.one_in(2) {
                *argument = self.expr();
            }
        }
        Term::App { function: function.into(), arguments }
    }

    fn group(&mut self, size: usize, outer: &Scope) -> Term {
        let count = *self.pick(&[1, 1, 1, 2, 2, 3]);
        let names = self.distinct(FUNCTIONS, count);
        let define = |name| {
            let arity = self.below(4);
            let parameters = self.distinct(VARIABLES, arity);
            Definition { name, parameters, body: Term::Return(Expr::Constant(0)) }
        };
        let mut definitions: Vec<_> = names.into_iter().map(define).collect();
        let (scope, share) = (outer.with(&definitions), (size - 1) / (count + 1));
        for definition in &mut definitions {
            definition.body = match self.below(4) {
                // A join: it applies no function of its own group.
                0 => self.term(share, &Scope(scope.0[..scope.0.len() - count].to_vec())),
                1 => self.counted_loop(definition, share, &scope),
                _ => self.term(share, &scope),
            };
        }
        Term::Fun { definitions, next: self.term(size - 1 - share * count, &scope).into() }
    }

    /// A body that goes round a few times, for the inputs of a [`World`].
    fn counted_loop(&mut self, function: &Definition, size: usize, scope: &Scope) -> Term {
        let name = function.parameters.first().cloned().unwrap_or_else(|| self.variable());
        let counter = Expr::Variable(name.clone());
        let mut again = self.application(&function.name, &function.parameters);
        again.exprs_mut().iter_mut().take(1).for_each(|first| *first = counter.clone());
        let value = counter.clone().binary(BinaryOp::Add, Expr::Constant(1));
        let mut then = Term::Let { variable: name, value, next: again.into() };
        for _ in 0..self.below(3) {
            then = Term::Let { variable: self.variable(), value: self.expr(), next: then.into() };
        }
        let condition = counter.binary(BinaryOp::Less, Expr::Constant(4));
        Term::If { condition, then: then.into(), otherwise: self.term(size.saturating_sub(3), scope).into() }
    }

    fn distinct<const N: usize>(&mut self, mut names: [&str; N], count: usize) -> Vec<String> {
        self.rng.shuffle(&mut names);
        names[..count].iter().map(|&name| name.into()).collect()
    }

    fn condition(&mut self) -> Expr {
        match self.below(6) {
            0 => self.expr(),
            1 => Expr::Constant(self.number()).binary(BinaryOp::Less, Expr::Constant(self.number())),
            2 => Expr::Variable(self.variable()),
            _ => Expr::Variable(self.variable()).binary(*self.pick(&COMPARISONS), self.atom()),
        }
    }

    pub(crate) fn expr(&mut self) -> Expr {
        match self.below(16) {
            0..=7 => self.atom(),
            8 => Expr::Not(self.expr().into()),
            9 => Expr::Negate(self.expr().into()),
            10 => self.expr().binary(BinaryOp::Divide, self.atom()),
            11 | 12 => self.expr().binary(*self.pick(&BinaryOp::ALL), self.expr()),
            _ => self.atom().binary(*self.pick(&TOTAL_ARITHMETIC), self.atom()),
        }
    }

    pub(crate) fn atom(&mut self) -> Expr {
        if self.one_in(3) { Expr::Constant(self.number()) } else { Expr::Variable(self.variable()) }
    }

    pub(crate) fn number(&mut self) -> i32 {
        if self.one_in(16) { *self.pick(&EXTREMES) } else { self.rng.i32(-1..4) }
    }

    pub(crate) fn variable(&mut self) -> String {
        (*self.pick(&VARIABLES)).into()
    }

    pub(crate) fn action(&mut self) -> String {
        (*self.pick(&ACTIONS)).into()
    }
}

/// The paths to the proper subterms at which the [`FREE_FUNCTIONS`] are the outermost group's.
fn holes(term: &Term, path: &mut Vec<usize>, found: &mut Vec<Vec<usize>>) {
    if !path.is_empty() {
        found.push(path.clone());
        let hides = |new: &Definition| FREE_FUNCTIONS.iter().any(|&(name, _)| name == new.name);
        if matches!(term, Term::Fun { definitions, .. } if definitions.iter().any(hides)) {
            return;
        }
    }
    for (position, subterm) in term.subterms().into_iter().enumerate() {
        path.push(position);
        holes(subterm, path, found);
        path.pop();
    }
}
