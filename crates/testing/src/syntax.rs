//! IL as a tree. It displays as IL text, with every operator in parentheses.

use std::fmt;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Term {
    Let { variable: String, value: Expr, next: Box<Term> },
    Extern { variable: String, action: String, arguments: Vec<Expr>, next: Box<Term> },
    If { condition: Expr, then: Box<Term>, otherwise: Box<Term> },
    Fun { definitions: Vec<Definition>, next: Box<Term> },
    App { function: String, arguments: Vec<Expr> },
    Return(Expr),
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Definition {
    pub name: String,
    pub parameters: Vec<String>,
    pub body: Term,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Expr {
    Constant(i32),
    Variable(String),
    Not(Box<Expr>),
    Negate(Box<Expr>),
    Binary(BinaryOp, Box<Expr>, Box<Expr>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum BinaryOp {
    Add,
    Subtract,
    Multiply,
    Divide,
    Less,
    Greater,
    LessOrEqual,
    GreaterOrEqual,
    Equal,
}

impl BinaryOp {
    pub const ALL: [Self; 9] = [
        Self::Add,
        Self::Subtract,
        Self::Multiply,
        Self::Divide,
        Self::Less,
        Self::Greater,
        Self::LessOrEqual,
        Self::GreaterOrEqual,
        Self::Equal,
    ];

    fn mark(self) -> &'static str {
        ["+", "-", "*", "/", "<", ">", "<=", ">=", "="][self as usize]
    }
}

impl Expr {
    pub fn binary(self, op: BinaryOp, right: Self) -> Self {
        Self::Binary(op, self.into(), right.into())
    }

    /// The variables that it reads, with repeats.
    pub fn variables(&self) -> Vec<&str> {
        match self {
            Self::Constant(_) => Vec::new(),
            Self::Variable(name) => vec![name],
            Self::Not(operand) | Self::Negate(operand) => operand.variables(),
            Self::Binary(_, left, right) => [left.variables(), right.variables()].concat(),
        }
    }
}

impl Term {
    /// The direct subterms, in the order of the text.
    pub fn subterms(&self) -> Vec<&Self> {
        match self {
            Self::Let { next, .. } | Self::Extern { next, .. } => vec![next],
            Self::If { then, otherwise, .. } => vec![then, otherwise],
            Self::Fun { definitions, next } => {
                definitions.iter().map(|definition| &definition.body).chain([&**next]).collect()
            }
            Self::App { .. } | Self::Return(_) => Vec::new(),
        }
    }

    pub fn subterms_mut(&mut self) -> Vec<&mut Self> {
        match self {
            Self::Let { next, .. } | Self::Extern { next, .. } => vec![next],
            Self::If { then, otherwise, .. } => vec![then, otherwise],
            Self::Fun { definitions, next } => {
                definitions.iter_mut().map(|definition| &mut definition.body).chain([&mut **next]).collect()
            }
            Self::App { .. } | Self::Return(_) => Vec::new(),
        }
    }

    /// What this term evaluates before it steps.
    pub fn exprs_mut(&mut self) -> &mut [Expr] {
        match self {
            Self::Let { value: expr, .. } | Self::If { condition: expr, .. } | Self::Return(expr) => {
                std::slice::from_mut(expr)
            }
            Self::Extern { arguments, .. } | Self::App { arguments, .. } => arguments,
            Self::Fun { .. } => &mut [],
        }
    }

    /// The number of terms in it, itself included.
    pub fn size(&self) -> usize {
        1 + self.subterms().into_iter().map(Self::size).sum::<usize>()
    }

    /// As text, with `prefix()` before each term. The terms ask in the order of the text.
    pub fn to_string_with(&self, prefix: &mut dyn FnMut() -> String) -> String {
        let list = |exprs: &[Expr]| exprs.iter().map(Expr::to_string).collect::<Vec<_>>().join(", ");
        let start = prefix();
        let mut show = |term: &Self| term.to_string_with(prefix);
        let rest = match self {
            Self::Let { variable, value, next } => format!("let {variable} = {value} in\n{}", show(next)),
            Self::Extern { variable, action, arguments, next } => {
                format!("let {variable} = extern {action}({}) in\n{}", list(arguments), show(next))
            }
            Self::If { condition, then, otherwise } => {
                format!("if {condition} then\n{}\nelse\n{}", indent(&show(then)), indent(&show(otherwise)))
            }
            Self::Fun { definitions, next } => {
                let define = |Definition { name, parameters, body }: &Definition| {
                    format!("{name}({}) =\n{}\n", parameters.join(", "), indent(&show(body)))
                };
                let group = definitions.iter().map(define).collect::<Vec<_>>().join("and ");
                format!("fun {group}in\n{}", show(next))
            }
            Self::App { function, arguments } => format!("{function}({})", list(arguments)),
            Self::Return(value) => value.to_string(),
        };
        start + &rest
    }
}

fn indent(text: &str) -> String {
    format!("  {}", text.replace('\n', "\n  "))
}

impl fmt::Display for Term {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.to_string_with(&mut String::new))
    }
}

impl fmt::Display for Expr {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Constant(value) => write!(f, "{value}"),
            Self::Variable(name) => f.write_str(name),
            Self::Not(operand) => write!(f, "(!{operand})"),
            Self::Negate(operand) => write!(f, "(-({operand}))"),
            Self::Binary(op, left, right) => write!(f, "({left} {} {right})", op.mark()),
        }
    }
}
