//! The server's log, on standard error.
//!
//! Lines go through a queue to a thread of their own, and are dropped when that is full. So a log
//! that nobody reads cannot stop the server.

use std::io::{self, Write};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::mpsc::{SyncSender, sync_channel};
use std::time::{Duration, Instant};

use clap::ValueEnum;
use tracing::level_filters::LevelFilter;

use crate::failure::Failure;
use crate::terminal;

const QUEUED_LINES: usize = 4096;
/// How long the last lines have to be written.
const FAREWELL: Duration = Duration::from_secs(1);

#[derive(clap::Args)]
pub struct Arguments {
    /// The least severe events to log: error, warn, info, debug for every query, or off
    #[arg(long, value_name = "LEVEL", default_value = "info", help_heading = "Log")]
    log_level: LevelFilter,
    /// How each line is written
    #[arg(long, value_name = "FORMAT", default_value = "text", help_heading = "Log")]
    log_format: Format,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
enum Format {
    Text,
    Json,
}

#[derive(Default)]
struct Counts {
    waiting: AtomicU64,
    dropped: AtomicU64,
}

struct Queue(SyncSender<Vec<u8>>, Arc<Counts>);

impl Write for &Queue {
    fn write(&mut self, line: &[u8]) -> io::Result<usize> {
        self.1.waiting.fetch_add(1, Relaxed);
        if self.0.try_send(line.to_vec()).is_err() {
            self.1.waiting.fetch_sub(1, Relaxed);
            self.1.dropped.fetch_add(1, Relaxed);
        }
        Ok(line.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// The running log. Dropping it waits a moment for the lines that are queued.
pub struct Log(Arc<Counts>);

impl Arguments {
    pub fn is_json(&self) -> bool {
        self.log_format == Format::Json
    }

    pub fn start(&self) -> Result<Log, Failure> {
        let (counts, (sender, lines)) =
            (Arc::new(Counts::default()), sync_channel::<Vec<u8>>(QUEUED_LINES));
        let (log, queue) = (Log(counts.clone()), Arc::new(Queue(sender, counts.clone())));
        let write = move || {
            for line in lines {
                let _ = io::stderr()
                    .write_all(terminal::tamed(&String::from_utf8_lossy(&line)).as_bytes());
                if counts.waiting.fetch_sub(1, Relaxed) == 1
                    && let lines @ 1.. = counts.dropped.swap(0, Relaxed)
                {
                    tracing::warn!(lines, "the log was read too slowly, and has dropped lines");
                }
            }
        };
        let thread = std::thread::Builder::new().name("log".to_owned()).spawn(write);
        thread.map_err(|error| Failure::io("cannot start a thread", &error))?;
        let builder = tracing_subscriber::fmt()
            .with_max_level(self.log_level)
            .with_target(false)
            .with_writer(queue);
        match self.log_format {
            Format::Text => builder.init(),
            Format::Json => builder.json().flatten_event(true).init(),
        }
        std::panic::set_hook(Box::new(|panic| {
            tracing::error!(panic = panic.to_string(), "internal error")
        }));
        Ok(log)
    }
}

impl Drop for Log {
    fn drop(&mut self) {
        let start = Instant::now();
        while self.0.waiting.load(Relaxed) > 0 && start.elapsed() < FAREWELL {
            std::thread::sleep(Duration::from_millis(5));
        }
    }
}
