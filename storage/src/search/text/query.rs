//! A full-text query, with its words as the index has them.

use std::ops::Bound;
use std::sync::Arc;

pub(super) use tantivy::query::Occur;
use tantivy_fst::Regex;

use super::analysis::{Analyzer, Word};

/// In a word of a query, the wildcards `*` and `?` that are not escaped. No text is expected to have these.
pub(super) const ANY_TEXT: char = '\u{1}';
pub(super) const ANY_CHARACTER: char = '\u{2}';
const WILDCARDS: [char; 2] = [ANY_TEXT, ANY_CHARACTER];

/// A query in Lucene's syntax that has been read.
pub struct TextQuery {
    pub(super) analyzer: Analyzer,
    /// Nothing is left of a query that has only stop words or punctuation.
    pub(super) root: Option<Node>,
}

#[derive(Clone)]
pub(super) enum Node {
    All,
    Boolean(Vec<(Occur, Node)>),
    Boosted(f32, Box<Node>),
    /// A test of the words of one key, by its position, or of any.
    Leaf(Option<usize>, Test),
}

#[derive(Clone)]
pub(super) enum Test {
    /// One word or several, each with its position, and how far they may be from that in all.
    Phrase(Vec<(usize, String)>, u32),
    Range(Bound<String>, Bound<String>),
    Pattern(Arc<Regex>),
    /// A word, and how many edits away from it another may be.
    Fuzzy(String, u8),
}

impl Test {
    pub fn phrase<'a>(words: impl IntoIterator<Item = &'a Word>, slop: u32) -> Option<Self> {
        let words =
            Vec::from_iter(words.into_iter().map(|word| (word.position, word.text.clone())));
        (!words.is_empty()).then_some(Self::Phrase(words, slop))
    }

    /// What a word of a query stands for. An analyzer may cut it into several, of which any may be found. Of
    /// characters that are words, any two neighbours may be.
    pub fn of_word(analyzer: &Analyzer, text: &str) -> Vec<Self> {
        let words = analyzer.words(text);
        let runs = words.chunk_by(|a, b| a.is_glyph && b.is_glyph && a.bytes.end == b.bytes.start);
        let parts = runs.flat_map(|run| run.windows(run.len().min(2)));
        parts.filter_map(|part| Self::phrase(part, 0)).collect()
    }

    pub fn pattern(regex: &str) -> Result<Self, String> {
        Regex::new(regex).map(|regex| Self::Pattern(regex.into())).map_err(|error| {
            let reason = error.to_string();
            format!("this pattern cannot be used ({})", reason.lines().last().unwrap_or_default())
        })
    }

    /// What a word with wildcards stands for. An analyzer may cut it into several, of which all must be found.
    pub fn of_wildcards(analyzer: &Analyzer, text: &str) -> Result<Vec<Self>, String> {
        let (mut tests, mut glyphs) = (Vec::new(), Vec::new());
        let spans = analyzer.spans(&text.replace(WILDCARDS, "x"));
        for (position, (bytes, is_glyph)) in spans.iter().cloned().enumerate() {
            let word = analyzer.normalized(&text[bytes]);
            if is_glyph {
                glyphs.push((position, word));
                continue;
            }
            tests
                .extend((!glyphs.is_empty()).then(|| Self::Phrase(std::mem::take(&mut glyphs), 0)));
            let start = word.trim_end_matches(ANY_TEXT);
            if !word.contains(WILDCARDS) {
                tests.extend(analyzer.kept(word).map(|word| Self::Phrase(vec![(0, word)], 0)));
            } else if word.trim_matches(WILDCARDS).is_empty() && spans.len() > 1 {
                continue;
            } else if !start.contains(WILDCARDS) {
                let end = format!("{start}{}", char::MAX);
                tests.push(Self::Range(Bound::Included(start.to_owned()), Bound::Included(end)));
            } else {
                let parts = word.chars().map(|character| match character {
                    ANY_TEXT => "(?s:.*)".to_owned(),
                    ANY_CHARACTER => "(?s:.)".to_owned(),
                    other => format!("\\x{{{:x}}}", u32::from(other)),
                });
                tests.push(Self::pattern(&parts.collect::<String>())?);
            }
        }
        tests.extend((!glyphs.is_empty()).then_some(Self::Phrase(glyphs, 0)));
        Ok(tests)
    }
}

impl Node {
    /// The one of some clauses, or all of them together.
    pub fn of(mut clauses: Vec<(Occur, Self)>) -> Option<Self> {
        match &clauses[..] {
            [] | [(Occur::Should | Occur::Must, _)] => clauses.pop().map(|only| only.1),
            _ => Some(Self::Boolean(clauses)),
        }
    }

    /// A query that finds every object of which one value of one key meets this one, and perhaps others.
    fn loosened(&self, key: usize) -> Self {
        match self {
            Self::All => Self::All,
            Self::Boosted(boost, node) => Self::Boosted(*boost, node.loosened(key).into()),
            Self::Boolean(clauses) => {
                let wanted = clauses.iter().filter(|clause| clause.0 != Occur::MustNot);
                Self::Boolean(wanted.map(|(occur, node)| (*occur, node.loosened(key))).collect())
            }
            Self::Leaf(Some(own), _) if *own != key => Self::Boolean(Vec::new()),
            Self::Leaf(_, Test::Phrase(words, 1..)) => {
                let word =
                    |word: &(_, _)| Self::Leaf(Some(key), Test::Phrase(vec![word.clone()], 0));
                Self::Boolean(words.iter().map(|one| (Occur::Must, word(one))).collect())
            }
            Self::Leaf(_, test) => Self::Leaf(Some(key), test.clone()),
        }
    }
}

impl TextQuery {
    /// A query that finds every object of which one value of a key meets this one by itself, and perhaps others.
    pub fn for_single_values(&self, key: usize) -> Self {
        Self { analyzer: self.analyzer, root: self.root.as_ref().map(|root| root.loosened(key)) }
    }
}
