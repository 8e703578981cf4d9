//! Benchmarks of seeks, joins, path search and load, on one synthetic graph.
//!
//! Queries count their rows, so the times leave out writing an answer.

use std::hint::black_box;
use std::path::{Path, PathBuf};

use criterion::{BatchSize, Criterion, Throughput};
use triskel::{Database, ImportOptions, Join, Language, QueryOptions, Value};
use triskel_ir::TermRef;
use triskel_storage::{Id, Index, Store};

const PEOPLE: u32 = 50_000;
const DEGREE: u32 = 8;
const SEEKS: usize = 10_000;

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

/// Seeks to random people's edges, in order and not.
fn seek(criterion: &mut Criterion, folder: &Path) -> Result<()> {
    let (snapshot, mut random) =
        (Store::open(folder, None)?.snapshot(), fastrand::Rng::with_seed(2));
    let mut terms = snapshot.terms();
    let mut id = |name: &str| -> Result<Id> {
        Ok(terms.find_term(TermRef::Iri(&snapshot.names().plain(name)))?.ok_or("unknown name")?)
    };
    let knows = id("knows")?;
    let scattered = (0..SEEKS).map(|_| id(&format!("n{}", random.u32(..PEOPLE))));
    let scattered = scattered.collect::<Result<Vec<_>>>()?;
    let mut ascending = scattered.clone();
    ascending.sort_unstable();

    let mut group = criterion.benchmark_group("seek");
    group.throughput(Throughput::Elements(SEEKS as u64));
    for (name, sources) in [("scattered", scattered), ("ascending", ascending)] {
        let mut cursor = snapshot.cursor(Index::TypeSourceTarget);
        group.bench_function(name, |bencher| {
            bencher.iter(|| {
                for source in &sources {
                    black_box(cursor.seek(&[knows, *source], Id::NULL).expect("a sound store"));
                }
            });
        });
    }
    group.finish();
    Ok(())
}

/// The result of a query that counts.
fn count(database: &Database, text: &str, options: &QueryOptions) -> Value {
    let mut answer = database.query(Language::detect(text), text, options).expect("a valid query");
    let count = answer.next().expect("a row").expect("a count")[0].clone();
    assert!(matches!(count, Value::Integer(1..)), "{text} finds nothing");
    count
}

/// Leapfrog against the pairwise joins, and against the planner's own choice.
fn joins(criterion: &mut Criterion, database: &Database) {
    let mut group = criterion.benchmark_group("join");
    group.sample_size(10);
    for (shape, pattern) in [
        ("triangle", "?a :knows ?b . ?b :knows ?c . ?a :knows ?c"),
        ("clique", "?a :knows ?b, ?c, ?d . ?b :knows ?c, ?d . ?c :knows ?d"),
        ("star", "?a :age 42 ; :knows :n0, :n1"),
    ] {
        let text = format!("SELECT (COUNT(*) AS ?n) {{ {pattern} }}");
        for (name, join) in [
            ("auto", Join::Auto),
            ("leapfrog", Join::Leapfrog),
            ("nested-loop", Join::NestedLoop),
            ("hash", Join::Hash),
        ] {
            let mut options = QueryOptions::default();
            options.join = join;
            group.bench_function(format!("{shape}/{name}"), |bencher| {
                bencher.iter(|| count(database, &text, &options));
            });
        }
    }
    group.finish();
}

fn paths(criterion: &mut Criterion, database: &Database) {
    let mut group = criterion.benchmark_group("path");
    group.sample_size(10);
    for (name, text) in [
        ("one-start", "SELECT COUNT(*) MATCH (n0)=[knows+]=>(?x)"),
        ("two-states", "SELECT COUNT(*) MATCH (n0)=[(knows/^parent)+]=>(?x)"),
        ("all-starts", "SELECT COUNT(*) MATCH (?x)=[parent+]=>(?y)"),
        ("shortest", "SELECT MAX(LENGTH(?p)) MATCH (n0)=[?p knows+]=>(?x)"),
        ("trails", "MATCH ({`~id`: 'n0'})-[:knows*..6]->(x) RETURN count(*)"),
    ] {
        group.bench_function(name, |bencher| {
            bencher.iter(|| count(database, text, &QueryOptions::default()));
        });
    }
    group.finish();
}

fn load(criterion: &mut Criterion, files: &[PathBuf], triples: u64) {
    let mut group = criterion.benchmark_group("load");
    group.sample_size(10).throughput(Throughput::Elements(triples));
    for (name, memory) in [("in-memory", 1 << 30), ("spilling", 4 << 20)] {
        let mut options = ImportOptions::default();
        options.memory = memory;
        group.bench_function(name, |bencher| {
            bencher.iter_batched_ref(
                || tempfile::tempdir().expect("a temporary folder"),
                |folder| Database::create(folder.path(), files, &options).expect("an import").1,
                BatchSize::PerIteration,
            );
        });
    }
    group.finish();
}

fn main() -> Result<()> {
    let folder = tempfile::tempdir()?;
    let (files, path) = ([folder.path().join("people.nt")], folder.path().join("people.db"));
    std::fs::write(&files[0], triskel_benches::social_graph(PEOPLE, DEGREE))?;
    let (database, summary) = Database::create(&path, &files, &ImportOptions::default())?;

    let mut criterion = Criterion::default().configure_from_args();
    seek(&mut criterion, &path)?;
    joins(&mut criterion, &database);
    paths(&mut criterion, &database);
    load(&mut criterion, &files, summary.edges);
    criterion.final_summary();
    Ok(())
}
