//! `triskel query`.

use std::io::{self, IsTerminal, Read, Write};
use std::path::{Path, PathBuf};
use std::time::Duration;

use clap::ValueEnum;
use triskel::{Join, Language, QueryOptions, ResultFormat};

use crate::failure::{Failure, say, warn};
use crate::location::{self, Access};
use crate::units;

#[derive(clap::Args)]
pub struct Arguments {
    /// A database's folder, or a data file to load into a temporary one
    #[arg(value_name = "DB")]
    database: PathBuf,
    /// The query [default: read from standard input]
    query: Option<String>,
    /// Read the query from a file
    #[arg(long, conflicts_with = "query")]
    file: Option<PathBuf>,
    /// The query's language [default: told from its text]
    #[arg(long, ignore_case = true)]
    lang: Option<LanguageName>,
    /// The format of the results
    #[arg(long, ignore_case = true, default_value = "table")]
    format: FormatName,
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
}

#[derive(Clone, Copy, ValueEnum)]
enum LanguageName {
    Dgql,
    Sparql,
    Cypher,
}

#[derive(Clone, Copy, ValueEnum)]
enum FormatName {
    Table,
    Csv,
    Tsv,
    Json,
    Xml,
}

#[derive(Clone, Copy, ValueEnum)]
enum JoinName {
    Auto,
    Leapfrog,
    NestedLoop,
    Hash,
}

pub fn run(arguments: Arguments) -> Result<(), Failure> {
    let options = arguments.options()?;
    let text = arguments.text()?;
    let opened = location::open(&arguments.database, Access::Read)?;
    let mut answer = opened.database.query(arguments.language(&text), &text, &options)?;
    warn(&answer.warnings());
    if arguments.explain {
        let (algebra, plan) = (answer.algebra(), answer.plan());
        return writeln!(io::stdout(), "{}\n\n{}", algebra.trim_end(), plan.trim_end())
            .map_err(|error| Failure::io("cannot write the plan", &error));
    }
    let written = answer.write(arguments.format(), io::stdout().lock());
    // The profile of a query that ran out of time shows where the time went.
    if arguments.profile {
        say(answer.plan().trim_end());
    }
    Ok(written?)
}

impl Arguments {
    fn options(&self) -> Result<QueryOptions, Failure> {
        let mut options = QueryOptions::default();
        for (name, json) in &self.parameters {
            options.set_json_parameter(name, json)?;
        }
        options.timeout = self.timeout.and_then(units::timeout);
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

    fn format(&self) -> ResultFormat {
        match self.format {
            FormatName::Table => ResultFormat::Table,
            FormatName::Csv => ResultFormat::Csv,
            FormatName::Tsv => ResultFormat::Tsv,
            FormatName::Json => ResultFormat::Json,
            FormatName::Xml => ResultFormat::Xml,
        }
    }
}
