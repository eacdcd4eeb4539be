//! Blocks, branches, loops and assignments.

use syn::{Block, Expr, ExprMatch, ExprWhile, Pat, Stmt};

use super::Machine;
use super::expressions::{member_name, refuse};
use crate::path::{Run, Stop};
use crate::value::{Scope, Val};

/// A loop that can run longer needs an invariant.
const MAX_ROUNDS: usize = 16;

impl Machine {
    fn scoped<T>(&mut self, scope: &mut Scope, run: impl FnOnce(&mut Self, &mut Scope) -> Run<T>) -> Run<T> {
        let outer = scope.variables.len();
        let result = run(self, scope);
        scope.variables.truncate(outer);
        result
    }

    pub fn block(&mut self, block: &'static Block, scope: &mut Scope) -> Run<Val> {
        self.scoped(scope, |this, scope| {
            block.stmts.iter().try_fold(Val::UNIT, |_, statement| this.statement(statement, scope))
        })
    }

    fn statement(&mut self, statement: &'static Stmt, scope: &mut Scope) -> Run<Val> {
        match statement {
            Stmt::Expr(expr, None) => self.evaluate(expr, scope),
            Stmt::Expr(expr, Some(_)) => self.evaluate(expr, scope).map(|_| Val::UNIT),
            Stmt::Local(syn::Local { pat, init: Some(init), .. }) => {
                let value = self.evaluate(&init.expr, scope)?;
                match (self.matches(pat, value, scope)?, &init.diverge) {
                    (true, _) => Ok(Val::UNIT),
                    (false, Some((_, otherwise))) => self.evaluate(otherwise, scope),
                    (false, None) => refuse(statement),
                }
            }
            _ => refuse(statement),
        }
    }

    /// What a `let` in `condition` binds stays in `scope`.
    pub fn holds(&mut self, condition: &'static Expr, scope: &mut Scope) -> Run<bool> {
        if let Expr::Let(binding) = condition {
            let value = self.evaluate(&binding.expr, scope)?;
            return self.matches(&binding.pat, value, scope);
        }
        let truth = self.evaluate(condition, scope)?.truth()?;
        self.path.decide(truth)
    }

    pub fn execute(&mut self, expr: &'static Expr, scope: &mut Scope) -> Run<Val> {
        match expr {
            Expr::Block(block) if block.label.is_none() => self.block(&block.block, scope),
            Expr::If(branch) => {
                let taken = self.scoped(scope, |this, scope| {
                    let holds = this.holds(&branch.cond, scope)?;
                    this.reach(&*branch.cond, holds);
                    holds.then(|| this.block(&branch.then_branch, scope)).transpose()
                })?;
                match (taken, &branch.else_branch) {
                    (None, Some((_, otherwise))) => self.evaluate(otherwise, scope),
                    (taken, _) => Ok(taken.unwrap_or(Val::UNIT)),
                }
            }
            Expr::Match(cases) => self.cases(cases, scope),
            Expr::While(repeated) => until_break(self.repeat(repeated, scope)),
            Expr::ForLoop(each) => {
                let items = self.evaluate(&each.expr, scope)?;
                until_break(self.listed(items)?.into_iter().try_for_each(|item| {
                    self.scoped(scope, |this, scope| {
                        this.matches(&each.pat, item, scope)?;
                        this.block(&each.body, scope).map(drop)
                    })
                }))
            }
            Expr::Assign(assignment) => {
                let value = self.evaluate(&assignment.right, scope)?;
                self.assign(&assignment.left, value, scope).map(|()| Val::UNIT)
            }
            Expr::Return(syn::ExprReturn { expr: Some(value), .. }) => {
                Err(Stop::Return(self.evaluate(value, scope)?.into()))
            }
            Expr::Break(syn::ExprBreak { label: None, expr: None, .. }) => Err(Stop::Break),
            _ => refuse(expr),
        }
    }

    fn cases(&mut self, cases: &'static ExprMatch, scope: &mut Scope) -> Run<Val> {
        let value = self.evaluate(&cases.expr, scope)?;
        for arm in &cases.arms {
            // A guard that fails is tried again with the next alternative.
            let patterns =
                if let Pat::Or(or) = &arm.pat { or.cases.iter().collect() } else { vec![&arm.pat] };
            for pattern in patterns {
                let taken = self.scoped(scope, |this, scope| {
                    if !this.matches(pattern, value.clone(), scope)?
                        || !arm.guard.as_ref().map_or(Ok(true), |(_, guard)| this.holds(guard, scope))?
                    {
                        return Ok(None);
                    }
                    this.reach(&*arm.body, true);
                    this.evaluate(&arm.body, scope).map(Some)
                })?;
                if let Some(result) = taken {
                    return Ok(result);
                }
            }
        }
        self.path.oblige(false.into()).map(|()| Val::UNIT)
    }

    fn repeat(&mut self, repeated: &'static ExprWhile, scope: &mut Scope) -> Run<()> {
        let round = |this: &mut Self, scope: &mut Scope| {
            if this.holds(&repeated.cond, scope)? {
                this.block(&repeated.body, scope)
            } else {
                Err(Stop::Break)
            }
        };
        if !self.claim.invariant.is_empty() {
            self.check_invariant(scope)?;
            self.assume_invariant(scope)?;
            self.scoped(scope, round)?;
            self.check_invariant(scope)?;
            return Err(Stop::Ended);
        }
        (0..MAX_ROUNDS).try_for_each(|_| self.scoped(scope, round).map(drop))?;
        refuse(&repeated.cond)
    }

    pub fn assign(&mut self, place: &'static Expr, value: Val, scope: &mut Scope) -> Run<()> {
        match place {
            Expr::Path(path)
                if let Some(variable) =
                    path.path.get_ident().and_then(|name| scope.get(&name.to_string())) =>
            {
                variable.replace(value);
                Ok(())
            }
            Expr::Field(field) => {
                let mut whole = self.evaluate(&field.base, scope)?;
                *whole.field_mut(&member_name(&field.member))? = value;
                self.assign(&field.base, whole, scope)
            }
            Expr::Tuple(tuple) => tuple
                .elems
                .iter()
                .zip(value.items()?)
                .try_for_each(|(place, value)| self.assign(place, value, scope)),
            Expr::Unary(syn::ExprUnary { op: syn::UnOp::Deref(_), expr, .. }) => {
                self.assign(expr, value, scope)
            }
            Expr::MethodCall(call) if call.method == "iter_mut" => self.assign(&call.receiver, value, scope),
            _ => refuse(place),
        }
    }
}

fn until_break(rounds: Run<()>) -> Run<Val> {
    match rounds {
        Ok(()) | Err(Stop::Break) => Ok(Val::UNIT),
        Err(stop) => Err(stop),
    }
}
