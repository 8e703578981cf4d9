//! A piece of a query's text, as each front end's lexer cuts it.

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
}
