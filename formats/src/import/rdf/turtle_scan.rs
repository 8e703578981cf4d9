//! How deep Turtle's brackets nest.
//!
//! oxttl keeps a state for each open bracket and goes on giving triples, so nothing else would stop
//! a file that only ever opens them.

use memchr::{memchr, memchr2};

use crate::import::report::error::Fault;

/// A list that is spelled out with `rdf:rest` nests once for each element.
const DEEPEST: usize = 100_000;

#[derive(Clone, Copy, Default)]
enum State {
    #[default]
    Between,
    /// After a backslash in a name, after `<`, and after `>`.
    Escaped,
    Less,
    Greater,
    Iri,
    Comment,
    /// After one or two of a quote.
    Opening(u8, usize),
    /// In a string that so many more of a quote will end, of so many in a row.
    Text {
        quote: u8,
        missing: usize,
        needed: usize,
        is_escaped: bool,
    },
}

/// Follows a document through pieces that may be cut anywhere.
#[derive(Default)]
pub(crate) struct Brackets {
    state: State,
    depth: usize,
}

impl Brackets {
    pub fn scan(&mut self, mut piece: &[u8]) -> Result<(), Fault> {
        loop {
            let skipped = match self.state {
                State::Between => piece.iter().position(|byte| MATTERS[usize::from(*byte)]),
                State::Iri => memchr(b'>', piece),
                State::Comment => memchr2(b'\n', b'\r', piece),
                State::Text { quote, missing, needed, is_escaped: false } if missing == needed => {
                    memchr2(quote, b'\\', piece)
                }
                _ => Some(0),
            };
            let Some([byte, rest @ ..]) = skipped.map(|at| &piece[at..]) else { return Ok(()) };
            (self.state, piece) = (self.after(self.state, *byte), rest);
            if self.depth > DEEPEST {
                return Err(Fault::Invalid(format!("brackets nest more than {DEEPEST} deep")));
            }
        }
    }

    #[inline]
    fn after(&mut self, state: State, byte: u8) -> State {
        let text =
            |quote, missing, needed| State::Text { quote, missing, needed, is_escaped: false };
        match (state, byte) {
            (State::Between, b'(' | b'[' | b'{') | (State::Less, b'<') => self.depth += 1,
            (State::Between, b')' | b']' | b'}') | (State::Greater, b'>') => {
                self.depth = self.depth.saturating_sub(1);
            }
            (State::Between, b'<') => return State::Less,
            (State::Between, b'>') => return State::Greater,
            (State::Between, b'#') => return State::Comment,
            (State::Between, b'\\') => return State::Escaped,
            (State::Between, b'"' | b'\'') => return State::Opening(byte, 1),
            (State::Less, _) if byte != b'>' => return State::Iri,
            (State::Opening(quote, 1), _) if byte == quote => return State::Opening(quote, 2),
            (State::Opening(quote, 1), _) => return self.after(text(quote, 1, 1), byte),
            (State::Opening(quote, _), _) if byte == quote => return text(quote, 3, 3),
            (State::Opening(..) | State::Greater, _) => return self.after(State::Between, byte),
            (State::Text { quote, missing, needed, is_escaped }, _) => match byte {
                _ if is_escaped => return text(quote, needed, needed),
                b'\\' => return State::Text { quote, missing, needed, is_escaped: true },
                _ if byte != quote => return text(quote, needed, needed),
                _ if missing > 1 => return text(quote, missing - 1, needed),
                _ => {}
            },
            _ => {}
        }
        State::Between
    }
}

/// The bytes that mean something between tokens.
const MATTERS: [bool; 256] = {
    let (mut table, mut bytes): (_, &[u8]) = ([false; 256], b"()[]{}<>#\\\"'");
    while let [byte, rest @ ..] = bytes {
        (table[*byte as usize], bytes) = (true, rest);
    }
    table
};

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_brackets_between_tokens_count() {
        for (text, depth) in [
            ("[ :p ( << <a:(> :q <<( <> :r {| ", 6),
            ("[ :p ( <<( :a :b <c:d>)>> <a:b> ) ]", 0),
            (r#"( ")" ')' "\")" "" ( '''')'')''' """\""")""" ("#, 3),
            ("( # )\n:a\\) :b\\' <a:#> (", 2),
        ] {
            for size in [1, 2, 100] {
                let mut brackets = Brackets::default();
                assert!(text.as_bytes().chunks(size).all(|piece| brackets.scan(piece).is_ok()));
                assert_eq!(brackets.depth, depth, "{text}");
            }
        }
    }
}
