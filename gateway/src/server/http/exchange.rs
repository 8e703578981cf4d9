//! A request and its response, on the blocking thread that does the work.

use std::sync::Arc;

use axum::http::{Method, StatusCode};
use axum::response::Response;

use super::accept;
use super::request::Incoming;
use super::stream::{self, Responder};
use crate::query::answer_memory::AnswerMemory;
use crate::query::output::Encoding;
use crate::server::neo4j::Session;
use crate::server::queries::{Client, Running, Work};
use crate::server::refusal::Refusal;
use crate::server::{Service, contained};
use crate::{Answer, Language, QueryOptions};

pub(crate) struct Exchange {
    pub service: Arc<Service>,
    pub request: Incoming,
    pub options: QueryOptions,
    pub responder: Responder,
    /// Why the request may not write, if it may not.
    pub ban: Option<&'static str>,
    /// Whether it has run a statement that is a transaction of its own.
    pub is_auto_commit: bool,
}

/// Does `work` on a blocking thread. Unless it fails, it must finish the responder. It is done again if
/// its write is a transaction of its own, and conflicts.
pub(crate) async fn run(
    service: Arc<Service>,
    request: Incoming,
    mut work: impl FnMut(&mut Exchange) -> Result<(), Refusal> + Send + 'static,
) -> Result<Response, Refusal> {
    let mut options = service.query_options(service.is_operator(&request.head));
    let ban = service.ban_on_writes(&request.head);
    options.read_only = ban.is_some();
    options.target = request.head.target(&options.database_names)?;
    // Some clients try to decompress the body that the answer to HEAD does not have.
    let gzip = request.head.method != Method::HEAD && accept::takes_gzip(&request.head.headers);
    let (responder, inlet) = stream::channel(&options, gzip);
    tokio::task::spawn_blocking(move || {
        let mut exchange =
            Exchange { service, request, options, responder, ban, is_auto_commit: false };
        while let Err(refusal) = contained(|| work(&mut exchange)) {
            if !(exchange.is_auto_commit
                && exchange.service.retries(&refusal, &mut exchange.options))
            {
                return exchange.responder.fail(refusal);
            }
            exchange.responder.roll_back();
        }
    });
    inlet.into_response().await
}

impl Exchange {
    /// Lists the request's next piece of work among the running queries, unless there are too many.
    pub fn admit(&mut self, work: Work, text: &str) -> Result<(), Refusal> {
        // An attempt after a conflict keeps the place of the first.
        if self.is_auto_commit { Ok(()) } else { self.admit_for(self.client(), work, text) }
    }

    fn admit_for(&mut self, client: Client, work: Work, text: &str) -> Result<(), Refusal> {
        self.responder.running = None;
        self.responder.running =
            Some(Running::start(&self.service, (work, text), client, &self.options)?);
        Ok(())
    }

    pub fn client(&self) -> Client {
        Client::new("http", self.request.head.peer.address)
    }

    /// Notes, for the log, why that work has failed.
    pub fn note(&mut self, refusal: &Refusal) {
        self.responder.running.iter_mut().for_each(|running| running.fail(refusal));
    }

    pub fn query(&mut self, language: Language, text: &str) -> Result<Answer, Refusal> {
        self.admit(Work::Query(language), text)?;
        self.run(language, text)
    }

    /// Runs a query that has been admitted. A write is committed when the responder is finished.
    pub fn run(&mut self, language: Language, text: &str) -> Result<Answer, Refusal> {
        let started = self.service.database.start(language, text, &self.options);
        self.is_auto_commit = true;
        let (answer, write) = started.map_err(|error| Refusal::from(error).because_of(self.ban))?;
        if let Some(transaction) = write {
            self.responder.hold(transaction, AnswerMemory::new(&self.options));
        }
        Ok(answer)
    }

    /// Runs a statement in an explicit transaction.
    pub fn run_in(&mut self, session: &Session, text: &str) -> Result<Answer, Refusal> {
        session.apply_to(&mut self.options);
        self.admit_for(session.client.clone(), Work::Query(Language::Cypher), text)?;
        session.run(text, &self.options).map_err(|refusal| refusal.because_of(self.ban))
    }

    /// Sends a whole answer. It is freed only afterwards, so that the client does not wait for that.
    pub fn send(
        &mut self,
        answer: &mut Answer,
        encoding: Encoding,
        content_type: &'static str,
    ) -> Result<(), Refusal> {
        self.responder.start(StatusCode::OK, content_type);
        let last =
            answer.encode(encoding, Vec::new(), |chunk| self.responder.send(chunk)).into_last()?;
        self.responder.finish(last)
    }
}
