//! Testing one text against a query without an index, and marking the words that it finds.

use std::cell::OnceCell;
use std::ops::{Range, RangeBounds};

use tantivy_fst::Automaton;

use super::analysis::{Stemming, Word, stem};
use super::query::{Node, Occur, Test, TextQuery};

/// What a query finds in one text.
pub struct TextMatch {
    /// Whether the text meets the whole query.
    pub is_match: bool,
    /// The words that are found, weighed against the text's length. It knows nothing of other texts.
    pub score: f32,
    /// Where those words are, in order. Characters that are words and touch are one span.
    pub spans: Vec<Range<usize>>,
}

struct Matcher<'a> {
    key: Option<usize>,
    words: &'a [Word],
    stemming: Option<Stemming>,
    stems: OnceCell<Vec<String>>,
    /// The places of the words that have been found.
    found: Vec<usize>,
}

impl TextQuery {
    /// Tests a text with its language tag, as a value of the key at some position or of any.
    pub fn test(&self, text: &str, tag: Option<&str>, key: Option<usize>) -> TextMatch {
        let (words, stemming) = (self.analyzer.words(text), self.analyzer.stemming(tag));
        let mut matcher =
            Matcher { key, words: &words, stemming, stems: OnceCell::new(), found: Vec::new() };
        let is_match = self.root.as_ref().is_some_and(|root| matcher.holds(root));
        let mut found = matcher.found;
        found.sort_unstable();
        found.dedup();
        let runs = found.chunk_by(|a, b| words[*a].bytes.end == words[*b].bytes.start);
        let span = |run: &[usize]| words[run[0]].bytes.start..words[run[run.len() - 1]].bytes.end;
        let score = (found.len().max(1) as f32 / words.len().max(1) as f32).sqrt();
        TextMatch { is_match, score, spans: runs.map(span).collect() }
    }
}

impl Matcher<'_> {
    fn holds(&mut self, node: &Node) -> bool {
        match node {
            Node::All => true,
            Node::Boosted(_, node) => self.holds(node),
            Node::Boolean(clauses) => {
                let (mut is_possible, mut has_any) = (true, false);
                for (occur, node) in clauses {
                    let (known, holds) = (self.found.len(), self.holds(node));
                    if *occur == Occur::MustNot {
                        self.found.truncate(known);
                        is_possible &= !holds;
                    } else {
                        is_possible &= holds || *occur == Occur::Should;
                        has_any |= holds;
                    }
                }
                is_possible && has_any
            }
            Node::Leaf(Some(key), _) if self.key.is_some_and(|own| own != *key) => false,
            Node::Leaf(_, test) => {
                let found = self.find(test);
                self.found.extend(&found);
                !found.is_empty()
            }
        }
    }

    fn find(&self, test: &Test) -> Vec<usize> {
        let each = |passes: &dyn Fn(&String) -> bool| {
            Vec::from_iter((0..self.words.len()).filter(|at| passes(&self.words[*at].text)))
        };
        match test {
            Test::Range(low, high) => each(&|word| (low.as_ref(), high.as_ref()).contains(&word)),
            Test::Pattern(regex) => each(&|word| {
                regex
                    .is_match(&word.bytes().fold(regex.start(), |at, byte| regex.accept(&at, byte)))
            }),
            Test::Fuzzy(wanted, edits) => each(&|word| {
                let edits = usize::from(*edits);
                word.chars().count().abs_diff(wanted.chars().count()) <= edits
                    && strsim::osa_distance(word, wanted) <= edits
            }),
            Test::Phrase(wanted, slop) => {
                let Some(stemming) = self.stemming else {
                    return self.phrase(wanted, *slop, |word| each(&|own| own == word));
                };
                let all = || self.words.iter().map(|word| stem(stemming, &word.text)).collect();
                let stems = self.stems.get_or_init(all);
                self.phrase(wanted, *slop, |word| {
                    let wanted = stem(stemming, word);
                    (0..stems.len()).filter(|at| stems[*at] == wanted).collect()
                })
            }
        }
    }

    /// The words of each occurrence of a phrase, given where a word occurs.
    fn phrase(
        &self,
        wanted: &[(usize, String)],
        slop: u32,
        places: impl Fn(&String) -> Vec<usize>,
    ) -> Vec<usize> {
        // For each of its words: where the phrase would start if that were in its place, and the word's own place.
        let mut starts = Vec::new();
        for (offset, word) in wanted {
            let start = |at: usize| (self.words[at].position as i64 - *offset as i64, at);
            if starts.push_mut(Vec::from_iter(places(word).into_iter().map(start))).is_empty() {
                return Vec::new();
            }
        }
        let mut firsts = Vec::from_iter(starts.iter().flatten().map(|start| start.0));
        firsts.sort_unstable();
        firsts.dedup();
        let occurrence = |first: i64| {
            let mut taken = Vec::new();
            for own in &starts {
                let later = &own[own.partition_point(|start| start.0 < first)..];
                let near = later.iter().take_while(|start| start.0 <= first + i64::from(slop));
                taken.push(near.map(|start| start.1).find(|at| slop == 0 || !taken.contains(at))?);
            }
            Some(taken)
        };
        firsts.into_iter().filter_map(occurrence).flatten().collect()
    }
}

/// How the words that a query finds are shown.
pub struct Snippet<'a> {
    /// What goes before and after each.
    pub marks: [&'a str; 2],
    /// About the most characters of the text that are shown.
    pub length: usize,
    /// Whether the text is escaped for HTML.
    pub is_html: bool,
}

impl Snippet<'_> {
    /// The part of a text that has the most of some spans, with those marked.
    pub fn of(&self, text: &str, spans: &[Range<usize>]) -> String {
        let shown = self.window(text, spans);
        let mut out = String::from(if shown.start > 0 { "…" } else { "" });
        let write = |out: &mut String, part: &str| {
            part.chars().for_each(|character| match character {
                '&' | '<' | '>' | '"' | '\'' if self.is_html => {
                    out.push_str(&format!("&#{};", u32::from(character)))
                }
                other => out.push(other),
            })
        };
        let mut at = shown.start;
        for span in spans.iter().filter(|span| shown.start <= span.start && span.end <= shown.end) {
            write(&mut out, &text[at..span.start]);
            out.push_str(self.marks[0]);
            write(&mut out, &text[span.clone()]);
            out.push_str(self.marks[1]);
            at = span.end;
        }
        write(&mut out, &text[at..shown.end]);
        out + if shown.end < text.len() { "…" } else { "" }
    }

    fn window(&self, text: &str, spans: &[Range<usize>]) -> Range<usize> {
        let characters = text.chars().count();
        if characters <= self.length {
            return 0..text.len();
        }
        let bytes = self.length.saturating_mul(text.len()) / characters;
        let reach = |at: usize| {
            at + spans[at..].partition_point(|span| span.end <= spans[at].start + bytes).max(1)
        };
        let first = (0..spans.len()).rev().max_by_key(|at| reach(*at) - at);
        let core = first.map_or(0..0, |at| spans[at].start..spans[reach(at) - 1].end);
        let spare = bytes.saturating_sub(core.len());
        let start = core.start.saturating_sub(spare / 2).min(text.len() - bytes);
        let (start, end) =
            (text.ceil_char_boundary(start), text.floor_char_boundary(start + bytes).max(core.end));
        // It starts and ends between words, if there are spaces.
        let before = text[start..core.start].find(' ').filter(|_| start > 0);
        let after = text[core.end..end].rfind(' ').filter(|_| end < text.len());
        before.map_or(start, |at| start + at + 1)..after.map_or(end, |at| core.end + at)
    }
}
