//! `triskel query`.

use std::io::{self, IsTerminal, Read, Write};
use std::path::{Path, PathBuf};
use std::time::Duration;

use clap::ValueEnum;
use triskel::{
    Answer, Changes, Database, Join, Language, PlanRequest, QueryOptions, ResultFormat, Value,
};

use crate::failure::{Failure, say, warn};
use crate::format::FormatName;
use crate::import::count;
use crate::{interrupt, location, units};

#[derive(clap::Args)]
pub struct Arguments {
    /// A database's folder, or a data file to load into a temporary one
    #[arg(value_name = "DB")]
    database: PathBuf,
    /// The query [default: read from standard input]
    query: Option<String>,
    /// Read the query, or a Cypher script, from a file
    #[arg(long, conflicts_with = "query")]
    file: Option<PathBuf>,
    /// The query's language [default: told from its text]
    #[arg(long, ignore_case = true)]
    lang: Option<LanguageName>,
    /// The format of the results [default: table, or turtle for a graph]
    #[arg(long, ignore_case = true)]
    format: Option<FormatName>,
    /// The value of a $parameter, as JSON; may be repeated
    #[arg(long = "param", value_name = "NAME=JSON", value_parser = units::pair)]
    parameters: Vec<(String, String)>,
    /// Stop the query after so long [default: no limit]
    #[arg(long, value_name = "SECONDS", value_parser = units::seconds)]
    timeout: Option<Duration>,
    /// Print the query's algebra and plan, and do not run it
    #[arg(long, conflicts_with = "profile")]
    explain: bool,
    /// Run the query, and print its plan with actual rows and times on standard error
    #[arg(long)]
    profile: bool,
    /// How to join patterns
    #[arg(long, default_value = "auto")]
    join: JoinName,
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
    /// Refuse a query that writes
    #[arg(long)]
    read_only: bool,
}

#[derive(Clone, Copy, ValueEnum)]
enum LanguageName {
    Dgql,
    Sparql,
    Cypher,
}

#[derive(Clone, Copy, ValueEnum)]
enum JoinName {
    Auto,
    Leapfrog,
    NestedLoop,
    Hash,
}

pub fn run(arguments: Arguments) -> Result<(), Failure> {
    let (mut options, text) = (arguments.options()?, arguments.text()?);
    let (path, language) = (&arguments.database, arguments.language(&text));
    let opened = location::open(path, &options.allowed_urls, location::to_read)?;
    if opened.temporary.is_some() {
        options.cancel = interrupt::watch();
    }
    if arguments.lang.is_none()
        && language == Language::Cypher
        && is_also_dgql(&text, &opened.database, &options)
    {
        return Err(Failure::Usage(
            "this write names a node of the database, as DGQL would, but in Cypher that name is a \
             variable for any node; say which you mean with --lang dgql or --lang cypher"
                .into(),
        ));
    }
    let mut has_written = false;
    let mut run = |database: &Database| {
        database.script(language, &text, &options, |mut answer| {
            has_written |= answer.is_write();
            match arguments.show(&mut answer) {
                // The later statements of a script must run, although nobody reads their rows.
                Err(Failure::ClosedPipe) => Ok(()),
                shown => shown,
            }
        })
    };
    // Only a write takes the lock, so that a query works beside a server and never keeps one out.
    let changes = match run(&opened.database) {
        Err(Failure::ReadOnly(_)) if !options.read_only => run(&location::to_write(path)?)?,
        ran => ran?,
    };
    if has_written {
        say(summary(changes));
        if opened.temporary.is_some() {
            warn(&[format!("{} is a data file, so the changes are not kept", path.display())]);
        }
    }
    Ok(())
}

/// Whether a write that starts with a MATCH is one in DGQL too, and its pattern matches there.
fn is_also_dgql(text: &str, database: &Database, options: &QueryOptions) -> bool {
    let upper = text.to_ascii_uppercase();
    let is_write = |word: &&str| ["SET", "DELETE", "DETACH", "REMOVE"].contains(word);
    let Some(write) = upper.split_whitespace().find(is_write) else { return false };
    let pattern = &text[..write.as_ptr().addr() - upper.as_ptr().addr()];
    let (mut planning, mut reading) = (options.clone(), options.clone());
    (planning.explain, reading.explain, reading.read_only) = (true, false, true);
    let matches = || {
        let count = database
            .query(Language::Dgql, &format!("{pattern} RETURN COUNT(*)"), &reading)
            .ok()?
            .next()?
            .ok()?;
        Some(count.values() != [Value::Integer(0)])
    };
    database.query(Language::Dgql, text, &planning).is_ok() && matches() == Some(true)
}

/// What a write has changed, in words.
fn summary(changes: Changes) -> String {
    let counts = [
        ("created", changes.nodes_created, "node", "nodes"),
        ("deleted", changes.nodes_deleted, "node", "nodes"),
        ("created", changes.edges_created, "edge", "edges"),
        ("deleted", changes.edges_deleted, "edge", "edges"),
        ("set", changes.properties_set, "property", "properties"),
        ("added", changes.labels_added, "label", "labels"),
        ("removed", changes.labels_removed, "label", "labels"),
        ("added", changes.indexes_added, "index", "indexes"),
        ("removed", changes.indexes_removed, "index", "indexes"),
        ("added", changes.constraints_added, "constraint", "constraints"),
        ("removed", changes.constraints_removed, "constraint", "constraints"),
    ];
    let counts = counts.into_iter().filter(|(_, number, ..)| *number > 0);
    let parts: Vec<_> = counts
        .map(|(verb, number, one, many)| format!("{verb} {}", count(number, one, many)))
        .collect();
    if parts.is_empty() {
        "committed".to_owned()
    } else {
        format!("committed: {}", parts.join(", "))
    }
}

impl Arguments {
    fn show(&self, answer: &mut Answer) -> Result<(), Failure> {
        warn(&answer.warnings());
        if answer.plan_request() == Some(PlanRequest::Explain) {
            let (algebra, plan) = (answer.algebra(), answer.plan());
            return writeln!(io::stdout(), "{}\n\n{}", algebra.trim_end(), plan.trim_end())
                .map_err(|error| Failure::io("cannot write the plan", &error));
        }
        let usual = if answer.is_graph() { ResultFormat::Turtle } else { ResultFormat::Table };
        let written = answer.write(self.format.map_or(usual, Into::into), io::stdout().lock());
        // The profile of a query that ran out of time shows where the time went.
        if answer.plan_request().is_some() {
            say(answer.plan().trim_end());
        }
        Ok(written?)
    }

    fn options(&self) -> Result<QueryOptions, Failure> {
        let mut options = QueryOptions::default();
        for (name, json) in &self.parameters {
            options.set_json_parameter(name, json)?;
        }
        options.timeout = self.timeout.and_then(units::timeout);
        options.base = self.base.clone();
        options.union_default_graph = self.union_default_graph;
        options.allowed_urls = self.allowed_urls.clone();
        options.import_dirs = location::import_dirs(self.import_dir.clone());
        options.read_only = self.read_only;
        options.explain = self.explain;
        options.profile = self.profile;
        options.join = match self.join {
            JoinName::Auto => Join::Auto,
            JoinName::Leapfrog => Join::Leapfrog,
            JoinName::NestedLoop => Join::NestedLoop,
            JoinName::Hash => Join::Hash,
        };
        Ok(options)
    }

    fn text(&self) -> Result<String, Failure> {
        let dash = Path::new("-");
        let text = match (self.query.as_deref(), self.file.as_deref()) {
            (Some(text), _) if text != "-" => text.to_owned(),
            (_, Some(file)) if file != dash => std::fs::read_to_string(file).map_err(|error| {
                Failure::io(format_args!("cannot read {}", file.display()), &error)
            })?,
            _ if self.database == dash => {
                return Err(Failure::Usage(
                    "standard input cannot hold both data and query".into(),
                ));
            }
            (None, None) if io::stdin().is_terminal() => String::new(),
            _ => {
                let mut text = String::new();
                let read = io::stdin().read_to_string(&mut text);
                read.map_err(|error| Failure::io("cannot read standard input", &error))?;
                text
            }
        };
        let text = text.trim_start_matches('\u{FEFF}');
        if text.trim().is_empty() {
            return Err(Failure::Usage(
                "give a query after DB, with --file, or on standard input".into(),
            ));
        }
        Ok(text.to_owned())
    }

    fn language(&self, text: &str) -> Language {
        match self.lang {
            Some(LanguageName::Dgql) => Language::Dgql,
            Some(LanguageName::Sparql) => Language::Sparql,
            Some(LanguageName::Cypher) => Language::Cypher,
            None => Language::detect(text),
        }
    }
}
