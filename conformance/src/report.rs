//! The outcome of one group of checks.

use std::fmt;

/// How many checks of a group passed, and why the others failed.
#[derive(Debug)]
pub struct Report {
    name: &'static str,
    passed: usize,
    failures: Vec<String>,
}

impl Report {
    pub(crate) fn new(name: &'static str) -> Self {
        Self { name, passed: 0, failures: Vec::new() }
    }

    /// Records whether a check gave the expected value.
    pub(crate) fn expect<T>(&mut self, check: &str, actual: Result<T, String>, expected: T)
    where
        T: PartialEq + fmt::Display,
    {
        match actual {
            Ok(actual) if actual == expected => self.passed += 1,
            Ok(actual) => self.failures.push(format!("{check}: {actual}, and not {expected}")),
            Err(cause) => self.failures.push(format!("{check}: {cause}")),
        }
    }

    /// A line for each check that failed.
    pub fn failures(&self) -> &[String] {
        &self.failures
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {} passed, {} failed", self.name, self.passed, self.failures.len())
    }
}
