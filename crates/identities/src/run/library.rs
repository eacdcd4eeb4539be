//! The standard library's options, vectors, iterators and ranges.

use super::Machine;
use crate::path::{Run, unsupported};
use crate::value::{Number, Val};

impl Machine {
    fn passes(&mut self, test: &Val, item: &Val) -> Run<bool> {
        let truth = self.call(test, vec![item.clone()])?.truth()?;
        self.path.decide(truth)
    }

    /// The items of a list, a range or an option.
    pub fn listed(&mut self, value: Val) -> Run<Vec<Val>> {
        match value {
            Val::Range(first, Some(last)) => {
                let numbers = Val::from(first).count()?..=Val::from(last).count()?;
                let ty = first.ty.or(last.ty);
                Ok(numbers.map(|number| Number { ty, ..Number::literal(number.into()) }.into()).collect())
            }
            Val::Variant(..) => Ok(value.option()?.into_iter().collect()),
            _ => value.items()?.into_iter().try_fold(Vec::new(), |mut all, item| {
                match item {
                    Val::Terms(width, total) => all.extend(self.any_terms(width, total)?),
                    item => all.push(item),
                }
                Ok(all)
            }),
        }
    }

    pub fn library_method(&mut self, name: &str, receiver: Val, arguments: &[Val]) -> Run<Val> {
        Ok(match (&receiver, name, arguments) {
            (_, "iter" | "into_iter" | "iter_mut" | "copied" | "clone", []) => receiver,
            (Val::Number(number), ..) => self.number_method(name, *number, arguments)?,
            (Val::Bool(truth), "into", []) => Number { bits: truth.as_bits(64), ty: None }.into(),
            (Val::Bool(truth), "then_some", [value]) => {
                self.path.decide(*truth)?.then(|| value.clone()).into()
            }
            (Val::Bool(truth), "then", [make]) => {
                self.path.decide(*truth)?.then(|| self.call(make, Vec::new())).transpose()?.into()
            }
            (Val::Symbol(_), "min" | "max", [other]) => {
                let [a, b] = [self.symbol(&receiver)?, self.symbol(other)?];
                let is_first = self.comes_first(a, b)?;
                Val::Symbol(if is_first == (name == "min") { a } else { b })
            }
            (Val::Range(..), "contains", [number]) => Val::Bool(self.contains(&receiver, number.number()?)?),
            (Val::Range(first, _), "start", []) | (Val::Range(_, Some(first)), "end", []) => (*first).into(),
            (Val::Range(first, None), "zip", [others]) => {
                let nth = |position| first.with(first.bits + first.bits.like(position)).into();
                let others = self.listed(others.clone())?;
                Val::List(
                    (0..)
                        .zip(others)
                        .map(|(position, other)| Val::List(vec![nth(position), other]))
                        .collect(),
                )
            }
            (Val::Variant(..), ..) => self.option_method(name, receiver.option()?, arguments)?,
            _ => {
                let items = self.listed(receiver)?;
                self.list_method(name, items, arguments)?
            }
        })
    }

    fn option_method(&mut self, name: &str, option: Option<Val>, arguments: &[Val]) -> Run<Val> {
        Ok(match (name, option, arguments) {
            ("is_some", option, []) => option.is_some().into(),
            ("is_none", option, []) => option.is_none().into(),
            ("zip", option, [other]) => {
                option.zip(other.option()?).map(|(a, b)| Val::List(vec![a, b])).into()
            }
            ("map" | "and_then" | "filter", None, [_]) => None.into(),
            ("map", Some(value), [change]) => Some(self.call(change, vec![value])?).into(),
            ("filter", Some(value), [test]) => self.passes(test, &value)?.then_some(value).into(),
            (
                "and_then" | "is_some_and" | "is_none_or" | "map_or" | "map_or_else",
                Some(value),
                [.., function],
            ) => self.call(function, vec![value])?,
            ("is_some_and" | "is_none_or", None, [_]) => (name == "is_none_or").into(),
            ("or" | "or_else", Some(value), [_]) => Some(value).into(),
            ("unwrap_or" | "unwrap_or_else", Some(value), [_]) => value,
            ("or" | "unwrap_or" | "map_or", None, [default, ..]) => default.clone(),
            ("or_else" | "unwrap_or_else" | "map_or_else", None, [make, ..]) => {
                self.call(make, Vec::new())?
            }
            _ => return unsupported(format!("the method {name} of an option")),
        })
    }

    fn list_method(&mut self, name: &str, items: Vec<Val>, arguments: &[Val]) -> Run<Val> {
        let mut items = items.into_iter();
        Ok(match (name, arguments) {
            ("len", []) => Number::literal(items.len() as i128).into(),
            ("first", []) => items.next().into(),
            ("last", []) => items.next_back().into(),
            ("zip", [others]) => Val::List(
                items.zip(self.listed(others.clone())?).map(|(a, b)| Val::List(vec![a, b])).collect(),
            ),
            ("map", [change]) => {
                Val::List(items.map(|item| self.call(change, vec![item])).collect::<Run<_>>()?)
            }
            ("flat_map" | "filter_map", [change]) => {
                let parts =
                    items.map(|item| self.call(change, vec![item]).and_then(|part| self.listed(part)));
                Val::List(parts.collect::<Run<Vec<_>>>()?.concat())
            }
            ("find", [test]) => items
                .find_map(|item| self.passes(test, &item).map(|passes| passes.then_some(item)).transpose())
                .transpose()?
                .into(),
            ("find_map", [test]) => items
                .find_map(|item| self.call(test, vec![item]).and_then(|found| found.option()).transpose())
                .transpose()?
                .into(),
            ("fold", [first, join]) => {
                items.try_fold(first.clone(), |all, item| self.call(join, vec![all, item]))?
            }
            ("reduce", [join]) => {
                let joined = items
                    .next()
                    .map(|first| items.try_fold(first, |all, item| self.call(join, vec![all, item])));
                joined.transpose()?.into()
            }
            _ => return unsupported(format!("the method {name} of a list")),
        })
    }

    /// Whether `name` is a method that changes a vector.
    pub fn change_list(&mut self, name: &str, list: &mut Val, arguments: &[Val]) -> Run<bool> {
        let mut changed = Vec::new();
        match (name, arguments) {
            ("push", [item]) => changed = [list.clone().items()?, vec![item.clone()]].concat(),
            ("extend", [more]) => changed = [list.clone().items()?, self.listed(more.clone())?].concat(),
            // Any order at all.
            ("sort_unstable", []) => {
                for item in self.listed(list.clone())? {
                    changed.insert(self.path.any(&Vec::from_iter(0..=changed.len()))?, item);
                }
            }
            ("retain", [test]) => {
                for item in self.listed(list.clone())? {
                    changed.extend(self.passes(test, &item)?.then_some(item));
                }
            }
            ("for_each", [change]) => {
                changed = self.listed(list.clone())?;
                changed.chunks_mut(1).try_for_each(|item| self.call_changing(change, item).map(drop))?;
            }
            ("dedup_by", [merge]) => {
                let mut items = self.listed(list.clone())?.into_iter();
                changed.extend(items.next());
                for later in items {
                    let mut pair = [later, changed.pop().unwrap()];
                    let is_merged = self.call_changing(merge, &mut pair)?.truth()?;
                    changed.extend(pair.into_iter().rev().take(if self.path.decide(is_merged)? {
                        1
                    } else {
                        2
                    }));
                }
            }
            _ => return Ok(false),
        }
        *list = Val::List(changed);
        Ok(true)
    }
}
