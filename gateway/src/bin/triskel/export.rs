//! `triskel export`.

use std::fs::File;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use flate2::write::GzEncoder;
use triskel::{Cancel, ResultFormat};

use crate::failure::{Failure, warn};
use crate::format::FormatName;
use crate::{interrupt, location};

#[derive(clap::Args)]
pub struct Arguments {
    /// A database's folder, or a data file to convert
    #[arg(value_name = "DB")]
    database: PathBuf,
    /// The file to write, compressed if its name ends in .gz [default: standard output]
    file: Option<PathBuf>,
    /// ntriples, nquads, turtle, trig, rdfxml or jsonld [default: told from FILE, or else nquads]
    #[arg(long, value_name = "NAME", ignore_case = true, hide_possible_values = true)]
    format: Option<FormatName>,
    /// Only this named graph, or `default` for the default graph
    #[arg(long, value_name = "IRI")]
    graph: Option<String>,
}

pub fn run(arguments: Arguments) -> Result<(), Failure> {
    let file = arguments.file.as_deref().filter(|file| file.as_os_str() != "-");
    let name = file.and_then(Path::file_name).unwrap_or_default().to_string_lossy().to_lowercase();
    let format = format(arguments.format, &name)?;
    let opened = location::open(&arguments.database, &[], location::to_read)?;
    let export = |out: &mut dyn Write| match arguments.graph.as_deref() {
        None => opened.database.export(format, out),
        Some("default") => opened.database.export_graph(None, format, out),
        graph => opened.database.export_graph(graph, format, out),
    };
    let left_out = match file {
        None if opened.temporary.is_none() => export(&mut io::stdout().lock())?,
        None => export(&mut Watched(io::stdout().lock(), interrupt::watch()))?,
        Some(path) => replace(path, |file| {
            let mut out = Watched(file, interrupt::watch());
            if !name.ends_with(".gz") {
                return Ok(export(&mut out)?);
            }
            let mut packed = GzEncoder::new(out, flate2::Compression::new(4));
            let left_out = export(&mut packed)?;
            packed.finish().map(|_| left_out).map_err(|error| cannot_write(path, &error))
        })?,
    };
    if left_out > 0 {
        warn(&[format!("left out what RDF cannot hold, such as an edge from a value: {left_out}")]);
    }
    Ok(())
}

fn format(given: Option<FormatName>, name: &str) -> Result<ResultFormat, Failure> {
    if [".bz2", ".xz", ".zst", ".zip"].iter().any(|ending| name.ends_with(ending)) {
        let message = "an export is compressed only as .gz; pipe it to any other compressor";
        return Err(Failure::Usage(message.to_owned()));
    }
    let told = match name.trim_end_matches(".gz").rsplit_once('.').map(|(_, extension)| extension) {
        None => Some(FormatName::Nquads),
        Some("xml" | "owl") => Some(FormatName::Rdfxml),
        Some("json") => Some(FormatName::Jsonld),
        Some(extension) => clap::ValueEnum::from_str(extension, true).ok(),
    };
    given.or(told).map(ResultFormat::from).ok_or_else(|| {
        Failure::Usage(format!("cannot tell the format of {name}; give it with --format"))
    })
}

fn cannot_write(path: &Path, error: &io::Error) -> Failure {
    Failure::io(format_args!("cannot write {}", path.display()), error)
}

/// Writes a file under another name first, so that a failure leaves no part of an export.
fn replace<T>(path: &Path, write: impl FnOnce(&File) -> Result<T, Failure>) -> Result<T, Failure> {
    let failed = |error| cannot_write(path, &error);
    // A device, a pipe or a link is written through.
    if path.symlink_metadata().is_ok_and(|metadata| !metadata.is_file()) {
        return write(&File::create(path).map_err(failed)?);
    }
    interrupt::watch();
    let folder = path.parent().unwrap_or(path);
    let draft =
        tempfile::Builder::new().make_in(folder, |path| File::create_new(path)).map_err(failed)?;
    if let Ok(old) = path.metadata() {
        draft.as_file().set_permissions(old.permissions()).map_err(failed)?;
    }
    let result = write(draft.as_file())?;
    draft.as_file().sync_all().map_err(failed)?;
    draft.persist(path).map(|_| result).map_err(|error| failed(error.error))
}

/// A writer that fails once the command is interrupted.
struct Watched<W>(W, Cancel);

impl<W: Write> Write for Watched<W> {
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
