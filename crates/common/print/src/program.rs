//! Terms to text. What has no place in IL's grammar, as in a lifted function, is for reading only.

use cranelift_entity::SecondaryMap;
use lockstep_analysis::shown;
use lockstep_il::{Exprs, Fun, Program, Term, TermData, Var};
use lockstep_source::il::Names;

use crate::expression;

/// Deeper nesting is indented no further, so that the text stays linear in the program's size.
const MAX_INDENT: usize = 20;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FunctionStyle {
    Named,
    /// Definitions have no name, and `#n` is the function at position `n` of the context, which
    /// lists the innermost group first.
    DeBruijn,
}

#[derive(Clone, Copy)]
pub struct Printer<'a> {
    program: &'a Program,
    names: &'a Names,
    pub style: FunctionStyle,
    /// What to write in braces before each term.
    pub annotation: Option<&'a dyn Fn(Term) -> String>,
}

/// Where a term stands.
#[derive(Clone, Copy, Default)]
struct Nesting {
    indent: usize,
    /// The number of functions in the context.
    functions: usize,
}

enum Task {
    Term(Term, Nesting),
    Definition(&'static str, Fun, Nesting),
    Line(String, Nesting),
}

impl<'a> Printer<'a> {
    pub fn new(program: &'a Program, names: &'a Names) -> Self {
        Self { program, names, style: FunctionStyle::Named, annotation: None }
    }

    pub fn program(&self) -> String {
        let mut out = String::new();
        // How many functions of the context lie under each.
        let mut below: SecondaryMap<Fun, usize> = SecondaryMap::new();
        let mut tasks = vec![Task::Term(self.program.root, Nesting::default())];
        while let Some(task) = tasks.pop() {
            let (Task::Term(_, at) | Task::Definition(_, _, at) | Task::Line(_, at)) = task;
            out.extend(std::iter::repeat_n("  ", at.indent.min(MAX_INDENT)));
            match task {
                Task::Line(line, _) => out.push_str(&line),
                Task::Definition(keyword, fun, _) => self.definition(&mut out, keyword, fun),
                Task::Term(term, _) => {
                    let term = shown(self.program, term);
                    if let Some(annotation) = self.annotation {
                        out.extend(["{", &annotation(term), "} "]);
                    }
                    match self.program.terms[term] {
                        TermData::App { fun, args }
                            if self.style == FunctionStyle::DeBruijn
                                && self.program.funs[fun].body.is_some() =>
                        {
                            self.call(&mut out, &format!("#{}", at.functions - 1 - below[fun]), args);
                        }
                        _ => self.write_head(&mut out, term),
                    }
                    self.schedule_subterms(term, at, &mut tasks, &mut below);
                }
            }
            out.push('\n');
        }
        out
    }

    fn schedule_subterms(
        &self,
        term: Term,
        mut at: Nesting,
        tasks: &mut Vec<Task>,
        below: &mut SecondaryMap<Fun, usize>,
    ) {
        let program = self.program;
        let inner = |at: Nesting| Nesting { indent: at.indent + 1, ..at };
        match program.terms[term] {
            TermData::If { then, otherwise, .. } => {
                let keyword = Task::Line("else".into(), at);
                tasks.extend([Task::Term(otherwise, inner(at)), keyword, Task::Term(then, inner(at))]);
            }
            TermData::Switch { switch, .. } => {
                let switch = &program.switches[switch];
                let mut labels = vec![String::from("case"); switch.arms.len()];
                for (index, &arm) in switch.cases.iter().enumerate() {
                    let and_above = if index + 1 == switch.cases.len() { ".." } else { "" };
                    labels[arm as usize].push_str(&format!(" {index}{and_above}"));
                }
                for (&arm, label) in switch.arms.iter().zip(labels).rev() {
                    tasks.extend([Task::Term(arm, inner(at)), Task::Line(label, at)]);
                }
            }
            TermData::Fun { group, next } => {
                at.functions += group.len();
                tasks.extend([Task::Term(next, at), Task::Line("in".into(), at)]);
                for (position, &fun) in program.groups[group].iter().enumerate().rev() {
                    below[fun] = at.functions - 1 - position;
                    tasks.extend(program.funs[fun].body.map(|body| Task::Term(body, inner(at))));
                    tasks.extend((position > 0).then_some(Task::Definition("and", fun, at)));
                }
            }
            data => tasks.extend(data.next().map(|next| Task::Term(next, at))),
        }
    }

    /// The first line of `term`.
    pub fn head(&self, term: Term) -> String {
        let mut out = String::new();
        self.write_head(&mut out, shown(self.program, term));
        out
    }

    fn write_head(&self, out: &mut String, term: Term) {
        let data = self.program.terms[term];
        let around = |out: &mut String, before: &str, after: &str| {
            out.push_str(before);
            self.exprs(out, data.exprs());
            out.push_str(after);
        };
        match data {
            TermData::Let { var, .. } => around(out, &format!("let {} = ", self.names.vars[var]), " in"),
            TermData::Extern { action, args, .. } => {
                out.push_str("let ");
                match self.program.assigned(term) {
                    &[var] => out.push_str(&self.names.vars[var]),
                    vars => self.vars(out, vars),
                }
                out.push_str(" = extern ");
                self.call(out, &self.names.actions[action], args);
                out.push_str(" in");
            }
            TermData::If { .. } => around(out, "if ", " then"),
            TermData::Switch { .. } => around(out, "switch ", ""),
            TermData::Fun { group, .. } => self.definition(out, "fun", self.program.groups[group][0]),
            TermData::App { fun, args } => self.call(out, &self.names.funs[fun], args),
            TermData::Return { values } if self.program.split_reversed(values).count() == 1 => {
                around(out, "", "");
            }
            TermData::Return { .. } => around(out, "(", ")"),
            TermData::Stuck => out.push_str("trap"),
            TermData::Skip { .. } => {}
        }
    }

    fn definition(&self, out: &mut String, keyword: &str, fun: Fun) {
        out.extend([keyword, " "]);
        if self.style == FunctionStyle::Named {
            out.push_str(&self.names.funs[fun]);
        }
        self.vars(out, self.program.params(fun));
        out.push_str(" =");
    }

    fn vars(&self, out: &mut String, vars: &[Var]) {
        let names: Vec<&str> = vars.iter().map(|&var| &*self.names.vars[var]).collect();
        out.extend(["(", &names.join(", "), ")"]);
    }

    fn call(&self, out: &mut String, name: &str, args: Exprs) {
        out.extend([name, "("]);
        self.exprs(out, args);
        out.push(')');
    }

    /// Writes expressions with commas between them.
    pub fn exprs(&self, out: &mut String, exprs: Exprs) {
        expression::write(out, self.program, self.names, &self.program.tokens[exprs]);
    }
}
