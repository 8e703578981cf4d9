//! The openCypher TCK, through the public API and on a real store.
//!
//! Each example of an outline is a scenario. It is named by its feature and its numbers, as in
//! `Match1 [7] #3`. Rows, their order where it is asked for, side effects, and an error's class and
//! detail are checked. Whether an error comes before or while the query runs is not.

mod effects;
mod gherkin;
mod notation;
mod procedures;
mod scenario;

use std::path::{Path, PathBuf};

use self::gherkin::Scenario;
use crate::Report;

/// How many scenarios run at once. Each mostly waits for its database to be synced.
const THREADS: usize = 4;

/// Runs every scenario. `suites` is the folder that holds `opencypher/`.
///
/// If the variable `TRISKEL_TCK` is set, only those whose names contain its text run, and the list
/// of known failures does not apply.
pub fn run(suites: &Path) -> Report {
    let part = std::env::var("TRISKEL_TCK").unwrap_or_default();
    let (mut report, root) =
        (Report::new(format!("opencypher {part}").trim_end()), suites.join("opencypher"));
    let mut scenarios = match read_all(&root.join("features")) {
        Ok(scenarios) => scenarios,
        Err(cause) => {
            report.record("the suite", Err(cause));
            return report;
        }
    };
    scenarios.retain(|(name, _)| name.contains(&part));
    let graphs = &root.join("graphs");
    let outcomes = std::thread::scope(|scope| {
        let start = |first| {
            let share = scenarios.iter().skip(first).step_by(THREADS);
            scope.spawn(move || {
                share.map(|(_, scenario)| guarded(scenario, graphs)).collect::<Vec<_>>()
            })
        };
        let threads: Vec<_> = (0..THREADS).map(start).collect();
        threads.into_iter().map(|thread| thread.join().unwrap_or_default()).collect::<Vec<_>>()
    });
    for (at, (name, _)) in scenarios.iter().enumerate() {
        let outcome = outcomes[at % THREADS]
            .get(at / THREADS)
            .cloned()
            .unwrap_or(Err("it did not run".into()));
        report.record(name, outcome.map_err(|cause| cause.replace('\n', " ")));
    }
    report
}

fn guarded(scenario: &Scenario, graphs: &Path) -> Result<(), String> {
    std::panic::catch_unwind(|| scenario::run(scenario, graphs))
        .unwrap_or(Err("it panicked".into()))
}

/// The scenarios of every feature under a folder, with their names.
fn read_all(folder: &Path) -> Result<Vec<(String, Scenario)>, String> {
    let at = |path: &Path, cause: &dyn std::fmt::Display| format!("{}: {cause}", path.display());
    let entries =
        std::fs::read_dir(folder).and_then(|all| all.map(|entry| Ok(entry?.path())).collect());
    let mut paths: Vec<PathBuf> = entries.map_err(|error| at(folder, &error))?;
    paths.sort();
    let mut all = Vec::new();
    for path in paths {
        if path.is_dir() {
            all.extend(read_all(&path)?);
        } else if path.extension().is_some_and(|extension| extension == "feature") {
            let text = std::fs::read_to_string(&path).map_err(|error| at(&path, &error))?;
            let feature = path.file_stem().unwrap_or_default().display();
            let scenarios = gherkin::scenarios(&text).map_err(|cause| at(&path, &cause))?;
            all.extend(scenarios.into_iter().map(|one| (format!("{feature} {}", one.number), one)));
        }
    }
    Ok(all)
}
