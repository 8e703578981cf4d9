//! `triskel import`, and the progress bar of any import.

use std::io::{self, IsTerminal};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Once};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};
use triskel::flags::ImportFlags;
use triskel::{Database, ErrorKind, ImportOptions, ImportProgress, ImportSummary};

use crate::failure::{Failure, note, say, warn};
use crate::flags::units::count;
use crate::{interrupt, location};

#[derive(clap::Args)]
pub struct Arguments {
    /// The database's folder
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
    /// The file for skipped records [default: DB.rejects.jsonl]
    #[arg(long, value_name = "FILE", requires = "skipping")]
    rejects: Option<PathBuf>,
    #[command(flatten)]
    flags: ImportFlags,
}

pub fn run(arguments: Arguments) -> Result<(), Failure> {
    let start = Instant::now();
    let (path, files) = (&arguments.database, &arguments.files);
    let mut options = arguments.flags.into_options(&|file| Path::new(file).exists());
    options.allowed_urls = arguments.allowed_urls;
    options.cancel = interrupt::cancellation();
    options.import_dirs = location::import_dirs(arguments.import_dir);
    let beside = || path.components().as_path().with_added_extension("rejects.jsonl");
    options.rejects = Some(arguments.rejects.unwrap_or_else(beside));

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
