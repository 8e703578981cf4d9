//! The flags that `query` and `serve` have for data that is larger than memory.

use std::path::PathBuf;

use super::units;

#[derive(clap::Args)]
#[group(id = "memory")]
#[command(next_help_heading = "Memory")]
pub struct Arguments {
    /// How much memory a query may hold; past that it sorts and groups on disk [default: 4GB]
    #[arg(long, value_name = "SIZE", value_parser = units::size)]
    pub query_memory: Option<usize>,
    /// Read the database through a page buffer of this size, and do not map it into memory
    #[arg(long, value_name = "SIZE", value_parser = units::size)]
    pub buffer_size: Option<usize>,
    /// Where a query's temporary files go [default: the database's folder]
    #[arg(long, value_name = "FOLDER")]
    pub spill_dir: Option<PathBuf>,
}

/// The allocator keeps freed memory for a second and takes it in huge pages. That is faster, and can
/// double a small process. It reads these settings only as the process starts.
const FRUGAL: [(&str, &str); 2] = [("MIMALLOC_PURGE_DELAY", "0"), ("MIMALLOC_ALLOW_THP", "0")];

impl Arguments {
    /// With a page buffer, starts the process again with a frugal allocator. If that cannot be done,
    /// or the user has set the allocator up, it goes on as it is.
    pub fn economise(&self) {
        let is_set = FRUGAL.iter().any(|(name, _)| std::env::var_os(name).is_some());
        #[cfg(unix)]
        if let (Some(_), false, Ok(program)) = (self.buffer_size, is_set, std::env::current_exe()) {
            let mut command = std::process::Command::new(program);
            let _ = std::os::unix::process::CommandExt::exec(
                command.args(std::env::args_os().skip(1)).envs(FRUGAL),
            );
        }
    }
}
