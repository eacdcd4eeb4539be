//! Programs whose functions apply each other at random, so that most of their cycles have several entries.

use crate::{Generator, VARIABLES};

impl Generator {
    /// The text of one group of `count` functions. Each makes a system call, whose reply chooses the next.
    pub fn tangle(&mut self, count: usize) -> String {
        let next = |this: &mut Self| {
            let [first, second] = [*this.pick(&VARIABLES), *this.pick(&VARIABLES)];
            match this.below(8) {
                0 => format!("{first} / {second}"),
                _ => format!("f{}({first}, {second} + 1)", this.below(count)),
            }
        };
        let definitions: Vec<_> = (0..count)
            .map(|number| {
                let (reply, bound) = (*self.pick(&VARIABLES), *self.pick(&VARIABLES));
                let call = format!("let {reply} = extern at({number}, {bound}) in");
                format!(
                    "f{number}(a, b) = {call} if {reply} < {bound} then {} else {}",
                    next(self),
                    next(self)
                )
            })
            .collect();
        format!("fun {}\nin if x < y then {} else {}", definitions.join("\nand "), next(self), next(self))
    }
}
