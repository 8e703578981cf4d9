//! Loading a graph from text, and comparing an answer with a table.

use std::path::PathBuf;

use tempfile::TempDir;
use triskel::{Answer, Database, ImportOptions, Join, Language, QueryOptions, Value};
use triskel_ir::{Named, Names, Variables};

/// The text of a graph. In Turtle, which may have TriG's graphs, `:` and `xsd:` need no declaration.
#[derive(Clone, Copy)]
pub enum Graph<'a> {
    QuadModel(&'a str),
    Turtle(&'a str),
    Wikidata(&'a str),
}

pub const EMPTY: Graph = Graph::QuadModel("");

/// The built-in functions, as a front end sees them.
pub fn functions() -> &'static triskel_ir::Declarations {
    triskel_library::catalogue().declarations()
}

/// The engine's default options, with those functions.
pub fn engine_options() -> triskel_engine::Options {
    triskel_engine::Options {
        catalogue: triskel_library::catalogue().clone(),
        ..Default::default()
    }
}

pub struct Loaded {
    pub database: Database,
    folder: TempDir,
}

/// Text with a line for each number below a count.
pub fn lines(count: usize, line: impl Fn(usize) -> String) -> String {
    (0..count).map(|number| line(number) + "\n").collect()
}

fn file(graph: Graph, folder: &TempDir, number: usize) -> PathBuf {
    let prologue = "PREFIX : <urn:triskel:> PREFIX xsd: <http://www.w3.org/2001/XMLSchema#>";
    let (extension, text) = match graph {
        Graph::QuadModel(text) => ("qm", text.to_owned()),
        Graph::Wikidata(text) => ("json", text.to_owned()),
        Graph::Turtle(text) => ("trig", format!("{prologue}\n{text}")),
    };
    let path = folder.path().join(format!("{number}.{extension}"));
    std::fs::write(&path, text).unwrap();
    path
}

pub fn load(graphs: &[Graph]) -> Loaded {
    let folder = tempfile::tempdir().unwrap();
    let files: Vec<_> = (0..).zip(graphs).map(|(at, graph)| file(*graph, &folder, at)).collect();
    let created = Database::create(folder.path().join("db"), &files, &ImportOptions::default());
    Loaded { database: created.unwrap().0, folder }
}

fn show(value: &Value) -> String {
    Named::new(value, &Variables::default(), &Names::default()).to_string()
}

/// The rest of an answer: a line for each row, with ` | ` between the cells.
pub fn table(answer: &mut Answer) -> triskel::Result<Vec<String>> {
    answer.map(|row| Ok(row?.values().iter().map(show).collect::<Vec<_>>().join(" | "))).collect()
}

/// The rows that the steps of a profile have passed on.
pub fn work(plan: &str) -> usize {
    let actual = |rest: &str| rest.split(',').next().unwrap().parse::<usize>().unwrap();
    plan.split(" actual ").skip(1).map(actual).reduce(|a, b| a + b).expect("a profile")
}

/// Checks a query's rows on a graph.
#[track_caller]
pub fn check(graph: Graph, query: &str, expected: &str) {
    load(&[graph]).check(query, expected);
}

impl Loaded {
    /// Starts a query in the language that its text is in.
    pub fn start(&self, query: &str, options: &QueryOptions) -> triskel::Result<Answer> {
        self.database.query(Language::detect(query), query, options)
    }

    pub fn run(&self, query: &str, options: &QueryOptions) -> triskel::Result<Vec<String>> {
        table(&mut self.start(query, options)?)
    }

    /// Adds a graph, after which the database must be sound.
    pub fn import(&self, graph: Graph) {
        self.database.import(file(graph, &self.folder, 0)).unwrap();
        self.database.check().unwrap();
    }

    /// Runs a write that has no answer, after which the database must be sound.
    #[track_caller]
    pub fn write(&self, query: &str) {
        let outcome = self.run(query, &QueryOptions::default()).map_err(|error| error.to_string());
        assert_eq!(outcome, Ok(Vec::new()), "{query}");
        self.database.check().unwrap();
    }

    /// The message with which a query fails.
    #[track_caller]
    pub fn refusal(&self, query: &str) -> String {
        self.run(query, &QueryOptions::default()).unwrap_err().to_string()
    }

    /// Checks a query's rows, or its `error: …`, under each join strategy. The order of the rows
    /// counts only if the query has an ORDER BY.
    #[track_caller]
    pub fn check(&self, query: &str, expected: &str) {
        for join in [Join::Auto, Join::Leapfrog, Join::NestedLoop, Join::Hash] {
            let mut options = QueryOptions::default();
            options.join = join;
            let mut actual =
                self.run(query, &options).unwrap_or_else(|error| vec![format!("error: {error}")]);
            let mut expected: Vec<_> = expected.trim().lines().map(str::trim).collect();
            if !query.contains("ORDER BY") {
                actual.sort_unstable();
                expected.sort_unstable();
            }
            assert_eq!(actual, expected, "{join:?}: {query}");
        }
    }

    /// Checks how many rows a query has, and that its steps together pass on at most `most_work`.
    #[track_caller]
    pub fn check_work(&self, query: &str, rows: usize, most_work: usize) {
        let mut options = QueryOptions::default();
        options.profile = true;
        let mut answer = self.start(query, &options).unwrap();
        assert_eq!(table(&mut answer).unwrap().len(), rows, "{query}");
        let plan = answer.plan();
        assert!(work(&plan) <= most_work, "{query}\n{plan}");
    }
}
