//! Running one scenario's steps on a database of its own.

use std::collections::BTreeMap;
use std::path::Path;
use std::time::Duration;

use triskel::{Database, Language, QueryOptions};

use super::effects::Contents;
use super::gherkin::{Scenario, Step};
use super::notation::Datum;
use super::procedures::Table;
use crate::outcome::{scratch, why};

type Result<T = (), E = String> = std::result::Result<T, E>;

/// A query's columns and rows.
type Rows = (Vec<String>, Vec<Vec<Datum>>);

struct Run<'a> {
    database: Database,
    graphs: &'a Path,
    options: QueryOptions,
    /// What the last query gave, until a step has checked it.
    outcome: Option<triskel::Result<Rows>>,
    /// The side effects of the query that is being tested.
    changes: BTreeMap<String, usize>,
}

/// Runs a scenario, and says why if it fails.
pub(super) fn run(scenario: &Scenario, graphs: &Path) -> Result {
    let (database, _folder) = scratch()?;
    let mut options = QueryOptions::default();
    options.timeout = Some(Duration::from_secs(60));
    let mut run = Run { database, graphs, options, outcome: None, changes: BTreeMap::new() };
    scenario.steps.iter().try_for_each(|step| run.step(step))?;
    if run.outcome.is_some() { Err("no step checks the result".to_owned()) } else { Ok(()) }
}

impl Run<'_> {
    fn query(&self, text: &str) -> triskel::Result<Rows> {
        let answer = self.database.query(Language::Cypher, text, &self.options)?;
        let columns = answer.columns().to_vec();
        let rows = answer.map(|row| Ok(row?.values().iter().map(Datum::of).collect()));
        Ok((columns, rows.collect::<triskel::Result<_>>()?))
    }

    fn set_up(&self, text: &str) -> Result {
        self.query(text).map(drop).map_err(|error| format!("setting up: {error}"))
    }

    fn step(&mut self, Step { line, text, table }: &Step) -> Result {
        match line.as_str() {
            "any graph" | "an empty graph" => {}
            "having executed:" => self.set_up(text)?,
            "parameters are:" => {
                for row in table {
                    self.options
                        .parameters
                        .insert(row[0].clone(), Datum::parse(&row[1])?.to_value()?);
                }
            }
            "executing query:" => {
                let before = Contents::of(&self.database)?;
                self.outcome = Some(self.query(text));
                self.changes = Contents::of(&self.database)?.changes_since(&before);
            }
            "executing control query:" => self.outcome = Some(self.query(text)),
            "no side effects" | "the side effects should be:" => self.check_changes(table)?,
            line if let Some(how) = line.strip_prefix("the result should be") => {
                self.check_rows(how, table)?
            }
            line if let Some(declaration) = line.strip_prefix("there exists a procedure ") => {
                self.database.register_procedure(Table::new(declaration, table)?)
            }
            line if let Some((class, rest)) = line.split_once(" should be raised at ") => self
                .check_error(
                    class.trim_start_matches("a "),
                    rest.rsplit(' ').next().unwrap_or_default(),
                )?,
            line if let Some(name) =
                line.strip_prefix("the ").and_then(|rest| rest.strip_suffix(" graph")) =>
            {
                let script =
                    std::fs::read_to_string(self.graphs.join(name).join(format!("{name}.cypher")));
                self.set_up(&script.map_err(|error| format!("the graph {name}: {error}"))?)?
            }
            other => return Err(format!("unknown step {other:?}")),
        }
        Ok(())
    }

    fn check_rows(&mut self, how: &str, table: &[Vec<String>]) -> Result {
        let (columns, mut rows) = self.outcome.take().ok_or("no query has run")?.map_err(why)?;
        if let Some(headings) = table.first().filter(|headings| **headings != columns) {
            return Err(format!("the columns are {columns:?}, and not {headings:?}"));
        }
        let row = |row: &Vec<String>| row.iter().map(|cell| Datum::parse(cell)).collect();
        let mut expected: Vec<Vec<Datum>> = table.iter().skip(1).map(row).collect::<Result<_>>()?;
        for side in [&mut rows, &mut expected] {
            if how.contains("ignoring element order for lists") {
                side.iter_mut().flatten().for_each(Datum::sort_lists);
            }
            if !how.contains("in order") {
                side.sort();
            }
        }
        if rows == expected {
            Ok(())
        } else {
            Err(format!("the rows are {rows:?}, and not {expected:?}"))
        }
    }

    fn check_changes(&self, table: &[Vec<String>]) -> Result {
        let count = |row: &Vec<String>| {
            Ok((row[0].clone(), row[1].parse().map_err(|_| "malformed count")?))
        };
        let mut expected: BTreeMap<String, usize> =
            table.iter().map(count).collect::<Result<_>>()?;
        expected.retain(|_, count| *count > 0);
        match &self.changes {
            changes if *changes == expected => Ok(()),
            changes => Err(format!("the side effects are {changes:?}, and not {expected:?}")),
        }
    }

    /// A query that fails must also leave the graph as it was.
    fn check_error(&mut self, class: &str, detail: &str) -> Result {
        match self.outcome.take().ok_or("no query has run")? {
            Ok((_, rows)) => Err(format!("the rows are {rows:?}, and not a {class}: {detail}")),
            Err(error)
                if error.class() == Some(class)
                    && (detail == "*" || error.detail() == Some(detail)) =>
            {
                self.check_changes(&[])
            }
            Err(error) => Err(format!(
                "the error is {:?}: {:?}, and not {class}: {detail} ({error})",
                error.class(),
                error.detail()
            )),
        }
    }
}
