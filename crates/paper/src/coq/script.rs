//! Coq source text. Coq's parser recurses, so whatever nests deeply or lists much is cut into parts.

use std::fmt::Display;

const MAX_DEPTH: usize = 48;
const MAX_LIST: usize = 64;

/// A Coq term that can stand as an argument.
#[derive(Clone, Debug)]
pub(crate) struct Code {
    text: String,
    depth: usize,
}

impl Code {
    pub fn atom(text: impl Display) -> Self {
        Self { text: text.to_string(), depth: 0 }
    }

    pub fn apply(head: &str, arguments: impl IntoIterator<Item = Self>) -> Self {
        Self::join(&format!("({head} "), arguments, " ", ")")
    }

    /// An application without parentheses, for an element of a list.
    pub fn spaced(parts: impl IntoIterator<Item = Self>) -> Self {
        Self::join("", parts, " ", "").on_new_line()
    }

    /// The same term, starting a line.
    pub fn on_new_line(self) -> Self {
        Self { text: format!("\n  {}", self.text), ..self }
    }

    fn join(open: &str, parts: impl IntoIterator<Item = Self>, separator: &str, close: &str) -> Self {
        let mut code = Self::atom(open);
        for (position, part) in parts.into_iter().enumerate() {
            if position > 0 {
                code.text.push_str(separator);
            }
            if part.text.starts_with('\n') {
                code.text.truncate(code.text.trim_end().len());
            }
            code.text.push_str(&part.text);
            code.depth = code.depth.max(part.depth + 1);
        }
        code.text.push_str(close);
        code
    }
}

impl Display for Code {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.text)
    }
}

#[derive(Default)]
pub(crate) struct Script {
    text: String,
    parts: usize,
}

impl Script {
    pub fn heading(&mut self, title: &str) {
        let gap = if self.text.is_empty() { "" } else { "\n" };
        self.text.push_str(&format!("{gap}(* {title}. *)\n\n"));
    }

    pub fn define(&mut self, name: &str, code: &Code) {
        let space = if code.text.starts_with('\n') { "" } else { " " };
        self.text.push_str(&format!("Definition {name} :={space}{}.\n", code.text));
    }

    /// Defines `code` under a name of its own.
    fn part(&mut self, code: &Code) -> Code {
        self.parts += 1;
        let name = format!("part_{}", self.parts);
        self.define(&name, code);
        Code::atom(name)
    }

    pub fn shallow(&mut self, code: Code) -> Code {
        if code.depth < MAX_DEPTH { code } else { self.part(&code) }
    }

    /// A list whose elements have the Coq type `element`.
    pub fn list(&mut self, element: &str, elements: Vec<Code>) -> Code {
        if elements.is_empty() {
            return Code::atom(format!("(@nil {element})"));
        }
        if elements.len() <= MAX_LIST {
            return Code::join("[", elements, "; ", "]");
        }
        let chunks = elements
            .chunks(MAX_LIST)
            .map(|chunk| self.part(&Code::join("[", chunk.iter().cloned(), "; ", "]")))
            .collect();
        Code::apply("concat", [self.list(element, chunks)])
    }

    pub fn instructions(&mut self, instructions: Vec<Code>) -> Code {
        if instructions.is_empty() { Code::atom("[]") } else { self.list("instruction", instructions) }
    }

    pub fn finish(self) -> String {
        self.text
    }
}
