//! The outcome of one suite, and how it stands against the list of known failures.

use std::fmt;

/// Which tests of a suite passed, and why the others failed.
#[derive(Debug)]
pub struct Report {
    name: String,
    passed: usize,
    /// Each test that failed, and how.
    failures: Vec<(String, String)>,
}

impl Report {
    pub(crate) fn new(name: impl Into<String>) -> Self {
        Self { name: name.into(), passed: 0, failures: Vec::new() }
    }

    /// Records a test's outcome under a name that no other test of the suite has.
    pub(crate) fn record(&mut self, test: &str, outcome: Result<(), String>) {
        match outcome {
            Ok(()) => self.passed += 1,
            Err(cause) => self.failures.push((test.to_owned(), cause)),
        }
    }

    /// Records whether a check gave the expected value.
    pub(crate) fn expect<T>(&mut self, check: &str, actual: Result<T, String>, expected: T)
    where
        T: PartialEq + fmt::Display,
    {
        let compare = |actual| match actual == expected {
            true => Ok(()),
            false => Err(format!("{actual}, and not {expected}")),
        };
        self.record(check, actual.and_then(compare));
    }

    /// What should break the build: each failure that is not listed, each listed test that did not
    /// fail, and a suite without tests. The list has lines of `suite | test | reason`.
    pub fn surprises(&self, known_failures: &str) -> Vec<String> {
        let listed: Vec<&str> = known_failures
            .lines()
            .filter_map(|line| line.strip_prefix(&self.name)?.strip_prefix(" | "))
            .filter_map(|rest| Some(rest.rsplit_once(" | ")?.0))
            .collect();
        let new = self.failures.iter().filter(|(test, _)| !listed.contains(&test.as_str()));
        let stale = listed.iter().filter(|test| self.failures.iter().all(|(t, _)| t != *test));
        let is_empty = self.passed + self.failures.len() == 0;
        new.map(|(test, cause)| format!("{} | {test} | failed: {cause}", self.name))
            .chain(
                stale.map(|test| format!("{} | {test} | is listed, but did not fail", self.name)),
            )
            .chain(is_empty.then(|| format!("{} has no tests", self.name)))
            .collect()
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {} passed, {} failed", self.name, self.passed, self.failures.len())
    }
}
