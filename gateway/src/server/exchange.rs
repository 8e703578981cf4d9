//! A request and its response, on the blocking thread that does the work.

use std::sync::Arc;

use axum::http::{Method, StatusCode};
use axum::response::Response;

use super::neo4j::Session;
use super::refusal::Refusal;
use super::request::Incoming;
use super::stream::{self, Outlet};
use super::{Service, accept};
use crate::output::Encoding;
use crate::{Answer, Language, QueryOptions};

pub(super) struct Exchange {
    pub service: Arc<Service>,
    pub request: Incoming,
    pub options: QueryOptions,
    pub outlet: Outlet,
    /// Why the request may not write, if it may not.
    pub ban: Option<&'static str>,
}

/// Does `work` on a blocking thread. Unless it fails, it must finish the outlet.
pub(super) async fn run(
    service: Arc<Service>,
    request: Incoming,
    work: impl FnOnce(&mut Exchange) -> Result<(), Refusal> + Send + 'static,
) -> Result<Response, Refusal> {
    let (mut options, ban) = (service.options.for_query(), service.ban_on_writes(&request.head));
    options.read_only = ban.is_some();
    // Some clients try to decompress the body that the answer to HEAD does not have.
    let gzip = request.head.method != Method::HEAD && accept::takes_gzip(&request.head.headers);
    let (outlet, inlet) = stream::channel(&options, gzip);
    tokio::task::spawn_blocking(move || {
        let mut exchange = Exchange { service, request, options, outlet, ban };
        if let Err(refusal) = work(&mut exchange) {
            exchange.outlet.fail(refusal);
        }
    });
    inlet.into_response().await
}

impl Exchange {
    pub fn query(&self, language: Language, text: &str) -> Result<Answer, Refusal> {
        let answer = self.service.database.query(language, text, &self.options);
        answer.map_err(|error| Refusal::from(error).because_of(self.ban))
    }

    /// Runs a statement in an explicit transaction.
    pub fn run_in(&mut self, session: &mut Session, text: &str) -> Result<Answer, Refusal> {
        session.run(&self.service, text, &mut self.options).map_err(|r| r.because_of(self.ban))
    }

    /// Sends a whole answer. It is freed only afterwards, so that the client does not wait for that.
    pub fn send(
        &mut self,
        answer: &mut Answer,
        encoding: Encoding,
        content_type: &'static str,
    ) -> Result<(), Refusal> {
        self.outlet.start(StatusCode::OK, content_type);
        let last =
            answer.encode(encoding, Vec::new(), |chunk| self.outlet.send(chunk)).into_last()?;
        self.outlet.finish(last)
    }
}
