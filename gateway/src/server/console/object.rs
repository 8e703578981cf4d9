//! One node or edge of the console's graph: what is said of it, and a page of its neighbours.

use std::collections::BTreeMap;

use axum::http::StatusCode;
use serde_json::{Value as Json, json};

use super::picture::{Picture, around};
use super::query::language_named;
use crate::server::http::exchange::Exchange;
use crate::server::http::request::Fields;
use crate::server::queries::Work;
use crate::server::refusal::Refusal;
use crate::{Language, Result, TermId, Terms};

/// How many links a page has in each direction.
const PAGE: usize = 15;
/// How many shapes are added for the edges to values that bear other edges.
const MOST_ANNOTATED: usize = 6;
const MOST_LABELS: usize = 200;
/// How many of an object's values are read, and how many of each key are shown.
const MOST_READ: usize = 2000;
const MOST_SHOWN: usize = 4;
/// How many bytes the values of one key may take, when the user opens it.
const MOST_OPENED: usize = 16 << 20;

/// `?key=…&page=…&language=…`, where the language is the one whose spelling is wanted. With
/// `&open=…`, the only property is the one of that name, with all of its values in full.
pub fn handle(exchange: &mut Exchange) -> Result<(), Refusal> {
    let fields = Fields::of_url(&exchange.request.head);
    let key = fields.get("key")?.ok_or_else(|| Refusal::bad_request("give the field `key`"))?;
    let page = fields.get("page")?.map_or(Ok(0), |page| page.parse::<u16>());
    let page = page.map_err(|_| Refusal::bad_request("the field `page` must be 0 to 65535"))?;
    let language = fields.get("language")?.map_or(Ok(Language::Dgql), |name| language_named(&name));
    let (language, opened) = (language?, fields.get("open")?);
    let database = exchange.admit(Work::Console, &key)?;

    let mut graph = database.snapshot().reader();
    let object = match graph.element(&key)? {
        Some(object) if graph.has_element(object)? => object,
        _ => {
            return Err(Refusal::new(
                StatusCode::NOT_FOUND,
                "the database no longer has this object",
            ));
        }
    };
    let picture = Picture::new(graph, language, &exchange.request.head)?;
    let document = describe(picture, object, page.into(), opened.as_deref())?;
    super::send(exchange, &document)
}

fn describe(
    mut picture: Picture,
    object: TermId,
    page: usize,
    opened: Option<&str>,
) -> Result<Json> {
    picture.add(object)?;
    // A node's edges to values are listed as its properties. Those of an edge are drawn too.
    let targets = if object.is(Terms::EDGES) { Terms::ANY } else { Terms::ELEMENTS };
    let ([outgoing, incoming], mut counts) = (around(object), Vec::new());
    for pattern in [[object.into(), Terms::ANY, targets], incoming] {
        counts.push(picture.graph.count_triples(pattern)?);
        for link in picture.graph.triples(pattern, page * PAGE..(page + 1) * PAGE)? {
            picture.add_link(link)?;
        }
    }

    let to_values =
        picture.graph.triples([object.into(), Terms::ANY, Terms::VALUES], 0..MOST_READ)?;
    let full = picture.size() + MOST_ANNOTATED;
    for link in to_values.iter().filter(|_| page == 0) {
        if picture.size() < full {
            picture.add_annotated(*link)?;
        }
    }
    let stored = picture.graph.properties(outgoing, 0..MOST_READ + 1 - to_values.len())?;
    let pairs =
        Vec::from_iter(to_values.iter().chain(&stored).map(|[_, key, value]| (*key, *value)));
    let labels = picture.captions.labels(&mut picture.graph, object, MOST_LABELS)?;
    Ok(json!({
        "labels": labels.into_iter().map(|id| picture.name(id)).collect::<Result<Vec<_>>>()?,
        "hasMoreProperties": pairs.len() >= MOST_READ,
        "properties": properties(&mut picture, pairs, opened)?,
        "outgoing": counts[0],
        "incoming": counts[1],
        "hasMore": counts.iter().any(|count| *count > ((page + 1) * PAGE) as u64),
        "picture": picture.finish(),
    }))
}

/// Each key with its first values, those in the reader's language before the others.
fn properties(
    picture: &mut Picture,
    mut pairs: Vec<(TermId, TermId)>,
    opened: Option<&str>,
) -> Result<Vec<Json>> {
    pairs.sort_unstable();
    pairs.dedup();
    let mut by_name = BTreeMap::new();
    for same_key in pairs.chunk_by(|a, b| a.0 == b.0) {
        let key = picture.name(same_key[0].0)?;
        if opened.is_some_and(|opened| opened != key) {
            continue;
        }
        let mut ranked = Vec::new();
        for (_, id) in same_key {
            let value = picture.graph.value(*id)?;
            ranked.push((picture.captions.language_rank(&value), *id));
        }
        ranked.sort_unstable();
        let (mut values, mut room) = (Vec::new(), MOST_OPENED);
        for (_, id) in
            ranked.into_iter().take(if opened.is_some() { MOST_READ } else { MOST_SHOWN })
        {
            if opened.is_some() {
                picture.cells.longest = room;
            }
            let cell = picture.cells.cell(&picture.graph.value(id)?);
            room = room.saturating_sub(cell[1].as_str().map_or(0, str::len));
            values.push(cell);
        }
        let property = json!({ "key": key, "values": values, "count": same_key.len() });
        by_name.insert((key, same_key[0].0), property);
    }
    Ok(by_name.into_values().collect())
}
