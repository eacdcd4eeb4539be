//! Matching a value against a pattern, which splits the path where the value does not decide it.

use syn::punctuated::Punctuated;
use syn::{Pat, Token};

use super::Machine;
use super::expressions::{last_name, literal, member_name, refuse};
use crate::path::Run;
use crate::value::{Scope, Val};

type Patterns = Punctuated<Pat, Token![,]>;

impl Machine {
    pub fn matches(&mut self, pattern: &'static Pat, value: Val, scope: &mut Scope) -> Run<bool> {
        let constant = match pattern {
            Pat::Wild(_) => return Ok(true),
            Pat::Paren(inner) => return self.matches(&inner.pat, value, scope),
            Pat::Reference(inner) => return self.matches(&inner.pat, value, scope),
            Pat::Type(inner) => {
                let value = self.typed(value, &inner.ty)?;
                return self.matches(&inner.pat, value, scope);
            }
            Pat::Ident(binding) if !binding.ident.to_string().starts_with(char::is_uppercase) => {
                let fits = binding
                    .subpat
                    .as_ref()
                    .map_or(Ok(true), |(_, inner)| self.matches(inner, value.clone(), scope));
                scope.bind(binding.ident.to_string(), value);
                return fits;
            }
            Pat::Or(or) => {
                for case in &or.cases {
                    if self.matches(case, value.clone(), scope)? {
                        return Ok(true);
                    }
                }
                return Ok(false);
            }
            Pat::Tuple(tuple) => return self.all_match(&tuple.elems, value.items()?, scope),
            Pat::Slice(slice) => {
                let items = self.listed(value)?;
                return self.all_match(&slice.elems, items, scope);
            }
            Pat::TupleStruct(variant) => {
                let fields = self.as_variant(&value, &last_name(&variant.path))?;
                return fields.map_or(Ok(false), |fields| self.all_match(&variant.elems, fields, scope));
            }
            Pat::Struct(record) if matches!(value, Val::Record(..)) => {
                for field in &record.fields {
                    if !self.matches(&field.pat, value.clone().field(&member_name(&field.member))?, scope)? {
                        return Ok(false);
                    }
                }
                return Ok(true);
            }
            Pat::Range(range) => {
                let range = self.range(range, scope)?;
                let is_inside = self.contains(&range, value.number()?)?;
                return self.path.decide(is_inside);
            }
            Pat::Ident(name) => self.constant_or_variant(&name.ident.to_string())?,
            Pat::Path(path) => self.named(&path.path, scope)?,
            Pat::Lit(constant) => literal(&constant.lit)?,
            _ => return refuse(pattern),
        };
        let is_equal = self.equal(value, constant)?;
        self.path.decide(is_equal)
    }

    fn all_match(
        &mut self,
        patterns: &'static Patterns,
        mut values: Vec<Val>,
        scope: &mut Scope,
    ) -> Run<bool> {
        let is_rest = |pattern: &Pat| matches!(pattern, Pat::Rest(_));
        let fixed: Vec<_> = patterns.iter().filter(|pattern| !is_rest(pattern)).collect();
        if let Some((first, count)) =
            patterns.iter().position(is_rest).zip(values.len().checked_sub(fixed.len()))
        {
            values.drain(first..first + count);
        }
        if values.len() != fixed.len() {
            return Ok(false);
        }
        for (pattern, value) in fixed.into_iter().zip(values) {
            if !self.matches(pattern, value, scope)? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// The fields of `value`, if it is the variant `name`.
    pub fn as_variant(&mut self, value: &Val, name: &str) -> Run<Option<Vec<Val>>> {
        if let Val::Part(symbol, part) = *value {
            return self.part_as(symbol, part, name);
        }
        let (own, fields) = value.parts()?;
        Ok((own == name).then(|| fields.to_vec()))
    }
}

/// What has become of `value`, which `pattern` has bound by reference.
pub fn read_back(pattern: &Pat, value: Val, scope: &Scope) -> Run<Val> {
    match pattern {
        Pat::Wild(_) => Ok(value),
        Pat::Ident(binding) if let Some(variable) = scope.get(&binding.ident.to_string()) => {
            Ok(variable.borrow().clone())
        }
        Pat::Tuple(tuple) => {
            let parts = tuple
                .elems
                .iter()
                .zip(value.items()?)
                .map(|(pattern, value)| read_back(pattern, value, scope));
            parts.collect::<Run<_>>().map(Val::List)
        }
        _ => refuse(pattern),
    }
}
