//! Neo4j's older HTTP API, at `/db/{name}/tx`: several statements in a request.
//!
//! The status is a success even when a statement fails. Clients look at `errors`.

use std::collections::BTreeMap;

use axum::http::{Method, StatusCode, header};
use serde_json::{Map, Value as Json, json};

use super::open::Lease;
use super::typed::{self, Flavour};
use super::values::Types;
use super::{Settings, errors, summary};
use crate::server::http::accept;
use crate::server::http::exchange::Exchange;
use crate::server::http::request::{self, JSON};
use crate::server::refusal::Refusal;
use crate::{Answer, ErrorKind, Language, Point, QueryOptions, Result, Value};

const OPENING: &[u8] = b"{\"results\":[";

pub fn handle(exchange: &mut Exchange) -> Result<(), Refusal> {
    let head = &exchange.request.head;
    let path = head.uri.path().to_owned();
    let route: Vec<_> = path.split('/').skip(4).collect();
    accept::choose(&head.headers, &[(JSON, ())])?;
    let unknown = |refusal: Refusal| match refusal.status {
        StatusCode::NOT_FOUND => {
            refusal.with_code("Neo.ClientError.Transaction.TransactionNotFound")
        }
        _ => refusal,
    };
    exchange.responder.start(StatusCode::OK, JSON);
    if head.method == Method::DELETE {
        let [id] = route[..] else { return Err(Refusal::no_route()) };
        Lease::roll_back(exchange, id).map_err(unknown)?;
        return exchange.responder.finish(br#"{"results":[],"errors":[]}"#.into());
    }
    let statements = read_statements(exchange)?;
    let read_only =
        head.headers.get("access-mode").is_some_and(|m| m.as_bytes().eq_ignore_ascii_case(b"read"));
    exchange.options.read_only |= read_only;
    let settings = Settings { read_only, ..Settings::default() };
    let lease = match route[..] {
        ["commit"] if statements.len() == 1 => None,
        // Nothing retries a request of several statements, so it must not conflict.
        ["commit"] => {
            let is_exclusive = statements.iter().any(|statement| writes(statement, exchange));
            Some(Lease::begin(exchange, Settings { is_exclusive, ..settings })?)
        }
        [] => Some(Lease::begin(exchange, settings)?),
        [id] | [id, "commit"] => Some(Lease::resume(exchange, id).map_err(unknown)?),
        _ => return Err(Refusal::no_route()),
    };
    let start: Vec<_> = path.split('/').take(4).collect();
    let id = lease.as_ref().map_or("", |lease| &lease.id);
    let url = format!("{}{}/{id}", exchange.request.head.origin(), start.join("/"));
    if route.is_empty() {
        exchange.responder.start(StatusCode::CREATED, JSON);
        exchange.responder.add_header(header::LOCATION, &url);
    }

    let mut out = OPENING.to_vec();
    let run = || {
        for (number, mut statement) in statements.into_iter().enumerate() {
            let text = take_query(&mut statement, &mut exchange.options)?;
            let mut answer = match &lease {
                Some(lease) => exchange.run_in(&lease.session, Language::Cypher, &text)?,
                None => exchange.query(Language::Cypher, &text)?,
            };
            out.extend((number > 0).then_some(b','));
            write_result(&mut answer, &statement, &mut out, exchange)?;
        }
        match lease {
            Some(lease) if route.last() != Some(&"commit") => {
                let transaction = json!({ "expires": httpdate::fmt_http_date(lease.keep()?) });
                Ok(json!({ "errors": [], "commit": url + "/commit", "transaction": transaction }))
            }
            lease => {
                Ok(json!({ "errors": [], "lastBookmarks": [Lease::commit_any(lease, exchange)?] }))
            }
        }
    };
    let members = match run() {
        Ok(members) => members,
        // A chunk that was not delivered leaves a gap, after which the JSON cannot be closed.
        Err(refusal @ Refusal { kind: Some(ErrorKind::Cancelled), .. }) => return Err(refusal),
        // Proxies and clients tell overload and a lack of rights by the status.
        Err(refusal) if refusal.is_about_access() && !exchange.responder.has_sent() => {
            return Err(refusal);
        }
        Err(refusal @ Refusal { kind: Some(ErrorKind::Conflict), .. })
            if exchange.is_auto_commit =>
        {
            return Err(refusal);
        }
        Err(refusal) => {
            if exchange.responder.roll_back() {
                out = OPENING.to_vec();
            }
            exchange.note(&refusal);
            json!({ "errors": errors::list(&refusal) })
        }
    };
    out.extend_from_slice(format!("],{}", &members.to_string()[1..]).as_bytes());
    exchange.responder.finish(out)
}

fn read_statements(Exchange { request, .. }: &Exchange) -> Result<Vec<Map<String, Json>>, Refusal> {
    if request.head.media_type() != JSON && !request.text()?.is_empty() {
        return Err(request.head.wrong_media_type(JSON));
    }
    let mut members = request.json()?;
    // A body in the Query API's shape must not pass for one with nothing to do.
    let statements = members.remove("statements").or(members.is_empty().then(|| json!([])));
    serde_json::from_value(statements.unwrap_or_default())
        .map_err(|_| Refusal::bad_request("the body needs a list of objects under \"statements\""))
}

/// A statement's text. Its parameters go into the options.
fn take_query(
    statement: &mut Map<String, Json>,
    options: &mut QueryOptions,
) -> Result<String, Refusal> {
    let text = request::take_text(statement, "statement")?;
    options.parameters.clear();
    request::set_parameters(statement.remove("parameters").unwrap_or_default(), options)?;
    Ok(text)
}

/// Whether a statement writes.
fn writes(statement: &Map<String, Json>, exchange: &Exchange) -> bool {
    let mut options = exchange.options.clone();
    let text = take_query(&mut statement.clone(), &mut options);
    text.is_ok_and(|text| exchange.would_write((Language::Cypher, &text), options))
}

/// Writes one statement's result, and closes it even if its rows fail.
fn write_result(
    answer: &mut Answer,
    statement: &Map<String, Json>,
    out: &mut Vec<u8>,
    exchange: &mut Exchange,
) -> Result<()> {
    let contents = statement.get("resultDataContents").and_then(Json::as_array);
    let contents = || contents.into_iter().flatten().filter_map(Json::as_str);
    let has = |name: &str| contents().any(|one| one.eq_ignore_ascii_case(name));
    let (has_graph, has_row) = (has("graph"), has("row") || !has("graph"));
    out.extend_from_slice(
        format!("{{\"columns\":{},\"data\":[", json!(answer.columns())).as_bytes(),
    );
    let (mut types, mut separator) = (Types::of(answer), "");
    let mut write = || {
        while let Some(values) = answer.next_values()? {
            let mut datum = Map::new();
            if has_row {
                datum.insert("row".into(), values.iter().map(|value| row(value, &types)).collect());
                let metas = values.iter().map(|value| meta(value, answer, &mut types));
                datum.insert("meta".into(), metas.collect::<Result<_>>()?);
            }
            if has_graph {
                let mut graph = Graph::default();
                values.iter().try_for_each(|value| graph.add(value, &mut types))?;
                let [nodes, relationships] =
                    graph.0.map(|found| Json::from_iter(found.into_values()));
                datum.insert(
                    "graph".into(),
                    json!({ "nodes": nodes, "relationships": relationships }),
                );
            }
            out.extend_from_slice(format!("{separator}{}", Json::from(datum)).as_bytes());
            separator = ",";
            exchange.responder.send_if_full(out)?;
        }
        Ok(())
    };
    let written = write();
    out.push(b']');
    if statement.get("includeStats") == Some(&true.into()) {
        let spell = |name: &str| name.replace("relationships_deleted", "relationship_deleted");
        let stats = summary::counters_named(answer.changes(), spell);
        out.extend_from_slice(format!(",\"stats\":{stats}").as_bytes());
    }
    if answer.plan_request().is_some() {
        let plan = json!({ "root": summary::plan(answer, ["arguments", "rows"]) });
        out.extend_from_slice(format!(",\"plan\":{plan}").as_bytes());
    }
    out.push(b'}');
    written
}

/// A value in a row, where a node or a relationship is only its properties.
fn row(value: &Value, types: &Types) -> Json {
    match value {
        Value::Node(node) => properties(&node.properties, types),
        Value::Relationship(relationship) => properties(&relationship.properties, types),
        Value::Map(entries) => properties(entries, types),
        Value::List(items) => items.iter().map(|item| row(item, types)).collect(),
        Value::Path(path) => path.elements().map(|item| row(item, types)).collect(),
        Value::Literal(_) if let Some(point) = Point::of(value) => json!({
            "type": "Point",
            "coordinates": point.coordinates(),
            "crs": { "srid": point.srid(), "name": point.crs() },
        }),
        _ => typed::to_json(value, Flavour::Plain, types),
    }
}

fn properties(entries: &BTreeMap<String, Value>, types: &Types) -> Json {
    entries.iter().map(|(key, value)| (key.clone(), row(value, types))).collect()
}

fn meta(value: &Value, answer: &Answer, types: &mut Types) -> Result<Json> {
    let (kind, id) = match value {
        Value::Node(node) => ("node", &node.id),
        Value::Relationship(relationship) => ("relationship", &relationship.id),
        Value::List(items) => return items.iter().map(|item| meta(item, answer, types)).collect(),
        Value::Path(path) => {
            return path.elements().map(|item| meta(item, answer, types)).collect();
        }
        _ => return Ok(Json::Null),
    };
    let deleted = types.0.element(id)?.is_some_and(|object| answer.has_deleted(object));
    Ok(json!({ "id": types.number(id)?, "elementId": id, "type": kind, "deleted": deleted }))
}

/// The distinct nodes and relationships of a row.
#[derive(Default)]
struct Graph<'a>([BTreeMap<&'a str, Json>; 2]);

impl<'a> Graph<'a> {
    fn add(&mut self, value: &'a Value, types: &mut Types) -> Result<()> {
        match value {
            Value::Node(node) => {
                let json = json!({
                    "id": types.number(&node.id)?.to_string(),
                    "elementId": node.id,
                    "labels": node.labels,
                    "properties": properties(&node.properties, types),
                });
                self.0[0].insert(&node.id, json);
            }
            Value::Relationship(relationship) => {
                let json = json!({
                    "id": types.number(&relationship.id)?.to_string(),
                    "elementId": relationship.id,
                    "type": relationship.edge_type,
                    "startNode": types.number(&relationship.source)?.to_string(),
                    "startNodeElementId": relationship.source,
                    "endNode": types.number(&relationship.target)?.to_string(),
                    "endNodeElementId": relationship.target,
                    "properties": properties(&relationship.properties, types),
                });
                self.0[1].insert(&relationship.id, json);
            }
            Value::List(items) => items.iter().try_for_each(|item| self.add(item, types))?,
            Value::Map(entries) => entries.values().try_for_each(|item| self.add(item, types))?,
            Value::Path(path) => path.elements().try_for_each(|item| self.add(item, types))?,
            _ => {}
        }
        Ok(())
    }
}
