//! Cutting a script into its statements.

use logos::Logos;
use triskel_ir::Span;

use crate::lexer::Kind;

/// Where each statement of a script is, without its semicolon and the comments around it.
///
/// Empty statements are left out, and so are the `:begin` and `:commit` lines of `cypher-shell`.
/// From a statement with a malformed token on, the rest is one statement, which fails to parse.
pub fn split_script(text: &str) -> Vec<Span> {
    let (mut statements, mut open) = (Vec::new(), None::<Span>);
    let mut lexer = Kind::lexer(text);
    while let Some(kind) = lexer.next() {
        let span = lexer.span();
        match lexer.slice() {
            token if kind.is_err() || token == "/*" => {
                open = Some(open.unwrap_or(span).start..text.len());
                break;
            }
            ";" => statements.extend(open.take()),
            ":" if open.is_none() && starts_with_transaction_word(lexer.remainder()) => {
                lexer.next();
            }
            _ => open = Some(open.map_or(span.start, |open| open.start)..span.end),
        }
    }
    statements.extend(open);
    statements
}

fn starts_with_transaction_word(text: &str) -> bool {
    let word = text.split(|c: char| !c.is_alphanumeric()).next().unwrap_or_default();
    ["begin", "commit"].iter().any(|known| word.eq_ignore_ascii_case(known))
}

#[cfg(test)]
mod tests {
    #[test]
    fn only_a_bare_semicolon_ends_a_statement() {
        let split = |text: &'static str| {
            super::split_script(text).into_iter().map(|span| &text[span]).collect::<Vec<_>>()
        };
        assert_eq!(
            split(":begin\nRETURN ';' /* ; */ AS `;`;; // ;\n:commit\nRETURN 2 // end"),
            ["RETURN ';' /* ; */ AS `;`", "RETURN 2"]
        );
        assert_eq!(split("RETURN 1; RETURN 'a; RETURN 3"), ["RETURN 1", "RETURN 'a; RETURN 3"]);
        assert_eq!(split(":rollback\nRETURN 1"), [":rollback\nRETURN 1"]);
        assert!(split(" // nothing").is_empty());
    }
}
