//! What Tab offers for the word before the cursor.

use std::collections::BTreeSet;

use triskel::Language;
use triskel::wire::{Name, Vocabulary, place_of};
use triskel_ir::{Skimmed, skim};

use super::entries::{self, Entry};
use super::{commands, keywords};
use crate::flags::choices::{FORMATS, LANGUAGES};
use crate::flags::language;
use crate::terminal;

fn in_word(c: char) -> bool {
    c.is_alphanumeric() || c == '_'
}

/// What follows a prefix.
fn colons(language: Language) -> &'static str {
    if language == Language::Sparql { ":" } else { "::" }
}

/// Where the word at the end of `before` starts, and what could stand there. `after` is the text past
/// the cursor.
pub fn candidates<'a>(
    (before, after): (&str, &str),
    named: Option<Language>,
    vocabulary: impl FnOnce() -> &'a Vocabulary,
) -> (usize, Vec<String>) {
    let (word, offered) = match entries::split(before).last() {
        Some(Entry::Command(line)) => for_command(line, before),
        Some(Entry::Query { text, is_ended: false, .. }) => {
            let whole = format!("{text} {after}");
            in_query(before, &whole, named, vocabulary())
        }
        _ => ("", Vec::new()),
    };
    let typed = word.to_lowercase();
    let matching = |part: fn(&str) -> &str| -> BTreeSet<String> {
        let starts = |text: &&String| part(text).to_lowercase().starts_with(part(&typed));
        offered
            .iter()
            .filter(starts)
            .filter(|text| terminal::tamed(text) == **text)
            .cloned()
            .collect()
    };
    let mut found = matching(|text| text.trim_start_matches('`'));
    if found.is_empty() {
        // A name is also found by what follows its prefix.
        found = matching(|text| text.rsplit([':', '/', '#']).next().unwrap_or(text));
    }
    (before.len() - word.len(), Vec::from_iter(found))
}

fn for_command<'a>(line: &str, before: &'a str) -> (&'a str, Vec<String>) {
    let word = before.rsplit(char::is_whitespace).next().unwrap_or_default();
    let offered = match line.split_whitespace().next() {
        _ if word == line => commands::ALL.iter().map(|command| command.0).collect(),
        Some(":lang") => commands::words(LANGUAGES),
        Some(":format") => commands::words(FORMATS),
        _ => Vec::new(),
    };
    (word, offered.into_iter().map(str::to_owned).collect())
}

fn in_query<'a>(
    before: &'a str,
    whole: &str,
    named: Option<Language>,
    vocabulary @ Vocabulary { labels, types, keys, prefixes, .. }: &Vocabulary,
) -> (&'a str, Vec<String>) {
    let language = language::of(whole, named);
    let word = last_word(before, language);
    let lead = &before[..before.len() - word.len()];
    if word.starts_with('?') {
        let variables =
            skim(whole).filter(|token| token.text.starts_with('?') && token.text != word);
        return (word, variables.map(|token| token.text.to_owned()).collect());
    }
    let (lists, takes_keyword): (&[&Vec<Name>], _) = match (lead.chars().next_back(), bracket(lead))
    {
        _ if skim(lead).last().is_some_and(|token| token.kind == Skimmed::Unclosed) => {
            return (word, Vec::new());
        }
        _ if language == Language::Sparql => (&[labels, types, keys], true),
        (Some('.'), _) => (&[keys], false),
        // To DGQL an edge to a value is an edge, and to Cypher a property.
        (_, Some("[")) if language == Language::Dgql => (&[types, keys], true),
        (Some(':' | '|'), Some("[")) => (&[types], false),
        (Some(':' | '|' | '&'), _) => (&[labels], false),
        (_, Some("{")) => (&[keys], true),
        (_, Some("[")) => (&[types], true),
        _ => (&[], true),
    };
    let names =
        lists.iter().copied().flatten().map(|name| name.spellings[place_of(language)].clone());
    let mut offered = Vec::from_iter(names);
    let is_first_word = named.is_none() && skim(whole).count() == 1;
    if lead.ends_with('.') || (takes_keyword && !word.is_empty() && !is_first_word) {
        offered.extend(callables(lead, language, vocabulary));
    }
    if !word.is_empty() && !word.contains(':') {
        offered.extend(prefixes.iter().map(|(name, _)| format!("{name}{}", colons(language))));
        if takes_keyword {
            let words = keywords::of(language);
            let mut all = Vec::from_iter(&words.keywords);
            if is_first_word {
                all.extend(keywords::of_any());
            } else {
                offered.extend(words.forms.iter().map(|name| format!("{name}(")));
            }
            // Until its first brace, what starts as SPARQL may go on as DGQL.
            if named.is_none() && language == Language::Sparql && !whole.contains('{') {
                all.extend(&keywords::of(Language::Dgql).keywords);
            }
            offered
                .extend(all.into_iter().filter(|word| keywords::may_follow(word, lead)).cloned());
        }
    }
    (word, offered)
}

/// What can be called after a text. A name that the text has begun with a dot goes on from there.
fn callables(lead: &str, language: Language, vocabulary: &Vocabulary) -> Vec<String> {
    let is_sparql = language == Language::Sparql;
    let before = lead.trim_end_matches(|c: char| {
        c.is_alphanumeric() || "._".contains(c) || (c == ':' && is_sparql)
    });
    let is_call = skim(before).last().is_some_and(|token| token.text.eq_ignore_ascii_case("CALL"));
    let functions = vocabulary.functions[place_of(language)].iter().filter(|_| !is_call);
    let procedures = &vocabulary.procedures[place_of(language)];
    functions
        .chain(procedures.iter().filter(|_| is_call || is_sparql))
        .filter_map(|name| Some(format!("{}(", name.strip_prefix(&lead[before.len()..])?)))
        .collect()
}

/// The name, keyword or variable that a text ends with. Outside SPARQL one colon is no part of it.
fn last_word(text: &str, language: Language) -> &str {
    if let Some(open) = skim(text).last().filter(|token| token.kind == Skimmed::Unclosed)
        && open.text.starts_with('`')
    {
        return open.text;
    }
    let lead = text.trim_end_matches(in_word);
    let lead = match lead.strip_suffix(colons(language)) {
        Some(prefix) => prefix.trim_end_matches(in_word),
        None => lead.strip_suffix('?').unwrap_or(lead),
    };
    &text[lead.len()..]
}

/// The innermost bracket that is open at the end of a text.
fn bracket(text: &str) -> Option<&str> {
    let mut open = Vec::new();
    for token in skim(text) {
        match token.text {
            "(" | "[" | "{" => open.push(token.text),
            ")" | "]" | "}" => drop(open.pop()),
            _ => {}
        }
    }
    open.pop()
}
