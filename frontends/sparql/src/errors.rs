//! Turning `spargebra`'s errors into diagnostics.
//!
//! It reports the furthest place that it tried, and it tries a keyword by reading that many
//! characters. So the place overshoots the fault, and hides what was expected there. Parsing again
//! with wide gaps finds the token, and parsing the text cut off at that token finds the cause.

use spargebra::SparqlSyntaxError;
use triskel_ir::{Allowance, Diagnostic};

use crate::respell::{Piece, join};

/// A gap that is longer than any keyword.
const WIDE: &str = "                ";

/// Part of one of `spargebra`'s messages about meaning, and ours for it.
const MEANINGS: &[(&str, &str)] = &[
    ("BIND is overriding", "a BIND in this group sets a variable that is already in use"),
    ("right side of LATERAL", "a LATERAL in this group sets a variable that is already in use"),
    ("SELECT overrides", "SELECT sets a variable with AS that is already in use"),
    ("variable that is unbound", "SELECT uses a variable that is neither grouped nor aggregated"),
    ("Duplicated variable", "SELECT lists a variable twice"),
    ("SELECT * is not", "SELECT * cannot be used with grouping"),
    ("not allowed in INSERT DATA", "INSERT DATA cannot hold a variable"),
    ("not allowed in DELETE DATA", "DELETE DATA cannot hold a variable or a blank node"),
    ("not allowed in DELETE WHERE", "a blank node cannot be deleted by its label; use a variable"),
];

/// The same for faults of syntax that have a cause of their own.
const CAUSES: &[(&str, &str)] = &[
    ("IRI parsing failed", "this is not a valid absolute IRI"),
    ("escape sequence", "malformed escape"),
    ("language tag parsing", "malformed language tag"),
    ("base directions", "a base direction must be ltr or rtl"),
    ("Repeated variables", "VALUES lists a variable twice"),
    ("same number of values", "each row of VALUES needs one value or UNDEF for each variable"),
    ("Reifiers are not allowed", "a property path cannot have a reifier or an annotation"),
    ("subject position", "the subject of a triple term must be an IRI"),
    ("non negative integer", "this number is too large"),
];

/// Says why the pieces of `text` do not parse.
pub(crate) fn explain<'a>(
    fault_of: &dyn Fn(&str) -> Option<SparqlSyntaxError>,
    pieces: &[Piece<'a>],
    text: &str,
    allowance: &Allowance,
) -> Diagnostic {
    let complaint = |text: &str| {
        allowance.check().ok()?;
        fault_of(text).map(|error| error.to_string())
    };
    let spaced = join(pieces, WIDE);
    let offset = complaint(&spaced).and_then(|message| offset(&message, &spaced));
    let mut end = 0;
    let is_past = |piece: &Piece| {
        end += piece.text.len() + piece.gap(WIDE).len();
        offset.is_some_and(|offset| offset < end)
    };
    let at = pieces.iter().position(is_past).unwrap_or(pieces.len());
    let span = pieces.get(at).map_or_else(
        || pieces.last().map_or(0..0, |last| last.span.end..last.span.end),
        |piece| piece.span.clone(),
    );
    let found = text.get(span.clone()).unwrap_or_default();
    // To list what it expected, `spargebra` parses twice, and then takes each label for a reuse.
    let unlabelled = |piece: &Piece<'a>| Piece {
        text: if piece.text.starts_with("_:") { "[]".into() } else { piece.text.clone() },
        ..piece.clone()
    };
    let cut: Vec<Piece> = pieces.iter().take(at + 1).map(unlabelled).collect();
    let before = complaint(&join(&cut[..at], WIDE));
    let through = cut.get(at).and_then(|_| complaint(join(&cut, WIDE).trim_end()));
    if let Err(stopped) = allowance.check() {
        return stopped;
    }
    let takes_term = before.as_ref().is_some_and(|message| message.contains("\"_:\""));
    if found.starts_with("_:") && takes_term {
        return Diagnostic::syntax(format!("{found} is already used in another group"), span);
    }
    let cause = |table: &[(&str, &'static str)]| {
        let says = |sign| before.iter().chain(&through).any(|message| message.contains(sign));
        table.iter().find(|(sign, _)| says(*sign)).map(|(_, ours)| *ours)
    };
    // A group or a query that was merely cut short may seem to have a fault of meaning.
    if let Some(message) = cause(MEANINGS).filter(|_| matches!(found, "" | "}")) {
        return Diagnostic::semantic(message, span);
    }
    if let Some(message) = cause(CAUSES) {
        return Diagnostic::syntax(message, span);
    }
    let is_call = found.starts_with(char::is_alphabetic)
        && pieces.get(at + 1).is_some_and(|next| next.text == "(");
    let expected = before.as_deref().map_or("the end of the query".to_owned(), expectation);
    let message = match found {
        "" => "the query ends too soon".to_owned(),
        _ if is_call && expected == EXPRESSION => format!("unknown function {found}"),
        _ => format!("unexpected `{}`", found.chars().take(40).collect::<String>()),
    };
    Diagnostic::syntax(message, span).with_help(format!("expected {expected}"))
}

/// The byte that `error at LINE:COLUMN: …` points to.
fn offset(message: &str, text: &str) -> Option<usize> {
    let mut numbers = message.strip_prefix("error at ")?.split(':').map(str::parse::<usize>);
    let (line, column) = (numbers.next()?.ok()?, numbers.next()?.ok()?);
    let start: usize = text.split_inclusive('\n').take(line.checked_sub(1)?).map(str::len).sum();
    Some(
        start
            + text[start..].chars().take(column.checked_sub(1)?).map(char::len_utf8).sum::<usize>(),
    )
}

const EXPRESSION: &str = "an expression";

/// A few words for the long list of terminals in a message.
fn expectation(message: &str) -> String {
    let offers = |symbol: &str| message.contains(&format!("\"{symbol}\""));
    let mut choices = Vec::new();
    if offers("!") && offers("'") {
        choices.push(EXPRESSION.to_owned());
    } else if offers("&&") {
        choices.push("an operator".to_owned());
    } else {
        let kinds = [("$", "a variable"), (":", "an IRI"), ("'", "a literal")];
        choices.extend(kinds.iter().filter(|(sign, _)| offers(sign)).map(|k| k.1.to_owned()));
        if choices.len() < 2 && offers("(") {
            choices.push("`(`".to_owned());
        }
    }
    let symbols = ["{", ".", ";", ",", ")", "]", "}", ")>>", ">>", "|}"];
    // Where a literal may stand, a dot is only the start of a number.
    let symbols = symbols.iter().filter(|sign| offers(sign) && !(**sign == "." && offers("'")));
    choices.extend(symbols.map(|sign| format!("`{sign}`")));
    match choices.split_last() {
        None if message.contains("['0'..='9']") => "a number".to_owned(),
        None => "a keyword".to_owned(),
        Some((only, [])) => only.clone(),
        Some((last, others)) => format!("{} or {last}", others.join(", ")),
    }
}
