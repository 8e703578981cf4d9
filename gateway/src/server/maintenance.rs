//! `/backup` and `/compact`. Neither has a time-out.

use std::fs::File;
use std::io::{self, Write};
use std::path::Path;

use axum::http::{Method, StatusCode, header};
use serde_json::json;

use super::http::exchange::Exchange;
use super::http::request::{Fields, JSON};
use super::queries::Work;
use super::refusal::Refusal;
use crate::Error;

/// The file that makes a folder a database. It comes last, so that an archive which is cut short is none.
const MANIFEST: &str = "manifest";

/// Sends a copy of the database as a tar archive.
pub(super) fn backup(exchange: &mut Exchange) -> Result<(), Refusal> {
    let database = exchange.admit(Work::Maintenance, "backup")?;
    let Exchange { service, responder, request, .. } = exchange;
    responder.start(StatusCode::OK, "application/x-tar");
    responder.add_header(header::CACHE_CONTROL, "no-store");
    responder.lift_deadline();
    if request.head.method == Method::HEAD {
        return responder.finish(Vec::new());
    }
    let failed = |cause| Error::io("cannot send the backup", cause);
    let scratch = match (&service.options.spill_dir, service.options.read_only) {
        (Some(folder), _) => tempfile::tempdir_in(folder).map_err(failed)?,
        (None, true) => tempfile::tempdir().map_err(failed)?,
        (None, false) => service.system.folder.scratch()?,
    };
    database.backup(scratch.path())?;
    // From here on a crash leaves no copy behind.
    let files = open_all(scratch.path()).map_err(failed)?;
    drop((scratch, database));
    let mut archive = tar::Builder::new(responder.writer());
    for (name, mut file) in files {
        if let Err(cause) = archive.append_file(name, &mut file) {
            // Dropping it would end the archive as if that were whole.
            archive.get_mut().close();
            return Err(failed(cause).into());
        }
    }
    archive.into_inner().and_then(|mut out| out.flush()).map_err(failed)?;
    responder.finish(Vec::new())
}

fn open_all(folder: &Path) -> io::Result<Vec<(std::ffi::OsString, File)>> {
    let open = |entry: std::fs::DirEntry| Ok((entry.file_name(), File::open(entry.path())?));
    let mut files = folder.read_dir()?.map(|entry| open(entry?)).collect::<io::Result<Vec<_>>>()?;
    files.sort_by_key(|(name, _)| name == MANIFEST);
    Ok(files)
}

/// The field `full` is as `--full`.
pub(super) fn compact(exchange: &mut Exchange) -> Result<(), Refusal> {
    let is_full = match Fields::of_url(&exchange.request.head).all("full").next() {
        None | Some("false") => false,
        Some("" | "true") => true,
        Some(_) => return Err(Refusal::bad_request("the field `full` must be true or false")),
    };
    let database = exchange.admit(Work::Maintenance, "compact")?;
    exchange.check_write()?;
    let rows = database.statistics()?.logged_rows;
    if is_full { database.compact_fully() } else { database.compact() }?;
    exchange.responder.start(StatusCode::OK, JSON);
    exchange.responder.finish(format!("{}\n", json!({ "logged_rows": rows })).into_bytes())
}
