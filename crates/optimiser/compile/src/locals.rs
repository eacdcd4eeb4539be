//! Gives each variable a local, by a linear scan. IL/F has a variable for each binder, which may be
//! more than a function can have locals.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use cranelift_entity::SecondaryMap;
use lockstep_il::{Fun, Var};

use crate::{Step, Translation};

#[derive(Default)]
pub struct Locals {
    /// Zero for a variable that no step uses.
    pub of_var: SecondaryMap<Var, u32>,
    /// Holds the choice of a jump to a label for several functions. It exists only if there is one.
    pub selector: u32,
    /// With the parameters.
    pub count: u32,
}

/// The first and the last step at which something is needed.
#[derive(Clone, Copy, Default)]
struct Extent(Option<(usize, usize)>);

impl Extent {
    fn cover(&mut self, (first, last): (usize, usize)) {
        self.0 = Some(self.0.map_or((first, last), |(before, after)| (before.min(first), after.max(last))));
    }
}

impl Locals {
    pub(crate) fn allocate(translation: &Translation) -> Self {
        let (extents, inputs) = (extents(translation), &translation.source.inputs);
        // The inputs come first, and so get the parameters.
        let others = extents.iter().filter(|(_, extent)| extent.0.is_some_and(|(first, _)| first > 0));
        let mut order: Vec<Var> = inputs.iter().copied().chain(others.map(|(var, _)| var)).collect();
        order.sort_by_key(|&var| extents[var].0.map(|(first, _)| first));
        let (mut locals, mut in_use) = (Self::default(), BinaryHeap::new());
        for var in order {
            let (first, last) = extents[var].0.unwrap_or_default();
            locals.of_var[var] = match in_use.peek() {
                Some(&Reverse((until, local))) if until < first => {
                    in_use.pop();
                    local
                }
                _ => in_use.len() as u32,
            };
            in_use.push(Reverse((last, locals.of_var[var])));
        }
        let dispatches = translation.steps.iter().any(|step| matches!(step, Step::Dispatch(_)));
        locals.selector = in_use.len() as u32;
        locals.count = locals.selector + u32::from(dispatches);
        locals
    }
}

/// The steps are counted from one: at zero the inputs are passed.
fn extents(translation: &Translation) -> SecondaryMap<Var, Extent> {
    let program = &translation.source.named.program;
    let (mut vars, mut funs) = (SecondaryMap::<Var, Extent>::new(), SecondaryMap::<Fun, Extent>::new());
    translation.source.inputs.iter().for_each(|&input| vars[input].cover((0, 0)));
    for (position, step) in (1..).zip(&translation.steps) {
        if let Step::Assign(term) | Step::Fork(term) | Step::Return(term) | Step::Jump { term, .. } = *step {
            let used =
                program.reads(program.terms[term].exprs()).chain(program.assigned(term).iter().copied());
            used.for_each(|var| vars[var].cover((position, position)));
        }
        if let Step::Jump { fun, .. } | Step::Start(fun) = *step {
            funs[fun].cover((position, position));
        }
    }
    for (fun, extent) in funs.iter().filter_map(|(fun, extent)| Some((fun, extent.0?))) {
        let needed = translation.live_in(fun).chain(program.params(fun).iter().copied());
        needed.for_each(|var| vars[var].cover(extent));
    }
    vars
}
