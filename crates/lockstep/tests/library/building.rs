//! Building programs and proof relations by hand, and what is refused.

use lockstep::il::{self, BinaryOp, Builder, Definition, Expr, Operand, Part, ProofRelation, Term};
use lockstep::{CheckOptions, ErrorKind, Verdict};

use crate::support::{for_all, parse, require};

#[test]
fn a_program_survives_a_builder() {
    for_all(200, |generator| {
        let program = parse(generator.program());
        let rebuilt = Builder::from(&program).finish(program.root()).unwrap();
        require(rebuilt.to_string() == program.to_string(), || program.to_string())
    });
}

#[test]
fn a_builder_refuses_what_is_no_program() {
    let error = |make: &dyn Fn(il::TermId) -> Term| {
        let mut builder = Builder::new();
        let leaf = builder.add(Term::Return(Expr::constant(0)));
        let root = builder.add(make(leaf));
        builder.finish(root).unwrap_err().message().to_owned()
    };
    let shared = |leaf| Term::If { condition: Expr::constant(1), then: leaf, otherwise: leaf };
    assert_eq!(error(&shared), "a term is used twice, but a program is a tree");
    assert_eq!(error(&|next| Term::Fun { definitions: Vec::new(), next }), "a group of functions is empty");
    for name in ["", "in", "x + 1", "1"] {
        assert_eq!(error(&|_| Term::Return(Expr::variable(name))), format!("`{name}` is not a name in IL"));
    }
    let foreign = parse("let x = 1 in let y = 2 in 3").terms().last().unwrap();
    let defining = |next| Term::Fun { definitions: vec![Definition::new("f", ["x"], foreign)], next };
    assert_eq!(error(&defining), "a term belongs to another builder");
}

#[test]
fn parts_must_make_exactly_one_expression() {
    let (one, plus) = (Part::Constant(1), Part::Binary(BinaryOp::Add));
    let sum = Expr::constant(1).binary(BinaryOp::Add, Expr::constant(1));
    assert_eq!(Expr::from_parts(vec![one.clone(), one.clone(), plus.clone()]), Some(sum));
    for parts in [vec![], vec![one.clone(), plus], vec![one.clone(), one]] {
        assert_eq!(Expr::from_parts(parts), None);
    }
}

#[test]
fn a_relation_that_makes_no_sense_is_a_usage_error() {
    let program = parse("x");
    let prove = |right, equal: &[(Operand, Operand)]| {
        let mut relation = ProofRelation::new();
        relation.pair(program.root(), right, equal.to_vec());
        let checked = il::prove(&program, &program, &relation, &CheckOptions::new());
        checked.map(|checked| checked.verdict()).map_err(|error| error.kind())
    };
    let (x, root) = (Operand::Left("x".into()), program.root());
    assert_eq!(prove(root, &[(x.clone(), Operand::Right("x".into()))]), Ok(Verdict::Proved));
    assert_eq!(prove(root, &[(x.clone(), Operand::Right("y".into()))]), Err(ErrorKind::Usage));
    assert_eq!(
        prove(root, &[(x.clone(), Operand::Constant(1)), (x, Operand::Constant(2))]),
        Err(ErrorKind::Usage)
    );
    assert_eq!(prove(parse("let x = 1 in x").terms().last().unwrap(), &[]), Err(ErrorKind::Usage));
}
