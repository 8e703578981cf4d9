//! Running a query on tantivy, with the BM25 statistics of all segments together.

use tantivy::query::{
    AllQuery, Bm25StatisticsProvider, BooleanQuery, BoostQuery, ConstScoreQuery, EnableScoring,
    FuzzyTermQuery, InvertedIndexRangeQuery, PhraseQuery, Query, RegexQuery, TermQuery,
};
use tantivy::schema::{Field, IndexRecordOption};
use tantivy::{Score, Term};

use super::analysis::{stem, stemmings};
use super::query::{Node, Occur, Test, TextQuery};
use super::{TextSegment, stems_of, words_of};
use crate::error::Result;
use crate::search::hits::{Best, Hit};
use crate::search::segment::Documents;
use crate::search::{KeepGoing, Searcher, failure, go_on};

/// A search asks whether to go on after so many documents.
const SCORED: u32 = 1 << 14;

struct Statistics<'a>(&'a [(&'a TextSegment, &'a Documents)]);

impl Bm25StatisticsProvider for Statistics<'_> {
    fn total_num_tokens(&self, field: Field) -> tantivy::Result<u64> {
        self.0.iter().map(|(segment, _)| segment.searcher.total_num_tokens(field)).sum()
    }

    fn total_num_docs(&self) -> tantivy::Result<u64> {
        self.0.iter().map(|(segment, _)| segment.searcher.total_num_docs()).sum()
    }

    fn doc_freq(&self, term: &Term) -> tantivy::Result<u64> {
        self.0.iter().map(|(segment, _)| segment.searcher.doc_freq(term)).sum()
    }
}

/// Makes tantivy's queries, given the number of keys and the languages that have stems.
struct Lowering {
    keys: usize,
    stemmings: u32,
}

fn any(mut queries: Vec<Box<dyn Query>>) -> Box<dyn Query> {
    if queries.len() == 1 { queries.remove(0) } else { Box::new(BooleanQuery::union(queries)) }
}

fn phrase(field: Field, words: impl Iterator<Item = (usize, String)>, slop: u32) -> Box<dyn Query> {
    let mut terms =
        Vec::from_iter(words.map(|(at, word)| (at, Term::from_field_text(field, &word))));
    match terms.len() {
        1 => Box::new(TermQuery::new(terms.remove(0).1, IndexRecordOption::WithFreqs)),
        _ => Box::new(PhraseQuery::new_with_offset_and_slop(terms, slop)),
    }
}

impl Lowering {
    /// Queries of which any may hold. tantivy skips the documents that cannot be among the best only if they are
    /// all in one list.
    fn alternatives(&self, node: &Node) -> Vec<Box<dyn Query>> {
        match node {
            Node::All => vec![Box::new(AllQuery)],
            Node::Boosted(boost, node) => {
                let boosted = |query| Box::new(BoostQuery::new(query, *boost)) as Box<dyn Query>;
                self.alternatives(node).into_iter().map(boosted).collect()
            }
            Node::Boolean(clauses) if clauses.iter().all(|clause| clause.0 == Occur::Should) => {
                clauses.iter().flat_map(|(_, node)| self.alternatives(node)).collect()
            }
            Node::Boolean(clauses) => {
                let clauses =
                    clauses.iter().map(|(occur, node)| (*occur, any(self.alternatives(node))));
                vec![Box::new(BooleanQuery::new(clauses.collect()))]
            }
            Node::Leaf(key, test) => {
                let keys = (0..self.keys).filter(|at| key.is_none_or(|key| key == *at));
                keys.flat_map(|key| self.tests(key, test)).collect()
            }
        }
    }

    fn tests(&self, key: usize, test: &Test) -> Vec<Box<dyn Query>> {
        let term = |word: &String| Term::from_field_text(words_of(key), word);
        match test {
            Test::Phrase(words, slop) => {
                let stemmed = stemmings(self.stemmings).map(|stemming| {
                    let stems = words.iter().map(|(at, word)| (*at, stem(stemming, word)));
                    phrase(stems_of(key), stems, *slop)
                });
                stemmed.chain([phrase(words_of(key), words.iter().cloned(), *slop)]).collect()
            }
            Test::Range(low, high) => {
                let [low, high] = [low, high].map(|bound| bound.as_ref().map(term));
                vec![Box::new(InvertedIndexRangeQuery::new(low, high))]
            }
            Test::Pattern(regex) => {
                vec![Box::new(RegexQuery::from_regex(regex.clone(), words_of(key)))]
            }
            // A word that is nearer meets more of these, and so scores higher.
            Test::Fuzzy(word, edits) => {
                let near = (1..=*edits).map(|edits| {
                    let query = Box::new(FuzzyTermQuery::new(term(word), edits, true));
                    Box::new(ConstScoreQuery::new(query, 0.5)) as Box<dyn Query>
                });
                near.chain([phrase(words_of(key), [(0, word.clone())].into_iter(), 0)]).collect()
            }
        }
    }
}

impl Searcher {
    /// So many of the objects that meet a query, the best first.
    pub fn find(
        &self,
        query: &TextQuery,
        wanted: usize,
        keep_going: KeepGoing<'_>,
    ) -> Result<Vec<Hit>> {
        let segments = self.segments::<TextSegment>()?;
        let (Some(root), Some((first, _))) = (&query.root, segments.first()) else {
            return Ok(Vec::new());
        };
        let stemmings = segments.iter().fold(0, |all, (segment, _)| all | segment.stemmings);
        let query = any(Lowering { keys: self.rule().keys.len(), stemmings }.alternatives(root));
        let statistics = Statistics(&segments);
        let scoring = EnableScoring::enabled_from_statistics_provider(&statistics, &first.searcher);
        let (weight, mut best) = (query.weight(scoring).map_err(failure)?, Best::new(wanted));
        for (segment, documents) in segments.iter().filter(|(_, documents)| documents.live > 0) {
            let (threshold, mut scored, mut goes_on) =
                (best.threshold.max(Score::MIN), 0_u32, true);
            let mut offer = |doc, score| {
                if documents.is_live(doc) {
                    best.offer(score, || documents.object(doc));
                }
                scored += 1;
                goes_on = goes_on && (scored % SCORED != 0 || keep_going());
                if goes_on { best.threshold.max(Score::MIN) } else { Score::MAX }
            };
            let reader = segment.searcher.segment_reader(0);
            weight.for_each_pruning(threshold, reader, &mut offer).map_err(failure)?;
            go_on(keep_going)?;
        }
        Ok(best.finish().into_iter().map(|(score, object)| Hit { object, score }).collect())
    }
}
