//! The progress bar of an import.

use std::io::{self, IsTerminal};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use indicatif::{ProgressBar, ProgressStyle};

/// It shows only if standard error is a terminal. Clones share it.
#[derive(Clone)]
pub struct Bar(Option<ProgressBar>, Arc<Mutex<String>>);

/// A bar that draws nothing until it has a phase.
fn blank() -> ProgressBar {
    let style =
        ProgressStyle::with_template("").unwrap_or_else(|_| ProgressStyle::default_spinner());
    ProgressBar::no_length().with_style(style)
}

impl Bar {
    pub fn new() -> Self {
        Self(io::stderr().is_terminal().then(blank), Arc::default())
    }

    /// A phase that goes through bytes has those that are done, and perhaps their total.
    pub fn show(&self, phase: &str, bytes: Option<(u64, Option<u64>)>) {
        let Some(bar) = &self.0 else { return };
        let mut shown = self.1.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some((done, total)) = bytes {
            total.inspect(|&total| bar.set_length(total));
            bar.set_position(done);
        }
        if *shown != phase {
            phase.clone_into(&mut shown);
            let template = match bytes {
                Some((_, Some(_))) => "{msg} [{wide_bar}] {bytes} of {total_bytes}, {eta} left",
                Some((_, None)) => "{msg} {bytes} at {bytes_per_sec}",
                None => "{spinner} {msg} ({elapsed})",
            };
            if let Ok(style) = ProgressStyle::with_template(template) {
                bar.set_style(style.progress_chars("=> "));
            }
            bar.set_message(crate::terminal::tamed(phase).to_string());
            bar.reset_eta();
            bar.enable_steady_tick(Duration::from_millis(100));
        }
    }

    pub fn clear(&self) {
        self.0.iter().for_each(ProgressBar::finish_and_clear);
    }
}
