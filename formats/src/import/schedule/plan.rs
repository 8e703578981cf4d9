//! A look at the start of every file, before any is read: its format, and for a table its layout.
//!
//! That decides the order of the reading, and may decide the names.

use std::io::{self, Write};
use std::sync::{Arc, Mutex, OnceLock};

use encoding_rs::{Encoding, UTF_8};
use tempfile::NamedTempFile;
use triskel_ir::Names;

use crate::import::input::encoding::{Decoded, guess};
use crate::import::input::format::{self, Format};
use crate::import::input::lines::Splitter;
use crate::import::input::{self, HEAD, Opened, Progress, Reader, Source};
use crate::import::report::error::{Error, Fault, Place};
use crate::import::tables::{CsvOptions, Layout, Role, Table, infer_types};
use crate::import::{Options, SCRIPTS_APART, quad_model, wikidata};

/// What a file holds.
pub(crate) enum Content<'a> {
    Nothing,
    Table(Box<Table<'a>>),
    /// A quad-model file that a database wrote of itself, with that database's names.
    Dump(Names),
    Other(Format),
}

impl Options {
    fn role(&self, file: usize) -> Option<&Role> {
        self.roles.get(file)?.as_ref()
    }
}

/// Where a file's text is to be had.
enum Text<'a> {
    /// It can be opened again.
    File(&'a Source),
    /// It is a stream that has been opened.
    Open(Mutex<Reader<'a>>),
    /// It is a stream that has been copied, since a table may be read twice.
    Copied(NamedTempFile),
}

impl<'a> Text<'a> {
    /// Only a table's text can be had more than once.
    fn open(&self, progress: Progress<'a>) -> Result<Reader<'a>, Fault> {
        Ok(match self {
            Self::File(source) => input::open(source, progress)?.text,
            Self::Copied(file) => Box::new(file.reopen()?),
            Self::Open(reader) => input::take(reader),
        })
    }
}

pub(crate) struct Planned<'a> {
    pub source: &'a Source,
    pub content: Content<'a>,
    /// Its size in bytes, unless it is a stream.
    pub size: Option<u64>,
    /// The start of its text.
    pub head: Vec<u8>,
    /// The encoding of its text, if it is in a format that does not say, and a mark or a flag does.
    pub encoding: Option<&'static Encoding>,
    /// Whether it is APOC's JSON, and has a relationship before any node.
    pub starts_with_edges: bool,
    text: Arc<Text<'a>>,
}

fn quiet(_: u64) -> io::Result<()> {
    Ok(())
}

/// Copies a text to a file, unless it has a line that no reader would take.
fn copy(text: Reader<'_>) -> Result<NamedTempFile, Fault> {
    let (mut file, mut buffer) = (NamedTempFile::new()?, Vec::new());
    let mut parts = Splitter::new(text, |_| true);
    while let Some(length) = parts.next(&mut buffer, HEAD)? {
        file.write_all(&buffer[..length])?;
    }
    Ok(file)
}

impl<'a> Planned<'a> {
    fn new(
        source: &'a Source,
        role: Option<&Role>,
        options: &Options,
        progress: Progress<'a>,
    ) -> Result<Self, Fault> {
        let size = source.size()?;
        let Opened { mut head, text: reader, is_marked } =
            input::open(source, if size.is_some() { &quiet } else { progress })?;
        let encoding = if is_marked { Some(UTF_8) } else { options.csv.encoding() };
        let is_wide = encoding.is_some_and(|encoding| !encoding.is_ascii_compatible());
        if !is_wide && head.iter().take(4).any(|byte| *byte == 0) {
            let cause =
                "it looks like UTF-32, or UTF-16 without a byte-order mark; convert it to UTF-8";
            return Err(Fault::invalid(cause));
        }
        let format =
            role.map_or_else(|| format::detect(source, &head, options), |_| Ok(Format::Table));
        let content = match format? {
            Format::Cypher => return Err(Fault::Unsupported(SCRIPTS_APART.to_owned())),
            _ if head.is_empty() && role != Some(&Role::MoreRows) => Content::Nothing,
            format if !format.is_rdf() && (options.graph.is_some() || options.only_rdf) => {
                return Err(Fault::Unsupported(
                    "it is not RDF, and only RDF can go into a graph of a dataset".into(),
                ));
            }
            Format::QuadModel if let Some(names) = quad_model::names_of_dump(&head) => {
                Content::Dump(names)
            }
            format => Content::Other(format),
        };
        let text = match content {
            _ if size.is_some() => Text::File(source),
            Content::Other(Format::Table) => Text::Copied(copy(reader)?),
            _ => Text::Open(Mutex::new(reader)),
        };
        let first = |word: &[u8]| memchr::memmem::find(&head, word).unwrap_or(head.len());
        let starts_with_edges = matches!(content, Content::Other(Format::Apoc))
            && first(b"\"relationship\"") < first(b"\"node\"");
        if !matches!(content, Content::Other(Format::RdfXml | Format::Table)) {
            head = Vec::new();
        }
        Ok(Self { source, content, size, head, encoding, starts_with_edges, text: Arc::new(text) })
    }

    pub fn open(&self, progress: Progress<'a>) -> Result<Reader<'a>, Fault> {
        self.text.open(progress)
    }

    /// Whether it lists nodes by their ids. Such files are read in order, before any table of edges.
    pub fn lists_nodes(&self) -> bool {
        match &self.content {
            Content::Table(table) => !table.layout.header.is_of_edges,
            other => matches!(other, Content::Other(format) if format.is_document()),
        }
    }
}

/// Finds the layouts of the tables. Those have keys, so the namespace must be settled.
fn lay_out<'a>(
    files: &mut [Planned<'a>],
    options: &Arc<Options>,
    progress: Progress<'a>,
) -> Result<(), Error> {
    for at in 0..files.len() {
        let Content::Other(Format::Table) = files[at].content else { continue };
        let (head, role) = (std::mem::take(&mut files[at].head), options.role(at));
        let encoding = files[at].encoding.unwrap_or_else(|| guess(&head));
        let layout = match (role, files[..at].last().map(|file| &file.content)) {
            (Some(Role::MoreRows), Some(Content::Table(first))) => Ok(first.layout.continued()),
            (Some(Role::MoreRows), _) => {
                Err((None, Fault::invalid("the file before it has no header")))
            }
            // The head may end inside a character. A broken one is found when the rows are read.
            _ => {
                Layout::of(encoding.decode_without_bom_handling(&head).0.as_bytes(), role, options)
                    .map_err(|(line, fault)| (Some(line), fault))
            }
        };
        let file = files[at].source.to_string();
        let layout = layout.map_err(|(line, fault)| fault.at(Place { file, line }))?;
        let (text, given) = (files[at].text.clone(), files[at].encoding);
        // A scan is no progress, but it can be stopped.
        let reopen = Box::new(move || {
            let text =
                input::watched(text.open(&quiet)?, move |read| read.and_then(|_| progress(0)));
            Ok(Decoded::new(text, given))
        });
        let (options, quoting, localized) = (options.clone(), OnceLock::new(), OnceLock::new());
        files[at].content =
            Content::Table(Box::new(Table { layout, options, reopen, quoting, localized }));
    }
    Ok(())
}

/// Fails if a flag names a column that no table has.
fn check_columns(files: &[Planned], options: &CsvOptions) -> Result<(), Error> {
    let CsvOptions { id, source, target, label_column, type_column, .. } = options;
    let flags = ["--id", "--source", "--target", "--label-column", "--type-column"];
    let has = |file: &Planned, value: &String| matches!(&file.content, Content::Table(it) if it.layout.header.chosen.contains(value));
    for (flag, values) in flags.into_iter().zip([id, source, target, label_column, type_column]) {
        let is_unused =
            |value: &&String| *value != "none" && !files.iter().any(|it| has(it, value));
        if let Some((value, file)) = values.iter().find(is_unused).zip(files.first()) {
            let cause = format!("no table with a plain header has the column `{value}` for {flag}");
            return Err(
                Fault::Invalid(cause).at(Place { file: file.source.to_string(), line: None })
            );
        }
    }
    Ok(())
}

/// Looks at every source, and gives the options with the names under which they are to be read.
pub(crate) fn plan<'a>(
    sources: &'a [Source],
    options: &Options,
    progress: Progress<'a>,
) -> Result<(Vec<Planned<'a>>, Arc<Options>), Error> {
    let mut files: Vec<Planned> = Vec::new();
    let mut options = options.clone();
    for (at, source) in sources.iter().enumerate() {
        let file = Planned::new(source, options.role(at), &options, progress);
        let file =
            file.map_err(|fault| fault.at(Place { file: source.to_string(), line: None }))?;
        let namespace = match &file.content {
            Content::Dump(names) => Some(names.namespace()),
            Content::Other(Format::Wikidata) => Some(wikidata::ENTITY),
            _ => None,
        };
        if let Some(namespace) = namespace.filter(|_| options.is_namespace_open) {
            let old = std::mem::replace(&mut options.names, Names::new(namespace));
            old.prefixes()
                .iter()
                .for_each(|prefix| options.names.set_prefix(&prefix.name, &prefix.iri));
            options.is_namespace_open = false;
        }
        files.push(file);
    }
    let options = Arc::new(options);
    lay_out(&mut files, &options, progress)?;
    check_columns(&files, &options.csv)?;
    let tables = files.iter_mut().filter_map(|file| match &mut file.content {
        Content::Table(table) => Some(&mut **table),
        _ => None,
    });
    infer_types(&mut Vec::from_iter(tables));
    Ok((files, options))
}
