//! The two uses of a claim: to prove it for any arguments, and to rely on it at a call.

use syn::{FnArg, Pat};

use super::{Claim, Promise};
use crate::integers::WIDTHS;
use crate::logic::Bits;
use crate::path::{Run, unsupported};
use crate::run::Machine;
use crate::source::type_name;
use crate::value::{Number, NumberType, Scope, Val};

/// Every opcode of one byte, and the first that is longer.
const OPCODES: std::ops::RangeInclusive<i128> = 0..=0x100;

impl Machine {
    /// Runs one path of the function under proof.
    pub fn verify(&mut self) -> Run<()> {
        let Some(function) = self.source.functions.get(self.claim.function) else {
            return unsupported("a claim about a function that is not there");
        };
        let mut arguments = Vec::new();
        for parameter in &function.signature.inputs {
            arguments.push(match parameter {
                FnArg::Typed(typed) if matches!(&*typed.pat, Pat::Ident(name) if name.ident == "depth") => {
                    NumberType::U32.of(self.path.fresh(32)).into()
                }
                FnArg::Typed(typed) => self.any_of(&type_name(&typed.ty).replace("Self", &function.owner))?,
                FnArg::Receiver(_) => self.any_of(&function.owner)?,
            });
        }
        let promise = (self.claim.promise)(self, &arguments)?;
        self.promise = Some(promise.clone());
        let result = self.run(function, &mut arguments)?;
        let is_kept =
            self.is_kept(&promise, if let Promise::Becomes(..) = promise { &arguments[0] } else { &result })?;
        self.assume_lemmas()?;
        self.path.oblige(is_kept)
    }

    pub fn rely_on(&mut self, claim: &Claim, arguments: &mut [Val]) -> Run<Val> {
        for argument in &mut *arguments {
            *argument = self.settled(argument.clone())?;
        }
        let promise = (claim.promise)(self, arguments)?;
        let mut result = self.any_keeping(&promise)?;
        // The same question about a symbol's bits gets the same answer.
        if let (Promise::Covers(_), [_, _, Val::Symbol(symbol), Val::Number(depth)]) = (&promise, &*arguments)
        {
            let bits = result.number()?.bits;
            let first = *self.possible_bits.entry((*symbol, depth.bits)).or_insert(bits);
            self.path.assume(bits.equals(first))?;
        }
        if let Promise::Becomes(..) = promise {
            arguments[0] = std::mem::replace(&mut result, Val::UNIT);
        }
        Ok(result)
    }

    pub fn check_invariant(&mut self, scope: &Scope) -> Run<()> {
        let values = self.claim.invariant.iter().filter_map(|name| Some(scope.get(name)?.borrow().clone()));
        let is_kept = self.is_kept(&self.promise.clone().unwrap(), &Val::List(values.collect()))?;
        self.path.oblige(is_kept)
    }

    pub fn assume_invariant(&mut self, scope: &Scope) -> Run<()> {
        let values = self.any_keeping(&self.promise.clone().unwrap())?.items()?;
        for (variable, value) in self.claim.invariant.iter().filter_map(|name| scope.get(name)).zip(values) {
            variable.replace(value);
        }
        Ok(())
    }

    /// Any value of the type `name`.
    fn any_of(&mut self, name: &str) -> Run<Val> {
        let symbols = ("symbols", Val::record("Symbols", []));
        Ok(match name {
            "Symbols" => symbols.1,
            "Rewriter" => {
                Val::record(name, [symbols, ("keeps_float_order", Val::Bool(self.path.fresh_truth()))])
            }
            // What ranges decide is proved in Coq.
            "State" => Val::record(name, [symbols, ("range", None.into())]),
            "Symbol" | "Sum" => {
                let width = self.path.any(&WIDTHS)?;
                if name == "Sum" { self.any_sum(width) } else { Val::Symbol(self.any_symbol(width)) }
            }
            "[Symbol]" => {
                Val::List((0..self.path.any(&[1, 2, 3])?).map(|_| self.any_of("Symbol")).collect::<Run<_>>()?)
            }
            "u64" => NumberType::U64.of(self.path.fresh(64)).into(),
            // A number of bits. Each claim requires it to be at most the width.
            "u32" => {
                let count = self.path.any(&Vec::from_iter(0..=64))?;
                self.lemmas.count = Some(count);
                NumberType::U32.of(Bits::number(32, count.into())).into()
            }
            "Program" => {
                let key =
                    |code| Val::record("Key", [("code", NumberType::U32.of(Bits::number(32, code)).into())]);
                let opaques =
                    Val::List(OPCODES.map(|code| Val::record("OpaqueData", [("key", key(code))])).collect());
                Val::record(
                    name,
                    [("opaques", opaques), ("keeps_float_order", Val::Bool(self.path.fresh_truth()))],
                )
            }
            "Op" => match self.path.any(&["Int", "Select", "Opaque"])? {
                "Int" => Val::variant("Int", [self.any_of("IntOp")?, self.any_of("Width")?]),
                "Select" => Val::variant("Select", []),
                _ => {
                    Val::variant("Opaque", [Number::literal(self.path.any(&Vec::from_iter(OPCODES))?).into()])
                }
            },
            _ if let Some(variants) = self.source.variants.get(name) => {
                Val::variant(&self.path.any(variants)?, [])
            }
            _ => return unsupported(format!("an argument of the type {name}")),
        })
    }
}
