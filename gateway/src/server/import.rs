//! `/import`: a bulk import of a form's files, and `/import/preview`, which tells how they would be read.
//!
//! The form's other fields, and those of the URL, are the flags of `triskel import`.

use std::io;
use std::path::Path;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use axum::extract::{Request, State};
use axum::http::{StatusCode, header};
use axum::response::Response;
use percent_encoding::percent_decode_str;
use serde_json::{Value as Json, json};
use tokio::task::block_in_place;
use triskel_formats::import::PREVIEWED_BYTES;

use super::http::accept;
use super::http::exchange::{self, Exchange};
use super::http::request::{Head, Incoming, JSON};
use super::http::stream::Responder;
use super::http::upload::{self, Form, MULTIPART, Part, bad_form};
use super::queries::{Running, Work};
use super::refusal::Refusal;
use super::{STACK, Service, locked};
use crate::import::flags::ImportFlags;
use crate::import::received::{Job, Received};
use crate::{Database, Error, ImportProgress, ImportSummary};

const LINES: &str = "application/jsonl";
const MOST_FILES: usize = 2000;
/// In bytes: the longest name of a file, and the most that all options may take.
const LONGEST_NAME: usize = 1024;
const MOST_OPTIONS: usize = 1 << 20;
/// How many skipped records a reply has, unless it is streamed.
const MOST_REJECTS: usize = 100;
/// How often progress is sent.
const PULSE: Duration = Duration::from_millis(200);

type Fields = Vec<(String, String)>;

pub(super) async fn handle(State(service): State<Arc<Service>>, request: Request) -> Response {
    let path = request.uri().path().to_owned();
    answer(service, request).await.unwrap_or_else(|refusal| refusal.for_path(&path))
}

async fn answer(service: Arc<Service>, mut request: Request) -> Result<Response, Refusal> {
    let head = Head::of(&mut request)?;
    request.headers_mut().clone_from(&head.headers);
    let folder = upload::folder(&service, &head)?;

    // What can be refused before the files are sent, is.
    if head.media_type() != MULTIPART {
        return Err(head.wrong_media_type(MULTIPART));
    }
    if head.is_gzip()? {
        let message = "a form cannot have a Content-Encoding; compress each of its files";
        return Err(Refusal::new(StatusCode::UNSUPPORTED_MEDIA_TYPE, message));
    }
    let is_preview = head.route().ends_with("/preview");
    let offers = [(JSON, false), (LINES, true)];
    let is_streamed = accept::choose(&head.headers, &offers[..if is_preview { 1 } else { 2 }])?;
    upload::check_length(&service, head.length())?;
    let mut fields = fields_of_url(&head)?;
    ImportFlags::check_names(&fields)?;

    let form = Form::open(&service, request).await?;
    let longest = if is_preview { PREVIEWED_BYTES } else { u64::MAX };
    let files = receive(form, &folder, &mut fields, longest).await?;
    if files.names().len() == 0 && fields.is_empty() {
        return Err(bad_form("it has no file"));
    }
    let mut asked = Some((files, ImportFlags::from_fields(&fields)?));
    exchange::run(service, Incoming::without_body(head), move |exchange| {
        let (files, flags) = asked.take().ok_or_else(Refusal::internal)?;
        let (route, names) = (exchange.request.head.route(), Vec::from_iter(files.names()));
        let database =
            exchange.admit(Work::Import, &format!("POST {route} {}", names.join(" ")))?;
        exchange.check_write()?;
        let most = exchange.service.options.max_upload;
        let job = files.into_job(flags, (&exchange.options, most))?;
        exchange.responder.start(StatusCode::OK, if is_streamed { LINES } else { JSON });
        exchange.responder.add_header(header::CACHE_CONTROL, "no-store");
        if is_preview {
            let reply = json!({ "files": job.preview(&database)?, "maxUpload": most });
            exchange.responder.finish(line(&reply))
        } else if is_streamed {
            stream(exchange, &database, job)
        } else {
            reply(&mut exchange.responder, &database, job)
        }
    })
    .await
}

fn fields_of_url(head: &Head) -> Result<Fields, Refusal> {
    let decode = |text: &str| match percent_decode_str(&text.replace('+', " ")).decode_utf8() {
        Ok(text) => Ok(text.into_owned()),
        Err(_) => Err(Refusal::bad_request("a field of the URL is not UTF-8")),
    };
    let fields = head.uri.query().unwrap_or_default().split('&').filter(|it| !it.is_empty());
    let pairs = fields.map(|field| field.split_once('=').unwrap_or((field, "")));
    pairs.map(|(name, value)| Ok((decode(name)?, decode(value)?))).collect()
}

/// A file's name as its sender knows it. A form writes `"` as `%22`.
fn file_name(part: &Part) -> Result<Option<String>, Refusal> {
    match part.field.file_name() {
        Some(name) if name.len() > LONGEST_NAME || name.contains(char::is_control) => {
            Err(bad_form(format!(
                "a file's name has a control character, or over {LONGEST_NAME} bytes"
            )))
        }
        name => Ok(name.map(|name| name.replace("%22", "\""))),
    }
}

/// Keeps the first `longest` bytes of each file, and adds the other fields to `fields`.
async fn receive(
    mut form: Form,
    folder: &Path,
    fields: &mut Fields,
    longest: u64,
) -> Result<Received, Refusal> {
    let (mut files, mut room) = (block_in_place(|| Received::new(folder))?, MOST_OPTIONS);
    let mut take_room = |bytes: usize| {
        let full = || bad_form(format!("its options have more than {MOST_OPTIONS} bytes"));
        room.checked_sub(bytes).map(|left| room = left).ok_or_else(full)
    };
    while let Some(mut part) = form.next().await? {
        let field = part.field.name().unwrap_or_default().to_owned();
        let Some(name) = file_name(&part)? else {
            let mut value = Vec::new();
            take_room(field.len())?;
            while let Some(bytes) = part.next_bytes().await? {
                take_room(bytes.len())?;
                value.extend_from_slice(&bytes);
            }
            let not_text = |_| bad_form(format!("`{field}` is neither a file nor UTF-8"));
            let value = String::from_utf8(value).map_err(not_text)?;
            fields.push((field, value));
            ImportFlags::check_names(&fields[fields.len() - 1..])?;
            continue;
        };
        if files.names().len() == MOST_FILES {
            return Err(bad_form(format!("it has more than {MOST_FILES} files")));
        }
        files.start(&name);
        let mut left = longest;
        while let Some(bytes) = part.next_bytes().await? {
            let kept = left.min(bytes.len() as u64);
            left -= kept;
            if files.push(&bytes[..kept as usize]) {
                block_in_place(|| files.spill())?;
            }
        }
        if ["nodes", "relationships"].contains(&field.as_str()) {
            fields.push((field, name));
        }
    }
    Ok(files)
}

fn line(json: &Json) -> Vec<u8> {
    format!("{json}\n").into_bytes()
}

fn report(summary: &ImportSummary, started: Instant) -> Json {
    json!({
        "nodes": summary.nodes,
        "edges": summary.edges,
        "labels": summary.labels,
        "properties": summary.properties,
        "skipped": summary.skipped,
        "warnings": summary.warnings,
        "notes": summary.notes,
        "milliseconds": started.elapsed().as_millis() as u64,
    })
}

/// Imports, and answers with one object.
fn reply(responder: &mut Responder, database: &Database, job: Job) -> Result<(), Refusal> {
    let started = Instant::now();
    let (summary, rejects) = job.run(database)?;
    responder.commit()?;
    let rejects = rejects.map_while(|line| serde_json::from_str::<Json>(&line.ok()?).ok());
    let mut report = report(&summary, started);
    report["rejects"] = rejects.take(MOST_REJECTS).collect();
    responder.finish(line(&report))
}

/// Imports on another thread, so that a slow client never holds up the other writers. This one sends
/// lines of `progress`, then those of each `reject`, and last the `report` or the `error`.
fn stream(exchange: &mut Exchange, database: &Database, mut job: Job) -> Result<(), Refusal> {
    let (started, responder) = (Instant::now(), &mut exchange.responder);
    let id = responder.running.as_ref().map(Running::id);
    let latest = Arc::new(Mutex::new(json!({ "id": id, "phase": "starting" })));
    let observed = latest.clone();
    job.options.progress = Some(Arc::new(move |progress| {
        *locked(&observed) = match progress {
            ImportProgress::Reading { done, total } => {
                json!({ "id": id, "phase": "reading", "done": done, "total": total })
            }
            ImportProgress::Building(phase) => json!({ "id": id, "phase": phase }),
        };
    }));
    let (cancel, lock) = (exchange.options.cancel.clone(), exchange.options.lock.clone());
    let mut pulse = || {
        let waiting = || json!({ "id": id, "phase": "waiting for another writer" });
        let progress = if lock.waiting.is_raised() { waiting() } else { locked(&latest).clone() };
        responder.send(line(&json!({ "progress": progress })))
    };
    pulse()?;
    let outcome = std::thread::scope(|scope| {
        let (sender, outcome) = mpsc::channel();
        let thread = std::thread::Builder::new().stack_size(STACK);
        let import = thread.spawn_scoped(scope, move || sender.send(job.run(database)).is_ok());
        import.map_err(|error| Error::io("cannot start a thread", error))?;
        loop {
            match outcome.recv_timeout(PULSE) {
                Ok(outcome) => return outcome.map_err(Refusal::from),
                Err(RecvTimeoutError::Timeout) => pulse().unwrap_or_else(|_| cancel.cancel()),
                Err(RecvTimeoutError::Disconnected) => return Err(Refusal::internal()),
            }
        }
    });
    let (summary, rejects) = match outcome {
        Ok(imported) => imported,
        Err(refusal) => {
            exchange.note(&refusal);
            let error = json!({ "message": refusal.message, "status": refusal.status.as_u16() });
            return exchange.responder.finish(line(&json!({ "error": error })));
        }
    };
    responder.commit()?;
    let (report, mut out) = (report(&summary, started), Vec::new());
    for reject in rejects.map_while(io::Result::ok) {
        out.extend_from_slice(format!("{{\"reject\":{reject}}}\n").as_bytes());
        responder.send_if_full(&mut out)?;
    }
    out.extend(line(&json!({ "report": report })));
    responder.finish(out)
}
