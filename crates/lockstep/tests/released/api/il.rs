//! `lockstep::il`.

use std::fmt::Display;
use std::hash::Hash;

use lockstep::il::{
    Annotated, BinaryOp, Builder, Configuration, Definition, Event, Execution, Expr, Facts, Operand, Part,
    Program, ProofRelation, Rule, Status, Stuck, System, SystemCall, Term, TermId, UnaryOp, Violation,
};
use lockstep::reduction::ReductionSystem;
use lockstep::{CheckOptions, Checked, Error, Location, Optimized, Semantics};

use super::{Plain, implements, typed};

implements!(BinaryOp, Facts, Rule, TermId, UnaryOp => [Plain + Copy + Eq]);
implements!(Definition, Expr, Part, Status, Stuck, Term => [Plain + Eq]);
implements!(Configuration, Event, Operand, SystemCall, TermId => [Plain + Eq + Hash]);
implements!(TermId => [Ord]);
implements!(Builder, ProofRelation => [Plain + Default]);
implements!(Annotated, Event, Execution<'static>, Program, Rule, Stuck, SystemCall => [Plain + Display]);
implements!(Violation => [Plain + std::error::Error + 'static]);
implements!(Builder => [for<'a> From<&'a Program>]);
implements!(System<'static>
    => [Clone + Send + ReductionSystem<Configuration = Configuration, Event = Event, Value = i32>]);

typed! {
    [Facts::Reach, Facts::Live] => [Facts; 2];
    [Rule::Op, Rule::Cond, Rule::Extern, Rule::Fun, Rule::App] => [Rule; 5];
    [UnaryOp::Not, UnaryOp::Negate] => [UnaryOp; 2];
    [BinaryOp::Add, BinaryOp::Subtract, BinaryOp::Multiply, BinaryOp::Divide] => [BinaryOp; 4];
    [BinaryOp::Less, BinaryOp::Greater, BinaryOp::Equal] => [BinaryOp; 3];
    [BinaryOp::LessOrEqual, BinaryOp::GreaterOrEqual] => [BinaryOp; 2];

    Part::Constant => fn(i32) -> Part;
    Part::Variable => fn(String) -> Part;
    Part::Unary => fn(UnaryOp) -> Part;
    Part::Binary => fn(BinaryOp) -> Part;

    Expr::constant => fn(i32) -> Expr;
    Expr::variable => fn(String) -> Expr;
    Expr::variable => fn(&'static str) -> Expr;
    Expr::unary => fn(Expr, UnaryOp) -> Expr;
    Expr::binary => fn(Expr, BinaryOp, Expr) -> Expr;
    Expr::parts => fn(&Expr) -> &[Part];
    Expr::from_parts => fn(Vec<Part>) -> Option<Expr>;

    |variable, value, next| Term::Let { variable, value, next } => fn(String, Expr, TermId) -> Term;
    |variable, action, arguments, next| Term::Extern { variable, action, arguments, next }
        => fn(String, String, Vec<Expr>, TermId) -> Term;
    |condition, then, otherwise| Term::If { condition, then, otherwise } => fn(Expr, TermId, TermId) -> Term;
    |definitions, next| Term::Fun { definitions, next } => fn(Vec<Definition>, TermId) -> Term;
    |function, arguments| Term::App { function, arguments } => fn(String, Vec<Expr>) -> Term;
    Term::Return => fn(Expr) -> Term;

    Definition::new => fn(String, [&'static str; 1], TermId) -> Definition;
    Definition::new => fn(&'static str, Vec<String>, TermId) -> Definition;
    |it| (it.name, it.parameters, it.body) => fn(Definition) -> (String, Vec<String>, TermId);

    Program::parse => fn(String) -> Result<Program, Error>;
    Program::parse => fn(&'static [u8]) -> Result<Program, Error>;
    Program::validate => fn(&Program) -> Result<(), Error>;
    Program::root => fn(&Program) -> TermId;
    |it| Box::new(it.terms()) => fn(&Program) -> Box<dyn DoubleEndedIterator<Item = TermId> + 'static>;
    |it| it.definitions().collect() => fn(&Program) -> Vec<Definition>;
    |it| it.variables().collect() => fn(&Program) -> Vec<&str>;
    Program::inputs => fn(&Program, Semantics) -> Result<Vec<&str>, Error>;
    Program::term => fn(&Program, TermId) -> Term;
    Program::location => fn(&Program, TermId) -> Location;
    Program::to_de_bruijn => fn(&Program) -> Result<String, Error>;

    Builder::new => fn() -> Builder;
    Builder::add => fn(&mut Builder, Term) -> TermId;
    Builder::term_mut => fn(&mut Builder, TermId) -> &mut Term;
    Builder::finish => fn(&Builder, TermId) -> Result<Program, Error>;

    |it, inputs| Execution::new(it, Semantics::Functional, inputs)
        => fn(&Program, Vec<(String, i32)>) -> Execution<'_>;
    |it, semantics| Execution::new(it, semantics, [("x", 1)]) => fn(&Program, Semantics) -> Execution<'_>;
    Execution::fuel => fn(Execution<'static>, u64) -> Execution<'static>;
    Execution::steps => fn(&Execution<'static>) -> u64;
    Execution::run => fn(&mut Execution<'static>) -> Status;
    Execution::step => fn(&mut Execution<'static>) -> Result<Rule, Status>;
    Execution::reply => fn(&mut Execution<'static>, i32);

    Status::Value => fn(i32) -> Status;
    Status::Stuck => fn(Stuck) -> Status;
    Status::Ready => fn(SystemCall) -> Status;
    Status::OutOfFuel => Status;
    Stuck::term => fn(&Stuck) -> TermId;
    SystemCall::action => fn(&SystemCall) -> &str;
    SystemCall::arguments => fn(&SystemCall) -> &[i32];

    lockstep::il::analyze => fn(&[u8], Facts, Semantics) -> Result<String, Error>;
    Annotated::least => fn(Program, Facts, Semantics) -> Result<Annotated, Error>;
    Annotated::parse => fn(String, Facts, Semantics) -> Result<Annotated, Error>;
    Annotated::parse => fn(&'static [u8], Facts, Semantics) -> Result<Annotated, Error>;
    Annotated::program => fn(&Annotated) -> &Program;
    Annotated::is_reachable => fn(&Annotated, TermId) -> Option<bool>;
    |it, term| it.live(term).map(Iterator::collect) => fn(&Annotated, TermId) -> Option<Vec<&str>>;
    Annotated::verify => fn(&Annotated) -> Result<(), Violation>;
    Annotated::eliminate => fn(&Annotated) -> Result<Optimized, Error>;
    Violation::rule => fn(&Violation) -> &str;
    Violation::location => fn(&Violation) -> &Location;

    Operand::Left => fn(String) -> Operand;
    Operand::Right => fn(String) -> Operand;
    Operand::Constant => fn(i32) -> Operand;
    ProofRelation::new => fn() -> ProofRelation;
    ProofRelation::pair => fn(&mut ProofRelation, TermId, TermId, Vec<(Operand, Operand)>);
    ProofRelation::pair => fn(&mut ProofRelation, TermId, TermId, [(Operand, Operand); 0]);
    lockstep::il::prove => fn(&Program, &Program, &ProofRelation, &CheckOptions) -> Result<Checked, Error>;

    |it, semantics, replies| System::new(it, semantics, replies)
        => for<'a> fn(&'a Program, Semantics, &[i32]) -> System<'a>;
    System::coarse => fn(System<'static>) -> System<'static>;
    System::start => fn(&System<'static>, Vec<(String, i32)>) -> Configuration;
    System::start => fn(&System<'static>, [(&'static str, i32); 1]) -> Configuration;
    Event::call => fn(&Event) -> &SystemCall;
    Event::reply => fn(&Event) -> i32;
}
