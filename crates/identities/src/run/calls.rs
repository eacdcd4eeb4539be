//! Calls of functions, closures and methods.

use syn::{ExprMethodCall, FnArg, ReturnType};

use super::Machine;
use super::patterns::read_back;
use crate::claims::CLAIMS;
use crate::path::{Run, Stop, unsupported};
use crate::source::Function;
use crate::value::{NumberType, Scope, Val};

/// Only recursion goes deeper, and that needs a claim.
const MAX_DEPTH: usize = 32;

fn returned(result: Run<Val>) -> Run<Val> {
    if let Err(Stop::Return(value)) = result { Ok(*value) } else { result }
}

impl Machine {
    pub fn call(&mut self, function: &Val, mut arguments: Vec<Val>) -> Run<Val> {
        match function {
            Val::Variant(name, _) => Ok(Val::variant(name, arguments)),
            Val::Closure(closure, scope) => {
                let mut scope = scope.clone();
                for (pattern, argument) in closure.inputs.iter().zip(arguments) {
                    self.matches(pattern, argument, &mut scope)?;
                }
                returned(self.evaluate(&closure.body, &mut scope))
            }
            Val::Function(owner, name) if let Some(ty) = NumberType::named(owner) => match &**name {
                "from" => Ok(ty.of(arguments[0].number()?.bits).into()),
                _ => {
                    let number = self.as_type(arguments[0].number()?, ty)?;
                    self.number_method(name, number, &arguments[1..])
                }
            },
            Val::Function(owner, name) if owner.is_empty() => self.call_named(name, &mut arguments),
            Val::Function(owner, name) => self.call_named(&format!("{owner}::{name}"), &mut arguments),
            _ => unsupported("a call of this"),
        }
    }

    /// Calls a closure that may change its `arguments`.
    pub fn call_changing(&mut self, function: &Val, arguments: &mut [Val]) -> Run<Val> {
        let Val::Closure(closure, scope) = function else { return unsupported("this as a closure") };
        let mut scope = scope.clone();
        for (pattern, argument) in closure.inputs.iter().zip(&*arguments) {
            self.matches(pattern, argument.clone(), &mut scope)?;
        }
        let result = returned(self.evaluate(&closure.body, &mut scope))?;
        for (pattern, argument) in closure.inputs.iter().zip(arguments) {
            *argument = read_back(pattern, argument.clone(), &scope)?;
        }
        Ok(result)
    }

    /// The first of `arguments` is left as the function leaves its `self`.
    fn call_named(&mut self, name: &str, arguments: &mut [Val]) -> Run<Val> {
        if let Some(result) = self.primitive(name, arguments)? {
            return Ok(result);
        }
        match (CLAIMS.iter().find(|claim| claim.function == name), self.source.functions.get(name)) {
            (Some(claim), _) => self.rely_on(claim, arguments),
            (None, Some(function)) => self.run(function, arguments),
            (None, None) => unsupported(format!("the function {name}")),
        }
    }

    pub fn run(&mut self, function: &'static Function, arguments: &mut [Val]) -> Run<Val> {
        if self.depth == MAX_DEPTH {
            return unsupported(format!(
                "recursion through {}, which has no claim",
                function.signature.ident
            ));
        }
        self.reach(function.body, true);
        let mut scope = Scope { owner: &function.owner, variables: Vec::new() };
        for (parameter, argument) in function.signature.inputs.iter().zip(arguments.iter().cloned()) {
            match parameter {
                FnArg::Receiver(_) => scope.bind("self".to_owned(), argument),
                FnArg::Typed(parameter) => {
                    let argument = self.typed(argument, &parameter.ty)?;
                    self.matches(&parameter.pat, argument, &mut scope)?;
                }
            }
        }
        self.depth += 1;
        let result = returned(self.block(function.body, &mut scope))?;
        self.depth -= 1;
        if let Some(receiver) = scope.get("self") {
            arguments[0] = receiver.borrow().clone();
        }
        match &function.signature.output {
            ReturnType::Type(_, ty) => self.typed(result, ty),
            ReturnType::Default => Ok(result),
        }
    }

    pub fn method_call(&mut self, call: &'static ExprMethodCall, scope: &mut Scope) -> Run<Val> {
        let (receiver, name) = (self.evaluate(&call.receiver, scope)?, call.method.to_string());
        let (mut receiver, mut arguments) = (self.settled(receiver)?, self.evaluate_all(&call.args, scope)?);
        if let Val::Record(owner, _) = &receiver
            && let Some(result) =
                self.primitive(&format!("{owner}::{name}"), &[&[receiver.clone()], &*arguments].concat())?
        {
            return Ok(result);
        }
        let Some((method, function)) = self.method_of(&receiver, &name) else {
            if !self.change_list(&name, &mut receiver, &arguments)? {
                return self.library_method(&name, receiver, &arguments);
            }
            return self.assign(&call.receiver, receiver, scope).map(|()| Val::UNIT);
        };
        arguments.insert(0, receiver);
        let result = self.call_named(&method, &mut arguments)?;
        let is_changed = function
            .signature
            .receiver()
            .is_some_and(|own| own.reference.is_some() && own.mutability.is_some());
        // These hold nothing that a method can change, but for what `burn` and `intern` stand for.
        if is_changed && !["Rewriter", "Symbols"].contains(&&*function.owner) {
            self.assign(&call.receiver, arguments.swap_remove(0), scope)?;
        }
        Ok(result)
    }

    fn method_of(&self, receiver: &Val, name: &str) -> Option<(String, &'static Function)> {
        let of = |owner: &String| {
            let method = format!("{owner}::{name}");
            self.source.functions.get(&method).map(|function| (method, function))
        };
        match receiver {
            Val::Record(owner, _) => of(owner),
            Val::Variant(variant, _) => self
                .source
                .variants
                .iter()
                .filter(|(_, all)| all.contains(variant))
                .find_map(|(owner, _)| of(owner)),
            _ => None,
        }
    }
}
