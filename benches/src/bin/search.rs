//! The Rust side of `benches/search.py`: Triskel through its API, and bare tantivy.
//!
//! It is given a folder of data, and answers each line of JSON on its input with a line that has the seconds
//! and the rows. `{"cypher": …}` runs a statement. `$vectors` or `$texts` in it is the first `count` queries.
//! `{"load": …}` fills the database, or builds tantivy's index. `{"tantivy": k}` searches that.

use std::error::Error;
use std::path::{Path, PathBuf};
use std::time::Instant;

use serde_json::{Value as Json, json};
use tantivy::collector::TopDocs;
use tantivy::query::QueryParser;
use tantivy::schema::{Schema, TEXT};
use tantivy::{Index, doc};
use triskel::{Database, Language, QueryOptions, Value};

type Result<T> = std::result::Result<T, Box<dyn Error + Send + Sync>>;

const BATCH: usize = 5000;

fn vectors(path: &Path, dimensions: usize) -> Result<impl Iterator<Item = Value> + use<>> {
    let bytes = std::fs::read(path)?;
    Ok((0..bytes.len() / (4 * dimensions)).map(move |row| {
        let floats = bytes[4 * dimensions * row..][..4 * dimensions].as_chunks().0.iter();
        Value::List(floats.map(|bytes| f64::from(f32::from_le_bytes(*bytes)).into()).collect())
    }))
}

fn lines(path: &Path) -> Result<Vec<String>> {
    Ok(std::fs::read_to_string(path)?.lines().map(str::to_owned).collect())
}

fn load(database: &Database, node: &str, mut values: impl Iterator<Item = Value>) -> Result<()> {
    let statement = format!(
        "UNWIND range(0, size($values) - 1) AS at WITH $first + at AS id, $values[at] AS value CREATE {node}"
    );
    for first in (0..).step_by(BATCH) {
        let (batch, mut options) =
            (Vec::from_iter(values.by_ref().take(BATCH)), QueryOptions::default());
        if batch.is_empty() {
            break;
        }
        options.parameters =
            [("values".into(), Value::List(batch)), ("first".into(), Value::Integer(first))].into();
        database.query(Language::Cypher, &statement, &options)?;
    }
    Ok(database.compact_fully()?)
}

fn build_tantivy(texts: &[String]) -> Result<Index> {
    let mut schema = Schema::builder();
    let field = schema.add_text_field("text", TEXT);
    let index = Index::create_in_ram(schema.build());
    let mut writer = index.writer_with_num_threads(1, 1 << 30)?;
    texts
        .iter()
        .try_for_each(|text| writer.add_document(doc!(field => text.as_str())).map(drop))?;
    writer.commit()?;
    Ok(index)
}

/// The number of hits of all queries, which are shared among all cores.
fn search_tantivy(index: &Index, queries: &[String], wanted: usize) -> Result<usize> {
    let searcher = index.reader()?.searcher();
    let parser = QueryParser::for_index(index, vec![index.schema().get_field("text")?]);
    let count = |text: &String| -> Result<usize> {
        Ok(searcher
            .search(&parser.parse_query(text)?, &TopDocs::with_limit(wanted).order_by_score())?
            .len())
    };
    let share = queries.len().div_ceil(std::thread::available_parallelism()?.get());
    std::thread::scope(|scope| {
        let spawn = |some: &[String]| {
            let (some, count) = (some.to_vec(), &count);
            scope.spawn(move || some.iter().map(count).sum::<Result<usize>>())
        };
        let threads = Vec::from_iter(queries.chunks(share).map(spawn));
        threads.into_iter().map(|thread| thread.join().map_err(|_| "a search panicked")?).sum()
    })
}

fn main() -> Result<()> {
    let [folder, dimensions] =
        [1, 2].map(|at| std::env::args().nth(at).ok_or("usage: search FOLDER DIMENSIONS"));
    let (folder, dimensions) = (PathBuf::from(folder?), dimensions?.parse()?);
    let (database, mut bare) = (Database::open(folder.join("search.db"))?, None);
    let searches = lines(&folder.join("searches.txt"))?;
    for line in std::io::stdin().lines() {
        let request: Json = serde_json::from_str(&line?)?;
        let (statement, mut options) =
            (request["cypher"].as_str().unwrap_or(""), QueryOptions::default());
        let count = request["count"].as_u64().map_or(usize::MAX, |count| count as usize);
        if statement.contains("$vectors") {
            let queries = vectors(&folder.join("queries.f32"), dimensions)?.take(count);
            options.parameters.insert("vectors".into(), Value::List(queries.collect()));
        } else if statement.contains("$texts") {
            let queries = searches.iter().take(count).map(|text| text.as_str().into());
            options.parameters.insert("texts".into(), Value::List(queries.collect()));
        }
        let (start, mut rows) = (Instant::now(), Vec::new());
        match (request["load"].as_str(), request["tantivy"].as_u64(), &bare) {
            (Some("vectors"), ..) => {
                let node = "(:Item {id: id, part: id * 7919 % 10000, vector: value})";
                load(&database, node, vectors(&folder.join("vectors.f32"), dimensions)?)?
            }
            (Some("texts"), ..) => {
                let texts = lines(&folder.join("texts.txt"))?.into_iter().map(Value::String);
                load(&database, "(:Note {text: value})", texts)?
            }
            (Some(_), ..) => bare = Some(build_tantivy(&lines(&folder.join("texts.txt"))?)?),
            (_, Some(wanted), Some(index)) => {
                rows.push(Some(search_tantivy(index, &searches, wanted as usize)? as i64))
            }
            _ => {
                for row in database.query(Language::Cypher, statement, &options)? {
                    rows.push(row?.values()[0].as_i64());
                }
            }
        }
        println!("{}", json!({"seconds": start.elapsed().as_secs_f64(), "rows": rows}));
    }
    Ok(())
}
