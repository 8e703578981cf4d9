//! An import into a running server.
//!
//! Ctrl-C simply ends the process. That closes the connection, and so the server stops the import.

use std::fs::File;
use std::io::{self, BufRead, BufReader, BufWriter, Write};
use std::path::{Path, PathBuf};

use serde::Deserialize;
use serde_json::Value as Json;
use ureq::SendBody;
use ureq::http::header;

use super::bar::Bar;
use super::form::Form;
use super::{Arguments, Report};
use crate::client::Client;
use crate::failure::Failure;

/// A line of the server's reply.
#[derive(Deserialize)]
#[serde(rename_all = "lowercase")]
enum Line {
    Progress { phase: String, done: Option<u64>, total: Option<u64> },
    Reject(Json),
    Report(Report),
    Error { message: String },
}

pub fn import(client: &Client, arguments: Arguments, rejects: &Path) -> Result<Report, Failure> {
    if !arguments.allowed_urls.is_empty() || arguments.import_dir.is_some() {
        let message = "with a URL, --allow-url and --import-dir are those of the server";
        return Err(Failure::Usage(message.to_owned()));
    }
    let fields = arguments.flags.fields().to_vec();
    let options = arguments.flags.into_options(&|file| Path::new(file).exists());
    let mut files = Vec::from_iter(arguments.files.iter().map(PathBuf::as_path));
    for (table, _) in options.csv.files() {
        // Several flags may name one table.
        if !files[arguments.files.len()..].contains(&table) {
            files.push(table);
        }
    }
    if files.iter().filter(|file| **file == "-").count() > 1 {
        return Err(Failure::Usage("standard input can be read only once".to_owned()));
    }
    let bar = Bar::new();
    let mut form = Form::new(&fields, &files, &bar)?;
    // The server can then refuse before the files are sent, and its reason is heard.
    let request = client.request("POST", "/import").header(header::EXPECT, "100-continue");
    let request = request.header(header::ACCEPT, "application/jsonl");
    let request = request.header(header::CONTENT_TYPE, &form.content_type);
    let request =
        form.size.iter().fold(request, |it, size| it.header(header::CONTENT_LENGTH, *size));
    let reply = client.send(request, SendBody::from_reader(&mut form));
    let reply = reply.map_err(|failure| form.failure.take().unwrap_or(failure));
    let report = reply.and_then(|reply| follow(client, BufReader::new(reply), rejects, &bar));
    bar.clear();
    report
}

fn follow(
    client: &Client,
    reply: impl BufRead,
    rejects: &Path,
    bar: &Bar,
) -> Result<Report, Failure> {
    // Rejects come after the commit, so a file that cannot be written does not fail the import.
    let mut file: Option<io::Result<BufWriter<File>>> = None;
    let mut cause = io::ErrorKind::UnexpectedEof.into();
    for line in reply.lines() {
        match line.and_then(|line| Ok(serde_json::from_str(&line)?)) {
            Ok(Line::Progress { phase, done, total }) => {
                bar.show(&phase, done.map(|done| (done, total)));
            }
            Ok(Line::Reject(record)) => {
                let out = file.take().unwrap_or_else(|| File::create(rejects).map(BufWriter::new));
                file = Some(out.and_then(|mut out| writeln!(out, "{record}").map(|()| out)));
            }
            Ok(Line::Report(mut report)) => {
                let failure = file.and_then(|out| out.and_then(|mut out| out.flush()).err());
                let warning = |error| format!("cannot write {}: {error}", rejects.display());
                report.warnings.extend(failure.map(warning));
                return Ok(report);
            }
            Ok(Line::Error { message }) => return Err(Failure::Failed(message)),
            Err(error) => {
                cause = error;
                break;
            }
        }
    }
    let outcome = if file.is_some() { "has been" } else { "may or may not have been" };
    let cause = io::Error::other(format!("{cause}; the import {outcome} committed"));
    Err(client.broken(&cause))
}
