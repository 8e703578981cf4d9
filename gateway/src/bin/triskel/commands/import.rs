//! `triskel import`, and the progress bar of any import.

use std::io::{self, IsTerminal};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Once};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};
use triskel::{Database, ErrorKind, ImportOptions, ImportProgress, ImportSummary};

use crate::failure::{Failure, note, say, warn};
use crate::flags::units::{self, count};
use crate::{interrupt, location};

#[derive(clap::Args)]
#[command(group = clap::ArgGroup::new("skipping").multiple(true))]
pub struct Arguments {
    /// The database's folder
    #[arg(value_name = "DB")]
    database: PathBuf,
    /// RDF, CSV, GraphML, GEXF, GML, JSON, quad-model or Cypher files, plain or compressed; - is standard input
    #[arg(value_name = "FILE")]
    files: Vec<PathBuf>,
    /// ntriples, nquads, turtle, trig, rdfxml, jsonld, qm, csv, graphml, gexf, gml, nodelink, apoc, wikidata or cypher [default: told from each file]
    #[arg(long, value_name = "NAME")]
    format: Option<String>,
    /// The IRI against which relative IRIs are resolved
    #[arg(long, value_name = "IRI")]
    base: Option<String>,
    /// The named graph for the triples that the files put in none
    #[arg(long, value_name = "IRI")]
    graph: Option<String>,
    /// Let JSON-LD contexts and LOAD CSV read the URLs that start so; may be repeated
    #[arg(long = "allow-url", value_name = "PREFIX")]
    allowed_urls: Vec<String>,
    /// Where LOAD CSV finds files [default: the current folder, then the root]
    #[arg(long, value_name = "FOLDER")]
    import_dir: Option<PathBuf>,
    /// What plain names start with, in a new database [default: urn:triskel:]
    #[arg(long, value_name = "IRI")]
    namespace: Option<String>,
    /// A prefix that queries and quad-model files can use; may be repeated
    #[arg(long = "prefix", value_name = "NAME=IRI", value_parser = units::pair)]
    prefixes: Vec<(String, String)>,
    /// Skip and count bad records, and write them to a file
    #[arg(long, group = "skipping")]
    lenient: bool,
    /// Skip only the nodes that have the id of an earlier one, and do not merge them
    #[arg(long, group = "skipping", value_name = "BOOL", num_args = 0..=1, require_equals = true, default_missing_value = "true")]
    skip_duplicate_nodes: Option<bool>,
    /// Skip only the edges that have a missing end
    #[arg(long, group = "skipping", value_name = "BOOL", num_args = 0..=1, require_equals = true, default_missing_value = "true")]
    skip_bad_relationships: Option<bool>,
    /// Make the nodes that edges name and no file lists
    #[arg(long)]
    create_missing_nodes: bool,
    /// The file for skipped records [default: DB.rejects.jsonl]
    #[arg(long, value_name = "FILE", requires = "skipping")]
    rejects: Option<PathBuf>,
    /// About how much memory to use [default: 2GB]
    #[arg(long, value_name = "SIZE", value_parser = units::size)]
    memory: Option<usize>,
    #[command(flatten)]
    csv: crate::flags::csv::CsvFlags,
}

pub fn run(arguments: Arguments) -> Result<(), Failure> {
    let start = Instant::now();
    let (path, files) = (&arguments.database, &arguments.files);
    let mut options = ImportOptions::default();
    options.format = arguments.format;
    options.base = arguments.base;
    options.graph = arguments.graph;
    options.allowed_urls = arguments.allowed_urls;
    options.cancel = interrupt::cancellation();
    options.import_dirs = location::import_dirs(arguments.import_dir);
    options.namespace = arguments.namespace;
    options.prefixes = arguments.prefixes;
    options.lenient = arguments.lenient;
    options.skip_duplicate_nodes = arguments.skip_duplicate_nodes == Some(true);
    options.skip_bad_relationships = arguments.skip_bad_relationships == Some(true);
    options.create_missing_nodes = arguments.create_missing_nodes;
    let beside = || path.components().as_path().with_added_extension("rejects.jsonl");
    options.rejects = Some(arguments.rejects.unwrap_or_else(beside));
    options.csv = arguments.csv.into();
    options.memory = arguments.memory.unwrap_or(options.memory);

    let (_, summary) = with_progress(options, |options| {
        if !Database::exists(path) {
            return Database::create(path, files, options);
        }
        let database = Database::open_existing(path)?;
        warn(database.warnings());
        database.import_with(files, options).map(|summary| (database, summary))
    })
    .map_err(|error| {
        match files.iter().find(|file| !file.exists() && *file != Path::new("-")) {
            Some(missing) if error.kind() == ErrorKind::Io => {
                Failure::from(error).with_near_miss(missing)
            }
            _ => error.into(),
        }
    })?;
    summary.notes.iter().for_each(note);
    say(format_args!(
        "{} holds {}, {}, {} and {} ({:.1} s)",
        path.display(),
        count(summary.nodes, "node", "nodes"),
        count(summary.edges, "edge", "edges"),
        count(summary.labels, "label", "labels"),
        count(summary.properties, "property", "properties"),
        start.elapsed().as_secs_f64(),
    ));
    Ok(())
}

/// Runs an import, with a progress bar if standard error is a terminal, and prints its warnings.
pub fn with_progress(
    mut options: ImportOptions,
    import: impl FnOnce(&ImportOptions) -> triskel::Result<(Database, ImportSummary)>,
) -> triskel::Result<(Database, ImportSummary)> {
    let bar = io::stderr().is_terminal().then(ProgressBar::no_length);
    if let Some(bar) = bar.clone() {
        let started = Once::new();
        options.progress = Some(Arc::new(move |progress| show(&bar, &started, progress)));
    }
    let imported = import(&options);
    bar.inspect(ProgressBar::finish_and_clear);
    imported.inspect(|(_, summary)| {
        warn(&summary.warnings);
        if summary.skipped > 0 {
            let skipped = count(summary.skipped, "bad record", "bad records");
            let place = options.rejects.as_ref().map(|file| format!("; see {}", file.display()));
            warn(&[format!("skipped {skipped} in all{}", place.unwrap_or_default())]);
        }
    })
}

fn show(bar: &ProgressBar, started: &Once, progress: ImportProgress<'_>) {
    let restyle = |template| {
        if let Ok(style) = ProgressStyle::with_template(template) {
            bar.set_style(style.progress_chars("=> "));
        }
    };
    match progress {
        ImportProgress::Reading { done, total } => {
            started.call_once(|| {
                restyle(match total {
                    Some(_) => "reading [{wide_bar}] {bytes} of {total_bytes}, {eta} left",
                    None => "reading {bytes} at {bytes_per_sec}",
                });
                total.inspect(|&total| bar.set_length(total));
            });
            bar.set_position(done);
        }
        ImportProgress::Building(phase) => {
            restyle("{spinner} {msg} ({elapsed})");
            bar.set_message(phase.to_owned());
            bar.enable_steady_tick(Duration::from_millis(100));
        }
        _ => {}
    }
}
