//! A piece of a query's text, as each front end's lexer cuts it, and a parser's place among those.

use crate::{Diagnostic, Span};

/// A token of one of a lexer's kinds.
#[derive(Clone, Copy, Debug)]
pub struct Token<'a, K> {
    /// What sort of token it is.
    pub kind: K,
    /// Its text, as it was written.
    pub text: &'a str,
    /// The offset of its first byte.
    pub start: usize,
}

impl<K> Token<'_, K> {
    /// Where it stands.
    pub fn span(&self) -> Span {
        self.start..self.start + self.text.len()
    }

    /// The fault of finding it where something else is due. A token without text is the end.
    pub fn unexpected(&self) -> Diagnostic {
        let message = match self.text {
            "" => "the query ends too soon".to_owned(),
            text => format!("unexpected `{text:.40}`"),
        };
        Diagnostic::syntax(message, self.span())
    }

    /// Whether this is the keyword or the symbol.
    pub fn is(&self, text: &str) -> bool {
        self.text.eq_ignore_ascii_case(text)
    }

    /// Whether this is one of the keywords or symbols.
    pub fn is_any(&self, texts: &[&str]) -> bool {
        texts.iter().any(|text| self.is(text))
    }

    /// The text between its quotes, with `\u`, `\U` and the escapes of some letters replaced. Any other,
    /// such as the `\d` of a regular expression, stays.
    pub fn string(&self, letters: &str) -> Result<String, Diagnostic> {
        let (mut rest, mut text) = (&self.text[1..self.text.len() - 1], String::new());
        while let Some((plain, escape)) = rest.split_once('\\') {
            let is_known = escape.starts_with(|c| "uU".contains(c) || letters.contains(c));
            let (c, length) = if is_known { unescape(escape) } else { Some(('\\', 0)) }
                .ok_or_else(|| {
                    let (letter, digits) =
                        if escape.starts_with('u') { ('u', 4) } else { ('U', 8) };
                    let help =
                        format!("\\{letter} takes a character's code in {digits} hex digits");
                    Diagnostic::syntax("malformed escape", self.span()).with_help(help)
                })?;
            text.push_str(plain);
            text.push(c);
            rest = &escape[length..];
        }
        Ok(text + rest)
    }
}

/// The character that the text after a backslash stands for, and the length of that text. A character's
/// code may be the two halves of a UTF-16 pair.
pub fn unescape(text: &str) -> Option<(char, usize)> {
    let hex = |from: usize, to: usize| {
        text.get(from..to)?.chars().try_fold(0, |code, digit| Some(code << 4 | digit.to_digit(16)?))
    };
    let (code, length) = match text.bytes().next()? {
        b'x' => (hex(1, 3)?, 3),
        b'U' => (hex(1, 9)?, 9),
        b'u' if let high @ 0xD800..0xDC00 = hex(1, 5)? => {
            let low = hex(7, 11).filter(|_| text.get(5..7) == Some("\\u"))?;
            return Some((char::decode_utf16([high as u16, low as u16]).next()?.ok()?, 11));
        }
        b'u' => (hex(1, 5)?, 5),
        sign @ (b'"' | b'\'' | b'`' | b'\\' | b'/') => (sign.into(), 1),
        letter => (b"\n\r\t\x08\x0C"["nrtbf".find(char::from(letter))?].into(), 1),
    };
    Some((char::from_u32(code)?, length))
}

/// A recursive-descent parser's place among its tokens. The last of those has no text, and is never passed.
pub struct Cursor<'a, K> {
    /// All of them.
    pub tokens: Vec<Token<'a, K>>,
    /// The position of the next one.
    pub at: usize,
}

impl<'a, K: Copy> Cursor<'a, K> {
    /// The next token.
    pub fn peek(&self) -> Token<'a, K> {
        self.ahead(0)
    }

    /// The token so far past the next.
    pub fn ahead(&self, distance: usize) -> Token<'a, K> {
        self.tokens[(self.at + distance).min(self.tokens.len() - 1)]
    }

    /// Whether these keywords or symbols follow each other, from some distance ahead.
    pub fn sees(&self, distance: usize, texts: &[&str]) -> bool {
        texts.iter().enumerate().all(|(index, text)| self.ahead(distance + index).is(text))
    }

    /// Reads the next token.
    pub fn advance(&mut self) -> Token<'a, K> {
        let token = self.peek();
        self.at += usize::from(!token.text.is_empty());
        token
    }

    /// From an offset to the end of the last token that was read.
    pub fn since(&self, start: usize) -> Span {
        start..self.tokens[self.at.saturating_sub(1)].span().end
    }

    /// Reads a keyword or a symbol, if that is next.
    pub fn eat(&mut self, text: &str) -> bool {
        self.eat_all(&[text])
    }

    /// Reads several, if they are next.
    pub fn eat_all(&mut self, texts: &[&str]) -> bool {
        let is_next = self.sees(0, texts);
        self.at += if is_next { texts.len() } else { 0 };
        is_next
    }

    /// Reads one of several, if any is next.
    pub fn eat_any(&mut self, texts: &[&str]) -> Option<Token<'a, K>> {
        self.peek().is_any(texts).then(|| self.advance())
    }

    /// Reads one that must be next.
    pub fn expect(&mut self, text: &str) -> Result<(), Diagnostic> {
        if self.eat(text) { Ok(()) } else { Err(self.unexpected(&format!("`{text}`"))) }
    }

    /// The fault of finding the next token in the place of something.
    pub fn unexpected(&self, expected: &str) -> Diagnostic {
        self.peek().unexpected().with_help(format!("expected {expected}"))
    }
}
