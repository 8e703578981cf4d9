//! Cutting a script into its statements.

use logos::Logos;
use triskel_ir::{Allowance, Diagnostic, Span};

use crate::lexer::Kind;

/// Where each statement of a script is, without its semicolon and the comments around it.
///
/// Empty statements are left out, and so are the `:begin` and `:commit` lines of `cypher-shell`.
/// From a statement with a malformed token on, the rest is one statement, which fails to parse.
/// The allowance can stop the work, which spends none of its memory.
pub fn split_script(text: &str, allowance: &Allowance) -> Result<Vec<Span>, Diagnostic> {
    let (mut statements, mut open) = (Vec::new(), None::<Span>);
    let mut lexer = Kind::lexer(text);
    while let Some(kind) = lexer.next() {
        allowance.spend(0)?;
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
    Ok(statements)
}

fn starts_with_transaction_word(text: &str) -> bool {
    let word = text.split(|c: char| !c.is_alphanumeric()).next().unwrap_or_default();
    ["begin", "commit"].iter().any(|known| word.eq_ignore_ascii_case(known))
}

#[cfg(test)]
mod tests {
    use triskel_ir::{Allowance, DiagnosticKind};

    #[test]
    fn cutting_a_long_script_can_be_stopped() {
        let script = "RETURN 1;".repeat(1_000);
        let cut = |stops| super::split_script(&script, &Allowance::new(0, move |_| stops));
        assert_eq!(cut(false).map(|spans| spans.len()), Ok(1_000));
        assert_eq!(cut(true).map_err(|fault| fault.kind), Err(DiagnosticKind::Stopped));
    }

    #[test]
    fn only_a_bare_semicolon_ends_a_statement() {
        let split = |text: &'static str| {
            super::split_script(text, &Allowance::default())
                .unwrap()
                .into_iter()
                .map(|span| &text[span])
                .collect::<Vec<_>>()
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
