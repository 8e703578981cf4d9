//! What `query` and `shell` share: the flags that say how a query runs, and how its answer is shown.

use std::path::PathBuf;
use std::time::Duration;

use triskel::wire::{Count, Script};
use triskel::{Answer, Join, Language, PlanRequest, QueryOptions, ResultFormat};

use super::choices::{FORMATS, JOINS, LANGUAGES};
use super::memory;
use super::units::{self, count};
use crate::failure::{Failure, say, warn};
use crate::{location, terminal};

#[derive(clap::Args)]
#[group(id = "running")]
pub struct Flags {
    /// The query's language [default: told from its text]
    #[arg(long, ignore_case = true, value_parser = LANGUAGES.parser())]
    pub lang: Option<Language>,
    /// The format of the results [default: table, or turtle for a graph]
    #[arg(long, ignore_case = true, value_parser = FORMATS.parser())]
    pub format: Option<ResultFormat>,
    /// The value of a $parameter, as JSON; may be repeated
    #[arg(long = "param", value_name = "NAME=JSON", value_parser = units::pair)]
    parameters: Vec<(String, String)>,
    /// Stop the query after so long [default: no limit]
    #[arg(long, value_name = "SECONDS", value_parser = units::seconds)]
    timeout: Option<Duration>,
    /// How to join patterns
    #[arg(long, default_value = "auto", value_parser = JOINS.parser())]
    join: Join,
    /// The IRI against which SPARQL resolves relative IRIs
    #[arg(long, value_name = "IRI")]
    base: Option<String>,
    /// Make SPARQL's default graph the union of all graphs
    #[arg(long)]
    union_default_graph: bool,
    /// Let SERVICE, LOAD and LOAD CSV read the URLs that start so; may be repeated
    #[arg(long = "allow-url", value_name = "PREFIX")]
    allowed_urls: Vec<String>,
    /// Where LOAD CSV finds files [default: the current folder, then the root]
    #[arg(long, value_name = "FOLDER")]
    import_dir: Option<PathBuf>,
    /// A name by which Cypher's USE may ask for the database; may be repeated [default: neo4j]
    #[arg(long = "name", value_name = "NAME")]
    names: Vec<String>,
    /// Refuse a query that writes
    #[arg(long)]
    read_only: bool,
    #[command(flatten)]
    pub memory: memory::Arguments,
}

impl Flags {
    pub fn options(&self) -> Result<QueryOptions, Failure> {
        let mut options = QueryOptions::default();
        for (name, json) in &self.parameters {
            options.set_json_parameter(name, json)?;
        }
        options.timeout = self.timeout.and_then(units::timeout);
        options.memory = self.memory.query_memory.unwrap_or(options.memory);
        options.spill_dir = self.memory.spill_dir.clone();
        options.base = self.base.clone();
        options.union_default_graph = self.union_default_graph;
        options.allowed_urls = self.allowed_urls.clone();
        options.import_dirs = location::import_dirs(self.import_dir.clone());
        options.read_only = self.read_only;
        if !self.names.is_empty() {
            options.database_names = self.names.clone();
        }
        options.join = self.join;
        Ok(options)
    }

    /// The flags that hold on a server too.
    pub fn script(&self) -> Result<Script, Failure> {
        let QueryOptions { timeout, base, join, read_only, union_default_graph, .. } =
            self.options()?;
        let (language, format, parameters) =
            (self.lang, self.format, self.parameters.iter().cloned().collect());
        let unset = Script::default();
        Ok(Script {
            language,
            format,
            parameters,
            timeout,
            base,
            join,
            read_only,
            union_default_graph,
            ..unset
        })
    }

    /// The same, unless any other is given.
    pub fn for_server(&self) -> Result<Script, Failure> {
        let memory = &self.memory;
        let others = [
            ("--allow-url", !self.allowed_urls.is_empty()),
            ("--import-dir", self.import_dir.is_some()),
            ("--name", !self.names.is_empty()),
            ("--query-memory", memory.query_memory.is_some()),
            ("--buffer-size", memory.buffer_size.is_some()),
            ("--spill-dir", memory.spill_dir.is_some()),
        ];
        match others.into_iter().find(|(_, is_given)| *is_given) {
            Some((flag, _)) => {
                Err(Failure::Usage(format!("with a URL, {flag} is the server's to set")))
            }
            None => self.script(),
        }
    }
}

/// Prints an answer's warnings, and then its rows or its plan.
pub fn show(answer: &mut Answer, format: Option<ResultFormat>) -> Result<(), Failure> {
    print(answer, format).or_else(Failure::unless_closed_pipe)
}

fn print(answer: &mut Answer, format: Option<ResultFormat>) -> Result<(), Failure> {
    warn(&answer.warnings());
    let written = answer.print(format, terminal::output());
    // The profile of a query that ran out of time shows where the time went.
    if answer.plan_request() == Some(PlanRequest::Profile) {
        say(answer.plan().trim_end());
    }
    Ok(written?)
}

/// What a write has changed, in words that follow what became of it.
pub fn summary(outcome: &str, counts: &[Count]) -> String {
    let part = |(verb, number, one, many): &Count| format!("{verb} {}", count(*number, one, many));
    let parts = Vec::from_iter(counts.iter().map(part));
    if parts.is_empty() { outcome.to_owned() } else { format!("{outcome}: {}", parts.join(", ")) }
}
