//! A progress bar for the indexes that a statement builds.

use std::io::{self, IsTerminal};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Mutex, PoisonError};
use std::time::Duration;

use indicatif::{ProgressBar, ProgressStyle};
use triskel::Database;

const PAUSE: Duration = Duration::from_millis(100);

/// The bar, while there is one. Dropping it clears its line.
#[derive(Default)]
pub struct IndexBar(Mutex<Option<ProgressBar>>);

impl IndexBar {
    /// Runs some statements. While one builds an index, the bar shows how far it is, if standard error is
    /// a terminal.
    pub fn around<T>(database: &Database, run: impl FnOnce(&Self) -> T) -> T {
        let bar = &Self::default();
        std::thread::scope(|scope| {
            let (_running, ended) = mpsc::channel::<()>();
            if io::stderr().is_terminal() {
                scope.spawn(move || {
                    while ended.recv_timeout(PAUSE) == Err(RecvTimeoutError::Timeout) {
                        bar.update(database);
                    }
                });
            }
            run(bar)
        })
    }

    fn update(&self, database: &Database) {
        let mut shown = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let Some((name, percent)) = database.snapshot().index_progress().pop() else {
            return *shown = None;
        };
        let bar = shown.get_or_insert_with(|| {
            let style =
                ProgressStyle::with_template("indexing {msg} [{wide_bar}] {pos}% ({elapsed})");
            let style = style.unwrap_or_else(|_| ProgressStyle::default_bar());
            ProgressBar::new(100).with_style(style.progress_chars("=> "))
        });
        bar.set_message(name.escape_debug().to_string());
        bar.set_position(percent as u64);
    }

    /// Makes way for an answer.
    pub fn clear(&self) {
        *self.0.lock().unwrap_or_else(PoisonError::into_inner) = None;
    }
}
