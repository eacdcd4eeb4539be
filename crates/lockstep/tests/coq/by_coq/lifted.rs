//! A function as the Rust lifter gives it, as a program of `proofs/Kernel/Programs.v`.

use std::fmt::Write;

use cranelift_entity::{EntityRef, SecondaryMap};
use lockstep_il::{Action, Exprs, Op, Opaque, Term, TermData, Token, Value, Var, Width};
use lockstep_paper::coq::module::bits;
use lockstep_wasm::lift::{Lifted, Storage};
use lockstep_wasm::{FuncIdx, Module, decode};
use wasmparser::ValType;

/// Coq reads a long list slowly, and by recursion.
const ITEMS_PER_LIST: usize = 50;

/// Numbers the terms and variables of a program from one, as Coq's maps need.
pub const HELPERS: &str = "
Definition Numbered {K : keys} root (nodes : list (positive * node)) :=
  Program root (fold_left (fun table '(n, node) => PositiveMap.add n node table) nodes (PositiveMap.empty _)).
Definition V32 := typed (Some W32).
Definition V64 := typed (Some W64).
Definition VAny := typed None.
";

pub fn list(items: impl IntoIterator<Item = String>) -> String {
    let items: Vec<_> = items.into_iter().collect();
    let parts: Vec<_> = items.chunks(ITEMS_PER_LIST).map(|part| format!("[{}]", part.join("; "))).collect();
    if parts.is_empty() { "[]".to_owned() } else { format!("({})", parts.join(" ++\n")) }
}

pub fn point(term: Term) -> String {
    format!("{}%positive", term.index() + 1)
}

fn width_of(ty: ValType) -> Option<Width> {
    match ty {
        ValType::I32 | ValType::F32 => Some(Width::W32),
        ValType::I64 | ValType::F64 => Some(Width::W64),
        _ => None,
    }
}

pub struct Exported<'a> {
    pub lifted: &'a Lifted,
    pub widths: SecondaryMap<Var, Option<Width>>,
}

impl<'a> Exported<'a> {
    /// The model's variables have widths, which come from the validator and from what is assigned.
    pub fn new(module: &Module<'_>, function: FuncIdx, lifted: &'a Lifted) -> Self {
        let (mut validator, mut reader) =
            (module.validator(function).unwrap(), module.body(function).unwrap().get_binary_reader());
        validator.read_locals(&mut reader).unwrap();
        let mut on_top_after = std::collections::HashMap::new();
        while !reader.eof() {
            let offset = reader.original_position();
            validator.op(offset, &decode::operator(&mut reader).unwrap()).unwrap();
            on_top_after.insert(offset as u32, validator.get_operand_type(0).flatten().and_then(width_of));
        }
        let mut widths = SecondaryMap::new();
        for (var, data) in &lifted.vars {
            widths[var] = match (data.ty, data.storage) {
                (Some(ty), _) => width_of(ty),
                (None, Storage::Operand { offset, .. }) => on_top_after.get(&offset).copied().flatten(),
                _ => None,
            };
        }
        for term in lifted.program.terms.values() {
            if let TermData::Let { var, value, .. } = *term
                && let ([Token::Const(value)], None) = (&lifted.program.tokens[value], lifted.vars[var].ty)
            {
                widths[var] = Some(if matches!(value, Value::I32(_) | Value::F32(_)) {
                    Width::W32
                } else {
                    Width::W64
                });
            }
        }
        Self { lifted, widths }
    }

    /// Where the lifter has it at hand.
    pub fn type_of(&self, var: Var) -> Option<ValType> {
        self.lifted.vars.get(var)?.ty
    }

    pub fn variable(&self, var: Var) -> String {
        let name = self.widths[var].map_or("VAny", |width| if width == Width::W32 { "V32" } else { "V64" });
        format!("({name} {})", var.index() + 1)
    }

    /// The last first.
    pub fn variables(&self, vars: &[Var]) -> String {
        list(vars.iter().rev().map(|&var| self.variable(var)))
    }

    pub fn tokens(&self, exprs: Exprs, opaque: &impl Fn(Opaque) -> String) -> String {
        list(self.lifted.program.tokens[exprs].iter().rev().map(|&token| match token {
            Token::Var(var) => format!("TVar {}", self.variable(var)),
            Token::Const(value) => format!("TConst {}", bits(value)),
            Token::Op(Op::Int(op, width)) => format!("TInt {op:?} {width:?}"),
            Token::Op(Op::Select) => "TSelect".to_owned(),
            Token::Op(Op::Opaque(id)) => format!("TOpaque {}", opaque(id)),
        }))
    }

    /// A system call's results are taken from its reply in order.
    pub fn node(
        &self,
        term: Term,
        opaque: &impl Fn(Opaque) -> String,
        action: &impl Fn(Action) -> String,
    ) -> String {
        let program = &self.lifted.program;
        let operands = self.tokens(program.terms[term].exprs(), opaque);
        match program.terms[term] {
            TermData::Let { var, next, .. } => {
                format!("NAssign [{}] {operands} {}", self.variable(var), point(next))
            }
            TermData::Fun { next, .. } | TermData::Skip { next } => format!("NAssign [] [] {}", point(next)),
            TermData::App { fun, .. } => {
                format!(
                    "NAssign {} {operands} {}",
                    self.variables(program.params(fun)),
                    point(program.funs[fun].body.unwrap())
                )
            }
            TermData::Extern { action: id, next, .. } => {
                let results = program.assigned(term).iter().enumerate();
                let results =
                    list(results.map(|(position, &var)| format!("({}, {position}%nat)", self.variable(var))));
                format!("NExtern {results} {} {operands} {}", action(id), point(next))
            }
            TermData::If { then, otherwise, .. } => {
                format!("NIf {operands} {} {}", point(then), point(otherwise))
            }
            TermData::Switch { switch, .. } => {
                let switch = &program.switches[switch];
                let last = switch.cases.len() - 1;
                format!(
                    "NSwitch {operands} {} {}",
                    list((0..last).map(|index| point(switch.arm(index)))),
                    point(switch.arm(last))
                )
            }
            TermData::Return { .. } => format!("NReturn {operands}"),
            TermData::Stuck => "NStuck".to_owned(),
        }
    }
}

/// Defines the program `name`, in parts.
pub fn program(name: &str, root: &str, nodes: &[(String, String)]) -> String {
    let mut text = format!("Definition {name}_0 : list (positive * node) := [].\n");
    for (number, part) in nodes.chunks(ITEMS_PER_LIST).enumerate() {
        let part = list(part.iter().map(|(point, node)| format!("({point}, {node})\n")));
        writeln!(text, "Definition {name}_{} := {part} ++ {name}_{number}.", number + 1).unwrap();
    }
    format!("{text}Definition {name} := Numbered {root} {name}_{}.\n", nodes.len().div_ceil(ITEMS_PER_LIST))
}
