//! `/script`, where `triskel query` and `triskel shell` run what they would run on a folder.

use std::io::{self, Write};

use axum::http::StatusCode;

use super::http::exchange::Exchange;
use super::http::request::JSON;
use super::http::stream::Responder;
use super::neo4j::{Lease, Session, Settings};
use super::queries::Work;
use super::refusal::Refusal;
use crate::query::script::Script as Statements;
use crate::query::statement::add_changes;
use crate::wire::{self, EVENT, Event, OUTPUT, Request, Script, Vocabulary};
use crate::{Answer, Changes, ErrorKind, Language, PlanRequest, Result};

/// The frames that have yet to be sent.
#[derive(Default)]
struct Frames(Vec<u8>);

/// Makes frames of output.
struct Output<'a>(&'a mut Frames, &'a mut Responder);

impl Frames {
    fn push(&mut self, kind: u8, content: &[u8]) {
        self.0.push(kind);
        self.0.extend((content.len() as u32).to_be_bytes());
        self.0.extend_from_slice(content);
    }

    fn tell(&mut self, event: &Event) {
        self.push(EVENT, &serde_json::to_vec(event).unwrap_or_default());
    }
}

impl Write for Output<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let bytes = &bytes[..bytes.len().min(u32::MAX as usize)];
        self.0.push(OUTPUT, bytes);
        self.1.send_if_full(&mut self.0.0).map(|()| bytes.len()).map_err(io::Error::other)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

pub(super) fn handle(exchange: &mut Exchange) -> Result<(), Refusal> {
    let request = &exchange.request;
    if request.head.media_type() != JSON {
        return Err(request.head.wrong_media_type(JSON));
    }
    let unknown = "the request is not one of this release's `triskel` command";
    let (request, mut frames) = (request.parse_json(request.text()?, unknown)?, Frames::default());
    exchange.responder.start(StatusCode::OK, "application/octet-stream");
    let last = match serve(exchange, request, &mut frames) {
        Ok(event) => event,
        // These are retried, or told by their status, or have left a gap in the frames.
        Err(refusal)
            if (refusal.kind == Some(ErrorKind::Conflict) && exchange.is_auto_commit)
                || (refusal.is_about_access() && !exchange.responder.has_sent())
                || refusal.kind == Some(ErrorKind::Cancelled) =>
        {
            return Err(refusal);
        }
        Err(refusal) => {
            if exchange.responder.roll_back() {
                frames.0.clear();
            }
            exchange.note(&refusal);
            let is_usage = refusal.kind == Some(ErrorKind::InvalidOption);
            Event::Failed { message: refusal.message, is_usage }
        }
    };
    frames.tell(&last);
    exchange.responder.finish(frames.0)
}

fn serve(exchange: &mut Exchange, request: Request, frames: &mut Frames) -> Result<Event, Refusal> {
    match request {
        Request::Run(script, None) => run(exchange, &script, None, frames),
        Request::Run(script, Some(id)) => {
            let lease = Lease::resume(exchange, &id)?;
            let event = run(exchange, &script, Some(&lease.session), frames)?;
            Ok(lease.keep().map(|_| event)?)
        }
        Request::Begin => {
            let lease = Lease::begin(exchange, Settings::default())?;
            let id = lease.id.clone();
            Ok(lease.keep().map(|_| Event::Begun(id))?)
        }
        Request::Commit(id) => {
            let lease = Lease::resume(exchange, &id)?;
            Lease::commit_any(Some(lease), exchange).map(|_| Event::Done(None))
        }
        Request::RollBack(id) => Lease::roll_back(exchange, &id).map(|()| Event::Done(None)),
        Request::Vocabulary => {
            let snapshot = exchange.admit(Work::Console, "vocabulary")?.snapshot();
            Ok(Event::Vocabulary(Vocabulary::read(&snapshot, &exchange.options)?.into()))
        }
    }
}

/// Sets the options that a script asks for. It cannot lift the server's limits.
fn configure(exchange: &mut Exchange, script: &Script, language: Language) -> Result<()> {
    let options = &mut exchange.options;
    // They are set for the other languages, and SPARQL refuses any.
    for (name, json) in script.parameters.iter().filter(|_| language != Language::Sparql) {
        options.set_json_parameter(name, json)?;
    }
    options.timeout = options.timeout.into_iter().chain(script.timeout).min();
    (options.explain, options.profile) = (script.explain, script.profile);
    (options.base, options.join) = (script.base.clone(), script.join);
    options.read_only |= script.read_only;
    options.union_default_graph |= script.union_default_graph;
    Ok(())
}

/// Several statements are one transaction, as on a folder.
fn run(
    exchange: &mut Exchange,
    script: &Script,
    session: Option<&Session>,
    frames: &mut Frames,
) -> Result<Event, Refusal> {
    let (text, language) =
        (&script.text, script.language.unwrap_or(Language::detect(&script.text)));
    configure(exchange, script, language)?;
    if script.language.is_none()
        && let Ok(grant) = exchange.grant_for(language, text)
        && grant.check_write().is_ok()
        && grant.database.snapshot().is_ambiguous_write(text, &exchange.options)
    {
        return Ok(Event::Ambiguous);
    }
    let options = exchange.options.clone();
    let statements = Statements::new(language, text, &options)?;
    let own = match (session, statements.texts().len()) {
        (None, 2..) => {
            let writes = |one| exchange.would_write((language, one), options.clone());
            let settings =
                Settings { is_exclusive: statements.texts().any(writes), ..Default::default() };
            Some(Lease::begin(exchange, settings)?)
        }
        _ => None,
    };
    let mut changes = None;
    for (number, one) in statements.texts().enumerate() {
        let answer = match session.or(own.as_ref().map(|lease| &lease.session)) {
            Some(session) => exchange.run_in(session, language, one),
            // The whole text, so that a fault's line counts from its start.
            None => exchange.query(language, text),
        };
        let shown = answer.and_then(|mut answer| {
            if answer.is_write() {
                add_changes(changes.get_or_insert(Changes::default()), answer.changes());
            }
            Ok(show(&mut answer, script, frames, &mut exchange.responder)?)
        });
        shown.map_err(|refusal| match statements.place(number) {
            Some(place) => Refusal { message: format!("{place}: {}", refusal.message), ..refusal },
            None => refusal,
        })?;
    }
    if session.is_none() {
        Lease::commit_any(own, exchange)?;
    }
    Ok(Event::Done(changes.map(wire::counts)))
}

fn show(
    answer: &mut Answer,
    script: &Script,
    frames: &mut Frames,
    responder: &mut Responder,
) -> Result<()> {
    frames.tell(&Event::Warnings(answer.warnings()));
    let written = answer.print(script.format, Output(frames, responder));
    if answer.plan_request() == Some(PlanRequest::Profile) {
        frames.tell(&Event::Profile(answer.plan()));
    }
    written
}
