//! The proof relation between a body and its copy.

use lockstep_analysis::{Flow, Liveness};
use lockstep_certificate::{Body, BodyWriter, Fact, Heading, Place, Source};
use lockstep_kernel::{Both, Side};
use lockstep_wasm::lift::lift;
use lockstep_wasm::{FuncIdx, Guide, InvalidModule, View};

/// A copy needs none, but one that is then edited does.
pub fn identity_proof(view: &View<'_>, function: FuncIdx) -> Result<Body, InvalidModule> {
    let lifted = lift(view, function, &Guide::default())?;
    let flow = Flow::new(&lifted.program);
    let liveness = Liveness::new(&lifted.program, &flow);
    let mut writer = BodyWriter::default();
    for block in flow.blocks().filter(|&block| flow.predecessors(block).len() > 1) {
        let Some(point) = flow.fun(block).and_then(|label| lifted.labels[label].point) else { continue };
        let places = liveness.at(block).filter_map(|var| Place::of(&lifted, var));
        let facts: Vec<_> = places
            .map(|place| Fact { side: Side::Right, place, equals: Source::Place(Side::Left, place) })
            .collect();
        writer.pair(Heading { points: Both::new(point, point), held: None }, &facts);
    }
    Ok(writer.finish())
}
