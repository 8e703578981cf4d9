//! A summary of the database: its size, its commonest labels, types and keys, and its indexes and constraints.
//!
//! Each count is the size of a range of an index, so the work depends on the number of names, which
//! is capped, and not on the amount of data.

use std::cmp::Reverse;

use serde_json::{Value as Json, json};
use triskel_ir::vocabulary::rdf;

use super::query::LANGUAGES;
use super::rules;
use crate::query::spelling::spell;
use crate::server::http::exchange::Exchange;
use crate::server::queries::Work;
use crate::server::refusal::Refusal;
use crate::{GraphReader, Language, NameKind, Result, TermId, Terms, Value};

/// How many names of an index are counted, and how many of a kind are listed.
const MOST_COUNTED: usize = 20_000;
const MOST_LISTED: usize = 1000;
/// How many labels come with a sample node, and with how many of its keys.
const MOST_SAMPLES: usize = 10;
const MOST_SAMPLED_KEYS: usize = 50;

pub fn handle(exchange: &mut Exchange) -> Result<(), Refusal> {
    let database = exchange.admit(Work::Console, "schema")?;
    let (size, snapshot) = (database.statistics()?, database.snapshot());
    let mut graph = snapshot.reader();
    let callable = |language| json!({"functions": snapshot.function_names(language), "procedures": snapshot.procedure_names(language)});
    let [dgql, sparql, cypher] = [Language::Dgql, Language::Sparql, Language::Cypher].map(callable);
    let document = json!({
        "version": env!("CARGO_PKG_VERSION"),
        "hasEdgesInGraphs": snapshot.has_named_graphs() && !exchange.service.options.union_default_graph,
        "nodes": size.nodes,
        "edges": size.edges,
        "graphs": size.graphs,
        "namespace": graph.names().namespace(),
        "prefixes": Vec::from_iter(snapshot.prefixes().skip(1)),
        "catalogue": {"dgql": dgql, "sparql": sparql, "cypher": cypher},
        "labels": list(&mut graph, NameKind::Label)?,
        "types": list(&mut graph, NameKind::Type)?,
        "keys": list(&mut graph, NameKind::Key)?,
        "indexes": rules::indexes(&snapshot, &exchange.options)?,
        "constraints": rules::constraints(&snapshot, &exchange.options)?,
    });
    super::send(exchange, &document)
}

/// A name in its shortest form and as each language spells it, if the id is a name's.
fn name(graph: &mut GraphReader, id: TermId) -> Result<Option<Json>> {
    let (true, Value::Iri(iri)) = (id.is(Terms::NAMES), graph.value(id)?) else { return Ok(None) };
    let mut name = json!({ "name": graph.names().shortest(&iri) });
    for language in LANGUAGES {
        name[Work::Query(language).name()] = spell(&iri, language, graph.names()).into();
    }
    Ok(Some(name))
}

/// The commonest names of a kind.
fn list(graph: &mut GraphReader, kind: NameKind) -> Result<Json> {
    let (mut counts, mut entries) =
        (Vec::from_iter(graph.count_names(kind, MOST_COUNTED)?), Vec::new());
    counts.sort_by_key(|entry| Reverse(entry.1));
    for &(id, count) in counts.iter().take(MOST_LISTED) {
        let Some(mut entry) = name(graph, id)? else { continue };
        entry["count"] = count.into();
        match kind {
            NameKind::Label if entries.len() < MOST_SAMPLES => entry["sample"] = sample(graph, id)?,
            NameKind::Type => describe_type(graph, id, &mut entry)?,
            _ => {}
        }
        entries.push(entry);
    }
    Ok(json!({ "isPartial": counts.len() > entries.len(), "entries": entries }))
}

/// Adds what the edges of a type connect to its entry.
fn describe_type(graph: &mut GraphReader, edge_type: TermId, entry: &mut Json) -> Result<()> {
    let mut count = |source, target| graph.count_triples([source, edge_type.into(), target]);
    let (from, to) = (count(Terms::NODES, Terms::ANY)?, count(Terms::ANY, Terms::NODES)?);
    entry["betweenNodes"] = from.min(to).into();
    entry["isOnEdges"] = (count(Terms::EDGES, Terms::ANY)? > 0).into();
    entry["hasValues"] = (count(Terms::ANY, Terms::VALUES)? > 0).into();
    let first = graph.triples([Terms::ANY, edge_type.into(), Terms::ANY], 0..1)?.pop();
    entry["sampleSource"] = first.map_or(Ok(None), |[source, ..]| name(graph, source))?.into();
    Ok(())
}

/// The first object that has a label: whether it has a name, and its keys.
fn sample(graph: &mut GraphReader, label: TermId) -> Result<Json> {
    let mut first = graph.labels([Terms::ANY, label.into()], 0..1)?.pop().map(|[object, _]| object);
    if let (None, Some(rdf_type)) = (first, graph.id(&Value::Iri(rdf::TYPE.to_owned()))?) {
        first =
            graph.triples([Terms::ANY, rdf_type.into(), label.into()], 0..1)?.pop().map(|it| it[0]);
    }
    let Some(object) = first else { return Ok(Json::Null) };
    let properties =
        graph.properties([object.into(), Terms::ANY, Terms::ANY], 0..MOST_SAMPLED_KEYS)?;
    let keys = properties.into_iter().filter_map(|[_, key, _]| name(graph, key).transpose());
    Ok(json!({ "isNamed": object.is(Terms::NAMES), "keys": keys.collect::<Result<Vec<_>>>()? }))
}
