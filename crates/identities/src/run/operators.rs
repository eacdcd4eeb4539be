//! Rust's binary operators.

use syn::{BinOp, ExprBinary};

use super::Machine;
use super::expressions::refuse;
use crate::logic::Prop;
use crate::path::{Run, unsupported};
use crate::symbols::Part;
use crate::value::{Scope, Val};

impl Machine {
    pub fn binary(&mut self, binary: &'static ExprBinary, scope: &mut Scope) -> Run<Val> {
        match binary.op {
            BinOp::And(_) => {
                return Ok((self.holds(&binary.left, scope)? && self.holds(&binary.right, scope)?).into());
            }
            BinOp::Or(_) => {
                return Ok((self.holds(&binary.left, scope)? || self.holds(&binary.right, scope)?).into());
            }
            _ => {}
        }
        let (a, b) = (self.evaluate(&binary.left, scope)?, self.evaluate(&binary.right, scope)?);
        Ok(Val::Bool(match binary.op {
            BinOp::Eq(_) => self.equal(a, b)?,
            BinOp::Ne(_) => !self.equal(a, b)?,
            BinOp::Lt(_) => self.less(a, b)?,
            BinOp::Gt(_) => self.less(b, a)?,
            BinOp::Le(_) => !self.less(b, a)?,
            BinOp::Ge(_) => !self.less(a, b)?,
            op => {
                return self
                    .arithmetic(op, a.number()?, b.number()?)?
                    .map_or_else(|| refuse(binary), |n| Ok(n.into()));
            }
        }))
    }

    pub fn equal(&mut self, a: Val, b: Val) -> Run<Prop> {
        let (a, b) = match (a, b) {
            (Val::Bool(a), Val::Bool(b)) => return Ok(a.iff(b)),
            (Val::Number(a), Val::Number(b)) => return Ok(a.bits.equals(b.bits)),
            (Val::Symbol(a), Val::Symbol(b)) => return self.are_one(a, b).map(Prop::from),
            (a @ Val::List(_), b @ Val::List(_)) => (self.listed(a)?, self.listed(b)?),
            (other, Val::Variant(name, fields)) | (Val::Variant(name, fields), other) => {
                let Some(others) = self.as_variant(&other, &name)? else { return Ok(false.into()) };
                (others, fields)
            }
            (part @ Val::Part(_, Part::Operator | Part::Width | Part::Operand(_)), other)
            | (other, part @ Val::Part(_, Part::Operand(_))) => {
                let settled = self.settled(part)?;
                return self.equal(settled, other);
            }
            _ => return unsupported("this comparison"),
        };
        let mut all = Prop::from(a.len() == b.len());
        for (a, b) in a.into_iter().zip(b) {
            if all.known != Some(false) {
                all = all & self.equal(a, b)?;
            }
        }
        Ok(all)
    }

    /// Nothing is known of the order of symbols.
    pub fn less(&mut self, a: Val, b: Val) -> Run<Prop> {
        if let (Val::Number(a), Val::Number(b)) = (&a, &b) {
            return self.is_below(*a, *b);
        }
        self.symbol(&a)?;
        self.path.either().map(Prop::from)
    }
}
