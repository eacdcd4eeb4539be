//! Expressions, in postfix form: a stack machine evaluates them, so depth costs no recursion.

use cranelift_entity::entity_impl;

use crate::{Cell, IntOp, List, Program, Value, Var, Width};

/// Zero or more expressions, end to end. Evaluating the tokens in order leaves their values.
pub type Exprs = List<Token>;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Token {
    Var(Var),
    Const(Value),
    Op(Op),
}

impl Token {
    pub fn as_var(self) -> Option<Var> {
        match self {
            Self::Var(var) => Some(var),
            _ => None,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Op {
    Int(IntOp, Width),
    /// `a b c select` is `a` if `c` is true, else `b`.
    Select,
    Opaque(Opaque),
}

/// One use of an operator whose meaning is unknown, but the same wherever its [`Key`] is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Opaque(u32);
entity_impl!(Opaque);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct OpaqueData {
    pub key: Key,
    /// At most three.
    pub arity: u8,
    pub can_fail: bool,
    /// The part of the world that the result depends on, besides the operands.
    pub reads: Option<Region>,
    /// The only part of that region that it reads, if it is a load.
    pub cell: Option<Cell>,
}

/// Identifies an opaque operator or an action across the two programs of a proof.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Key {
    pub code: u32,
    pub immediates: [u32; 4],
}

/// A part of the world that system calls change and expressions read. Regions are disjoint.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Region(u32);
entity_impl!(Region);

impl Region {
    /// Regions are numbered below this, so that tables of them stay small.
    pub const COUNT: u32 = 64;

    pub const fn numbered(number: u32) -> Self {
        assert!(number < Self::COUNT);
        Self(number)
    }
}

impl Program {
    pub fn arity(&self, op: Op) -> usize {
        match op {
            Op::Int(op, _) => op.arity(),
            Op::Select => 3,
            Op::Opaque(opaque) => self.opaques[opaque].arity.into(),
        }
    }

    /// The variables that `exprs` read, with repeats.
    pub fn reads(&self, exprs: Exprs) -> impl DoubleEndedIterator<Item = Var> + '_ {
        self.tokens[exprs].iter().filter_map(|token| token.as_var())
    }

    /// The single expressions of `exprs`, last first.
    pub fn split_reversed(&self, exprs: Exprs) -> impl Iterator<Item = Exprs> + '_ {
        let tokens = &self.tokens[exprs];
        let mut start = tokens.len();
        std::iter::from_fn(move || {
            let end = start;
            let mut missing = 1;
            while missing > 0 {
                start = start.checked_sub(1)?;
                missing -= 1;
                if let Token::Op(op) = tokens[start] {
                    missing += self.arity(op);
                }
            }
            Some(exprs.slice(start..end))
        })
    }

    /// The single expressions of `exprs`, in order.
    pub fn split(&self, exprs: Exprs) -> Vec<Exprs> {
        let mut parts: Vec<_> = self.split_reversed(exprs).collect();
        parts.reverse();
        parts
    }

    /// The paper's ⟦e⟧∅: the value of an expression in the empty environment.
    pub fn constant(&self, expr: Exprs) -> Option<Value> {
        match self.tokens[expr] {
            [Token::Const(value)] => Some(value),
            [Token::Var(_), ..] => None,
            _ => self.fold(expr).0,
        }
    }

    /// Whether evaluating `exprs` fails for some values of the variables. Errs towards yes.
    pub fn can_fail(&self, exprs: Exprs) -> bool {
        let mut divides = false;
        for &token in &self.tokens[exprs] {
            match token {
                Token::Op(Op::Int(op, _)) => divides |= op.can_fail(None),
                Token::Op(Op::Opaque(opaque)) if self.opaques[opaque].can_fail => return true,
                _ => {}
            }
        }
        divides && self.fold(exprs).1
    }

    /// Evaluates the closed parts of `exprs`: the last value if known, and whether any can fail.
    fn fold(&self, exprs: Exprs) -> (Option<Value>, bool) {
        let mut stack: Vec<Option<Value>> = Vec::new();
        let mut can_fail = false;
        for &token in &self.tokens[exprs] {
            let value = match token {
                Token::Var(_) => None,
                Token::Const(value) => Some(value),
                Token::Op(op) => {
                    let base = stack.len() - self.arity(op);
                    let int = |value: Option<&Option<Value>>| value.copied()??.as_int();
                    let (a, b) = (int(stack.get(base)), int(stack.last()));
                    stack.truncate(base);
                    match op {
                        Op::Int(op, width) => {
                            let value = a.zip(b).and_then(|(a, b)| op.evaluate(width, a, b));
                            can_fail |= value.is_none() && op.can_fail(b);
                            value
                        }
                        Op::Select => None,
                        Op::Opaque(opaque) => {
                            can_fail |= self.opaques[opaque].can_fail;
                            None
                        }
                    }
                }
            };
            stack.push(value);
        }
        (stack.pop().flatten(), can_fail)
    }
}
