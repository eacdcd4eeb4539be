//! Loop-free programs with what only lifted functions have: switches, traps, and a world.

use cranelift_entity::EntityRef;
use lockstep_il::{
    ActionData, Exprs, IntOp, Key, Op, OpaqueData, Program, Region, SwitchData, Term, TermData, Token, Value,
    Var, Width, Writes,
};
use lockstep_kernel::{Both, Claim, Equality, Operand, ProofRelation, Relation, Side, Unobserved, check};

use super::{Verdict, verdict};

pub const VARIABLES: [&str; 3] = ["x", "y", "z"];

/// An operator whose meaning the kernel does not know.
#[derive(Clone, Copy)]
pub struct Opaque {
    pub word: &'static str,
    pub arity: u8,
    pub can_fail: bool,
    /// The number of a region.
    pub reads: Option<usize>,
}

const MEMORY: usize = 0;
const GLOBALS: usize = 1;

pub const OPAQUES: [Opaque; 5] = [
    Opaque { word: "sqrt", arity: 1, can_fail: false, reads: None },
    Opaque { word: "trunc", arity: 1, can_fail: true, reads: None },
    Opaque { word: "pow", arity: 2, can_fail: false, reads: None },
    Opaque { word: "load", arity: 1, can_fail: true, reads: Some(MEMORY) },
    Opaque { word: "global", arity: 0, can_fail: false, reads: Some(GLOBALS) },
];

/// Expressions are words in postfix order.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Tree {
    Let(&'static str, String, Box<Tree>),
    Call(Vec<&'static str>, ActionName, Box<Tree>),
    If(String, Box<[Tree; 2]>),
    Switch(String, Vec<Tree>, Vec<u32>),
    Return(String),
    Trap,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ActionName(pub u32, pub Writes);

pub const LOG: ActionName = ActionName(0, Writes::Nothing);
pub const CALL: ActionName = ActionName(1, Writes::Everything);

pub fn store() -> ActionName {
    ActionName(2, Writes::Only(Region::new(MEMORY)))
}

pub fn set_global() -> ActionName {
    ActionName(3, Writes::Only(Region::new(GLOBALS)))
}

pub fn bind(variable: &'static str, value: &str, next: Tree) -> Tree {
    Tree::Let(variable, value.into(), next.into())
}

pub fn call(results: &[&'static str], action: ActionName, next: Tree) -> Tree {
    Tree::Call(results.into(), action, next.into())
}

pub fn branch(condition: &str, then: Tree, otherwise: Tree) -> Tree {
    Tree::If(condition.into(), [then, otherwise].into())
}

/// Each arm returns these values.
pub fn switch(index: &str, arms: &[&str], cases: &[u32]) -> Tree {
    Tree::Switch(index.into(), arms.iter().map(|values| give(values)).collect(), cases.into())
}

pub fn give(values: &str) -> Tree {
    Tree::Return(values.into())
}

/// What the kernel says of two trees, from equal variables and with no pairs.
pub fn relate(left: &Tree, right: &Tree, relation: Relation) -> Verdict {
    let same = |var| Equality { side: Side::Right, var, equals: Operand::Var(Side::Left, var) };
    let (left, right, inputs) = (left.program(), right.program(), VARIABLES.map(variable).map(same));
    let claim = Claim { programs: Both::new(&left, &right), inputs: &inputs, relation };
    verdict(check(claim, &ProofRelation::default(), &mut Unobserved))
}

impl Tree {
    pub fn program(&self) -> Program {
        let mut program = Program::default();
        VARIABLES.iter().for_each(|_| _ = program.new_var());
        program.root = self.add_to(&mut program);
        program
    }

    fn add_to(&self, program: &mut Program) -> Term {
        let data = match self {
            Self::Let(name, value, next) => TermData::Let {
                var: variable(name),
                value: exprs(program, value),
                next: next.add_to(program),
            },
            Self::Call(results, ActionName(code, writes), next) => TermData::Extern {
                results: program.var_lists.add(results.iter().map(|name| variable(name))),
                action: program.actions.push(ActionData::new(key(*code), *writes)),
                args: exprs(program, ""),
                next: next.add_to(program),
            },
            Self::If(condition, arms) => TermData::If {
                condition: exprs(program, condition),
                then: arms[0].add_to(program),
                otherwise: arms[1].add_to(program),
            },
            Self::Switch(index, arms, cases) => {
                let arms = arms.iter().map(|arm| arm.add_to(program)).collect();
                let switch = program.switches.push(SwitchData { arms, cases: cases.clone() });
                TermData::Switch { index: exprs(program, index), switch }
            }
            Self::Return(values) => TermData::Return { values: exprs(program, values) },
            Self::Trap => TermData::Stuck,
        };
        program.terms.push(data)
    }
}

fn key(code: u32) -> Key {
    Key { code, ..Key::default() }
}

fn variable(name: &str) -> Var {
    Var::new(VARIABLES.iter().position(|&known| known == name).unwrap())
}

fn exprs(program: &mut Program, words: &str) -> Exprs {
    let int = |op| Token::Op(Op::Int(op, Width::W32));
    let token = |word: &str| match (word, OPAQUES.iter().position(|opaque| opaque.word == word)) {
        (_, Some(code)) => {
            let Opaque { arity, can_fail, reads, .. } = OPAQUES[code];
            let data = OpaqueData {
                key: key(code as u32),
                arity,
                can_fail,
                reads: reads.map(Region::new),
                cell: None,
            };
            Token::Op(Op::Opaque(program.opaques.push(data)))
        }
        ("+", _) => int(IntOp::Add),
        ("/", _) => int(IntOp::DivS),
        ("<", _) => int(IntOp::LtS),
        ("=", _) => int(IntOp::Eq),
        ("eqz", _) => int(IntOp::Eqz),
        ("select", _) => Token::Op(Op::Select),
        _ => word
            .parse()
            .map_or_else(|_| Token::Var(variable(word)), |number| Token::Const(Value::I32(number))),
    };
    let tokens: Vec<_> = words.split_whitespace().map(token).collect();
    program.tokens.add(tokens)
}
