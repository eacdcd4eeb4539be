//! Expressions that give values.

use syn::spanned::Spanned;
use syn::{Expr, ExprRange, Lit, Member, RangeLimits, UnOp};

use super::Machine;
use crate::logic::Bits;
use crate::path::{Run, Stop, unsupported};
use crate::source::type_name;
use crate::value::{Number, NumberType, Scope, Val};

pub fn member_name(member: &Member) -> String {
    match member {
        Member::Named(name) => name.to_string(),
        Member::Unnamed(position) => position.index.to_string(),
    }
}

pub fn last_name(path: &syn::Path) -> String {
    path.segments.last().unwrap().ident.to_string()
}

pub fn refuse<T>(syntax: &impl Spanned) -> Run<T> {
    let span = syntax.span();
    unsupported(format!("`{}`, on line {}", span.source_text().unwrap_or_default(), span.start().line))
}

pub fn literal(literal: &Lit) -> Run<Val> {
    match literal {
        Lit::Bool(truth) => Ok(truth.value.into()),
        Lit::Int(number) => Ok(Number {
            ty: NumberType::named(number.suffix()),
            ..Number::literal(number.base10_parse().unwrap())
        }
        .into()),
        _ => refuse(literal),
    }
}

impl Machine {
    pub fn evaluate_all(
        &mut self,
        exprs: impl IntoIterator<Item = &'static Expr>,
        scope: &mut Scope,
    ) -> Run<Vec<Val>> {
        exprs.into_iter().map(|expr| self.evaluate(expr, scope)).collect()
    }

    pub fn evaluate(&mut self, expr: &'static Expr, scope: &mut Scope) -> Run<Val> {
        Ok(match expr {
            Expr::Lit(constant) => literal(&constant.lit)?,
            Expr::Path(path) => self.named(&path.path, scope)?,
            Expr::Paren(inner) => self.evaluate(&inner.expr, scope)?,
            Expr::Reference(inner) if inner.mutability.is_none() => self.evaluate(&inner.expr, scope)?,
            Expr::Tuple(tuple) => Val::List(self.evaluate_all(&tuple.elems, scope)?),
            Expr::Array(array) => Val::List(self.evaluate_all(&array.elems, scope)?),
            Expr::Repeat(array) => Val::List(vec![
                self.evaluate(&array.expr, scope)?;
                self.evaluate(&array.len, scope)?.count()? as usize
            ]),
            Expr::Struct(record) => {
                let mut fields = Vec::new();
                for field in &record.fields {
                    fields.push((member_name(&field.member), self.evaluate(&field.expr, scope)?));
                }
                // A field is found by its first entry.
                if let Some(rest) = &record.rest
                    && let Val::Record(_, others) = self.evaluate(rest, scope)?
                {
                    fields.extend(others);
                }
                Val::Record(last_name(&record.path).replace("Self", scope.owner), fields)
            }
            Expr::Field(field) => self.evaluate(&field.base, scope)?.field(&member_name(&field.member))?,
            Expr::Index(indexed) => {
                let list = self.evaluate(&indexed.expr, scope)?;
                match &*indexed.index {
                    Expr::Range(ExprRange { start: None, end: None, .. }) => list,
                    index => Val::List(self.listed(list)?)
                        .field(&self.evaluate(index, scope)?.count()?.to_string())?,
                }
            }
            Expr::Range(range) => self.range(range, scope)?,
            Expr::Closure(closure) if closure.capture.is_none() => Val::Closure(closure, scope.clone()),
            Expr::Closure(closure) => Val::Closure(closure, scope.copied()),
            Expr::Cast(cast) => match NumberType::named(&type_name(&cast.ty)) {
                Some(ty) => ty.of(self.evaluate(&cast.expr, scope)?.number()?.bits).into(),
                None => return refuse(expr),
            },
            Expr::Unary(unary) => match (unary.op, self.evaluate(&unary.expr, scope)?) {
                (UnOp::Deref(_), value) => value,
                (UnOp::Not(_), Val::Bool(truth)) => Val::Bool(!truth),
                (UnOp::Not(_), Val::Number(number)) => number.with(!number.bits).into(),
                (UnOp::Neg(_), Val::Number(number)) => number.with(-number.bits).into(),
                _ => return refuse(expr),
            },
            Expr::Binary(binary) => self.binary(binary, scope)?,
            Expr::Call(call) => {
                let (function, arguments) =
                    (self.evaluate(&call.func, scope)?, self.evaluate_all(&call.args, scope)?);
                self.call(&function, arguments)?
            }
            Expr::MethodCall(call) => self.method_call(call, scope)?,
            Expr::Try(tried) => self
                .evaluate(&tried.expr, scope)?
                .option()?
                .ok_or_else(|| Stop::Return(Box::new(None.into())))?,
            _ => self.execute(expr, scope)?,
        })
    }

    pub fn range(&mut self, range: &'static ExprRange, scope: &mut Scope) -> Run<Val> {
        let Some(start) = &range.start else { return refuse(range) };
        let first = self.evaluate(start, scope)?.number()?;
        let Some(end) = &range.end else { return Ok(Val::Range(first, None)) };
        let end = self.evaluate(end, scope)?.number()?;
        match range.limits {
            RangeLimits::Closed(_) => Ok(Val::Range(first, Some(end))),
            RangeLimits::HalfOpen(_) if end.bits.signed() > Some(0) => {
                Ok(Val::Range(first, Some(end.with(end.bits - end.bits.like(1)))))
            }
            RangeLimits::HalfOpen(_) => refuse(range),
        }
    }

    /// A variable, a constant, a variant or a function.
    pub fn named(&mut self, path: &syn::Path, scope: &Scope) -> Run<Val> {
        let name = last_name(path);
        let owner = path
            .segments
            .iter()
            .nth_back(1)
            .map(|owner| owner.ident.to_string().replace("Self", scope.owner));
        if let Some(variable) = scope.get(&name).filter(|_| owner.is_none()) {
            return Ok(match &*variable.borrow() {
                Val::Number(number) => Number { bits: self.path.resolved(number.bits), ..*number }.into(),
                value => value.clone(),
            });
        }
        let owner = owner.unwrap_or_default();
        match NumberType::named(&owner) {
            Some(ty) if name == "MAX" => {
                Ok(ty.of(Bits::number(64, (1 << (ty.width - u32::from(ty.is_signed))) - 1)).into())
            }
            _ if name.starts_with(char::is_uppercase) => self.constant_or_variant(&name),
            _ => Ok(Val::Function(owner, name)),
        }
    }

    pub fn constant_or_variant(&mut self, name: &str) -> Run<Val> {
        if let Some(constant) = self.source.constants.get(name) {
            let value = self.evaluate(&constant.expr, &mut Scope::default())?;
            self.typed(value, &constant.ty)
        } else if name.contains(|letter: char| letter.is_lowercase() || letter.is_numeric())
            && !name.contains('_')
        {
            Ok(Val::variant(name, []))
        } else {
            unsupported(format!("the constant {name}"))
        }
    }

    /// Gives a number that has no type the one that is declared for it.
    pub fn typed(&mut self, value: Val, ty: &syn::Type) -> Run<Val> {
        match (value, NumberType::named(&type_name(ty))) {
            (Val::Number(number), Some(ty)) => Ok(self.as_type(number, ty)?.into()),
            (value, _) => Ok(value),
        }
    }
}
