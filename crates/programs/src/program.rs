//! A parsed program, and views of its terms.

use std::borrow::Cow;
use std::fmt;

use lockstep_analysis::{Block, Flow, Liveness};
use lockstep_il::{Exprs, Fun, TermData};
use lockstep_print::{FunctionStyle, Printer, il_text};
use lockstep_source::Input;
use lockstep_source::il::{FreeFunctions, Named, parse};

use crate::{Error, Expr, Location, Semantics, limits};

/// An IL program. It displays as IL text.
#[derive(Clone, Debug)]
pub struct Program {
    named: Named,
    source: String,
    /// Whether `source` has annotations, so that the parser for programs would refuse it.
    is_annotated: bool,
}

/// Names a term of one [`Program`] or [`Builder`](crate::Builder).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct TermId(#[doc(hidden)] pub lockstep_il::Term);

/// A term, with its subterms by id.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each variant's text names its fields")]
pub enum Term {
    /// `let variable = value in next`
    Let { variable: String, value: Expr, next: TermId },
    /// `let variable = extern action(arguments) in next`
    Extern { variable: String, action: String, arguments: Vec<Expr>, next: TermId },
    /// `if condition then then else otherwise`
    If { condition: Expr, then: TermId, otherwise: TermId },
    /// `fun definitions in next`
    Fun { definitions: Vec<Definition>, next: TermId },
    /// `function(arguments)`
    App { function: String, arguments: Vec<Expr> },
    /// The program's result.
    Return(Expr),
}

/// `name(parameters) = body`
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Definition {
    /// The function's name.
    pub name: String,
    /// Distinct variables.
    pub parameters: Vec<String>,
    /// What an application continues with.
    pub body: TermId,
}

impl Definition {
    /// A definition for [`Term::Fun`].
    pub fn new(
        name: impl Into<String>,
        parameters: impl IntoIterator<Item = impl Into<String>>,
        body: TermId,
    ) -> Self {
        Self { name: name.into(), parameters: parameters.into_iter().map(Into::into).collect(), body }
    }
}

impl Program {
    /// Reads IL text. The program may still apply a function wrongly: see [`Self::validate`].
    pub fn parse(text: impl AsRef<[u8]>) -> Result<Self, Error> {
        Self::from_source(Input::read(text.as_ref())?.into_il()?)
    }

    #[doc(hidden)]
    pub fn from_source(source: String) -> Result<Self, Error> {
        let named = parse(&source).map_err(|error| Error::in_text(&source, error))?;
        Ok(Self { named, source, is_annotated: false })
    }

    #[doc(hidden)]
    pub fn from_parts(named: Named, source: String) -> Self {
        Self { named, source, is_annotated: true }
    }

    /// The same terms, from a text with no annotations.
    #[doc(hidden)]
    pub fn plain(&self) -> Result<Cow<'_, Self>, Error> {
        Ok(if self.is_annotated {
            Cow::Owned(Self::from_source(self.to_string())?)
        } else {
            Cow::Borrowed(self)
        })
    }

    #[doc(hidden)]
    pub fn named(&self) -> &Named {
        &self.named
    }

    #[doc(hidden)]
    pub fn source(&self) -> &str {
        &self.source
    }

    /// Refuses an application of an unknown function, or with the wrong number of arguments.
    pub fn validate(&self) -> Result<(), Error> {
        self.check_applications(FreeFunctions::Refused)
    }

    #[doc(hidden)]
    pub fn check_applications(&self, free: FreeFunctions) -> Result<(), Error> {
        self.named.check_applications(free).map_err(|error| Error::in_text(&self.source, error))
    }

    /// The whole program as a term.
    pub fn root(&self) -> TermId {
        TermId(self.named.program.root)
    }

    /// Every term, in the order of the text, so each comes before its subterms.
    pub fn terms(&self) -> impl DoubleEndedIterator<Item = TermId> + use<> {
        self.named.program.terms.keys().map(TermId)
    }

    /// Every definition, in the order of the text.
    pub fn definitions(&self) -> impl Iterator<Item = Definition> + '_ {
        self.named.program.funs.keys().filter_map(|fun| self.definition(fun))
    }

    /// The name of each variable, once.
    pub fn variables(&self) -> impl Iterator<Item = &str> {
        self.named.names.vars.values().map(|name| &**name)
    }

    /// The variables that can be read before they are bound, in the order of the text.
    pub fn inputs(&self, semantics: Semantics) -> Result<Vec<&str>, Error> {
        limits::check_live_sets(&self.named, semantics)?;
        let program = self.named.as_imperative(semantics).program;
        let liveness = Liveness::new(&program, &Flow::new(&program));
        Ok(liveness.at(Block::ENTRY).map(|var| &*self.named.names.vars[var]).collect())
    }

    /// A copy of the term `id`.
    ///
    /// # Panics
    ///
    /// If this program has no such term.
    pub fn term(&self, id: TermId) -> Term {
        let Named { program, names, .. } = &self.named;
        let variable = || names.vars[program.assigned(id.0)[0]].to_string();
        let expr = |exprs: Exprs| Expr::from_tokens(&program.tokens[exprs], names);
        let list = |exprs| program.split(exprs).into_iter().map(expr).collect();
        match program.terms[id.0] {
            TermData::Let { value, next, .. } => {
                Term::Let { variable: variable(), value: expr(value), next: TermId(next) }
            }
            TermData::Extern { action, args, next, .. } => Term::Extern {
                variable: variable(),
                action: names.actions[action].to_string(),
                arguments: list(args),
                next: TermId(next),
            },
            TermData::If { condition, then, otherwise } => {
                Term::If { condition: expr(condition), then: TermId(then), otherwise: TermId(otherwise) }
            }
            TermData::Fun { group, next } => Term::Fun {
                definitions: program.groups[group].iter().filter_map(|&fun| self.definition(fun)).collect(),
                next: TermId(next),
            },
            TermData::App { fun, args } => {
                Term::App { function: names.funs[fun].to_string(), arguments: list(args) }
            }
            TermData::Return { values } => Term::Return(expr(values)),
            TermData::Switch { .. } | TermData::Skip { .. } | TermData::Stuck => {
                unreachable!("text has no such term")
            }
        }
    }

    fn definition(&self, fun: Fun) -> Option<Definition> {
        let Named { program, names, .. } = &self.named;
        let parameters = program.params(fun).iter().map(|&param| &*names.vars[param]);
        Some(Definition::new(&*names.funs[fun], parameters, TermId(program.funs[fun].body?)))
    }

    /// Where the term `id` starts in the text that this program was read from.
    pub fn location(&self, id: TermId) -> Location {
        Location::new(&self.source, self.named.spans[id.0].range())
    }

    /// The nameless form for functions: `#n` applies the function at position `n` of the context,
    /// which lists the innermost group first.
    pub fn to_de_bruijn(&self) -> Result<String, Error> {
        self.validate()?;
        let mut printer = Printer::new(&self.named.program, &self.named.names);
        printer.style = FunctionStyle::DeBruijn;
        Ok(printer.program())
    }
}

impl fmt::Display for Program {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&il_text(&self.named))
    }
}
