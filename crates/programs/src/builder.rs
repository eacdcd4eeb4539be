//! Making programs from terms.

use cranelift_entity::{EntitySet, PrimaryMap};
use lockstep_il::{ActionData, Exprs, Fun, FunData, Key, List, TermData, Var, Writes};
use lockstep_source::il::{Name, Named, is_name, is_variable};

use crate::{Error, Expr, Program, Term, TermId};

/// A set of terms, from which [`Self::finish`] makes a [`Program`].
#[derive(Clone, Debug, Default)]
pub struct Builder {
    terms: PrimaryMap<lockstep_il::Term, Term>,
}

impl From<&Program> for Builder {
    /// The terms of `program`, under the same ids.
    fn from(program: &Program) -> Self {
        Self { terms: program.terms().map(|id| program.term(id)).collect() }
    }
}

impl Builder {
    /// A builder with no terms.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a term.
    pub fn add(&mut self, term: Term) -> TermId {
        TermId(self.terms.push(term))
    }

    /// The term `id`, to change.
    ///
    /// # Panics
    ///
    /// If this builder has no such term.
    pub fn term_mut(&mut self, id: TermId) -> &mut Term {
        &mut self.terms[id.0]
    }

    /// The program that starts at `root`, with ids of its own. The terms under `root` must form a
    /// tree, and their names must be those of IL text.
    pub fn finish(&self, root: TermId) -> Result<Program, Error> {
        let mut draft = Draft::default();
        draft.named.program.root = root.0;
        draft.named.program.terms = self.terms.values().map(|_| TermData::Stuck).collect();
        draft.pending.push(root);
        let mut used = EntitySet::new();
        while let Some(TermId(id)) = draft.pending.pop() {
            let term = self.terms.get(id).ok_or_else(|| Error::input("a term belongs to another builder"))?;
            if !used.insert(id) {
                return Err(Error::input("a term is used twice, but a program is a tree"));
            }
            draft.named.program.terms[id] = draft.term(term)?;
        }
        let names = &draft.named.names;
        let mut others = names.funs.values().chain(names.actions.values());
        match names
            .vars
            .values()
            .find(|name| !is_variable(name))
            .or_else(|| others.find(|name| !is_name(name)))
        {
            Some(name) => Err(Error::input(format!("`{}` is not a name in IL", name.escape_debug()))),
            None => Program::from_source(lockstep_print::il_text(&draft.named)),
        }
    }
}

/// A program that is only good for printing: each mention of a name has an id of its own.
#[derive(Default)]
struct Draft {
    named: Named,
    pending: Vec<TermId>,
}

impl Draft {
    fn term(&mut self, term: &Term) -> Result<TermData, Error> {
        Ok(match term {
            Term::Let { variable, value, next } => TermData::Let {
                var: self.var(variable),
                value: self.exprs([value]),
                next: self.subterm(*next),
            },
            Term::Extern { variable, action, arguments, next } => {
                self.named.names.actions.push(Name::from(&**action));
                let action =
                    self.named.program.actions.push(ActionData::new(Key::default(), Writes::Nothing));
                let results = self.vars(std::slice::from_ref(variable));
                TermData::Extern { results, action, args: self.exprs(arguments), next: self.subterm(*next) }
            }
            Term::If { condition, then, otherwise } => TermData::If {
                condition: self.exprs([condition]),
                then: self.subterm(*then),
                otherwise: self.subterm(*otherwise),
            },
            Term::Fun { definitions, .. } if definitions.is_empty() => {
                return Err(Error::input("a group of functions is empty"));
            }
            Term::Fun { definitions, next } => {
                let define = |definition: &crate::Definition| {
                    let (params, body) = (self.vars(&definition.parameters), self.subterm(definition.body));
                    self.fun(&definition.name, FunData { params, body: Some(body) })
                };
                let group: Vec<_> = definitions.iter().map(define).collect();
                TermData::Fun { group: self.named.program.groups.add(group), next: self.subterm(*next) }
            }
            Term::App { function, arguments } => {
                let fun = self.fun(function, FunData { params: List::EMPTY, body: None });
                TermData::App { fun, args: self.exprs(arguments) }
            }
            Term::Return(value) => TermData::Return { values: self.exprs([value]) },
        })
    }

    fn subterm(&mut self, id: TermId) -> lockstep_il::Term {
        self.pending.push(id);
        id.0
    }

    fn var(&mut self, name: &str) -> Var {
        self.named.new_var(name.into())
    }

    fn vars(&mut self, names: &[String]) -> List<Var> {
        let vars: Vec<_> = names.iter().map(|name| self.var(name)).collect();
        self.named.program.var_lists.add(vars)
    }

    fn fun(&mut self, name: &str, data: FunData) -> Fun {
        self.named.names.funs.push(name.into());
        self.named.program.funs.push(data)
    }

    fn exprs<'a>(&mut self, exprs: impl IntoIterator<Item = &'a Expr>) -> Exprs {
        let mut tokens = Vec::new();
        exprs.into_iter().for_each(|expr| tokens.extend(expr.to_tokens(|name| self.var(name))));
        self.named.program.tokens.add(tokens)
    }
}
