//! What XML requires of a parser, and oxrdfxml leaves out.
//!
//! Line ends become LF, white space in an attribute's value becomes spaces, and a document must
//! close all that it opens. Without the last, a file that was cut short would load.
//!
//! oxrdfxml also takes only one piece of an element's text. So from the root on, comments and
//! instructions are dropped, and a CDATA section becomes ordinary text.

use super::xml_literal::MARK;

/// How deep elements may nest. oxrdfxml takes time that grows with the square of the depth.
pub(crate) const DEEPEST: usize = 2000;

#[derive(Clone, Copy, Default, PartialEq)]
enum State {
    #[default]
    Text,
    /// After `<`, and after `<!`.
    Opened,
    Exclaimed,
    /// In a tag, which closes an element or not, or in a declaration; perhaps within quotes.
    Markup(Markup, Option<u8>),
    /// Before the root, in a comment or an instruction, which ends with these bytes and a `>`.
    Opaque(&'static [u8]),
    /// The same from the root on.
    Dropped(&'static [u8]),
    /// In `<!--` or `<![CDATA[`, with what is missing of it.
    Keyword(&'static [u8]),
    /// In a CDATA section, after so many brackets that may end it.
    CData(usize),
    /// After markup that cannot stand where it does.
    Broken,
}

#[derive(Clone, Copy, PartialEq)]
enum Markup {
    Start,
    End,
    Declaration,
}

/// Follows a document through pieces that may be cut anywhere.
#[derive(Default)]
pub(crate) struct Scanner {
    state: State,
    /// The last two bytes.
    before: [u8; 2],
    depth: usize,
    has_element: bool,
    is_marked: bool,
    /// The buffer of the piece before.
    spare: Vec<u8>,
}

impl Scanner {
    /// Normalises the next piece, and gives the root element its [`MARK`].
    pub fn scan(&mut self, piece: &mut Vec<u8>) -> Result<(), String> {
        let written = std::mem::replace(piece, std::mem::take(&mut self.spare));
        piece.clear();
        for &byte in &written {
            let before = self.before;
            self.before = [before[1], byte];
            if (before[1], byte) != (b'\r', b'\n') {
                let from = self.state;
                self.state = self.after(byte, before);
                self.write(from, byte, piece);
            }
        }
        self.spare = written;
        if self.state == State::Broken {
            return Err("`<!` starts neither a comment nor a CDATA section".into());
        }
        if self.depth > DEEPEST {
            Err(format!("elements nest more than {DEEPEST} deep"))
        } else {
            Ok(())
        }
    }

    /// Appends what a byte stands for, which has led from a state to the present one.
    #[inline]
    fn write(&mut self, from: State, byte: u8, out: &mut Vec<u8>) {
        let byte = if byte == b'\r' { b'\n' } else { byte };
        match (from, self.state) {
            (State::CData(held), State::CData(kept)) => {
                let is_bracket = byte == b']';
                out.extend(std::iter::repeat_n(b']', held + usize::from(is_bracket) - kept));
                match byte {
                    b'<' => out.extend(b"&lt;"),
                    b'&' => out.extend(b"&amp;"),
                    _ => out.extend((!is_bracket).then_some(byte)),
                }
            }
            (State::CData(_) | State::Dropped(_) | State::Keyword(_), _)
            | (_, State::Dropped(_) | State::Keyword(_) | State::Broken) => {}
            // A `<` is held back until it is known to start a tag.
            (_, State::Opened | State::Exclaimed) if self.has_element => {}
            (State::Opened, _) if self.has_element => out.extend([b'<', byte]),
            (_, State::Markup(Markup::Start, Some(_))) if matches!(byte, b'\n' | b'\t') => {
                out.push(b' ')
            }
            // oxrdfxml takes an entity's value in double quotes only.
            (State::Markup(Markup::Declaration, None), _)
            | (_, State::Markup(Markup::Declaration, None))
                if byte == b'\'' =>
            {
                out.push(b'"')
            }
            (_, State::Markup(Markup::Start, None))
                if !self.has_element && !self.is_marked && byte.is_ascii_whitespace() =>
            {
                self.is_marked = true;
                out.extend(MARK.bytes().chain([byte]));
            }
            _ => out.push(byte),
        }
    }

    fn after(&mut self, byte: u8, before: [u8; 2]) -> State {
        match (self.state, byte) {
            (State::Text, b'<') => State::Opened,
            (State::Opened, b'!') => State::Exclaimed,
            (State::Opened, b'?') if self.has_element => State::Dropped(b"?"),
            (State::Opened, b'?') => State::Opaque(b"?"),
            (State::Opened, b'/') => State::Markup(Markup::End, None),
            (State::Opened, _) => State::Markup(Markup::Start, None),
            (State::Exclaimed, b'-') if self.has_element => State::Keyword(b"-"),
            (State::Exclaimed, b'[') if self.has_element => State::Keyword(b"CDATA["),
            (State::Exclaimed, _) if self.has_element => State::Broken,
            (State::Exclaimed, b'-') => State::Opaque(b"--"),
            (State::Exclaimed, _) => State::Markup(Markup::Declaration, None),
            (State::Keyword(b"-"), b'-') => {
                // The dashes that open a comment do not close it.
                self.before = [0; 2];
                State::Dropped(b"--")
            }
            (State::Keyword(b"["), b'[') => State::CData(0),
            (State::Keyword([next, rest @ ..]), _) if byte == *next => State::Keyword(rest),
            (State::Keyword(_), _) => State::Broken,
            (State::CData(2), b'>') => State::Text,
            (State::CData(held), b']') => State::CData(2.min(held + 1)),
            (State::CData(_), _) => State::CData(0),
            (State::Opaque(end) | State::Dropped(end), b'>') if before.ends_with(end) => {
                State::Text
            }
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
