//! Terms, read with an explicit stack.

use cranelift_entity::packed_option::ReservedValue;
use cranelift_entity::{EntityRef, SecondaryMap};
use lockstep_il::{Action, ActionData, Exprs, Fun, FunData, Key, List, Term, TermData, Var, Writes};
use rustc_hash::{FxHashMap, FxHashSet};

use super::lexer::{Class, Lexer, abridged, check_size};
use super::{Name, Named, ScopeEvent, Span, TextError, expression, scoped};

/// The words in the braces before a term.
#[derive(Clone, Debug)]
pub struct Annotation<'a> {
    pub span: Span,
    pub words: Vec<&'a str>,
}

type Annotations<'a> = SecondaryMap<Term, Option<Annotation<'a>>>;

/// Reads a program. Each name of a variable becomes one [`Var`], and each application names the
/// definition that is in scope, or else a function with no body.
pub fn parse(source: &str) -> Result<Named, TextError> {
    let (named, annotations) = parse_annotated(source)?;
    match annotations.values().flatten().next() {
        Some(annotation) => {
            Err(TextError::new(annotation.span, "annotations are read only by `analyze --verify`"))
        }
        None => Ok(named),
    }
}

/// As [`parse`], for a program whose terms may have the form `{a} s`.
pub fn parse_annotated(source: &str) -> Result<(Named, Annotations<'_>), TextError> {
    check_size(source)?;
    let mut lexer = Lexer::new(source)?;
    if lexer.next.class == Class::End {
        return Err(TextError::new(Span::default(), "the input is empty: there is no program in it"));
    }
    skip_register_hints(&mut lexer)?;
    let mut parser = Parser::default();
    let mut term = Some(parser.named.program.root);
    while let Some(current) = term {
        term = match parser.head(&mut lexer, current)? {
            Some(subterm) => Some(subterm),
            None => parser.resume(&mut lexer)?,
        };
    }
    if lexer.next.class != Class::End {
        return Err(lexer.expected("the end of the program"));
    }
    parser.resolve_applications();
    Ok((parser.named, parser.annotations))
}

fn skip_register_hints(lexer: &mut Lexer<'_>) -> Result<(), TextError> {
    if lexer.accept("#")? {
        lexer.list(";", |lexer| lexer.name("a name").map(drop))?;
    }
    while lexer.accept("%")? {
        lexer.variable()?;
        lexer.expect("->")?;
        lexer.variable()?;
        lexer.expect(";")?;
    }
    Ok(())
}

/// A term that goes on after the subterm being read.
enum Unfinished {
    If { term: Term, condition: Exprs, then: Term },
    Fun { term: Term, group: Vec<Fun> },
}

#[derive(Default)]
struct Parser<'a> {
    named: Named,
    annotations: Annotations<'a>,
    unfinished: Vec<Unfinished>,
    vars: FxHashMap<&'a str, Var>,
    actions: FxHashMap<&'a str, Action>,
    /// The functions of each group.
    defined: FxHashSet<(Term, &'a str)>,
    /// The name in each application, which a later definition of an enclosing group may bind.
    applied: SecondaryMap<Term, &'a str>,
}

impl<'a> Parser<'a> {
    /// Reads `term` up to its first subterm, which it gives.
    fn head(&mut self, lexer: &mut Lexer<'a>, term: Term) -> Result<Option<Term>, TextError> {
        self.annotation(lexer, term)?;
        let start = lexer.next.span.start;
        let mut subterm = None;
        if lexer.accept("let")? {
            let var = self.var(lexer.variable()?.text);
            lexer.expect("=")?;
            let next = *subterm.insert(self.new_term());
            self.named.program.terms[term] = if lexer.accept("extern")? || lexer.is_at_call()? {
                let action = self.action(lexer.name("the name of a system call")?.text);
                let results = self.named.program.var_lists.add([var]);
                TermData::Extern { results, action, args: self.arguments(lexer)?, next }
            } else {
                TermData::Let { var, value: self.expression(lexer)?, next }
            };
            lexer.expect("in")?;
        } else if lexer.accept("if")? {
            let condition = self.expression(lexer)?;
            lexer.expect("then")?;
            let then = *subterm.insert(self.new_term());
            self.unfinished.push(Unfinished::If { term, condition, then });
        } else if lexer.accept("fun")? {
            subterm = Some(self.definition(lexer, term, Vec::new())?);
        } else if lexer.is_at_call()? {
            self.applied[term] = lexer.take()?.text;
            let args = self.arguments(lexer)?;
            self.named.program.terms[term] = TermData::App { fun: Fun::reserved_value(), args };
        } else {
            self.named.program.terms[term] = TermData::Return { values: self.expression(lexer)? };
        }
        self.named.spans[term] = Span { start, end: lexer.taken_to };
        Ok(subterm)
    }

    /// After a term has ended, reads on to the start of the next one, if there is one.
    fn resume(&mut self, lexer: &mut Lexer<'a>) -> Result<Option<Term>, TextError> {
        Ok(Some(match self.unfinished.pop() {
            None => return Ok(None),
            Some(Unfinished::If { term, condition, then }) => {
                lexer.expect("else")?;
                let otherwise = self.new_term();
                self.named.program.terms[term] = TermData::If { condition, then, otherwise };
                otherwise
            }
            Some(Unfinished::Fun { term, group }) if lexer.accept("and")? => {
                self.definition(lexer, term, group)?
            }
            Some(Unfinished::Fun { term, group }) => {
                if !lexer.accept("in")? {
                    return Err(lexer.expected("`in` or `and`"));
                }
                let (group, next) = (self.named.program.groups.add(group), self.new_term());
                self.named.program.terms[term] = TermData::Fun { group, next };
                next
            }
        }))
    }

    /// Reads a definition of the group at `term` up to its body, which it gives.
    fn definition(
        &mut self,
        lexer: &mut Lexer<'a>,
        term: Term,
        mut group: Vec<Fun>,
    ) -> Result<Term, TextError> {
        let name = lexer.name("the name of a function")?;
        if !self.defined.insert((term, name.text)) {
            let message = format!("function `{}` is defined twice in one group", abridged(name.text));
            return Err(TextError::new(name.span, message));
        }
        let (mut params, mut seen) = (Vec::new(), FxHashSet::default());
        let mut parameter = |lexer: &mut Lexer<'a>| {
            let param = lexer.variable()?;
            if !seen.insert(param.text) {
                let message = format!("parameter `{}` is repeated", abridged(param.text));
                return Err(TextError::new(param.span, message));
            }
            params.push(self.var(param.text));
            Ok(())
        };
        if lexer.accept("(")? {
            lexer.list(")", parameter)?;
        } else if lexer.next.is_variable() {
            parameter(lexer)?;
        } else {
            return Err(lexer.expected("parameters"));
        }
        lexer.expect("=")?;
        let (params, body) = (self.named.program.var_lists.add(params), self.new_term());
        self.named.names.funs.push(name.text.into());
        group.push(self.named.program.funs.push(FunData { params, body: Some(body) }));
        self.unfinished.push(Unfinished::Fun { term, group });
        Ok(body)
    }

    fn annotation(&mut self, lexer: &mut Lexer<'a>, term: Term) -> Result<(), TextError> {
        let start = lexer.next.span.start;
        if lexer.accept("{")? {
            let mut words = Vec::new();
            lexer.list("}", |lexer| {
                words.push(
                    lexer.variable().map_err(|_| lexer.expected("a variable, `true` or `false`"))?.text,
                );
                Ok(())
            })?;
            self.annotations[term] = Some(Annotation { span: Span { start, end: lexer.taken_to }, words });
        }
        Ok(())
    }

    fn expression(&mut self, lexer: &mut Lexer<'a>) -> Result<Exprs, TextError> {
        let mut tokens = Vec::new();
        expression::read(lexer, &mut tokens, |name| self.var(name))?;
        Ok(self.named.program.tokens.add(tokens))
    }

    fn arguments(&mut self, lexer: &mut Lexer<'a>) -> Result<Exprs, TextError> {
        let mut tokens = Vec::new();
        lexer.expect("(")?;
        lexer.list(")", |lexer| expression::read(lexer, &mut tokens, |name| self.var(name)))?;
        Ok(self.named.program.tokens.add(tokens))
    }

    fn new_term(&mut self) -> Term {
        self.named.program.terms.push(TermData::Stuck)
    }

    fn var(&mut self, name: &'a str) -> Var {
        *self.vars.entry(name).or_insert_with(|| self.named.new_var(name.into()))
    }

    /// Until two programs are compared, an action's key is only its number in its own program.
    fn action(&mut self, name: &'a str) -> Action {
        *self.actions.entry(name).or_insert_with(|| {
            let number = self.named.names.actions.push(name.into()).index() as u32;
            let key = Key { code: 0, immediates: [number, 0, 0, 0] };
            self.named.program.actions.push(ActionData::new(key, Writes::Nothing))
        })
    }

    fn resolve_applications(&mut self) {
        let Named { program, names, .. } = &mut self.named;
        // The definitions of each name, innermost last, above the undefined function of that name.
        let mut in_scope: FxHashMap<Name, Vec<Fun>> = FxHashMap::default();
        for event in scoped(program) {
            match event {
                ScopeEvent::Define(fun) => in_scope.entry(names.funs[fun].clone()).or_default().push(fun),
                ScopeEvent::Undefine(fun) => drop(in_scope.get_mut(&names.funs[fun]).and_then(Vec::pop)),
                ScopeEvent::Term(term) => {
                    let TermData::App { fun, .. } = &mut program.terms[term] else { continue };
                    let name = self.applied[term];
                    *fun = in_scope.get(name).and_then(|funs| funs.last().copied()).unwrap_or_else(|| {
                        let free = program.funs.push(FunData { params: List::EMPTY, body: None });
                        names.funs.push(name.into());
                        in_scope.insert(name.into(), vec![free]);
                        free
                    });
                }
                ScopeEvent::Bind(_) | ScopeEvent::Unbind(_) => {}
            }
        }
    }
}
