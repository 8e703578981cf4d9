//! An answer is the same by every route that it can leave by: the Rust API, each result format, the
//! SPARQL Protocol, `/dgql`, Neo4j's two HTTP APIs, Bolt and the console's.
//!
//! The routes read cells in other ways than the engine's own tests do, many rows at a time. So these
//! tests vary the shape of an answer: its width, its null columns, its runs of one value, and its
//! length on both sides of every size of a batch.

mod bolt;
mod decode;
mod endpoints;

use endpoints::Endpoints;
use triskel::{Database, Language, QueryOptions, ResultFormat, Value};
use triskel_metamorphic::{Choices, samples, statement};

use super::dice::Dice;
use super::metamorphic::choices;
use super::seeds;
use crate::check::{Graph, lines, load};

const LANGUAGES: [Language; 3] = [Language::Cypher, Language::Sparql, Language::Dgql];

/// The sizes of batches, what the first few add up to, and the limits of reading terms ahead, of
/// remembering results and of measuring a table.
const EDGES: [usize; 13] = [1, 4, 64, 96, 128, 192, 256, 320, 1000, 1024, 1344, 4096, 5440];
const MOST_CELLS: usize = 8_000;

/// Each cell as a route shows it, or nothing for null.
type Rows = Vec<Vec<Option<String>>>;

/// A query's rows by each route. A table for people has only their number.
fn by_every_route(
    (database, endpoints): (&Database, &Endpoints),
    language: Language,
    text: &str,
) -> Vec<(String, Rows)> {
    let answer = || database.query(language, text, &QueryOptions::default()).unwrap();
    let show = |value: Value| (!value.is_null()).then(|| format!("{value:?}"));
    let rows: Rows =
        answer().map(|row| row.unwrap().into_values().into_iter().map(show).collect()).collect();
    let written = |format| {
        let mut bytes = Vec::new();
        answer().write(format, &mut bytes).unwrap();
        String::from_utf8(bytes).unwrap()
    };
    let table = written(ResultFormat::Table);
    assert!(table.lines().last().unwrap().starts_with(&format!("({} row", rows.len())), "{text}");
    let mut all = vec![("the Rust API".to_owned(), rows)];
    for &(format, _) in decode::formats(language) {
        all.push((format!("{format:?}"), decode::rows(language, format, &written(format))));
    }
    all.extend(endpoints.ask(language, text));
    all
}

/// What a column holds: how each language writes it, and a part of its text in a row.
struct Column {
    written: [&'static str; 3],
    text: fn(usize) -> Option<String>,
}

/// The hub has an edge to each item `?i`. Every third item has an edge to `?third`, and none to `?none`.
const COLUMNS: &[Column] = &[
    Column { written: ["i", "?i", "?i"], text: |at| Some(format!("item{at}")) },
    Column { written: ["hub", "?hub", "?hub"], text: |_| Some("hub".into()) },
    Column { written: ["i.name", "?name", "?i.name"], text: |at| Some(format!("name {at}")) },
    Column { written: ["hub.name", "?title", "?hub.name"], text: |_| Some("the hub".into()) },
    Column {
        written: ["i.mixed", "?mixed", "?i.mixed"],
        text: |at| (at % 5 > 0).then(|| at.to_string()),
    },
    Column {
        written: ["third", "?third", "?third"],
        text: |at| (at % 3 == 0).then(|| "other".into()),
    },
    Column { written: ["none", "?none", "?none"], text: |_| None },
    Column { written: ["none", "?none", "?none"], text: |_| None },
    Column { written: ["null", "?unbound", "?i.absent"], text: |_| None },
    Column { written: ["i.at * 2", "?at * 2", "?i.at * 2"], text: |at| Some((at * 2).to_string()) },
];

fn hub(items: usize) -> String {
    let item = |at| {
        let mixed = match at % 5 {
            0 => String::new(),
            1 => format!("mixed:{at}"),
            2 => format!("mixed:\"{at}\"@en"),
            3 => format!("mixed:{at}.5"),
            _ => format!("mixed:\"{at}{}\"", "-".repeat(300)),
        };
        let third = if at % 3 == 0 { format!("\nitem{at}->other :third") } else { String::new() };
        format!(
            "item{at} at:{at} id:\"item{at}\" name:\"name {at}\" {mixed}\nhub->item{at} :has{third}"
        )
    };
    lines(items, item) + "hub name:\"the hub\"\nother name:\"other\""
}

/// A query of the first items, whose first column is the item's number.
fn of_shape(language: usize, length: usize, columns: &[&Column], is_sorted: bool) -> String {
    let mut used = Vec::new();
    let item = |(at, column): (usize, &&Column)| match (language, column.written[language]) {
        (0, value) => format!(", {value} AS c{at}"),
        (1, "?unbound") => format!(" ?c{at}"),
        // A variable that is shown as it is leaves the engine another way than a computed one.
        (1, value) if !value.contains(' ') && !used.contains(&value) => {
            format!(" {}", used.push_mut(value))
        }
        (1, value) => format!(" ({value} AS ?c{at})"),
        (_, value) => format!(", {value} AS ?c{at}"),
    };
    let items: String = columns.iter().enumerate().map(item).collect();
    let order =
        if is_sorted { ["ORDER BY i.at", "ORDER BY ?at", "ORDER BY ?i.at"][language] } else { "" };
    match language {
        0 => format!(
            "MATCH (hub)-[:has]->(i) WHERE i.at < {length} OPTIONAL MATCH (i)-[:third]->(third) \
             OPTIONAL MATCH (i)-[:third]->(none {{name: 'Zed'}}) RETURN i.at{items} {order}"
        ),
        1 => format!(
            "SELECT ?at{items} {{ ?hub :has ?i ; :name ?title . ?i :at ?at ; :name ?name FILTER(?at < {length}) \
             OPTIONAL {{ ?i :mixed ?mixed }} OPTIONAL {{ ?i :third ?third }} \
             OPTIONAL {{ ?i :third ?none . ?none :name 'Zed' }} }} {order}"
        ),
        _ => format!(
            "MATCH (?hub)-[has]->(?i) OPTIONAL {{ (?i)-[third]->(?third) }} \
             OPTIONAL {{ (?i)-[third]->(?none {{name: \"Zed\"}}) }} WHERE ?i.at < {length} {order} RETURN ?i.at{items}"
        ),
    }
}

#[test]
fn answers_of_every_shape() {
    let graph = load(&[Graph::QuadModel(&hub(EDGES[EDGES.len() - 1] + 1))]);
    let endpoints = Endpoints::start(&graph.database);
    let lengths = EDGES.into_iter().flat_map(|edge| [edge - 1, edge, edge + 1]);
    for (seed, (at, length)) in
        seeds(1).flat_map(|seed| lengths.clone().enumerate().map(move |case| (seed, case)))
    {
        let dice = &mut Dice::new(seed << 8 | at as u64);
        // The languages take turns at the long answers.
        for language in
            (0..3).filter(|language| length < 100 || *language == (at + seed as usize) % 3)
        {
            let width = dice.between(1, (MOST_CELLS / length.max(1)).clamp(2, 49));
            let columns: Vec<_> = (0..width).map(|_| &COLUMNS[dice.below(COLUMNS.len())]).collect();
            let text = of_shape(language, length, &columns, dice.percent(30));
            for (route, rows) in
                by_every_route((&graph.database, &endpoints), LANGUAGES[language], &text)
            {
                let mut numbers = Vec::new();
                for row in rows {
                    let number = decode::first_number(row[0].as_ref().unwrap());
                    let fits = |(cell, column): (&Option<String>, &&Column)| match (
                        cell,
                        (column.text)(number),
                    ) {
                        (Some(cell), Some(part)) => cell.contains(&part),
                        (cell, part) => cell.is_none() && part.is_none(),
                    };
                    let is_right =
                        row.len() == width + 1 && row[1..].iter().zip(&columns).all(fits);
                    assert!(is_right, "TRISKEL_SEED={seed}, {route}: {row:?}\n{text}");
                    numbers.push(number);
                }
                numbers.sort_unstable();
                assert!(numbers.into_iter().eq(0..length), "TRISKEL_SEED={seed}, {route}\n{text}");
            }
        }
    }
}

#[test]
fn graphs_of_every_length() {
    use ResultFormat::{JsonLd, NQuads, NTriples, RdfXml, TriG, Turtle};
    let graph = load(&[Graph::QuadModel(&hub(330))]);
    let syntaxes = [
        (NTriples, "nt"),
        (NQuads, "nq"),
        (Turtle, "ttl"),
        (TriG, "trig"),
        (RdfXml, "rdf"),
        (JsonLd, "jsonld"),
    ];
    let folder = tempfile::tempdir().unwrap();
    for (at, length) in EDGES[1..8].iter().flat_map(|edge| [edge - 1, *edge, edge + 1]).enumerate()
    {
        let text = format!(
            "CONSTRUCT {{ :hub :mixed ?mixed . ?i :none ?none }} \
             {{ ?i :at ?at FILTER(?at < {length}) OPTIONAL {{ ?i :mixed ?mixed }} }}"
        );
        let (format, extension) = syntaxes[at % syntaxes.len()];
        let file = folder.path().join(format!("{at}.{extension}"));
        graph
            .database
            .sparql(&text)
            .unwrap()
            .write(format, std::fs::File::create(&file).unwrap())
            .unwrap();
        let read = load(&[]);
        read.database.import(file).unwrap();
        read.check(
            "SELECT * { ?s ?p ?o }",
            &graph.run(&text, &QueryOptions::default()).unwrap().join("\n"),
        );
    }
}

#[test]
fn answers_of_random_queries() {
    let (mut compared, mut with_nulls) = (0, 0);
    for (at, sample) in samples().iter().enumerate() {
        let endpoints = Endpoints::start(&sample.database);
        for (seed, language) in
            seeds(30).flat_map(|seed| LANGUAGES.map(|language| (seed, language)))
        {
            let text = statement(language, false, &mut Choices(&choices(seed << 2 | at as u64)));
            let answer = sample.database.query(language, &text, &QueryOptions::default());
            let is_table = |answer: &triskel::Answer| !answer.is_boolean() && !answer.is_graph();
            let rows = answer.ok().filter(is_table).map(|rows| rows.collect::<Result<Vec<_>, _>>());
            // In SPARQL's CSV the empty string looks like null.
            let is_empty = |row: &triskel::Row| row.values().contains(&"".into());
            if !rows.is_some_and(|rows| rows.is_ok_and(|rows| !rows.iter().any(is_empty)))
                || text.contains("rand()")
            {
                continue;
            }
            let nulls = |rows: Rows| {
                let row = |row: Vec<Option<String>>| row.iter().map(Option::is_none).collect();
                let mut all: Vec<Vec<bool>> = rows.into_iter().map(row).collect();
                all.sort_unstable();
                all
            };
            let mut routes =
                by_every_route((&sample.database, &endpoints), language, &text).into_iter();
            let expected = nulls(routes.next().unwrap().1);
            for (route, rows) in routes {
                assert_eq!(
                    nulls(rows),
                    expected,
                    "TRISKEL_SEED={seed}, {route} on {}\n{text}",
                    sample.name
                );
            }
            compared += 1;
            with_nulls += usize::from(expected.concat().contains(&true));
        }
    }
    assert!(compared > 100 && 5 * with_nulls > compared, "{with_nulls} of {compared}");
}
