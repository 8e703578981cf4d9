//! Finding the misspelt keyword behind a fault.
//!
//! Few keywords are reserved, so a wrong one often passes for a name, and the fault shows
//! later: in `RETURN DISTNCT n`, at `n`. So each word before the fault that is like a keyword is
//! respelt, and the text is parsed again. Only a keyword that takes the parser past the fault is
//! suggested.

use crate::likeness::is_slip_of;
use crate::{Diagnostic, DiagnosticKind, Token, slips};

/// How many tokens before a fault are looked at.
const REACH: usize = 64;
/// The most times that a text is parsed again.
const MOST_TRIALS: usize = 4;

/// A language's keywords, with white space between them.
#[derive(Clone, Copy, Debug)]
pub struct Keywords(pub &'static str);

impl Keywords {
    /// Each of them.
    pub fn iter(self) -> impl Iterator<Item = &'static str> {
        self.0.split_ascii_whitespace()
    }

    /// The fault of a text, or a better one if it comes of a misspelt keyword.
    #[cold]
    pub fn explain<K>(
        self,
        fault: Diagnostic,
        text: &str,
        tokens: &[Token<K>],
        parse: impl Fn(&str) -> Result<(), Diagnostic>,
    ) -> Diagnostic {
        let Some(span) = fault.span.clone().filter(|_| fault.kind != DiagnosticKind::Limit) else {
            return fault;
        };
        let at = tokens.partition_point(|token| token.start < span.start);
        // In `OPTIONAL MTCH`, the fault is at the token before the wrong one.
        let suspects = (at.saturating_sub(REACH)..tokens.len().min(at + 2)).rev();
        let trials = suspects.flat_map(|suspect| {
            self.near(&tokens[suspect], &tokens[..suspect]).into_iter().map(move |k| (suspect, k))
        });
        for (suspect, keyword) in trials.take(MOST_TRIALS) {
            let (word, goal) = (&tokens[suspect], goal(&tokens[suspect.max(at)..], text));
            let respelt = [&text[..word.start], keyword, &text[word.span().end..]].concat();
            let is_past = |later: Diagnostic| {
                later.span.is_some_and(|span| span.start + word.text.len() > goal + keyword.len())
            };
            if parse(&respelt).err().is_none_or(is_past) {
                let fault = if span == word.span() { fault } else { word.unexpected() };
                return fault.with_suggestion(Some(keyword));
            }
        }
        fault
    }

    /// The keywords that a token may be meant for, the nearest first. One that has stood before
    /// without a fault is a name.
    fn near<K>(self, token: &Token<K>, before: &[Token<K>]) -> Vec<&'static str> {
        let is_word = token.text.chars().all(|c| c.is_alphanumeric() || c == '_');
        if !is_word || self.iter().any(|keyword| token.is(keyword)) {
            return Vec::new();
        }
        let mut near = Vec::from_iter(self.iter().filter(|known| is_slip_of(token.text, known)));
        if !near.is_empty() && before.iter().any(|other| other.text == token.text) {
            near.clear();
        }
        near.sort_by_key(|keyword| slips(token.text, keyword));
        near
    }
}

/// The offset that a parser must get past: that of the token after the first, or if that opens a
/// round bracket, of the one that closes it. Then a function is suggested only if its arguments fit.
fn goal<K>(tokens: &[Token<K>], text: &str) -> usize {
    let mut open = 0usize;
    let last = tokens.iter().skip(1).find(|token| {
        open = (open + usize::from(token.is("("))).saturating_sub(usize::from(token.is(")")));
        open == 0
    });
    last.map_or(text.len(), |token| token.start)
}
