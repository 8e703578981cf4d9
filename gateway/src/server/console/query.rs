//! Checking and running the console's queries, in any of the languages.
//!
//! One run gives all that the page shows: the first rows, their picture, and the plan with its
//! actual rows. So changing the view never runs a query again.

use std::time::Duration;

use serde_json::{Map, Value as Json, json};

use super::answer_graph::AnswerGraph;
use super::cells::Cells;
use super::download::Attachments;
use super::tickets::{Claim, LONGEST_KEPT};
use crate::query::statement::Statement;
use crate::server::http::exchange::Exchange;
use crate::server::http::request::{JSON, set_parameters, take_text};
use crate::server::neo4j::summary;
use crate::server::queries::Work;
use crate::server::refusal::Refusal;
use crate::{Answer, ErrorKind, Language, PlanLine, PlanRequest};

/// How much of an answer is shown.
const MOST_ROWS: u64 = 10_000;
const MOST_BYTES: usize = 16 << 20;
const LONGEST_VALUE: usize = 1 << 20;

const OPENING: &[u8] = b"{\"rows\":[";

pub(super) const LANGUAGES: [Language; 3] = [Language::Dgql, Language::Sparql, Language::Cypher];

pub(super) fn language_named(name: &str) -> Result<Language, Refusal> {
    let found = LANGUAGES.into_iter().find(|language| Work::Query(*language).name() == name);
    found.ok_or_else(|| Refusal::bad_request("the language must be dgql, sparql or cypher"))
}

/// The body of a request: `{"query": …, "language": …, "parameters": …}`.
pub(super) struct Asked {
    pub text: String,
    pub language: Language,
    /// Whether the language was told from the text.
    is_guessed: bool,
    pub rest: Map<String, Json>,
}

impl Asked {
    pub fn read(exchange: &mut Exchange) -> Result<Self, Refusal> {
        let mut rest = exchange.request.json()?;
        let text = take_text(&mut rest, "query")?;
        let given = rest.remove("language").unwrap_or_default();
        let language = match given {
            Json::Null => Language::detect(&text),
            _ => language_named(given.as_str().unwrap_or_default())?,
        };
        let (head, databases) = (&exchange.request.head, &exchange.service.system.databases);
        let other = head.database_name().filter(|name| !databases.is_default(name));
        let prefix = other.map(|name| format!("/db/{name}")).unwrap_or_default();
        exchange.options.base = Some(format!("{}{prefix}/sparql", head.origin()));
        // They are set for the other languages, and SPARQL refuses any.
        if let Some(parameters) = rest.remove("parameters").filter(|_| language != Language::Sparql)
        {
            set_parameters(parameters, &mut exchange.options)?;
        }
        Ok(Self { text, language, is_guessed: given.is_null(), rest })
    }
}

/// Keeps a query that has run before from writing a second time.
pub(super) fn forbid_writes(exchange: &mut Exchange) {
    exchange.options.read_only = true;
    exchange.ban.get_or_insert("the query writes, so it is not run again");
}

/// Tells a text's language and its first fault, and runs nothing.
pub fn check(exchange: &mut Exchange) -> Result<(), Refusal> {
    let Asked { text, language, .. } = Asked::read(exchange)?;
    let parsed = exchange.admit_statement(Work::Console, language, &text).and_then(|database| {
        let parsed = Statement::parse(&database.snapshot(), language, &text, &exchange.options);
        parsed.map_err(|error| exchange.explain(error))
    });
    let fault = match parsed {
        Err(refusal) if refusal.kind == Some(ErrorKind::Overloaded) => return Err(refusal),
        parsed => parsed.err().as_ref().map(super::fault),
    };
    super::send(exchange, &json!({ "language": Work::Query(language).name(), "fault": fault }))
}

/// The mode `explain` only plans, and `count` reads on past the rows that are shown. A write with a
/// `ticket` is made at most once, and one whose ticket is null is refused.
pub fn run(exchange: &mut Exchange) -> Result<(), Refusal> {
    let mut asked = Asked::read(exchange)?;
    let mode = asked.rest.remove("mode").unwrap_or_else(|| "run".into());
    match mode.as_str() {
        Some("run") => {}
        Some("explain") => exchange.options.explain = true,
        Some("count") => forbid_writes(exchange),
        _ => {
            return Err(Refusal::bad_request("\"mode\" must be \"run\", \"explain\" or \"count\""));
        }
    }
    if asked.rest.get("ticket").is_some_and(Json::is_null) {
        exchange.options.read_only = true;
        exchange.ban.get_or_insert("the write has no ticket, and has not run; try again");
    }
    exchange.options.profile = !exchange.options.explain;
    let work = Work::Query(asked.language);
    let snapshot = exchange.admit_statement(work, asked.language, &asked.text)?.snapshot();
    let claim = |name| exchange.service.tickets.find(name)?.claim(&exchange.options.cancel);
    let attempt = match asked.rest.get("ticket").and_then(Json::as_str).map(claim).transpose()? {
        Some(Claim::Committed(reply)) => {
            super::start(exchange, JSON);
            return exchange.responder.finish(reply);
        }
        Some(Claim::Granted(attempt)) => Some(attempt),
        None => None,
    };
    if asked.is_guessed && snapshot.is_ambiguous_write(&asked.text, &exchange.options) {
        return Err(Refusal::bad_request(
            "this write names a node of the database, as DGQL would, but in Cypher that name is a \
             variable; choose the language that you mean",
        ));
    }
    let (mut answer, mut out) = (exchange.run(asked.language, &asked.text), OPENING.to_vec());
    super::start(exchange, JSON);
    let summary = answer.as_mut().map_err(|refusal| refusal.clone()).and_then(|answer| {
        let summary = report(exchange, answer, mode == "count", &mut out);
        let has_committed = answer.earlier.commits.is_some_and(|count| count > 0);
        summary.map_err(|refusal| Refusal { is_partial: has_committed, ..refusal })
    });
    let summary = match summary {
        Ok(summary) => summary,
        // Committed batches use up the ticket, so their failure is a reply like any other.
        Err(refusal) if !exchange.responder.has_sent() && !refusal.is_partial => {
            return Err(refusal);
        }
        Err(refusal) => {
            exchange.note(&refusal);
            json!({ "fault": super::fault(&refusal) })
        }
    };
    out.extend_from_slice(format!("],\"summary\":{summary}}}").as_bytes());
    if let Some(attempt) = attempt {
        exchange.responder.commit()?;
        let is_kept = out.len() <= LONGEST_KEPT && out.starts_with(OPENING);
        attempt.note_commit(if is_kept { out.clone() } else { without_rows(&summary) });
    }
    exchange.responder.finish(out)
}

/// What is kept of a write's reply that is too long to keep.
fn without_rows(summary: &Json) -> Vec<u8> {
    let summary = json!({
        "language": summary["language"],
        "database": summary["database"],
        "columns": [],
        "total": 0,
        "milliseconds": summary["milliseconds"],
        "isGraph": false,
        "isExplained": false,
        "changes": summary["changes"],
        "files": {},
        "warnings": ["the write's answer was lost with the connection"],
        "plan": [],
        "picture": { "nodes": [], "edges": [], "isPartial": false },
    });
    json!({ "rows": [], "summary": summary }).to_string().into_bytes()
}

fn milliseconds(time: Duration) -> f64 {
    time.as_secs_f64() * 1e3
}

fn step(line: &PlanLine) -> Json {
    json!({
        "depth": line.depth,
        "text": line.text,
        "estimated": line.estimated.map(|rows| rows.ceil().min(f64::MAX)),
        "actual": line.rows,
        "milliseconds": line.time.map(milliseconds),
    })
}

/// Sends the first rows, of which the last chunk stays in `out`, and returns the summary.
fn report(
    exchange: &mut Exchange,
    answer: &mut Answer,
    counts_all: bool,
    out: &mut Vec<u8>,
) -> Result<Json, Refusal> {
    let mut cells = Cells::new(answer.reader().names(), answer.language, LONGEST_VALUE);
    let mut graph = AnswerGraph::new(answer, &exchange.request.head)?;
    let mut attachments = Attachments::of(answer);
    let (mut shown, mut total, mut bytes) = (0, 0, 0);
    while let Some(row) = answer.next_values()? {
        total += 1;
        attachments.add(&row);
        if shown == MOST_ROWS || bytes >= MOST_BYTES {
            if attachments.is_empty() { break } else { continue }
        }
        graph.add(&row)?;
        let line = Json::from_iter(row.iter().map(|value| cells.cell(value))).to_string();
        out.extend((shown > 0).then_some(b',').into_iter().chain(line.bytes()));
        (shown, bytes) = (shown + 1, bytes + line.len());
        exchange.responder.send_if_full(out)?;
    }
    let is_counted = counts_all || answer.is_write() || shown == total;
    while is_counted && let Some((rows, first)) = answer.next_batch()? {
        total += (rows.len() - first) as u64;
    }
    let (picture, files) = (graph.finish()?, attachments.finish());
    let (warnings, plan) = (answer.warnings(), answer.plan_lines());
    let is_explained = answer.plan_request() == Some(PlanRequest::Explain);
    let time = if is_explained { answer.timing.total() } else { PlanLine::total(&plan) };
    let counts = summary::counts(answer.changes()).into_iter().filter(|count| count.1 > 0);
    Ok(json!({
        "language": Work::Query(answer.language).name(),
        "database": exchange.grant()?.claim.database,
        "columns": answer.columns(),
        "total": is_counted.then_some(total),
        "milliseconds": milliseconds(time),
        "isGraph": answer.is_graph(),
        "isExplained": is_explained,
        "changes": answer.is_write().then(|| Json::from_iter(counts)),
        "files": files,
        "warnings": warnings,
        "plan": Json::from_iter(plan.iter().map(step)),
        "picture": picture,
    }))
}
