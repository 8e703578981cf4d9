//! Ctrl-C and SIGTERM, for the commands that have something to tidy. A second one ends the process.

use std::io;
use std::sync::{LazyLock, Mutex, MutexGuard, Once, PoisonError};

use tokio::signal::unix::{SignalKind, signal};
use triskel::Cancel;

/// What the next signal uses.
fn current() -> MutexGuard<'static, Cancel> {
    static CURRENT: LazyLock<Mutex<Cancel>> = LazyLock::new(Mutex::default);
    CURRENT.lock().unwrap_or_else(PoisonError::into_inner)
}

/// What the first signal uses. From the first call on, that signal no longer ends the process.
pub fn cancellation() -> Cancel {
    start(&[SignalKind::interrupt(), SignalKind::terminate()]);
    current().clone()
}

/// Forgets an earlier Ctrl-C, and returns what the next one uses. If this comes before any
/// [`cancellation`], SIGTERM still ends the process.
pub fn new_cancellation() -> Cancel {
    start(&[SignalKind::interrupt()]);
    *current() = Cancel::default();
    current().clone()
}

/// Whether a signal has come since the last [`new_cancellation`].
pub fn has_come() -> bool {
    current().is_cancelled()
}

fn start(kinds: &[SignalKind]) {
    static STARTED: Once = Once::new();
    // If this fails the signal ends the process, which the database survives as it does a crash.
    STARTED.call_once(|| drop(listen(kinds)));
}

fn listen(kinds: &[SignalKind]) -> io::Result<()> {
    let runtime = tokio::runtime::Builder::new_current_thread().enable_io().build()?;
    for kind in kinds {
        let mut signals = runtime.block_on(async { signal(*kind) })?;
        runtime.spawn(async move {
            while signals.recv().await.is_some() {
                let cancel = current();
                if cancel.is_cancelled() {
                    std::process::exit(1);
                }
                cancel.cancel();
            }
        });
    }
    std::thread::Builder::new().spawn(move || runtime.block_on(std::future::pending::<()>()))?;
    Ok(())
}
