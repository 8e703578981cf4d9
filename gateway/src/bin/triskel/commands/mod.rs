//! The subcommands, each with its flags. The shell has a folder of its own.

pub mod export;
pub mod import;
pub mod maintenance;
pub mod query;
pub mod serve;
