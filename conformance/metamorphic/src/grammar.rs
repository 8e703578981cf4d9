//! Making text from a grammar.
//!
//! In a grammar file, a line `[name]` starts a rule and each further line is one of its alternatives,
//! in which `%name%` stands for another rule, and `%none%` for nothing. ` ¦ ` also separates alternatives. A rule's first
//! alternative must lead to an end, since it is taken when the text is deep or the choices have run out.

use std::collections::HashMap;
use std::sync::LazyLock;

use triskel::Language;

const DEEPEST: usize = 7;

/// The bytes that decide each choice. Past their end, every choice is the first.
pub struct Choices<'a>(pub &'a [u8]);

impl Choices<'_> {
    /// One of some things, of which there are at most 256.
    pub fn pick<'t, T>(&mut self, things: &'t [T]) -> &'t T {
        &things[usize::from(self.0.split_off_first().copied().unwrap_or(0)) % things.len()]
    }
}

pub(crate) struct Grammar(HashMap<&'static str, Vec<&'static str>>);

impl Grammar {
    pub fn of(language: Language) -> &'static Self {
        static ALL: LazyLock<[Grammar; 3]> = LazyLock::new(|| {
            [
                include_str!("../grammars/dgql.txt"),
                include_str!("../grammars/sparql.txt"),
                include_str!("../grammars/cypher.txt"),
            ]
            .map(Grammar::parse)
        });
        match language {
            Language::Dgql => &ALL[0],
            Language::Sparql => &ALL[1],
            _ => &ALL[2],
        }
    }

    fn parse(text: &'static str) -> Self {
        let (mut rules, mut name) = (HashMap::from([("none", vec![""])]), "");
        for line in text.lines().filter(|line| !line.is_empty() && !line.starts_with("# ")) {
            let inner = line.strip_prefix('[').and_then(|rest| rest.strip_suffix(']'));
            match inner.filter(|inner| is_name(inner)) {
                Some(next) => name = next,
                None => rules.entry(name).or_default().extend(line.split(" ¦ ")),
            }
        }
        Self(rules)
    }

    /// The alternatives of a rule, as they are written.
    pub fn alternatives(&self, rule: &str) -> &[&'static str] {
        self.0.get(rule).map_or(&[], Vec::as_slice)
    }

    pub fn expand(&self, rule: &str, choices: &mut Choices) -> String {
        let mut text = String::new();
        self.write(rule, 0, choices, &mut text);
        text
    }

    fn write(&self, rule: &str, depth: usize, choices: &mut Choices, out: &mut String) {
        let alternatives = &self.0[rule];
        let mut rest = *if depth < DEEPEST { choices.pick(alternatives) } else { &alternatives[0] };
        while let Some((before, after)) = rest.split_once('%') {
            out.push_str(before);
            rest = match after.split_once('%').filter(|parts| is_name(parts.0)) {
                Some((inner, after)) => {
                    self.write(inner, depth + 1, choices, out);
                    after
                }
                None => {
                    out.push('%');
                    after
                }
            };
        }
        out.push_str(rest);
    }
}

fn is_name(text: &str) -> bool {
    text.len() > 1 && text.bytes().all(|byte| byte.is_ascii_lowercase() || byte == b'-')
}
