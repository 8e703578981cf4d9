//! `triskel import`, and how any import tells of its progress and its warnings.

mod bar;
mod form;
mod remote;

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Instant;

use triskel::flags::ImportFlags;
use triskel::{Database, ErrorKind, ImportOptions, ImportProgress, ImportSummary};

use crate::client::Client;
use crate::failure::{Failure, note, say, warn};
use crate::flags::units::count;
use crate::{interrupt, location};
use bar::Bar;

#[derive(clap::Args)]
pub struct Arguments {
    /// The database's folder, or its URL on a server
    #[arg(value_name = "DB")]
    database: PathBuf,
    /// RDF, CSV, GraphML, GEXF, GML, JSON, quad-model or Cypher files, plain or compressed; - is standard input
    #[arg(value_name = "FILE")]
    files: Vec<PathBuf>,
    /// Let JSON-LD contexts and LOAD CSV read the URLs that start so; may be repeated
    #[arg(long = "allow-url", value_name = "PREFIX")]
    allowed_urls: Vec<String>,
    /// Where LOAD CSV finds files [default: the current folder, then the root]
    #[arg(long, value_name = "FOLDER")]
    import_dir: Option<PathBuf>,
    /// The file for skipped records [default: DB.rejects.jsonl, or for a URL rejects.jsonl]
    #[arg(long, value_name = "FILE", requires = "skipping")]
    rejects: Option<PathBuf>,
    #[command(flatten)]
    flags: ImportFlags,
}

/// An [`ImportSummary`], or a server's report of one.
#[derive(serde::Deserialize)]
struct Report {
    nodes: u64,
    edges: u64,
    labels: u64,
    properties: u64,
    skipped: u64,
    warnings: Vec<String>,
    notes: Vec<String>,
}

pub fn run(mut arguments: Arguments) -> Result<(), Failure> {
    let (start, path) = (Instant::now(), arguments.database.clone());
    let report = match Client::of(&path)? {
        Some(client) => {
            let rejects = arguments.rejects.take().unwrap_or("rejects.jsonl".into());
            let report = remote::import(&client, arguments, &rejects)?;
            warn_of(&report.warnings, report.skipped, Some(&rejects));
            report
        }
        None => {
            let ImportSummary {
                nodes, edges, labels, properties, skipped, warnings, notes, ..
            } = into_folder(arguments)?;
            Report { nodes, edges, labels, properties, skipped, warnings, notes }
        }
    };
    report.notes.iter().for_each(note);
    say(format_args!(
        "{} holds {}, {}, {} and {} ({:.1} s)",
        path.display(),
        count(report.nodes, "node", "nodes"),
        count(report.edges, "edge", "edges"),
        count(report.labels, "label", "labels"),
        count(report.properties, "property", "properties"),
        start.elapsed().as_secs_f64(),
    ));
    Ok(())
}

fn into_folder(arguments: Arguments) -> Result<ImportSummary, Failure> {
    let (path, files) = (&arguments.database, &arguments.files);
    let mut options = arguments.flags.into_options(&|file| Path::new(file).exists());
    options.allowed_urls = arguments.allowed_urls;
    options.cancel = interrupt::cancellation();
    options.import_dirs = location::import_dirs(arguments.import_dir);
    let beside = || path.components().as_path().with_added_extension("rejects.jsonl");
    options.rejects = Some(arguments.rejects.unwrap_or_else(beside));

    let imported = with_progress(options, |options| {
        if !Database::exists(path) {
            return Database::create(path, files, options);
        }
        let database = Database::open_existing(path)?;
        warn(database.warnings());
        database.import_with(files, options).map(|summary| (database, summary))
    });
    imported.map(|(_, summary)| summary).map_err(|error| {
        match files.iter().find(|file| !file.exists() && *file != Path::new("-")) {
            Some(missing) if error.kind() == ErrorKind::Io => {
                Failure::from(error).with_near_miss(missing)
            }
            _ => error.into(),
        }
    })
}

/// Runs an import, with a progress bar if standard error is a terminal, and prints its warnings.
pub fn with_progress(
    mut options: ImportOptions,
    import: impl FnOnce(&ImportOptions) -> triskel::Result<(Database, ImportSummary)>,
) -> triskel::Result<(Database, ImportSummary)> {
    let bar = Bar::new();
    let shown = bar.clone();
    options.progress = Some(Arc::new(move |progress| match progress {
        ImportProgress::Reading { done, total } => shown.show("reading", Some((done, total))),
        ImportProgress::Building(phase) => shown.show(phase, None),
        _ => {}
    }));
    let imported = import(&options);
    bar.clear();
    imported.inspect(|(_, it)| warn_of(&it.warnings, it.skipped, options.rejects.as_deref()))
}

fn warn_of(warnings: &[String], skipped: u64, rejects: Option<&Path>) {
    warn(warnings);
    if skipped > 0 {
        let skipped = count(skipped, "bad record", "bad records");
        let place = rejects.map(|file| format!("; see {}", file.display()));
        warn(&[format!("skipped {skipped} in all{}", place.unwrap_or_default())]);
    }
}
