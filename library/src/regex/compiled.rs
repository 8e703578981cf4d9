//! Regular expressions: XPath's and Java's, compiled by `regex-automata` and cached.
//!
//! Matching takes linear time, so back-references and look-around are refused by name. They fail
//! the query under all rules, because a null would pass for "no match".
//!
//! Linear means the text's length times the pattern's, and a search cannot be interrupted. Where
//! that product is large, the automaton is stepped here, between looks at the clock.

use std::sync::Arc;

use regex_automata::hybrid::dfa::DFA;
use regex_automata::util::captures::Captures;
use regex_automata::util::syntax;
use regex_automata::{Input, meta};
use triskel_engine::kernel::{Context, Deadline};
use triskel_engine::{Error, Result};
use triskel_ir::{ErrorCode, Rules};

use super::xpath::{self, Fault, Shorthands};
use super::{java, measure};

/// How many compiled expressions are kept.
const CACHED: usize = 16;
const MOST_COMPILED: usize = 10 << 20;
/// A search's work is the bytes of its text times the positions of its pattern. So much counts as a
/// tick, and so much may be done without a look at the clock.
const LITTLE_WORK: usize = 10_000;
const MOST_WORK: usize = 50_000_000;

#[derive(Default)]
struct Regexes {
    recent: Vec<Entry>,
}

struct Entry {
    rules: Rules,
    pattern: String,
    flags: String,
    /// Nothing if the pattern or the flags are malformed, which only SPARQL's rules let pass.
    regex: Option<Arc<Regex>>,
}

/// A compiled expression.
pub(super) struct Regex {
    compiled: meta::Regex,
    source: String,
    syntax: syntax::Config,
    /// How many characters and classes it has, with its repetitions written out.
    positions: usize,
    /// Whether it has XPath's anchors for lines, to which a final line end starts no further line.
    is_by_lines: bool,
}

fn too_much_work() -> Error {
    Error::Limit(format!(
        "the length of a text times that of its regular expression is more than {MOST_WORK}"
    ))
}

impl Regex {
    pub(super) fn memory(&self) -> usize {
        self.compiled.memory_usage()
    }

    /// The number of groups, with the whole match.
    pub(super) fn groups(&self) -> usize {
        self.compiled.captures_len()
    }

    /// Whether it matches the empty text.
    pub(super) fn matches_nothing(&self) -> bool {
        self.compiled.is_match("")
    }

    #[inline]
    pub(super) fn is_match(&self, text: &str, deadline: &Deadline) -> Result<bool> {
        if self.is_by_lines && text.ends_with('\n') {
            let mut is_found = false;
            self.each_match(text, deadline, |_| {
                is_found = true;
                Ok(())
            })?;
            return Ok(is_found);
        }
        match text.len().saturating_mul(self.positions) {
            ..LITTLE_WORK => {}
            LITTLE_WORK..=MOST_WORK => deadline.check()?,
            _ => return self.is_match_by_steps(text, deadline),
        }
        Ok(self.compiled.is_match(text))
    }

    /// This fails where a word boundary meets a character beyond ASCII, which a DFA cannot decide.
    #[cold]
    fn is_match_by_steps(&self, text: &str, deadline: &Deadline) -> Result<bool> {
        let config = DFA::config().unicode_word_boundary(true).skip_cache_capacity_check(true);
        let dfa = DFA::builder().configure(config).syntax(self.syntax).build(&self.source);
        let dfa = dfa.map_err(|_| too_much_work())?;
        let cache = &mut dfa.create_cache();
        let mut state =
            dfa.start_state_forward(cache, &Input::new(text)).map_err(|_| too_much_work())?;
        for bytes in text.as_bytes().chunks(64) {
            deadline.check()?;
            for byte in bytes {
                state = dfa.next_state(cache, state, *byte).map_err(|_| too_much_work())?;
                if state.is_quit() {
                    return Err(too_much_work());
                } else if state.is_match() || state.is_dead() {
                    return Ok(state.is_match());
                }
            }
        }
        Ok(dfa.next_eoi_state(cache, state).map_err(|_| too_much_work())?.is_match())
    }

    /// Calls `visit` with each match. The search for any one of them may read all that follows it.
    pub(super) fn each_match(
        &self,
        text: &str,
        deadline: &Deadline,
        mut visit: impl FnMut(&Captures) -> Result<()>,
    ) -> Result<()> {
        // Each position carries the places of all groups.
        let work = text.len().saturating_mul(self.positions * (1 + self.groups() / 16));
        if work > MOST_WORK {
            return Err(too_much_work());
        }
        let check = || {
            if work.saturating_mul(text.len()) < 100 * LITTLE_WORK {
                Ok(())
            } else {
                deadline.check()
            }
        };
        check()?;
        // With a character after the span, `$` does not match at its end. No match may start there.
        let has_last_line_end = self.is_by_lines && text.ends_with('\n');
        let haystack = if has_last_line_end { &format!("{text} ") } else { text };
        let is_in_text = |found: &Captures| {
            !has_last_line_end || found.get_match().is_some_and(|all| all.start() < text.len())
        };
        let matches = self.compiled.captures_iter(Input::new(haystack).range(..text.len()));
        matches.filter(is_in_text).try_for_each(|found| visit(&found).and_then(|()| check()))
    }
}

/// The compiled expression, unless it is malformed.
pub(super) fn compiled(
    rules: Rules,
    pattern: &str,
    flags: &str,
    cx: &mut Context,
) -> Result<Option<Arc<Regex>>> {
    let Regexes { recent } = cx.caches.get(|_| Regexes::default());
    let is_it = |e: &&Entry| (e.rules, &*e.pattern, &*e.flags) == (rules, pattern, flags);
    if let Some(entry) = recent.iter().rfind(is_it) {
        return Ok(entry.regex.clone());
    }
    cx.deadline.check()?;
    let regex = compile(rules, pattern, flags)?.map(Arc::new);
    if recent.len() == CACHED {
        recent.remove(0);
    }
    Ok(recent
        .push_mut(Entry { rules, pattern: pattern.into(), flags: flags.into(), regex })
        .regex
        .clone())
}

pub(super) fn compile(rules: Rules, pattern: &str, flags: &str) -> Result<Option<Regex>> {
    let unusable = |message| Err(Error::Classified(ErrorCode::ARGUMENT, message));
    measure::check_length(pattern.len().max(flags.len()))?;
    if !flags.chars().all(|flag| "smixq".contains(flag)) {
        let message = format!("the flags {flags:?} are not all among s, m, i, x and q");
        return if rules == Rules::Rdf { Ok(None) } else { unusable(message) };
    }
    let refusal =
        |cause: &str| unusable(format!("cannot use the regular expression {pattern:?}: {cause}"));
    let refuse = |error: &dyn std::error::Error| {
        let text = error.to_string();
        let cause = text.rsplit("error: ").next().unwrap_or_default();
        if cause.contains("nested") {
            return Err(measure::too_deep());
        }
        if rules == Rules::Rdf
            && !["not supported", "Unicode property"].iter().any(|sign| cause.contains(sign))
        {
            return Ok(None);
        }
        refusal(cause)
    };
    let shorthands = if rules == Rules::Rdf { Shorthands::XPath } else { Shorthands::Perl };
    let respelled = match rules {
        Rules::PropertyGraph => java::respell(pattern),
        _ if flags.contains('q') => Ok(regex_syntax::escape(pattern)),
        _ => xpath::respell(pattern, flags, shorthands),
    };
    let mut source = match respelled {
        Ok(source) => source,
        Err(Fault::Malformed(_)) if rules == Rules::Rdf => return Ok(None),
        Err(Fault::Malformed(cause)) => return refusal(cause),
        Err(Fault::Unsupported(cause)) => return refusal(&cause),
        Err(Fault::Limit(error)) => return Err(error),
    };
    let positions = match regex_syntax::ast::parse::Parser::new().parse(&source) {
        Ok(tree) => measure::positions(&tree, flags.contains('i'))?,
        Err(error) => return refuse(&error),
    };
    if rules == Rules::PropertyGraph {
        source = format!(r"\A(?:{source})\z");
    }
    let syntax = syntax::Config::new()
        .case_insensitive(flags.contains('i'))
        .multi_line(flags.contains('m'))
        .dot_matches_new_line(flags.contains('s'));
    let is_by_lines = rules == Rules::Rdf && flags.contains('m') && pattern.contains(['^', '$']);
    let config = meta::Config::new().nfa_size_limit(Some(MOST_COMPILED));
    match meta::Builder::new().configure(config).syntax(syntax).build(&source) {
        Ok(compiled) => Ok(Some(Regex { compiled, source, syntax, positions, is_by_lines })),
        Err(error) => match error.syntax_error() {
            Some(error) => refuse(error),
            None => Err(Error::Limit(format!(
                "a regular expression takes more than {} MiB once it is compiled",
                MOST_COMPILED >> 20
            ))),
        },
    }
}
