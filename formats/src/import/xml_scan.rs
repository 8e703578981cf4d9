//! What XML requires of a parser, and oxrdfxml leaves out.
//!
//! Line ends become LF, white space in an attribute's value becomes spaces, and a document must
//! close all that it opens. Without the last, a file that was cut short would load.

use super::xml_literal::MARK;

/// How deep elements may nest. oxrdfxml takes time that grows with the square of the depth.
const DEEPEST: usize = 2000;

#[derive(Clone, Copy, Default, PartialEq)]
enum State {
    #[default]
    Text,
    /// After `<`, and after `<!`.
    Opened,
    Exclaimed,
    /// In a tag, which closes an element or not, or in a declaration; perhaps within quotes.
    Markup(Markup, Option<u8>),
    /// In a comment, a CDATA section or an instruction, which ends with these bytes and a `>`.
    Opaque(&'static [u8]),
}

#[derive(Clone, Copy, PartialEq)]
enum Markup {
    Start,
    End,
    Declaration,
}

/// Follows a document through pieces that may be cut anywhere.
#[derive(Default)]
pub(super) struct Scanner {
    state: State,
    /// The last two bytes.
    before: [u8; 2],
    depth: usize,
    has_element: bool,
    is_marked: bool,
}

impl Scanner {
    /// Normalises the next piece, and gives the root element its [`MARK`].
    pub fn scan(&mut self, piece: &mut Vec<u8>) -> Result<(), String> {
        let (mut kept, mut mark_at) = (0, None);
        piece.retain_mut(|byte| {
            let before = std::mem::replace(&mut self.before, [0, *byte]);
            self.before[0] = before[1];
            if (before[1], *byte) == (b'\r', b'\n') {
                return false;
            }
            let after = self.after(*byte, before);
            let states = [std::mem::replace(&mut self.state, after), after];
            match (*byte, self.state) {
                (b'\r' | b'\n' | b'\t', State::Markup(Markup::Start, Some(_))) => *byte = b' ',
                // oxrdfxml takes an entity's value in double quotes only.
                (b'\'', _) if states.contains(&State::Markup(Markup::Declaration, None)) => {
                    *byte = b'"'
                }
                (b'\r', _) => *byte = b'\n',
                _ => {}
            }
            let in_root = !self.has_element && self.state == State::Markup(Markup::Start, None);
            if in_root
                && byte.is_ascii_whitespace()
                && !std::mem::replace(&mut self.is_marked, true)
            {
                mark_at = Some(kept);
            }
            kept += 1;
            true
        });
        if let Some(at) = mark_at {
            piece.splice(at..at, MARK.bytes());
        }
        if self.depth > DEEPEST {
            Err(format!("elements nest more than {DEEPEST} deep"))
        } else {
            Ok(())
        }
    }

    fn after(&mut self, byte: u8, before: [u8; 2]) -> State {
        match (self.state, byte) {
            (State::Text, b'<') => State::Opened,
            (State::Opened, b'!') => State::Exclaimed,
            (State::Opened, b'?') => State::Opaque(b"?"),
            (State::Opened, b'/') => State::Markup(Markup::End, None),
            (State::Opened, _) => State::Markup(Markup::Start, None),
            (State::Exclaimed, b'-') => State::Opaque(b"--"),
            (State::Exclaimed, b'[') => State::Opaque(b"]]"),
            (State::Exclaimed, _) => State::Markup(Markup::Declaration, None),
            (State::Opaque(end), b'>') if before.ends_with(end) => State::Text,
            (State::Markup(markup, None), b'"' | b'\'') => State::Markup(markup, Some(byte)),
            (State::Markup(markup, Some(quote)), _) if byte == quote => State::Markup(markup, None),
            (State::Markup(Markup::Declaration, None), b'>' | b'[') => State::Text,
            (State::Markup(Markup::Start, None), b'>') => {
                self.has_element = true;
                self.depth += usize::from(before[1] != b'/');
                State::Text
            }
            (State::Markup(Markup::End, None), b'>') => {
                // Once too deep it stays so, even if the piece goes on to close the elements.
                self.depth -= usize::from((1..=DEEPEST).contains(&self.depth));
                State::Text
            }
            (state, _) => state,
        }
    }

    /// Fails if the document cannot end here.
    pub fn end(&self) -> Result<(), String> {
        let is_whole = self.has_element && self.depth == 0 && self.state == State::Text;
        if is_whole {
            Ok(())
        } else {
            Err("the XML is cut short: it ends before its last tag".into())
        }
    }
}
