//! A query's way through the API: its options, its parsing, its run and its answer.

mod ambiguity;
pub(crate) mod answer;
#[cfg(feature = "server")]
pub(crate) mod answer_memory;
pub(crate) mod batches;
pub(crate) mod language;
pub(crate) mod options;
pub(crate) mod output;
pub(crate) mod parsing;
pub(crate) mod profile;
pub(crate) mod script;
pub(crate) mod secrets;
pub(crate) mod spelling;
pub(crate) mod statement;
