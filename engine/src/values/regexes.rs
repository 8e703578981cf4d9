//! Regular expressions: XPath's and Cypher's, compiled by the `regex` crate and cached.
//!
//! Matching takes linear time, so back-references and look-around are refused by name. They fail
//! the query under all rules, because a null would pass for "no match".

use regex::{Regex, RegexBuilder};
use triskel_ir::Rules;

use super::TypeError;

/// How many compiled expressions are kept.
const CACHED: usize = 16;

/// What XPath's `\i` matches, and what `\c` matches besides.
const NAME_START: &str = r"\p{L}\p{Nl}_:";
const NAME_REST: &str = r"\p{M}\p{Nd}.\-\xB7";

#[derive(Default)]
pub(super) struct Regexes {
    recent: Vec<Entry>,
}

struct Entry {
    rules: Rules,
    pattern: String,
    flags: String,
    /// Nothing if the pattern or the flags are malformed, which only SPARQL's rules let pass.
    regex: Option<Regex>,
}

impl Regexes {
    /// Whether the pattern matches part of the text, or all of it under Cypher's rules.
    pub(super) fn is_match(
        &mut self,
        rules: Rules,
        text: &str,
        pattern: &str,
        flags: &str,
    ) -> Result<Option<bool>, TypeError> {
        Ok(self.get(rules, pattern, flags)?.map(|regex| regex.is_match(text)))
    }

    /// The compiled expression, unless it is malformed.
    pub(super) fn get(
        &mut self,
        rules: Rules,
        pattern: &str,
        flags: &str,
    ) -> Result<Option<&Regex>, TypeError> {
        let is_it = |e: &Entry| (e.rules, &*e.pattern, &*e.flags) == (rules, pattern, flags);
        if let Some(at) = self.recent.iter().rposition(is_it) {
            return Ok(self.recent[at].regex.as_ref());
        }
        let regex = compile(rules, pattern, flags)?;
        if self.recent.len() == CACHED {
            self.recent.remove(0);
        }
        self.recent.push(Entry { rules, pattern: pattern.into(), flags: flags.into(), regex });
        Ok(self.recent.last().and_then(|entry| entry.regex.as_ref()))
    }
}

fn compile(rules: Rules, pattern: &str, flags: &str) -> Result<Option<Regex>, TypeError> {
    if !flags.chars().all(|flag| "smixq".contains(flag)) {
        let unknown =
            || TypeError(format!("the flags {flags:?} are not all among s, m, i, x and q"));
        return if rules == Rules::Rdf { Ok(None) } else { Err(unknown()) };
    }
    let build = |source: &str| {
        RegexBuilder::new(source)
            .case_insensitive(flags.contains('i'))
            .multi_line(flags.contains('m'))
            .dot_matches_new_line(flags.contains('s'))
            .build()
    };
    let built = match rules {
        // Alone first, or `a)(b` would become well formed inside the anchors.
        Rules::PropertyGraph => build(pattern).and_then(|_| build(&format!(r"\A(?:{pattern})\z"))),
        _ if flags.contains('q') => build(&regex::escape(pattern)),
        _ => build(&from_xpath(pattern, flags)),
    };
    let error = match built {
        Ok(regex) => return Ok(Some(regex)),
        Err(error) => error,
    };
    let text = error.to_string();
    let cause = text.rsplit("error: ").next().unwrap_or_default();
    let is_malformed = matches!(error, regex::Error::Syntax(_))
        && !["not supported", "nested", "Unicode property"].iter().any(|sign| cause.contains(sign));
    if is_malformed && rules == Rules::Rdf {
        return Ok(None);
    }
    Err(TypeError(format!("cannot use the regular expression {pattern:?}: {cause}")))
}

/// Respells what XPath writes differently from the `regex` crate.
fn from_xpath(pattern: &str, flags: &str) -> String {
    let mut out = String::with_capacity(pattern.len());
    let mut classes = 0usize;
    let mut chars = pattern.chars().peekable();
    while let Some(c) = chars.next() {
        match c {
            '\\' => match chars.next() {
                Some('i') => out.extend(["[", NAME_START, "]"]),
                Some('I') => out.extend(["[^", NAME_START, "]"]),
                Some('c') => out.extend(["[", NAME_START, NAME_REST, "]"]),
                Some('C') => out.extend(["[^", NAME_START, NAME_REST, "]"]),
                other => out.extend(std::iter::once(c).chain(other)),
            },
            '[' => {
                classes += 1;
                out.push(c);
            }
            ']' => {
                classes = classes.saturating_sub(1);
                out.push(c);
            }
            '-' if classes > 0 && chars.peek() == Some(&'[') => out.push_str("--"),
            '&' | '~' if classes > 0 => out.extend(['\\', c]),
            '.' if classes == 0 && !flags.contains('s') => out.push_str(r"[^\n\r]"),
            ' ' | '\t' | '\n' | '\r' if classes == 0 && flags.contains('x') => {}
            _ => out.push(c),
        }
    }
    out
}
