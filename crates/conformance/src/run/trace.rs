//! What the host saw during a run, free of any engine's handles.

use std::fmt;

/// A value as the host sees it.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Value {
    I32(i32),
    I64(i64),
    /// The bits of a number that is not a NaN.
    F32(u32),
    /// The bits of a number that is not a NaN.
    F64(u64),
    /// Any NaN: payloads are outside the proof.
    Nan,
    V128(u128),
    Null,
    /// Functions are numbered in the order in which the host first meets them.
    Function(usize),
    /// A reference that the host made.
    Host(u32),
    I31(u32),
    /// The first fields of a struct or an exception, or the length and first items of an array.
    Object(Vec<Value>),
    /// A reference nested too deeply to be looked into.
    Opaque,
}

/// Something that an engine can run out of.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Resource {
    Fuel,
    Stack,
    Heap,
}

/// One observation.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Event {
    /// The module needs an import that the original did not.
    Unlinkable(String),
    /// Instantiation is over, and gave exports of these names.
    Instantiated(Vec<String>),
    /// The host calls a function of the module.
    Call {
        function: String,
        arguments: Vec<Value>,
    },
    /// The module calls a function of the host.
    Import {
        name: String,
        arguments: Vec<Value>,
    },
    Returned(Vec<Value>),
    /// All traps count as one.
    Trapped,
    Threw(Value),
    /// The last event of its trace: what follows exhaustion says nothing about the module.
    Exhausted(Resource),
    Global {
        name: String,
        value: Value,
    },
    Memory {
        name: String,
        bytes: usize,
        digest: u64,
    },
    Table {
        name: String,
        length: u64,
        digest: u64,
    },
}

/// The observations of one run, in order.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Trace {
    pub events: Vec<Event>,
    /// About the number of instructions that were executed.
    pub fuel_used: u64,
}

/// How a run compares with the original's.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Comparison {
    Same,
    /// The same, up to a point past which the runs say nothing.
    SameSoFar,
    Different(Box<Difference>),
}

/// The first place where two runs part.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Difference {
    /// The call in progress, or none during instantiation.
    pub during: Option<Event>,
    pub original: Option<Event>,
    pub other: Option<Event>,
}

impl Trace {
    /// Compares this run of an original with the run of another module that had more fuel.
    pub fn compare(&self, other: &Trace) -> Comparison {
        let common = self.events.iter().zip(&other.events);
        let at = common.take_while(|(a, b)| a == b && !matches!(a, Event::Exhausted(_))).count();
        match (self.events.get(at), other.events.get(at)) {
            (None, None) => Comparison::Same,
            (Some(Event::Exhausted(_)), _)
            | (_, Some(Event::Exhausted(Resource::Stack | Resource::Heap))) => Comparison::SameSoFar,
            (original, other) => {
                let during = self.events[..at].iter().rfind(|e| matches!(e, Event::Call { .. }));
                Comparison::Different(Box::new(Difference {
                    during: during.cloned(),
                    original: original.cloned(),
                    other: other.cloned(),
                }))
            }
        }
    }

    /// Compares as similarity does: once the original has trapped, the other may do anything.
    pub fn compare_until_trap(&self, other: &Trace) -> Comparison {
        match self.events.iter().position(|event| *event == Event::Trapped) {
            Some(trap) if other.events.starts_with(&self.events[..trap]) => Comparison::SameSoFar,
            _ => self.compare(other),
        }
    }

    /// How many of the host's calls returned normally.
    pub fn returns(&self) -> usize {
        self.events.iter().filter(|event| matches!(event, Event::Returned(_))).count()
    }

    /// How many calls the host made.
    pub fn calls(&self) -> usize {
        self.events.iter().filter(|event| matches!(event, Event::Call { .. })).count()
    }
}

impl fmt::Display for Difference {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let show = |event: &Option<Event>, otherwise: &str| {
            event.as_ref().map_or(otherwise.to_owned(), |event| format!("{event:?}"))
        };
        write!(
            f,
            "during {}, the original gave {} and the other {}",
            show(&self.during, "instantiation"),
            show(&self.original, "nothing more"),
            show(&self.other, "nothing more")
        )
    }
}
