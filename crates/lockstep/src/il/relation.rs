//! Proof relations by name, for passes that are written outside Lockstep.

use cranelift_entity::SecondaryMap;
use lockstep_il::{Fun, Term, Value, Var};
use lockstep_kernel::{self as kernel, Both, Equality, Pair, Side};
use lockstep_source::il::{Named, ScopeEvent, scoped};
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Program, TermId};
use crate::comparison::Comparison;
use crate::{CheckOptions, Checked, Error, Semantics};

/// The paper's proof relation: which functions are paired (Idx), and what is equal whenever the
/// two are entered (Param and Arg). The kernel unfolds a function that has no pair.
#[derive(Clone, Debug, Default)]
pub struct ProofRelation {
    pairs: Vec<Paired<(Operand, Operand)>>,
}

/// Two terms, and the equalities that hold there.
type Paired<Equal> = (Both<Term>, Vec<Equal>);

/// One side of an equality. A name means the variable that is in scope at the paired term.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Operand {
    /// A variable of the left program.
    Left(String),
    /// A variable of the right program.
    Right(String),
    /// A number.
    Constant(i32),
}

impl ProofRelation {
    /// The relation with no pairs, which is enough for programs with no loops and few paths.
    pub fn new() -> Self {
        Self::default()
    }

    /// Pairs two terms, usually the bodies of two functions.
    ///
    /// Between two IL/F programs, what a pair says of the variables that its functions capture
    /// holds throughout their scope, so inner pairs need not repeat it.
    pub fn pair(&mut self, left: TermId, right: TermId, equal: impl IntoIterator<Item = (Operand, Operand)>) {
        self.pairs.push((Both::new(left.0, right.0), equal.into_iter().collect()));
    }
}

/// Has the kernel check that `relation` proves `left` and `right` related, with no search.
pub fn prove(
    left: &Program,
    right: &Program,
    relation: &ProofRelation,
    options: &CheckOptions,
) -> Result<Checked, Error> {
    let (left, right) = (left.plain()?, right.plain()?);
    let parsed = Both::new(&*left, &*right);
    let comparison = Comparison::new(parsed, options)?;
    let programs = comparison.claim.programs();
    let mut scopes = Both::<Vec<FxHashMap<&str, Var>>>::default();
    for side in Side::BOTH {
        scopes[side] = resolve(relation, side, parsed[side].named(), programs[side])?;
    }
    let resolved = relation.pairs.iter().enumerate().map(|(index, (terms, equal))| {
        let operand = |operand: &Operand| match operand {
            Operand::Left(name) => Node::Var(Side::Left, scopes.left[index][&**name]),
            Operand::Right(name) => Node::Var(Side::Right, scopes.right[index][&**name]),
            Operand::Constant(value) => Node::Const(*value),
        };
        (*terms, equal.iter().map(|(a, b)| [operand(a), operand(b)]).collect())
    });
    let mut pairs: Vec<Paired<[Node; 2]>> = resolved.collect();
    if options.semantics == Both::from_fn(|_| Semantics::Functional) {
        inherit_captured(&mut pairs, programs);
    }
    let pair =
        |(terms, equal): &Paired<_>| Ok(Pair { terms: *terms, held: None, equalities: classes(equal)? });
    Ok(comparison.check(&pairs.iter().map(pair).collect::<Result<kernel::ProofRelation, Error>>()?))
}

/// An operand whose name is resolved.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Node {
    Var(Side, Var),
    Const(i32),
}

/// For each pair, what its names on `side` mean in `seen`, the program as the kernel sees it.
fn resolve<'a>(
    relation: &'a ProofRelation,
    side: Side,
    parsed: &Named,
    seen: &Named,
) -> Result<Vec<FxHashMap<&'a str, Var>>, Error> {
    let mut pairs_at: SecondaryMap<Term, Vec<usize>> = SecondaryMap::new();
    for (index, (terms, _)) in relation.pairs.iter().enumerate() {
        if !parsed.program.terms.is_valid(terms[side]) {
            return Err(Error::usage("the proof relation names a term of another program"));
        }
        pairs_at[terms[side]].push(index);
    }
    let mut binders: FxHashMap<&str, Vec<Var>> =
        parsed.names.vars.iter().map(|(var, name)| (&**name, vec![var])).collect();
    let mut scopes = vec![FxHashMap::default(); relation.pairs.len()];
    for event in scoped(&seen.program) {
        match event {
            ScopeEvent::Bind(var) => binders.entry(&seen.names.vars[var]).or_default().push(var),
            ScopeEvent::Unbind(var) => _ = binders.entry(&seen.names.vars[var]).or_default().pop(),
            ScopeEvent::Define(_) | ScopeEvent::Undefine(_) => {}
            ScopeEvent::Term(term) => {
                for &index in &pairs_at[term] {
                    for operand in relation.pairs[index].1.iter().flat_map(|(a, b)| [a, b]) {
                        let ((Operand::Left(name), Side::Left) | (Operand::Right(name), Side::Right)) =
                            (operand, side)
                        else {
                            continue;
                        };
                        let unknown = || {
                            Error::usage(format!(
                                "the proof relation names {operand:?}, which that program lacks"
                            ))
                        };
                        scopes[index].insert(
                            &**name,
                            *binders.get(&**name).and_then(|vars| vars.last()).ok_or_else(unknown)?,
                        );
                    }
                }
            }
        }
    }
    Ok(scopes)
}

/// Adds to each pair what the pairs of the functions in scope say of variables other than their
/// parameters. An inner binder may hide such a variable, so no name could say it.
fn inherit_captured(pairs: &mut [Paired<[Node; 2]>], programs: Both<&Named>) {
    let mut params: FxHashSet<(Term, Node)> = FxHashSet::default();
    for side in Side::BOTH {
        let program = &programs[side].program;
        for (fun, body) in program.funs.iter().filter_map(|(fun, data)| Some((fun, data.body?))) {
            params.extend(program.params(fun).iter().map(|&param| (body, Node::Var(side, param))));
        }
    }
    let mut pairs_at: SecondaryMap<Term, Vec<usize>> = SecondaryMap::new();
    let mut captured: SecondaryMap<Term, Vec<[Node; 2]>> = SecondaryMap::new();
    for (index, (terms, equal)) in pairs.iter().enumerate() {
        let is_param =
            |&node: &Node| matches!(node, Node::Var(side, _) if params.contains(&(terms[side], node)));
        pairs_at[terms.left].push(index);
        captured[terms.left].extend(equal.iter().filter(|nodes| !nodes.iter().any(is_param)));
    }
    let left = &programs.left.program;
    let captured_by = |fun: Fun| left.funs[fun].body.map_or(&[][..], |body| &captured[body]);
    let mut in_scope: Vec<[Node; 2]> = Vec::new();
    let (mut is_in_scope, mut lengths) = (FxHashSet::default(), Vec::new());
    for event in scoped(left) {
        match event {
            ScopeEvent::Define(fun) => {
                lengths.push(in_scope.len());
                in_scope.extend(captured_by(fun).iter().filter(|&&nodes| is_in_scope.insert(nodes)));
            }
            ScopeEvent::Undefine(_) => {
                in_scope.drain(lengths.pop().unwrap_or(0)..).for_each(|nodes| _ = is_in_scope.remove(&nodes));
            }
            ScopeEvent::Term(term) => {
                pairs_at[term].iter().for_each(|&index| pairs[index].1.extend(&in_scope))
            }
            ScopeEvent::Bind(_) | ScopeEvent::Unbind(_) => {}
        }
    }
}

/// The equalities in the form that the kernel takes: each variable equals the root of its class.
fn classes(equal: &[[Node; 2]]) -> Result<Vec<Equality>, Error> {
    let mut parents: FxHashMap<Node, Node> = FxHashMap::default();
    let root = |parents: &mut FxHashMap<Node, Node>, node| {
        let path: Vec<_> = std::iter::successors(Some(node), |node| parents.get(node).copied()).collect();
        let root = path[path.len() - 1];
        parents.extend(path[..path.len() - 1].iter().map(|&node| (node, root)));
        root
    };
    let mut linked = Vec::new();
    for &[a, b] in equal {
        let (side, var, parent) = match (root(&mut parents, a), root(&mut parents, b)) {
            (a, b) if a == b => continue,
            (parent, Node::Var(side, var)) | (Node::Var(side, var), parent) => (side, var, parent),
            _ => return Err(Error::usage("the proof relation makes two different constants equal")),
        };
        parents.insert(Node::Var(side, var), parent);
        linked.push((side, var));
    }
    let equality = |(side, var)| {
        let equals = match root(&mut parents, Node::Var(side, var)) {
            Node::Var(side, var) => kernel::Operand::Var(side, var),
            Node::Const(value) => kernel::Operand::Const(Value::I32(value)),
        };
        Equality { side, var, equals }
    };
    Ok(linked.into_iter().map(equality).collect())
}
