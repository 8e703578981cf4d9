//! A request and its response, on the blocking thread that does the work.

use std::sync::Arc;

use axum::http::{Method, StatusCode};
use axum::response::Response;

use super::accept;
use super::request::Incoming;
use super::stream::{self, Responder};
use crate::query::answer_memory::AnswerMemory;
use crate::query::output::Encoding;
use crate::query::statement::Statement;
use crate::server::neo4j::{Session, summary};
use crate::server::queries::{Client, Running, Work};
use crate::server::refusal::Refusal;
use crate::server::rights::{Grant, Rights};
use crate::server::{Service, contained};
use crate::{Answer, Database, Language, QueryOptions};

pub(crate) struct Exchange {
    pub service: Arc<Service>,
    pub request: Incoming,
    pub options: QueryOptions,
    pub responder: Responder,
    /// Why the request may not write, if it may not.
    pub ban: Option<&'static str>,
    /// Whether it has run a statement that is a transaction of its own.
    pub is_auto_commit: bool,
    /// The database of its latest piece of work.
    grant: Option<Grant>,
}

/// Does `work` on a blocking thread. Unless it fails, it must finish the responder. It is done again if
/// its write is a transaction of its own, and conflicts.
pub(crate) async fn run(
    service: Arc<Service>,
    request: Incoming,
    mut work: impl FnMut(&mut Exchange) -> Result<(), Refusal> + Send + 'static,
) -> Result<Response, Refusal> {
    let mut options =
        service.query_options(&request.head.principal, request.head.method == Method::POST);
    let ban = service.ban_on_writes(&request.head);
    options.read_only = ban.is_some();
    // Some clients try to decompress the body that the answer to HEAD does not have.
    let gzip = request.head.method != Method::HEAD && accept::takes_gzip(&request.head.headers);
    let (responder, inlet) = stream::channel(&options, gzip);
    tokio::task::spawn_blocking(move || {
        let mut exchange = Exchange {
            service,
            request,
            options,
            responder,
            ban,
            is_auto_commit: false,
            grant: None,
        };
        while let Err(refusal) =
            contained(|| exchange.check_path().and_then(|()| work(&mut exchange)))
        {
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
    pub fn rights(&self) -> Result<Rights<'_>, Refusal> {
        self.service.rights(&self.request.head.principal)
    }

    /// Fails for a path that names no database there is.
    fn check_path(&self) -> Result<(), Refusal> {
        let Some(name) = self.request.head.database_name() else { return Ok(()) };
        self.rights()?.resolve(Some(&name)).map(drop)
    }

    /// The database that the path names, or else the client's home, if the client may read it.
    pub fn database(&mut self) -> Result<Database, Refusal> {
        let grant = self.rights()?.graph(self.request.head.database_name().as_deref())?;
        Ok(self.enter(grant))
    }

    /// The database that a statement would run on, which may be another than that.
    pub fn grant_for(&self, language: Language, text: &str) -> Result<Grant, Refusal> {
        self.rights()?.for_statement(self.request.head.database_name().as_deref(), language, text)
    }

    /// Whether a statement writes to a graph, and may.
    pub fn would_write(
        &self,
        (language, text): (Language, &str),
        mut options: QueryOptions,
    ) -> bool {
        self.grant_for(language, text).is_ok_and(|grant| {
            grant.restrict(&mut options);
            let statement = Statement::parse(&grant.database.snapshot(), language, text, &options);
            statement.is_ok_and(|statement| statement.writes())
        })
    }

    fn enter(&mut self, grant: Grant) -> Database {
        grant.restrict(&mut self.options);
        self.grant.insert(grant).database.clone()
    }

    pub fn grant(&self) -> Result<&Grant, Refusal> {
        self.grant.as_ref().ok_or_else(Refusal::internal)
    }

    /// Fails unless the request may write to the database of its work.
    pub fn check_write(&self) -> Result<(), Refusal> {
        self.grant()?.check_write()?;
        self.ban.map_or(Ok(()), |ban| Err(Refusal::banned(ban)))
    }

    /// Gives the refusal of a write its reason.
    pub fn explain(&self, refusal: impl Into<Refusal>) -> Refusal {
        let refusal = refusal.into();
        self.grant.iter().fold(refusal, |it, grant| grant.explain(it)).because_of(self.ban)
    }

    /// Lists the request's next piece of work among the running queries, unless there are too many, and gives
    /// its [database](Self::database).
    pub fn admit(&mut self, work: Work, text: &str) -> Result<Database, Refusal> {
        let database = self.database()?;
        self.list(self.client(), work, text).map(|()| database)
    }

    /// The same for work on a statement.
    pub fn admit_statement(
        &mut self,
        work: Work,
        language: Language,
        text: &str,
    ) -> Result<Database, Refusal> {
        let database = self.enter(self.grant_for(language, text)?);
        self.list(self.client(), work, text).map(|()| database)
    }

    fn list(&mut self, client: Client, work: Work, text: &str) -> Result<(), Refusal> {
        // An attempt after a conflict keeps the place of the first.
        if !self.is_auto_commit {
            self.responder.running = None;
            let (service, grant) = (&self.service, self.grant()?);
            let running = Running::start(service, (work, text), (client, grant), &self.options)?;
            self.responder.running = Some(running);
        }
        Ok(())
    }

    pub fn client(&self) -> Client {
        Client::new("http", self.request.head.peer.address, &self.request.head.principal)
    }

    /// The bookmark of the database of its latest work.
    pub fn bookmark(&self) -> String {
        summary::bookmark(self.grant.as_ref().map(|grant| &grant.database))
    }

    /// Notes, for the log, why that work has failed.
    pub fn note(&mut self, refusal: &Refusal) {
        self.responder.running.iter_mut().for_each(|running| running.fail(refusal));
    }

    pub fn query(&mut self, language: Language, text: &str) -> Result<Answer, Refusal> {
        self.admit_statement(Work::Query(language), language, text)?;
        self.run(language, text)
    }

    /// Runs a query that has been admitted. A write is committed when the responder is finished.
    pub fn run(&mut self, language: Language, text: &str) -> Result<Answer, Refusal> {
        let started = self.grant()?.start(&self.service, (language, text), &self.options);
        self.is_auto_commit = true;
        let (answer, write) = started.map_err(|refusal| refusal.because_of(self.ban))?;
        match write {
            Some(transaction) => self.responder.hold(transaction, AnswerMemory::new(&self.options)),
            None if answer.command.is_some() => self.responder.commit()?,
            None => {}
        }
        Ok(answer)
    }

    /// Runs a statement in an explicit transaction.
    pub fn run_in(
        &mut self,
        session: &Session,
        language: Language,
        text: &str,
    ) -> Result<Answer, Refusal> {
        self.grant = Some(session.prepare_for((language, text), &mut self.options)?);
        self.list(session.client.clone(), Work::Query(language), text)?;
        let answer = session.run(self.grant()?, (language, text), &self.options);
        answer.map_err(|refusal| refusal.because_of(self.ban))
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
