//! Secondary indexes: full text and vectors.
//!
//! Such an index is a list of immutable *segments*. A segment has a *document* for each of some objects, and a
//! bitmap of those that have since been deleted. A generation's segments hold exactly what its trees do.
//!
//! A write does nothing here. Two states differ in some objects, and [`update`] turns the segments of one into
//! those of the other: it deletes those objects' documents, and adds what they have now as a new segment.
//! Compaction and import do that with files. A search does it in memory, for the changes that are still in the
//! log or in its own transaction. So rollback, recovery and backup need no code of their own.

mod blocks;
mod hits;
mod index;
mod scope;
mod searcher;
mod segment;
mod text;
mod update;
mod vector;

use std::any::Any;

pub use hits::Hit;
pub use index::SearchSize;
pub(crate) use index::{Populating, SearchIndex, updated};
pub use searcher::Searcher;
pub use text::{Analyzer, Fields, Snippet, TextMatch, TextQuery, each_text};
use triskel_ir::{Rule, RuleKind, Search};
pub use vector::{Breadth, StoredVectors, Vector, VectorRef};

use crate::dictionary::TermReader;
use crate::error::{Error, Result};
use crate::ids::Id;
use blocks::Block;

/// Asked now and then during long work, which ends with [`Error::Interrupted`] if it says no.
pub type KeepGoing<'a> = &'a (dyn Fn() -> bool + Sync);

/// Is told what share of some work is done, and may end it with an error.
type Progress<'a> = &'a (dyn Fn(f64) -> Result<()> + Sync);

/// An object's values for each key of an index.
type Values = [Vec<Id>];

/// What a kind of index makes of a segment's blocks.
type Content = dyn Any + Send + Sync;

/// A kind of secondary index. It only builds and opens segments.
trait SecondaryIndex: Sync {
    /// What its files are called.
    fn label(&self) -> &'static str;

    /// Whether an object with these values has a document, and if so, which documents can share its segment.
    fn group(&self, values: &Values, terms: &mut TermReader) -> Result<Option<usize>>;

    /// Whether adding to a copy of a segment is much cheaper than building it again.
    fn can_extend(&self) -> bool;

    /// The share of a build that [`SegmentBuilder::finish`] takes.
    fn finishing_share(&self) -> f64;

    /// Starts a segment for about so many documents of a group, which follow those of `base`.
    fn builder(
        &self,
        group: usize,
        documents: usize,
        base: Option<&Content>,
    ) -> Result<Box<dyn SegmentBuilder>>;

    /// Opens the blocks that a builder has made of so many documents.
    fn open(&self, group: usize, documents: usize, blocks: Vec<Block>) -> Result<Box<Content>>;
}

trait SegmentBuilder {
    /// Adds the next document, and tells whether there is room for another.
    fn add(&mut self, values: &Values, terms: &mut TermReader) -> Result<bool>;

    /// Its blocks. A segment that does not last is needed at once, and may be slower to search.
    fn finish(self: Box<Self>, lasts: bool, progress: Progress<'_>) -> Result<Vec<Block>>;
}

fn kind_of(rule: &Rule) -> Result<Box<dyn SecondaryIndex + Send>> {
    Ok(match &rule.kind {
        RuleKind::Search(Search::FullText(options)) => {
            let analyzer = Analyzer::named(&options.analyzer).map_err(Error::Search)?;
            Box::new(text::TextIndex::new(analyzer, rule.keys.len()))
        }
        RuleKind::Search(Search::Vector(options)) => Box::new(vector::VectorIndex(*options)),
        _ => return Err(failure("it is of no kind that can be searched")),
    })
}

fn failure(error: impl ToString) -> Error {
    Error::Search(error.to_string())
}

fn go_on(keep_going: KeepGoing<'_>) -> Result<()> {
    if keep_going() { Ok(()) } else { Err(Error::Interrupted) }
}
