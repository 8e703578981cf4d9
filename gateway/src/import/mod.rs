//! Joins the importers to the bulk builder.

pub(crate) mod expansion;
#[cfg(feature = "server")]
pub mod flags;
#[cfg(feature = "server")]
pub(crate) mod received;
mod rejects;
pub(crate) mod scripts;
#[cfg(feature = "server")]
pub(crate) mod upload;

use std::io;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, PoisonError};

use educe::Educe;
use triskel_formats::import::{self as formats, Known, Lookup, Source, check_iri};
use triskel_ir::{Names, TermRef};
use triskel_storage::{Edit, Import, Index, Snapshot, Summary};

use crate::background::CancellableReader;
use crate::lock::LockWait;
use crate::remote::{self, Outside};
use crate::{Cancel, Database, Error, ErrorKind, QueryOptions, Result};

pub use triskel_formats::import::CsvOptions;

type Observer = Arc<dyn Fn(ImportProgress<'_>) + Send + Sync>;

/// How to import files. Start from [`ImportOptions::default`].
#[derive(Clone, Educe)]
#[educe(Debug, Default)]
#[non_exhaustive]
pub struct ImportOptions {
    /// `ntriples`, `nquads`, `turtle`, `trig`, `rdfxml`, `jsonld`, `qm`, `csv`, `graphml`, `gexf`,
    /// `gml`, `nodelink`, `apoc`, `wikidata` or `cypher`. By default each file's name or content tells.
    pub format: Option<String>,
    /// The IRI against which relative IRIs are resolved.
    pub base: Option<String>,
    /// The named graph for the triples that the files put in none.
    pub graph: Option<String>,
    /// The prefixes of the URLs from which JSON-LD's remote contexts and a script's LOAD CSV may read.
    pub allowed_urls: Vec<String>,
    /// The folders in which a script's LOAD CSV looks for files.
    pub import_dirs: Vec<PathBuf>,
    /// What plain names start with. It is fixed when a database is created.
    pub namespace: Option<String>,
    /// Prefixes and their IRIs, which win over those that the files declare.
    pub prefixes: Vec<(String, String)>,
    /// Whether to skip and count the bad lines of line-based formats.
    pub lenient: bool,
    /// Whether to skip and count the nodes that have the id of an earlier one, and not merge them.
    pub skip_duplicate_nodes: bool,
    /// Whether to skip and count the edges that have a missing end.
    pub skip_bad_relationships: bool,
    /// Whether to make the missing ends of edges.
    pub create_missing_nodes: bool,
    /// A file for the skipped records, a line of JSON each. It is made only if there is one.
    pub rejects: Option<PathBuf>,
    /// Further files, which are CSV, and how to read all CSV.
    pub csv: CsvOptions,
    /// About how many bytes of memory to use.
    #[educe(Default = 2_000_000_000)]
    pub memory: usize,
    /// Is called from any of the import's threads as it advances.
    #[educe(Debug(ignore))]
    pub progress: Option<Observer>,
    /// Stops the import from another thread, and leaves the database as it was.
    pub cancel: Cancel,
    /// What gets the skipped records, in place of a file.
    #[educe(Debug(ignore))]
    pub(crate) reject: Option<formats::Rejects>,
    /// What a script's statements start from. In a server it has the database's names and the shared limits.
    pub(crate) statements: QueryOptions,
}

/// How far an import has come.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum ImportProgress<'a> {
    /// The files are being read.
    Reading {
        /// The bytes read so far, before decompression.
        done: u64,
        /// The bytes in all, unless some input is a stream.
        total: Option<u64>,
    },
    /// The files are read, and the phase of this name has started.
    Building(&'a str),
}

/// What a database holds after an import, and what the import left out.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct ImportSummary {
    /// The nodes in the database.
    pub nodes: u64,
    /// The edges in the database. Each RDF triple is one.
    pub edges: u64,
    /// The labels on its nodes and edges.
    pub labels: u64,
    /// The properties of its nodes and edges.
    pub properties: u64,
    /// The bad records that were skipped.
    pub skipped: u64,
    /// The first skipped lines, what was left out, and readings that are a guess.
    pub warnings: Vec<String>,
    /// How the files were read where they do not say that themselves, such as the types of columns.
    pub notes: Vec<String>,
}

impl ImportSummary {
    fn new(Summary { nodes, edges, labels, properties }: Summary, warnings: Vec<String>) -> Self {
        Self { nodes, edges, labels, properties, skipped: 0, warnings, notes: Vec::new() }
    }
}

/// Adds sources to a database: all of them, or nothing.
pub(crate) fn extend(
    database: &Database,
    mut sources: Vec<Source>,
    options: &ImportOptions,
) -> Result<ImportSummary> {
    if let Some(scripts) = scripts::Scripts::read(&mut sources, options)? {
        return scripts.extend(database, options);
    }
    let wait = LockWait {
        cancel: options.cancel.clone(),
        timeout: None,
        state: options.statements.lock.clone(),
    };
    let (target, _holding) = database.start_import(options.memory, &wait)?;
    let names = target.names().clone();
    run(target, names, &sources, options).inspect(|_| database.count_commit())
}

/// Reads the sources into `target` and commits it. `names` are the database's.
pub(crate) fn run(
    mut target: Import,
    names: Names,
    sources: &[Source],
    options: &ImportOptions,
) -> Result<ImportSummary> {
    let mut warnings = Vec::new();
    let reading = reading_options(names, sources, options, &mut warnings).map_err(Error::option)?;
    let is_empty = target.base().rows(Index::Objects) == 0;
    let reading = formats::Options {
        known: (!is_empty).then(|| lookup(target.base())),
        is_namespace_open: target.is_new() && options.namespace.is_none(),
        ..reading
    };
    let tell =
        |progress: ImportProgress<'_>| options.progress.iter().for_each(|tell| tell(progress));
    let total = sources.iter().map(|source| source.size().ok().flatten()).sum();
    let done = AtomicU64::new(0);
    let report =
        formats::read(sources, &reading, || target.sink(), |sink| Ok(sink.finish()?), &|bytes| {
            let done = done.fetch_add(bytes, Ordering::Relaxed) + bytes;
            tell(ImportProgress::Reading { done, total });
            stop_if(&options.cancel).map_err(io::Error::other)
        });
    stop_if(&options.cancel)?;
    let mut report = report.map_err(Error::import)?;

    guard(&mut target, &options.cancel);
    let committed = target.commit(&report.names, &|phase| tell(ImportProgress::Building(phase)));
    let summary = committed.map_err(|error| {
        if let triskel_storage::Error::PropertyConflict { origin, .. } = &error
            && let Some(place) = report.locate(*origin)
        {
            let message = match report.has_merged {
                true => format!(
                    "{place}: duplicate id: {error}; --skip-duplicate-nodes keeps the first node, and {}",
                    formats::ID_SPACES
                ),
                false => format!("{place}: {error}"),
            };
            return Error::new(ErrorKind::InvalidData, message);
        }
        Error::storage(error)
    })?;
    warnings.append(&mut report.warnings);
    Ok(ImportSummary {
        skipped: report.skipped,
        notes: report.notes,
        ..ImportSummary::new(summary, warnings)
    })
}

/// Looks for nodes in a database.
fn lookup(snapshot: &Snapshot) -> Lookup {
    let cursors = [Index::DeclaredNodes, Index::Objects].map(|index| snapshot.cursor(index));
    let readers = Mutex::new((snapshot.terms(), cursors));
    Arc::new(move |iri| {
        let (terms, [declared, objects]) =
            &mut *readers.lock().unwrap_or_else(PoisonError::into_inner);
        Ok(match terms.find_term(TermRef::Iri(iri))? {
            Some(id) if declared.contains(&[id])? => Known::Declared,
            Some(id) if objects.contains(&[id])? => Known::Mentioned,
            _ => Known::No,
        })
    })
}

fn stop_if(cancel: &Cancel) -> Result<()> {
    if cancel.is_cancelled() {
        return Err(Error::new(
            ErrorKind::Cancelled,
            "the import was stopped, and changed nothing",
        ));
    }
    Ok(())
}

/// Has an import stop when it is cancelled, and refuse a result that breaks a constraint.
fn guard(target: &mut Import, cancel: &Cancel) {
    let cancel = cancel.clone();
    target.stop_when(move || cancel.is_cancelled());
    target.accept_if(|result| triskel_engine::check_constraints(result).map_err(|e| e.to_string()));
}

/// The files at some paths, where `-` is standard input.
pub(crate) fn sources(files: &[impl AsRef<Path>], options: &ImportOptions) -> Result<Vec<Source>> {
    let tables = options.csv.files().map(|(file, _)| file);
    let files: Vec<&Path> = files.iter().map(AsRef::as_ref).chain(tables).collect();
    let is_input = |path: &Path| path.as_os_str() == "-";
    if files.iter().filter(|file| is_input(file)).count() > 1 {
        return Err(Error::option("standard input can be read only once"));
    }
    let source = |path: &Path| match is_input(path) {
        true => CancellableReader::new(io::stdin(), &options.cancel)
            .map(|input| Source::stream("standard input", input)),
        false => Ok(Source::File(path.to_owned())),
    };
    let sources = files.into_iter().map(source).collect::<io::Result<_>>();
    sources.map_err(|error| Error::io("cannot start a thread", error))
}

/// Adds a source to a transaction, which costs nothing for the data that is already there.
pub(crate) fn read_into(edit: &mut Edit, source: Source, options: &formats::Options) -> Result<()> {
    let start = edit.savepoint();
    let options = &formats::Options { only_rdf: true, ..options.clone() };
    formats::read_into(source, options, &mut edit.sink()).map_err(Error::import)?;
    edit.absorb_reifiers(&start).map_err(Error::storage)
}

/// Checks the options, and adds their prefixes to the database's.
fn reading_options(
    mut names: Names,
    sources: &[Source],
    options: &ImportOptions,
    warnings: &mut Vec<String>,
) -> Result<formats::Options, String> {
    for (option, iri) in
        [("base", &options.base), ("graph", &options.graph), ("namespace", &options.namespace)]
    {
        iri.as_deref().map(check_iri).transpose().map_err(|why| format!("the {option} {why}"))?;
    }
    if options.namespace.as_ref().is_some_and(|namespace| namespace != names.namespace()) {
        let namespace = names.namespace();
        return Err(format!("the database's namespace is <{namespace}>, and cannot be changed"));
    }
    options.allowed_urls.iter().try_for_each(|prefix| remote::check_prefix(prefix))?;
    for (name, iri) in &options.prefixes {
        check_prefix(name)?;
        check_iri(iri).map_err(|why| format!("the prefix `{name}`: {why}"))?;
        if let Some(old) = names.prefix(name).filter(|old| old != iri) {
            warnings.push(format!("the prefix `{name}:` changes from <{old}> to <{iri}>"));
        }
        names.set_prefix(name, iri);
    }
    options.csv.check()?;
    let may_skip =
        options.lenient || options.skip_duplicate_nodes || options.skip_bad_relationships;
    let rejects = options.reject.clone().or_else(|| options.rejects.clone().map(rejects::writer));
    let mut roles = vec![None; sources.len() - options.csv.files().count()];
    roles.extend(options.csv.files().map(|(_, role)| Some(role)));
    Ok(formats::Options {
        roles,
        format: options.format.as_deref().map(str::parse).transpose()?,
        base: options.base.clone(),
        lenient: options.lenient,
        skip_duplicate_nodes: options.skip_duplicate_nodes,
        skip_bad_relationships: options.skip_bad_relationships,
        create_missing_nodes: options.create_missing_nodes,
        rejects: rejects.filter(|_| may_skip),
        csv: options.csv.clone(),
        graph: options.graph.clone(),
        fetch: Some(Outside::urls(&options.allowed_urls, &options.cancel).contexts()),
        names,
        ..formats::Options::default()
    })
}

fn check_prefix(name: &str) -> Result<(), String> {
    let is_word = name.chars().all(|c| c.is_alphanumeric() || c == '_' || c == '-');
    if name.is_empty() {
        Err("the empty prefix is the namespace; set it with --namespace".to_owned())
    } else if is_word && name.starts_with(char::is_alphabetic) {
        Ok(())
    } else {
        Err(format!("the prefix {name:?} must be a letter followed by letters, digits, _ or -"))
    }
}
