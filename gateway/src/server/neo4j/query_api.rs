//! Neo4j's Query API v2.
//!
//! An error after the first chunk follows the rows as `errors`, which clients take for failure under
//! any status.

use std::time::{Duration, SystemTime};

use axum::http::{Method, StatusCode};
use serde_json::{Map, Value as Json, json};
use triskel_formats::results::Format;

use super::open::Lease;
use super::summary::NotificationFilter;
use super::typed::{self, Flavour};
use super::values::Types;
use super::{Settings, errors, summary};
use crate::query::output::{Encoding, Ending};
use crate::server::http::accept;
use crate::server::http::exchange::Exchange;
use crate::server::http::request::{self, JSON};
use crate::server::http::stream::Responder;
use crate::server::refusal::Refusal;
use crate::{Answer, ErrorKind, Language, PlanRequest, Temporal};

const TYPED: &str = "application/vnd.neo4j.query";
/// The versions of typed JSON differ only in types that Triskel lacks.
const OFFERS: [&str; 9] = [
    JSON,
    TYPED,
    "application/vnd.neo4j.query.v1.0",
    "application/vnd.neo4j.query.v1.1",
    "application/vnd.neo4j.query.v1.2",
    "application/jsonl",
    "application/vnd.neo4j.query.v1.0+jsonl",
    "application/vnd.neo4j.query.v1.1+jsonl",
    "application/vnd.neo4j.query.v1.2+jsonl",
];

/// A request's body, but for its parameters.
struct Body {
    statement: Option<String>,
    counters: bool,
    read_only: bool,
    limit: Option<Duration>,
    notifications: NotificationFilter,
}

/// How the response is written.
#[derive(Clone, Copy)]
struct Style {
    flavour: Flavour,
    /// Whether it is an event on each line, and not one object.
    lines: bool,
}

pub fn handle(exchange: &mut Exchange) -> Result<(), Refusal> {
    let path = exchange.request.head.uri.path().to_owned();
    let route: Vec<_> = path.split('/').skip(5).collect();
    if exchange.request.head.method == Method::DELETE {
        let ["tx", id] = route[..] else { return Err(Refusal::no_route()) };
        Lease::roll_back(exchange, id)?;
        return exchange.responder.finish_empty(StatusCode::OK);
    }
    let content_type = accept::choose(&exchange.request.head.headers, &OFFERS.map(|o| (o, o)))?;
    let flavour = if content_type.starts_with(TYPED) { Flavour::Typed } else { Flavour::Plain };
    let style = Style { flavour, lines: content_type.ends_with("jsonl") };
    let mut body = read_body(exchange)?;
    let lease = match route[..] {
        [] => None,
        ["tx"] => {
            let Body { read_only, limit, notifications, .. } = body;
            let settings = Settings { read_only, limit, notifications, is_exclusive: false };
            Some(Lease::begin(exchange, settings)?)
        }
        ["tx", id] | ["tx", id, "commit"] => Some(Lease::resume(exchange, id)?),
        _ => return Err(Refusal::no_route()),
    };
    if let Some(Lease { session, .. }) = &lease {
        body.notifications = body.notifications.or(session.settings.notifications);
    }
    let options = &mut exchange.options;
    options.read_only |= body.read_only;
    options.timeout = options.timeout.into_iter().chain(body.limit).min();
    let mut answer = match (&body.statement, &lease) {
        (Some(text), Some(lease)) => {
            Some(exchange.run_in(&lease.session, Language::Cypher, text)?)
        }
        (Some(text), None) => Some(exchange.query(Language::Cypher, text)?),
        (None, Some(_)) => None,
        (None, None) => {
            return Err(Refusal::bad_request("the body needs a string under \"statement\""));
        }
    };

    exchange.responder.start(StatusCode::ACCEPTED, content_type);
    let Ending { rest: mut last, error } = match &mut answer {
        Some(answer) => write_rows(answer, style, &mut exchange.responder),
        None => Ending { rest: Vec::new(), error: None },
    };
    let mut members = answer.as_ref().map(|answer| describe(answer, &body)).unwrap_or_default();
    let ended = error.map_or(Ok(()), |error| Err(error.into())).and_then(|()| match lease {
        Some(lease) if route.last() != Some(&"commit") => {
            let id = lease.id.clone();
            Ok(("transaction", json!({ "id": id, "expires": timestamp(lease.keep()?) })))
        }
        lease => Ok(("bookmarks", json!([Lease::commit_any(lease, exchange)?]))),
    });
    let (event, key, value) = match ended {
        Ok((key, value)) => ("Summary", key, value),
        // A chunk that was not delivered leaves a gap, after which the JSON cannot be closed.
        Err(refusal @ Refusal { kind: Some(ErrorKind::Cancelled), .. }) => return Err(refusal),
        Err(refusal) if !exchange.responder.has_sent() => return Err(refusal),
        Err(refusal) => {
            exchange.note(&refusal);
            ("Error", "errors", errors::list(&refusal))
        }
    };
    if style.lines && event == "Error" {
        write_event(event, value, &mut last);
    } else {
        members.insert(key.to_owned(), value);
        match style.lines {
            true => write_event(event, members.into(), &mut last),
            false => {
                last.push(if answer.is_some() { b',' } else { b'{' });
                last.extend_from_slice(&Json::from(members).to_string().as_bytes()[1..]);
            }
        }
    }
    exchange.responder.finish(last)
}

fn read_body(Exchange { request, options, .. }: &mut Exchange) -> Result<Body, Refusal> {
    let media_type = request.head.media_type();
    if media_type != JSON && !media_type.starts_with(TYPED) && !request.text()?.is_empty() {
        return Err(request.head.wrong_media_type(&format!("{JSON} or {TYPED}")));
    }
    let mut members = request.json()?;
    members.retain(|_, value| !value.is_null());
    if members.contains_key("impersonatedUser") {
        return Err(Refusal::unsupported("impersonation"));
    }
    match members.remove("parameters").unwrap_or_default() {
        Json::Object(parameters) if media_type.starts_with(TYPED) => {
            for (name, json) in parameters {
                let bad = |why| Refusal::bad_request(format!("the parameter {name}: {why}"));
                let value = typed::from_json(json).map_err(bad)?;
                options.parameters.insert(name, value);
            }
        }
        parameters => request::set_parameters(parameters, options)?,
    }
    let limit = members.get("maxExecutionTime").map(|seconds| {
        let limit = seconds.as_f64().and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
        limit.ok_or_else(|| Refusal::bad_request("maxExecutionTime must be seconds"))
    });
    let mode = members.get("accessMode").and_then(Json::as_str);
    let filter = |key| members.get("notificationsFilter")?.get(key);
    let disabled = filter("disabledCategories").and_then(Json::as_array);
    let notifications = NotificationFilter::new(
        filter("minimumSeverityLevel").and_then(Json::as_str),
        disabled.map(|all| all.iter().filter_map(Json::as_str)),
    );
    Ok(Body {
        notifications,
        read_only: mode.is_some_and(|mode| mode.eq_ignore_ascii_case("read")),
        counters: members.get("includeCounters") == Some(&true.into()),
        limit: limit.transpose()?.filter(|limit| !limit.is_zero()),
        statement: match members.contains_key("statement") {
            true => Some(request::take_text(&mut members, "statement")?).filter(|s| !s.is_empty()),
            false => None,
        },
    })
}

/// Sends the rows. Unless the style has lines, the response's object is left open after them.
fn write_rows(answer: &mut Answer, style: Style, responder: &mut Responder) -> Ending {
    let mut out = b"{\"data\":".to_vec();
    let fields = json!(answer.columns());
    match style {
        Style { lines: true, .. } => {
            out.clear();
            write_event("Header", json!({ "fields": fields }), &mut out);
        }
        Style { flavour: Flavour::Plain, .. } => {
            return answer
                .encode(Encoding::Rows(Format::QueryApi), out, |chunk| responder.send(chunk));
        }
        _ => out.extend_from_slice(format!("{{\"fields\":{fields},\"values\":[").as_bytes()),
    }
    let (types, mut separator) = (Types::of(answer), "");
    let mut write = || {
        while let Some(values) = answer.next_values()? {
            let row: Json =
                values.iter().map(|v| typed::to_json(v, style.flavour, &types)).collect();
            match style.lines {
                true => write_event("Record", row, &mut out),
                false => out.extend_from_slice(format!("{separator}{row}").as_bytes()),
            }
            separator = ",";
            responder.send_if_full(&mut out)?;
        }
        Ok(())
    };
    let error = write().err();
    out.extend_from_slice(if style.lines { b"" } else { b"]}" });
    Ending { rest: out, error }
}

fn write_event(event: &str, body: Json, out: &mut Vec<u8>) {
    out.extend_from_slice(format!("{{\"$event\":\"{event}\",\"_body\":{body}}}\n").as_bytes());
}

/// What a response says of an answer besides its rows.
fn describe(answer: &Answer, body: &Body) -> Map<String, Json> {
    let plan = |wanted| {
        (answer.plan_request() == Some(wanted))
            .then(|| summary::plan(answer, ["arguments", "records"]))
    };
    let members = [
        ("counters", body.counters.then(|| summary::counters(answer.changes()))),
        ("notifications", summary::notifications(answer, body.notifications)),
        ("queryPlan", plan(PlanRequest::Explain)),
        ("profiledQueryPlan", plan(PlanRequest::Profile)),
        ("queryType", Some(summary::query_type(answer).into())),
    ];
    members.into_iter().filter_map(|(key, value)| Some((key.to_owned(), value?))).collect()
}

fn timestamp(time: SystemTime) -> String {
    let seconds = time.duration_since(SystemTime::UNIX_EPOCH).unwrap_or_default().as_secs() as i64;
    typed::iso(&Temporal::DateTime { seconds, nanos: 0, offset: 0, zone: None })
}
