//! Reading the syntax of Lucene's classic query parser.
//!
//! tantivy's own parser reads another: it has no wildcards or fuzzy words, and gives AND and OR a precedence. In
//! Lucene they have none. `a AND b OR c` requires `a` and `b`, and `c` only raises the score.

use std::ops::Bound;

use super::analysis::Analyzer;
use super::query::{ANY_CHARACTER, ANY_TEXT, Node, Occur, Test, TextQuery};

const MOST_BYTES: usize = 64 << 10;
const MOST_TERMS: usize = 1024;
const MOST_NESTED: usize = 32;
/// What ends a word, unless it is escaped.
const SPECIAL: &str = "!():^[]\"{}~/";

/// Gives the position of the key that a field's name stands for. With none, that field matches nothing.
pub type Fields<'a> = &'a mut dyn FnMut(&str) -> Result<Option<usize>, String>;

type Result<T, E = String> = std::result::Result<T, E>;

struct Parser<'a> {
    text: &'a str,
    rest: &'a str,
    analyzer: Analyzer,
    fields: Fields<'a>,
    terms: usize,
}

impl TextQuery {
    /// Reads a query, or says where and why it is malformed.
    pub fn parse(text: &str, analyzer: Analyzer, fields: Fields<'_>) -> Result<Self> {
        if text.len() > MOST_BYTES {
            return Err(format!("the search text is longer than {MOST_BYTES} bytes"));
        }
        if text.trim().is_empty() {
            return Err("the search text is empty".to_owned());
        }
        let mut parser = Parser { text, rest: text, analyzer, fields, terms: 0 };
        let root = parser.clauses(None, 0)?;
        match parser.rest {
            "" => Ok(Self { analyzer, root }),
            rest => Err(parser.fault(rest, "this `)` closes nothing")),
        }
    }
}

impl<'a> Parser<'a> {
    /// The message for a fault at the start of some rest of the text.
    fn fault(&self, rest: &str, why: &str) -> String {
        let at = self.text[..self.text.len() - rest.len()].chars().count() + 1;
        let place = match rest {
            "" => "its end".to_owned(),
            _ => format!("character {at} (`{rest:.20}`)"),
        };
        format!(
            "the search text is malformed at {place}: {why}; \
             to search for any of + - ! ( ) : ^ [ ] \" {{ }} ~ * ? \\ /, put \\ before it"
        )
    }

    fn eat(&mut self, start: &str) -> bool {
        self.rest = self.rest.trim_start();
        self.rest.strip_prefix(start).map(|rest| self.rest = rest).is_some()
    }

    /// Takes one of some operators, if it is a whole word.
    fn operator(&mut self, spellings: &[&str]) -> bool {
        let rest = self.rest.trim_start();
        let end = rest.find(|c: char| c.is_whitespace() || SPECIAL.contains(c));
        let (word, after) = rest.split_at(end.unwrap_or(rest.len()));
        spellings.contains(&word).then(|| self.rest = after).is_some()
    }

    /// The text up to a character, without its escapes. `wild` says what a plain `*` or `?` becomes.
    fn until(&mut self, ends: impl Fn(char) -> bool, wild: [char; 2]) -> Result<String> {
        let mut text = String::new();
        while let Some(next) = self.rest.chars().next().filter(|next| !ends(*next)) {
            let (start, mut characters) = (self.rest, self.rest[next.len_utf8()..].chars());
            let character = match next {
                '*' => wild[0],
                '?' => wild[1],
                '\\' => {
                    characters.next().ok_or_else(|| self.fault(start, "nothing follows `\\`"))?
                }
                other => other,
            };
            let is_reserved =
                [ANY_TEXT, ANY_CHARACTER].contains(&character) && !"*?".contains(next);
            text.push(if is_reserved { ' ' } else { character });
            self.rest = characters.as_str();
        }
        Ok(text)
    }

    fn word(&mut self) -> Result<String> {
        self.until(|c| c.is_whitespace() || SPECIAL.contains(c), [ANY_TEXT, ANY_CHARACTER])
    }

    /// What follows an opening quote.
    fn quoted(&mut self, start: &str) -> Result<String> {
        let text = self.until(|c| c == '"', ['*', '?'])?;
        if self.eat("\"") { Ok(text) } else { Err(self.fault(start, "this quote is not closed")) }
    }

    fn number(&mut self) -> Result<Option<f32>> {
        let end = self.rest.find(|c: char| !c.is_ascii_digit() && c != '.');
        let (start, (digits, rest)) =
            (self.rest, self.rest.split_at(end.unwrap_or(self.rest.len())));
        self.rest = rest;
        match digits.parse::<f32>() {
            _ if digits.is_empty() => Ok(None),
            Ok(number) if number <= 1e6 => Ok(Some(number)),
            _ => Err(self.fault(start, "expected a number up to a million")),
        }
    }

    /// The clauses up to a closing bracket or the end.
    fn clauses(&mut self, key: Option<usize>, depth: usize) -> Result<Option<Node>> {
        let (mut clauses, mut is_first) = (Vec::<(Occur, Node)>::new(), true);
        loop {
            self.rest = self.rest.trim_start();
            if !is_first && (self.rest.is_empty() || self.rest.starts_with(')')) {
                return Ok(Node::of(clauses));
            }
            let is_and = !is_first && self.operator(&["AND", "&&"]);
            _ = is_first || is_and || self.operator(&["OR", "||"]);
            if let Some((last @ Occur::Should, _)) = clauses.last_mut().filter(|_| is_and) {
                *last = Occur::Must;
            }
            is_first = false;
            let mut next = self.rest.trim_start().chars();
            let is_bare = next.next().is_some_and(|sign| "+-!".contains(sign))
                && next.as_str().starts_with(char::is_whitespace);
            let occur = match () {
                () if is_bare => {
                    self.rest = next.as_str();
                    continue;
                }
                () if self.eat("-") || self.eat("!") || self.operator(&["NOT"]) => Occur::MustNot,
                () if self.eat("+") || is_and => Occur::Must,
                () => Occur::Should,
            };
            clauses.extend(self.clause(key, depth)?.map(|node| (occur, node)));
        }
    }

    /// A term or a group, with its field and its boost.
    fn clause(&mut self, mut key: Option<usize>, depth: usize) -> Result<Option<Node>> {
        self.rest = self.rest.trim_start();
        let (start, field) = (self.rest, self.word()?);
        let (mut is_known, mut is_any) = (true, false);
        if field.is_empty() || !self.eat(":") {
            self.rest = start;
        } else if field.chars().eq([ANY_TEXT]) {
            (key, is_any) = (None, true);
        } else {
            key = (self.fields)(&field).map_err(|why| self.fault(start, &why))?;
            is_known = key.is_some();
        }
        let start = self.rest.trim_start();
        let node = if is_any && self.operator(&["*"]) {
            Some(Node::All)
        } else if self.eat("(") {
            if depth == MOST_NESTED {
                return Err(self.fault(start, &format!("brackets nest over {MOST_NESTED} deep")));
            }
            let group = self.clauses(key, depth + 1)?;
            self.eat(")")
                .then_some(group)
                .ok_or_else(|| self.fault(start, "this `(` is not closed"))?
        } else {
            let (occur, tests) = self.term()?;
            self.terms += tests.len();
            if self.terms > MOST_TERMS {
                return Err(format!("the search text has more than {MOST_TERMS} terms"));
            }
            Node::of(tests.into_iter().map(|test| (occur, Node::Leaf(key, test))).collect())
        };
        let node = if is_known { node } else { Some(Node::Boolean(Vec::new())) };
        if !self.eat("^") {
            return Ok(node);
        }
        let boost =
            self.number()?.ok_or_else(|| self.fault(self.rest, "expected a number after `^`"))?;
        Ok(node.map(|node| Node::Boosted(boost, node.into())))
    }

    /// The tests that a term stands for, and whether all or any must hold.
    fn term(&mut self) -> Result<(Occur, Vec<Test>)> {
        let (start, analyzer) = (self.rest.trim_start(), self.analyzer);
        if self.eat("\"") {
            let words = analyzer.words(&self.quoted(start)?);
            let slop = if self.eat("~") { self.number()? } else { None };
            self.terms += words.len().saturating_sub(1);
            let phrase = Test::phrase(&words, slop.unwrap_or_default().min(255.0) as u32);
            return Ok((Occur::Must, Vec::from_iter(phrase)));
        }
        if self.eat("[") || self.eat("{") {
            return Ok((Occur::Must, vec![self.range(start)?]));
        }
        if self.eat("/") {
            let regex = self.rest;
            self.until(|c| c == '/', ['*', '?'])?;
            let regex = regex[..regex.len() - self.rest.len()].replace("\\/", "/");
            if !self.eat("/") {
                return Err(
                    self.fault(start, "this `/` starts a regular expression that does not end")
                );
            }
            let is_caseless = analyzer.normalized("A") == "a";
            let test = Test::pattern(&format!("{}{regex}", if is_caseless { "(?i)" } else { "" }));
            return Ok((Occur::Must, vec![test.map_err(|why| self.fault(start, &why))?]));
        }
        let is_operator =
            self.operator(&["AND", "&&", "OR", "||", "NOT"]) || start.starts_with(['+', '-']);
        let word = self.word()?;
        if is_operator || word.is_empty() {
            return Err(self.fault(start, "expected a word, a phrase or `(`"));
        }
        let fuzziness = if self.eat("~") { Some(self.number()?) } else { None };
        if word.contains([ANY_TEXT, ANY_CHARACTER]) {
            let tests = Test::of_wildcards(&analyzer, &word);
            return Ok((Occur::Must, tests.map_err(|why| self.fault(start, &why))?));
        }
        let Some(fuzziness) = fuzziness else {
            return Ok((Occur::Should, Test::of_word(&analyzer, &word)));
        };
        let fuzzy = |test| match test {
            Test::Phrase(mut words, _) if words.len() == 1 && !words[0].1.is_empty() => {
                let (word, fuzziness) = (words.remove(0).1, fuzziness.unwrap_or(2.0));
                // A fraction is the share of the word that must stay.
                let is_share = fuzziness > 0.0 && fuzziness < 1.0;
                let length = word.chars().count() as f32;
                let edits = if is_share { (1.0 - fuzziness) * length } else { fuzziness };
                Test::Fuzzy(word, edits.min(2.0).min(length - 1.0) as u8)
            }
            other => other,
        };
        Ok((Occur::Should, Test::of_word(&analyzer, &word).into_iter().map(fuzzy).collect()))
    }

    /// What follows the bracket that a range starts with.
    fn range(&mut self, start: &str) -> Result<Test> {
        let end = |parser: &mut Self| -> Result<Option<String>> {
            let at = parser.rest.trim_start();
            let text = match parser.eat("\"") {
                true => parser.quoted(at)?,
                false => parser.until(|c| c.is_whitespace() || "]}".contains(c), ['*', '?'])?,
            };
            Ok((text != "*" || !at.starts_with('*')).then(|| parser.analyzer.normalized(&text)))
        };
        let (low, has_to, high) = (end(self)?, self.eat("TO"), end(self)?);
        let has_high = self.eat("]");
        if !has_to || !(has_high || self.eat("}")) {
            return Err(self.fault(start, "expected a range such as [a TO b]"));
        }
        let bound = |text: Option<String>, is_included| match text {
            None => Bound::Unbounded,
            Some(text) if is_included => Bound::Included(text),
            Some(text) => Bound::Excluded(text),
        };
        let low = bound(low.or(Some(String::new())), start.starts_with('['));
        Ok(Test::Range(low, bound(high, has_high)))
    }
}
