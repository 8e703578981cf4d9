//! What a front end says about a query that it refuses: where, what, and what to do.

use std::ops::Range;

use crate::ErrorCode;

/// A range of bytes in a query's text.
pub type Span = Range<usize>;

/// How many characters of a long line are shown on each side of the fault.
const CONTEXT: usize = 60;

/// Why a query is refused.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum DiagnosticKind {
    /// The text is not in the language's grammar.
    Syntax,
    /// The text parses but has no meaning, as with an unknown variable.
    Semantic,
    /// The query is valid, and uses something that Triskel cannot run.
    Unsupported,
    /// The query is past a stated limit.
    Limit,
    /// The query needs more memory than its [`Allowance`](crate::Allowance) has.
    Memory,
    /// Its allowance has said to stop.
    Stopped,
}

/// A fault in a query.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{message}")]
pub struct Diagnostic {
    /// What kind of fault it is.
    pub kind: DiagnosticKind,
    /// What is wrong.
    pub message: String,
    /// Where, if that is known.
    pub span: Option<Span>,
    /// What to do, or what was expected.
    pub help: Option<String>,
    /// Its class and its detail, if the language has such.
    pub code: Option<ErrorCode>,
}

impl Diagnostic {
    /// A fault at a place in the text.
    pub fn new(kind: DiagnosticKind, message: impl Into<String>, span: Option<Span>) -> Self {
        Self { kind, message: message.into(), span, help: None, code: None }
    }

    /// A fault of grammar.
    pub fn syntax(message: impl Into<String>, span: Span) -> Self {
        Self::new(DiagnosticKind::Syntax, message, Some(span))
    }

    /// A fault of meaning.
    pub fn semantic(message: impl Into<String>, span: Span) -> Self {
        Self::new(DiagnosticKind::Semantic, message, Some(span))
    }

    /// The refusal of a feature, by name.
    pub fn unsupported(feature: &str, span: Option<Span>) -> Self {
        Self::new(DiagnosticKind::Unsupported, format!("{feature} is not supported"), span)
    }

    /// The same fault with advice.
    pub fn with_help(mut self, help: impl Into<String>) -> Self {
        self.help = Some(help.into());
        self
    }

    /// The same fault with the word that was probably meant, if there is one, as its advice.
    pub fn with_suggestion(self, word: Option<impl std::fmt::Display>) -> Self {
        match word {
            Some(word) => self.with_help(format!("did you mean `{word}`?")),
            None => self,
        }
    }

    /// The same fault with a class and a detail.
    pub fn with_code(mut self, code: ErrorCode) -> Self {
        self.code = Some(code);
        self
    }

    /// The line and the column in characters, both counted from 1.
    pub fn position(&self, text: &str) -> Option<(usize, usize)> {
        let before = &text[..text.floor_char_boundary(self.span.as_ref()?.start)];
        let line = before.rsplit('\n').next()?;
        Some((before.matches('\n').count() + 1, line.chars().count() + 1))
    }

    /// The message, followed by the line of `text` with a caret under the fault.
    pub fn render(&self, text: &str) -> String {
        let (Some(span), Some((number, column))) = (&self.span, self.position(text)) else {
            return match &self.help {
                Some(help) => format!("{}\n  = {help}", self.message),
                None => self.message.clone(),
            };
        };
        let line = text.lines().nth(number - 1).unwrap_or_default();
        let skipped = (column - 1).saturating_sub(CONTEXT);
        let indent = column - 1 - skipped;
        let visible = |c: char| if c.is_control() { ' ' } else { c };
        let shown: String =
            line.chars().skip(skipped).take(indent + CONTEXT).map(visible).collect();
        let marked = text.get(span.clone()).map_or(1, |marked| marked.chars().count());
        let carets = "^".repeat(marked.min(shown.chars().count().saturating_sub(indent)).max(1));
        let gutter = " ".repeat(number.to_string().len());
        let help = self.help.as_ref().map(|help| format!(" {help}")).unwrap_or_default();
        format!(
            "{}\n{gutter}--> query:{number}:{column}\n{gutter} |\n{number} | {shown}\n\
             {gutter} | {:indent$}{carets}{help}",
            self.message, ""
        )
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_caret_stands_under_the_fault() {
        let fault = Diagnostic::semantic("unknown variable ?z", 12..14).with_help("try ?x");
        let expected =
            "unknown variable ?z\n --> query:2:8\n  |\n2 | SELECT ?z\n  |        ^^ try ?x";
        assert_eq!(fault.render("# ñ\nSELECT ?z\nMATCH (?x)"), expected);
    }

    #[test]
    fn a_span_past_the_end_marks_the_end() {
        let rendered = Diagnostic::syntax("cut short", 9..12).render("MATCH (");
        assert!(rendered.ends_with("1 | MATCH (\n  |        ^"), "{rendered}");
    }
}
