//! Cutting what was typed or pasted into commands and queries.
//!
//! A command is a line that starts with a colon. A query ends with a semicolon that is outside all
//! brackets and last on its line. Any other semicolon is left to the query's language.

use triskel::{Language, PlanRequest};
use triskel_ir::{Skimmed, Token, skim};

pub enum Entry<'a> {
    Command(&'a str),
    Query { text: &'a str, plan: Option<PlanRequest>, is_ended: bool },
}

/// The commands that need no colon, since no query starts with them.
const BARE: [&str; 3] = ["help", "quit", "exit"];

pub fn split(mut text: &str) -> impl Iterator<Item = Entry<'_>> {
    std::iter::from_fn(move || {
        let first = code(text).find(|token| !token.is(";"))?;
        let (here, plan) = (&text[first.start..], plan_request(first.text));
        let (line, after) = here.split_once('\n').unwrap_or((here, ""));
        let line = line.trim_end().trim_end_matches(';');
        if plan.is_none() && (line.starts_with(':') || BARE.contains(&line)) {
            text = after;
            return Some(Entry::Command(line));
        }
        let query = if plan.is_some() { here[first.text.len()..].trim_start() } else { here };
        let end = end_of(query);
        text = end.map_or("", |end| &query[end + 1..]);
        let is_ended = end.is_some();
        Some(Entry::Query { text: query[..end.unwrap_or(query.len())].trim_end(), plan, is_ended })
    })
}

/// Whether Enter runs a text. An empty line runs even one that is not whole, to show what it lacks.
/// It takes two where one is usual: in a string, and after a query's prefixes.
pub fn is_ready(text: &str) -> bool {
    let is_in_string = skim(text).last().is_some_and(|token| token.kind == Skimmed::Unclosed);
    text.ends_with(if is_in_string || is_prologue(text) { "\n\n" } else { "\n" })
        || !matches!(split(text).last(), Some(Entry::Query { is_ended: false, .. }))
}

/// Whether a text starts and ends with the declaration of a prefix or a base.
fn is_prologue(text: &str) -> bool {
    let tokens = Vec::from_iter(code(text));
    let [.., before, last] = &tokens[..] else { return false };
    tokens[0].is_any(&["PREFIX", "BASE"])
        && last.kind == Skimmed::Iri
        && (before.text.ends_with(':') || before.is("BASE"))
}

fn plan_request(word: &str) -> Option<PlanRequest> {
    let requests = [(":explain", PlanRequest::Explain), (":profile", PlanRequest::Profile)];
    requests.into_iter().find(|(name, _)| word.eq_ignore_ascii_case(name)).map(|found| found.1)
}

fn code(text: &str) -> impl Iterator<Item = Token<'_, Skimmed>> {
    skim(text).filter(|token| token.kind != Skimmed::Comment)
}

/// Where the semicolon is that ends the first query. The operations of a SPARQL update share their
/// prefixes and their transaction, so those that come together stay together.
fn end_of(text: &str) -> Option<usize> {
    let mut ends = line_ends(text).peekable();
    let mut end = ends.next()?;
    if is_update(&text[..end]) {
        while is_update(&text[end + 1..ends.peek().copied().unwrap_or(text.len())]) {
            end = ends.next()?;
        }
    }
    Some(end)
}

/// Where the semicolons are that could end a query.
fn line_ends(text: &str) -> impl Iterator<Item = usize> {
    let (mut tokens, mut depth) = (code(text).peekable(), 0_usize);
    std::iter::from_fn(move || {
        loop {
            let token = tokens.next()?;
            let is_on_next_line = |next: &Token<_>| text[token.start..next.start].contains('\n');
            match token.text {
                "(" | "[" | "{" => depth += 1,
                ")" | "]" | "}" => depth = depth.saturating_sub(1),
                ";" if depth == 0 && tokens.peek().is_none_or(is_on_next_line) => {
                    return Some(token.start);
                }
                _ => {}
            }
        }
    })
}

fn is_update(text: &str) -> bool {
    let mut outside = code(text).take_while(|token| !token.is("{"));
    !outside.any(|token| token.is_any(&["SELECT", "ASK", "CONSTRUCT", "DESCRIBE"]))
        && code(text).next().is_some_and(|first| !first.text.starts_with(':'))
        && Language::detect(text) == Language::Sparql
}
