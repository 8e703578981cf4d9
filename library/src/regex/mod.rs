//! The functions of regular expressions.

mod compiled;
mod java;
mod measure;
mod replace;
mod xpath;

use regex_syntax::hir::{ClassUnicode, ClassUnicodeRange};
use triskel_engine::kernel::{Context, Decider, OnText, Prefixes, TextTest};
use triskel_engine::values::Text;
use triskel_engine::{Definition, Error, Result};
use triskel_ir::Rules::{DomainGraph, PropertyGraph, Rdf};
use triskel_ir::{Declaration, Rules, TermRef, Value};

use self::compiled::{compile, compiled};
use crate::scalar;

/// Each of a prefix's first few letters is looked up in all of its cases.
const MOST_FOLDED: usize = 4;

pub(crate) fn functions() -> Vec<Definition> {
    vec![
        matches("REGEX", "Whether XPath's pattern matches a part of the text.", Rdf)
            .on_text(OnText::Test(|args, cx| prepared(Rdf, args, cx)))
            .decided_by(Decider::Prefixes(|args| prefixes(Rdf, args))),
        matches("REGEX", "Whether Perl's pattern matches a part of the text.", DomainGraph)
            .on_text(OnText::Test(|args, cx| prepared(DomainGraph, args, cx)))
            .decided_by(Decider::Prefixes(|args| prefixes(DomainGraph, args))),
        matches("=~", "Whether Java's pattern matches all of the text.", PropertyGraph)
            .on_text(OnText::Test(|args, cx| prepared(PropertyGraph, args, cx)))
            .decided_by(Decider::Prefixes(|args| prefixes(PropertyGraph, args))),
        scalar(
            "REPLACE(text: ANY, pattern: ANY, replacement: ANY, flags?: ANY) -> STRING",
            "The text with each match of a pattern replaced.",
            replace::replace,
        )
        .with(|declared| declared.rules = Rdf),
    ]
}

fn matches(name: &str, description: &str, rules: Rules) -> Definition {
    let kernel = move |args: &[Value], cx: &mut Context| {
        let flags = args.get(2).map_or(Some(""), |flags| Text::simple(flags, rules));
        let (Some(text), Some(pattern), Some(flags)) =
            (Text::of(&args[0], rules), Text::simple(&args[1], rules), flags)
        else {
            return Ok(Some(Value::Null));
        };
        let regex = compiled(rules, pattern, flags, cx)?;
        regex.map(|regex| Ok(regex.is_match(text.text, &cx.deadline)?.into())).transpose()
    };
    let signature = format!("{name}(text: ANY, pattern: ANY, flags?: ANY) -> BOOLEAN");
    let prefix: fn(&str) -> Option<&str> = match rules {
        Rdf => |pattern| prefix(Rdf, pattern),
        DomainGraph => |pattern| prefix(DomainGraph, pattern),
        PropertyGraph => |pattern| prefix(PropertyGraph, pattern),
    };
    let declare =
        |declared: &mut Declaration| (declared.rules, declared.prefix) = (rules, Some(prefix));
    scalar(&signature, description, kernel).test().with(declare)
}

/// What each text that matches starts with. A faulty pattern has none, so that rows reach it and it fails.
fn prefix(rules: Rules, pattern: &str) -> Option<&str> {
    let anchored = pattern.strip_prefix('^').or((rules == PropertyGraph).then_some(pattern))?;
    Some(literal_start(anchored))
        .filter(|start| !start.is_empty() && compile(rules, pattern, "").is_ok())
}

/// How the texts that match start, if a pattern says no more than that, or ignores case.
fn prefixes(rules: Rules, args: &[&str]) -> Option<Prefixes> {
    let (pattern, flags) = (*args.first()?, args.get(1).copied().unwrap_or_default());
    let (rest, ignores_case) = match (pattern.strip_prefix("(?i)"), flags) {
        (Some(rest), "") => (rest, true),
        (None, "" | "i") => (pattern, flags == "i"),
        _ => return None,
    };
    let anchored = rest.strip_prefix('^').or((rules == PropertyGraph).then_some(rest))?;
    let start = literal_start(anchored);
    if !ignores_case {
        let are_enough = start == anchored && rules != PropertyGraph;
        return are_enough.then(|| Prefixes { texts: vec![start.to_owned()], are_enough });
    }
    compile(rules, pattern, flags).ok()??;
    let mut texts = vec![String::new()];
    for letter in start.chars().take_while(char::is_ascii).take(MOST_FOLDED) {
        let mut cases = ClassUnicode::new([ClassUnicodeRange::new(letter, letter)]);
        cases.try_case_fold_simple().ok()?;
        let cases = cases.iter().flat_map(|range| range.start()..=range.end());
        texts =
            cases.flat_map(|case| texts.iter().map(move |text| format!("{text}{case}"))).collect();
    }
    Some(Prefixes { texts, are_enough: false })
}

/// Some text that each match of a pattern starts with, in any dialect.
fn literal_start(pattern: &str) -> &str {
    let rest = pattern.trim_start_matches(|c: char| c.is_alphanumeric() || " _-:/".contains(c));
    let mut start = pattern[..pattern.len() - rest.len()].chars();
    // What follows may make the last character optional.
    if !(rest.is_empty() || rest.starts_with(['.', '[', '$'])) {
        start.next_back();
    }
    if rest.contains('|') { "" } else { start.as_str() }
}

/// The test for a constant pattern and flags. One that is faulty fails only if a row gets that far.
fn prepared(rules: Rules, args: &[&str], cx: &mut Context) -> Result<Option<TextTest>> {
    let regex = match compiled(rules, args[0], args.get(1).unwrap_or(&""), cx) {
        Ok(Some(regex)) => regex,
        Ok(None) | Err(Error::Classified(..)) => return Ok(None),
        Err(error) => return Err(error),
    };
    let mut charge = cx.budget.charge();
    charge.add(regex.memory())?;
    Ok(Some(Box::new(move |term, deadline| {
        let _held = &charge;
        let (TermRef::String(text) | TermRef::Tagged { text, .. }) = term else { return Ok(None) };
        regex.is_match(text, deadline).map(Some)
    })))
}
