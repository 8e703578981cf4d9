//! Groups of flags and kinds of values that the commands share.

pub mod choices;
pub mod language;
pub mod memory;
pub mod running;
pub mod units;

use crate::failure::Failure;

/// The value of an environment variable.
pub fn variable(name: &str) -> Result<Option<String>, Failure> {
    let value = std::env::var_os(name).map(|value| value.into_string()).transpose();
    value.map_err(|_| Failure::Usage(format!("{name} is not UTF-8")))
}
