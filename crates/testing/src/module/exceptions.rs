//! Throwing and catching, in both forms.

use super::Dialect;
use super::body::{Body, Label};
use super::plan::TAGS;
use super::types::{Type, clause};

impl Body<'_> {
    /// Whether an exception from here is likely to be caught, here or by a caller.
    pub(super) fn may_throw(&self) -> bool {
        self.handlers > 0 || self.function.may_throw
    }

    pub(super) fn throw(&mut self) {
        if !self.may_throw() {
            return;
        }
        match self.dice.pick_any(self.catches.clone()) {
            Some(catch) => self.rarely(|body| body.emit(format!("rethrow {catch}"))),
            None => self.rarely(Self::throw_now),
        }
    }

    fn throw_now(&mut self) {
        let (tag, payload) = self.dice.pick(&TAGS);
        self.values(payload);
        self.emit(format!("throw {tag}"));
    }

    /// The inside of a `try`. An exception from the middle of it sees some assignments, not all.
    fn protected(&mut self, label: &Label, parameters: &[Type]) {
        self.handlers += 1;
        self.inside(label, |body| {
            body.arm(parameters, &[]);
            if body.dice.percent(60) {
                body.call_for_effect();
            }
            if body.dice.percent(15) {
                body.rarely(Self::leave);
            }
            if body.dice.percent(50) {
                body.condition();
                let guard = body.open("if", &[], &[]);
                body.inside(&guard, Self::throw_now);
                body.emit("end");
            }
            body.arm(&[], &label.types);
        });
        self.handlers -= 1;
    }

    /// A `try` in the dialect's form.
    pub(super) fn guarded(&mut self, results: &[Type]) {
        if self.dialect() == Dialect::Modern { self.try_table(results) } else { self.legacy_try(results) }
    }

    fn try_table(&mut self, results: &[Type]) {
        let end = self.open("block", &[], results);
        let mut tags = vec![Some(self.dice.pick(&TAGS)), None];
        match self.dice.between(0, 9) {
            0 => drop(tags.pop()),
            1..=3 => drop(tags.remove(0)),
            _ => {}
        }
        self.inside(&end, |body| body.handled(&tags, "", &end));
        self.emit("end");
    }

    /// A `try_table` inside a block for each of `tags`, where none stands for all.
    fn handled(&mut self, tags: &[Option<(&str, &[Type])>], clauses: &str, end: &Label) {
        let Some((tag, others)) = tags.split_last() else {
            let parameters = self.block_parameters(&end.types);
            let label = self.open("try_table", &parameters, &end.types);
            self.emit(clauses);
            self.protected(&label, &parameters);
            return self.emit("end");
        };
        let keeps_reference = self.dice.percent(30);
        let (suffix, reference) = if keeps_reference { ("_ref", "(result exnref)") } else { ("", "") };
        let payload = tag.map_or(&[][..], |tag| tag.1);
        let handler = self.new_label(payload).name;
        let clauses = match tag {
            Some((name, _)) => format!("(catch{suffix} {name} {handler}) {clauses}"),
            None => format!("(catch_all{suffix} {handler}) {clauses}"),
        };
        self.emit(format!("block {handler} {} {reference}", clause("result", payload)));
        self.inside(end, |body| body.handled(others, &clauses, end));
        self.emit(format!("br {} end", end.name));
        if keeps_reference {
            let local = self.declare_exception();
            self.emit(format!("local.set {local}"));
            if self.may_throw() {
                self.rarely(|body| body.emit(format!("local.get {local} throw_ref")));
            }
        }
        self.arm(payload, &end.types);
    }

    fn legacy_try(&mut self, results: &[Type]) {
        let parameters = self.block_parameters(results);
        let label = self.open("try", &parameters, results);
        let delegates = self.may_throw() && self.dice.percent(30);
        self.protected(&label, &parameters);
        if delegates {
            let depth = self.dice.0.usize(..=self.labels.len());
            return self.emit(format!("delegate {depth}"));
        }
        self.catches.push(label.name.clone());
        for (tag, payload) in TAGS {
            if self.dice.percent(35) {
                self.emit(format!("catch {tag}"));
                self.inside(&label, |body| body.arm(payload, results));
            }
        }
        if self.dice.percent(85) {
            self.emit("catch_all");
            self.inside(&label, |body| body.arm(&[], results));
        }
        self.catches.pop();
        self.emit("end");
    }
}
