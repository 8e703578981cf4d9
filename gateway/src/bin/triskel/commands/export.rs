//! `triskel export`.

use std::fs::File;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use flate2::write::GzEncoder;
use triskel::{Cancel, Database, ResultFormat};

use crate::failure::{Failure, say, suggestion, warn};
use crate::flags::choices::FORMATS;
use crate::{interrupt, location};

#[derive(clap::Args)]
pub struct Arguments {
    /// A database's folder, or a data file to convert
    #[arg(value_name = "DB")]
    database: PathBuf,
    /// The file to write, compressed if its name ends in .gz; for csv, a folder [default: standard output]
    file: Option<PathBuf>,
    /// ntriples, nquads, turtle, trig, rdfxml, jsonld, qm, csv or graphml [default: told from FILE, or else nquads]
    #[arg(long, value_name = "NAME", value_parser = Target::named)]
    format: Option<Target>,
    /// Only this named graph, or `default` for the default graph
    #[arg(long, value_name = "IRI")]
    graph: Option<String>,
}

/// What an export writes.
#[derive(Clone, Copy)]
enum Target {
    Rdf(ResultFormat),
    Dump,
    Csv,
    GraphMl,
}

impl Target {
    fn named(name: &str) -> Result<Self, String> {
        const NAMES: &str = "ntriples, nquads, turtle, trig, rdfxml, jsonld, qm, csv, graphml";
        let unknown = || format!("the formats are {NAMES}{}", suggestion(name, NAMES.split(", ")));
        Ok(match name.to_lowercase().as_str() {
            "qm" | "quadmodel" | "quad-model" => Self::Dump,
            "csv" => Self::Csv,
            "graphml" => Self::GraphMl,
            "xml" | "owl" => Self::Rdf(ResultFormat::RdfXml),
            "json" => Self::Rdf(ResultFormat::JsonLd),
            other => Self::Rdf(FORMATS.find(other).ok_or_else(unknown)?),
        })
    }

    /// Writes an export, and gives what there is to say of it.
    fn write(
        self,
        database: &Database,
        graph: Option<&str>,
        out: &mut dyn Write,
    ) -> Result<Vec<String>, Failure> {
        let left_out = match (self, graph) {
            (Self::Rdf(format), None) => database.export(format, out)?,
            (Self::Rdf(format), Some("default")) => database.export_graph(None, format, out)?,
            (Self::Rdf(format), graph) => database.export_graph(graph, format, out)?,
            (_, Some(_)) => return Err(Failure::Usage("--graph needs an RDF syntax".to_owned())),
            (Self::Dump, _) => database.dump(out).map(|()| 0)?,
            (Self::GraphMl, _) => return Ok(database.export_graphml(out)?),
            (Self::Csv, _) => {
                return Err(Failure::Usage(
                    "CSV is several files; name a folder for them".to_owned(),
                ));
            }
        };
        let note =
            || format!("left out what RDF cannot hold, such as an edge from a value: {left_out}");
        let is_whole_rdf = matches!((self, graph), (Self::Rdf(_), None));
        let others = if is_whole_rdf { database.left_out_of_rdf()? } else { Vec::new() };
        Ok((left_out > 0).then(note).into_iter().chain(others).collect())
    }
}

pub fn run(arguments: Arguments) -> Result<(), Failure> {
    let file = arguments.file.as_deref().filter(|file| file.as_os_str() != "-");
    let name = file.and_then(Path::file_name).unwrap_or_default().to_string_lossy().to_lowercase();
    let format = format(arguments.format, &name)?;
    let opened = location::open(&arguments.database, &[], location::Access::Read, None)?;
    warn(opened.database.warnings());
    let graph = arguments.graph.as_deref();
    let export = |out: &mut dyn Write| format.write(&opened.database, graph, out);
    let notes = match file {
        Some(folder) if matches!((format, graph), (Target::Csv, None)) => {
            let notes = opened.database.export_csv(folder)?;
            say(format_args!("CSV is several files, so {} is a folder of them", folder.display()));
            notes
        }
        None if opened.temporary.is_none() => export(&mut crate::terminal::output())?,
        None => export(&mut Cancellable(crate::terminal::output(), interrupt::cancellation()))?,
        Some(path) => replace(path, |file| {
            let mut out = Cancellable(file, interrupt::cancellation());
            if !name.ends_with(".gz") {
                return export(&mut out);
            }
            let mut packed = GzEncoder::new(out, flate2::Compression::new(4));
            let notes = export(&mut packed)?;
            packed.finish().map(|_| notes).map_err(|error| cannot_write(path, &error))
        })?,
    };
    warn(&notes);
    Ok(())
}

fn format(given: Option<Target>, name: &str) -> Result<Target, Failure> {
    if [".bz2", ".xz", ".zst", ".zip"].iter().any(|ending| name.ends_with(ending)) {
        let message = "an export is compressed only as .gz; pipe it to any other compressor";
        return Err(Failure::Usage(message.to_owned()));
    }
    let told = match name.trim_end_matches(".gz").rsplit_once('.').map(|(_, extension)| extension) {
        None => Some(Target::Rdf(ResultFormat::NQuads)),
        Some(extension) => Target::named(extension).ok(),
    };
    given.or(told).ok_or_else(|| {
        Failure::Usage(format!("cannot tell the format of {name}; give it with --format"))
    })
}

fn cannot_write(path: &Path, error: &io::Error) -> Failure {
    Failure::io(format_args!("cannot write {}", path.display()), error)
}

/// Makes a file's name last through a power cut.
fn sync_parent(file: &Path) -> io::Result<()> {
    File::open(file.with_file_name("."))?.sync_all()
}

/// Writes a file under another name first, so that a failure leaves no part of an export.
fn replace<T>(path: &Path, write: impl FnOnce(&File) -> Result<T, Failure>) -> Result<T, Failure> {
    let failed = |error| cannot_write(path, &error);
    // A device, a pipe or a link is written through.
    if path.symlink_metadata().is_ok_and(|metadata| !metadata.is_file()) {
        let file = File::create(path).map_err(failed)?;
        let result = write(&file)?;
        if let Some(target) = path.canonicalize().ok().filter(|target| target.is_file()) {
            file.sync_all().and_then(|()| sync_parent(&target)).map_err(failed)?;
        }
        return Ok(result);
    }
    interrupt::cancellation();
    let folder = path.parent().unwrap_or(path);
    let draft =
        tempfile::Builder::new().make_in(folder, |path| File::create_new(path)).map_err(failed)?;
    if let Ok(old) = path.metadata() {
        draft.as_file().set_permissions(old.permissions()).map_err(failed)?;
    }
    let result = write(draft.as_file())?;
    draft.as_file().sync_all().map_err(failed)?;
    draft.persist(path).map_err(|error| failed(error.error))?;
    sync_parent(path).map(|()| result).map_err(failed)
}

/// A writer that fails once the command is interrupted.
struct Cancellable<W>(W, Cancel);

impl<W: Write> Write for Cancellable<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if self.1.is_cancelled() {
            Err(io::Error::other("interrupted"))
        } else {
            self.0.write(bytes)
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.flush()
    }
}
