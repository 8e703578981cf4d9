//! A rough cut of a text into tokens, for when its language is not known yet or it is unfinished.
//!
//! It takes the strings and comments of all three languages, and never fails.

use crate::Token;

/// What a token of [`skim`] seems to be.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Skimmed {
    /// Letters, digits, `_` and `:`, with any `?` or `$` before them.
    Word,
    /// A string, or a name in backticks.
    Quoted,
    /// An IRI in angle brackets.
    Iri,
    /// A comment.
    Comment,
    /// A string, a name or a comment that the text ends in.
    Unclosed,
    /// Any other character.
    Symbol,
}

/// The tokens of a text in any of the languages.
pub fn skim(text: &str) -> impl Iterator<Item = Token<'_, Skimmed>> {
    let mut unread = text;
    std::iter::from_fn(move || {
        let here = unread.trim_start_matches(|c: char| c.is_whitespace() || c == '\u{FEFF}');
        let (kind, after) = cut(here)?;
        unread = after;
        Some(Token {
            kind,
            text: &here[..here.len() - after.len()],
            start: text.len() - here.len(),
        })
    })
}

/// The kind of the first token, and what follows it.
fn cut(text: &str) -> Option<(Skimmed, &str)> {
    let in_word = |c: char| c.is_alphanumeric() || "_:".contains(c);
    let first = text.chars().next()?;
    let rest = &text[first.len_utf8()..];
    let after = |end: &str| rest.split_once(end).map(|(_, after)| after);
    let after_line = || rest.find(['\n', '\r']).map_or("", |end| &rest[end..]);
    let (kind, after) = match first {
        '"' | '\'' => {
            let long = if first == '"' { "\"\"\"" } else { "'''" };
            let after_long = text.strip_prefix(long).and_then(|rest| after_string(rest, long));
            (Skimmed::Quoted, after_long.or_else(|| after_string(rest, &long[..1])))
        }
        '`' => (Skimmed::Quoted, after("`")),
        '#' => (Skimmed::Comment, Some(after_line())),
        '/' if rest.starts_with('/') => (Skimmed::Comment, Some(after_line())),
        '/' if rest.starts_with('*') => (Skimmed::Comment, after("*/")),
        '<' if let Some(after) = after_iri(rest) => (Skimmed::Iri, Some(after)),
        // SPARQL escapes punctuation in a prefixed name.
        '\\' => (Skimmed::Symbol, Some(rest.strip_prefix(|_| true).unwrap_or(rest))),
        _ if in_word(first) || "?$".contains(first) => {
            (Skimmed::Word, Some(rest.trim_start_matches(in_word)))
        }
        _ => (Skimmed::Symbol, Some(rest)),
    };
    Some(after.map_or((Skimmed::Unclosed, ""), |after| (kind, after)))
}

fn after_string<'a>(text: &'a str, quote: &str) -> Option<&'a str> {
    let mut chars = text.chars();
    loop {
        if let Some(after) = chars.as_str().strip_prefix(quote) {
            return Some(after);
        }
        if chars.next()? == '\\' {
            chars.next();
        }
    }
}

/// What is no IRI is a comparison or an arrow.
fn after_iri(text: &str) -> Option<&str> {
    let (iri, rest) = text.split_at(text.find(|c: char| c.is_whitespace() || "<>\"".contains(c))?);
    let is_absolute = iri.starts_with(char::is_alphabetic) && iri.contains(':');
    rest.strip_prefix('>').filter(|_| is_absolute || iri.contains('#'))
}

#[cfg(test)]
mod tests {
    #[test]
    fn strings_and_comments_hide_what_is_in_them() {
        for (text, expected) in [
            ("?é<a:b#c>;// ;\n$p", "Word ?é|Iri <a:b#c>|Symbol ;|Comment // ;|Word $p"),
            (r#"'a\'' """b"c""" `;`"#, r#"Quoted 'a\''|Quoted """b"c"""|Quoted `;`"#),
            (
                "a<b '' :c\\' /* ;",
                "Word a|Symbol <|Word b|Quoted ''|Word :c|Symbol \\'|Unclosed /* ;",
            ),
            ("<#a> \"b;", "Iri <#a>|Unclosed \"b;"),
        ] {
            let tokens = super::skim(text).map(|t| format!("{:?} {}", t.kind, &text[t.span()]));
            assert_eq!(Vec::from_iter(tokens).join("|"), expected);
        }
    }
}
