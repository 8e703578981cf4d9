//! The full-text index: a tantivy segment with a document for each object.
//!
//! Each key has two fields, one for its words and one for their stems. A segment's first block has a bit for each
//! language that it has stems of, and then the names of tantivy's files, a line each. Those are the other blocks.

mod analysis;
mod directory;
mod lucene;
mod matching;
mod query;
mod ranking;

use std::path::{Path, PathBuf};

pub use analysis::Analyzer;
pub use lucene::Fields;
pub use matching::{Snippet, TextMatch};
pub use query::TextQuery;
use tantivy::directory::{Directory, RamDirectory};
use tantivy::indexer::SingleSegmentIndexWriter;
use tantivy::schema::{Field, IndexRecordOption, Schema, TextFieldIndexing, TextOptions};
use tantivy::tokenizer::{PreTokenizedString, Token};
use tantivy::{Index, IndexSettings, ReloadPolicy, TantivyDocument};
use triskel_ir::vocabulary::{geo, xsd};
use triskel_ir::{TermRef, Value};

use super::blocks::Block;
use super::{Content, Progress, SecondaryIndex, SegmentBuilder, Values, failure};
use crate::dictionary::TermReader;
use crate::error::Result;
use crate::ids::{Class, Id};
use directory::ReadOnlyDirectory;

/// A segment is built in memory, so it ends once that takes so many bytes.
const MOST_BYTES: usize = 256 << 20;
/// The datatypes of XSD that hold text.
const TEXTS: [&str; 6] = ["normalizedString", "token", "language", "Name", "NCName", "anyURI"];
/// Between two values of a key there are so many positions, so that no phrase spans both.
const GAP: usize = 256;
const META: &str = "meta.json";

/// Calls `visit` with each text that a value has, and its tag: its own, or those of a list's members.
pub fn each_text(value: &Value, visit: &mut dyn FnMut(&Value, &str, Option<&str>)) {
    if let Value::List(members) = value {
        return members.iter().for_each(|member| each_text(member, visit));
    }
    match value.as_term(&mut String::new()) {
        Some(TermRef::String(text)) => visit(value, text, None),
        Some(TermRef::Tagged { text, tag }) => visit(value, text, Some(tag)),
        Some(TermRef::Typed { lexical, datatype })
            if datatype.strip_prefix(xsd::NAMESPACE).is_none_or(|local| TEXTS.contains(&local))
                && datatype != geo::WKT_LITERAL =>
        {
            visit(value, lexical, None)
        }
        _ => {}
    }
}

fn words_of(key: usize) -> Field {
    Field::from_field_id(2 * key as u32)
}

fn stems_of(key: usize) -> Field {
    Field::from_field_id(2 * key as u32 + 1)
}

pub(super) struct TextIndex {
    analyzer: Analyzer,
    keys: usize,
}

struct TextSegment {
    searcher: tantivy::Searcher,
    /// A bit for each language that it has stems of.
    stemmings: u32,
}

struct Builder {
    analyzer: Analyzer,
    directory: RamDirectory,
    writer: SingleSegmentIndexWriter,
    stemmings: u32,
}

impl TextIndex {
    pub fn new(analyzer: Analyzer, keys: usize) -> Self {
        Self { analyzer, keys }
    }
}

impl SecondaryIndex for TextIndex {
    fn label(&self) -> &'static str {
        "text"
    }

    fn group(&self, values: &Values, terms: &mut TermReader) -> Result<Option<usize>> {
        let mut has_text = false;
        for id in values.iter().flatten() {
            has_text |= matches!(id.class(), Class::String | Class::Tagged);
            if !has_text && matches!(id.class(), Class::Typed | Class::List) {
                each_text(&terms.value(*id)?, &mut |_, _, _| has_text = true);
            }
        }
        Ok(has_text.then_some(0))
    }

    fn can_extend(&self) -> bool {
        false
    }

    fn finishing_share(&self) -> f64 {
        0.1
    }

    fn builder(
        &self,
        _: usize,
        documents: usize,
        _: Option<&Content>,
    ) -> Result<Box<dyn SegmentBuilder>> {
        let indexing =
            TextFieldIndexing::default().set_index_option(IndexRecordOption::WithFreqsAndPositions);
        let (mut schema, options) =
            (Schema::builder(), TextOptions::default().set_indexing_options(indexing));
        for (key, part) in (0..self.keys).flat_map(|key| [(key, "words"), (key, "stems")]) {
            schema.add_text_field(&format!("{part}_{key}"), options.clone());
        }
        let settings =
            IndexSettings { docstore_compress_dedicated_thread: false, ..Default::default() };
        // The budget only sizes the first table of words.
        let (directory, budget) =
            (RamDirectory::create(), (documents * 512).clamp(1 << 16, 1 << 26));
        let index = Index::builder().schema(schema.build()).settings(settings);
        let writer =
            index.single_segment_index_writer(directory.clone(), budget).map_err(failure)?;
        Ok(Box::new(Builder { analyzer: self.analyzer, directory, writer, stemmings: 0 }))
    }

    fn open(&self, _: usize, documents: usize, blocks: Vec<Block>) -> Result<Box<Content>> {
        let malformed = || failure("a segment of texts is malformed");
        let (head, files) = blocks.split_first().ok_or_else(malformed)?;
        let (stemmings, names) = head.split_first_chunk().ok_or_else(malformed)?;
        let names = str::from_utf8(names).map_err(failure)?.lines().map(PathBuf::from);
        let files = names.zip(files.iter().cloned()).collect::<std::collections::HashMap<_, _>>();
        let index = Index::open(ReadOnlyDirectory(files.into())).map_err(failure)?;
        let reader = index.reader_builder().reload_policy(ReloadPolicy::Manual).try_into();
        let searcher = reader.map_err(failure)?.searcher();
        let fields = searcher.schema().num_fields();
        match searcher.segment_readers() {
            [only] if (only.max_doc() as usize, fields) == (documents, 2 * self.keys) => {
                Ok(Box::new(TextSegment { searcher, stemmings: u32::from_le_bytes(*stemmings) }))
            }
            _ => Err(malformed()),
        }
    }
}

impl Builder {
    /// The tokens of the words and of the stems in some values of one key.
    fn tokens(&mut self, values: &[Id], terms: &mut TermReader) -> Result<[Vec<Token>; 2]> {
        let ([mut words, mut stems], mut first) = ([Vec::new(), Vec::new()], 0);
        for id in values.iter().filter(|id| id.class().section().is_some()) {
            each_text(&terms.value(*id)?, &mut |_, text, tag| {
                let (stemming, start) = (self.analyzer.stemming(tag), first);
                self.stemmings |= stemming.map_or(0, |stemming| 1 << stemming);
                for word in self.analyzer.words(text) {
                    let position = start + word.position;
                    let token = |text| Token {
                        offset_from: 0,
                        offset_to: 0,
                        position,
                        text,
                        position_length: 1,
                    };
                    stems.extend(
                        stemming.map(|stemming| token(analysis::stem(stemming, &word.text))),
                    );
                    words.push(token(word.text));
                    first = position + 1 + GAP;
                }
            });
        }
        Ok([words, stems])
    }
}

impl SegmentBuilder for Builder {
    fn add(&mut self, values: &Values, terms: &mut TermReader) -> Result<bool> {
        let mut document = TantivyDocument::default();
        for (key, values) in values.iter().enumerate() {
            let fields =
                [words_of(key), stems_of(key)].into_iter().zip(self.tokens(values, terms)?);
            for (field, tokens) in fields.filter(|(_, tokens)| !tokens.is_empty()) {
                document.add_pre_tokenized_text(
                    field,
                    PreTokenizedString { text: String::new(), tokens },
                );
            }
        }
        self.writer.add_document(document).map_err(failure)?;
        Ok(self.writer.mem_usage() < MOST_BYTES)
    }

    fn finish(self: Box<Self>, _: bool, _: Progress<'_>) -> Result<Vec<Block>> {
        let mut names = self.writer.finalize().map_err(failure)?.directory().list_managed_files();
        names.insert(META.into());
        let (mut head, mut files) = (self.stemmings.to_le_bytes().to_vec(), Vec::new());
        for name in names.iter().map(PathBuf::as_path).map(Path::to_string_lossy) {
            head.extend(name.bytes().chain(*b"\n"));
            let file = self.directory.open_read(Path::new(&*name)).map_err(failure)?;
            files.push(file.read_bytes().map_err(failure)?);
        }
        Ok([Block::new(head)].into_iter().chain(files).collect())
    }
}
