//! Ctrl-C and SIGTERM, for the commands that have something to tidy. A second one ends the process.

use std::io;
use std::sync::OnceLock;

use triskel::Cancel;

/// What the first signal uses. From the first call on, that signal no longer ends the process.
pub fn watch() -> Cancel {
    static CANCEL: OnceLock<Cancel> = OnceLock::new();
    let start = || {
        let cancel = Cancel::default();
        // If this fails the signal ends the process, which the database survives as it does a crash.
        let _ = listen(cancel.clone());
        cancel
    };
    CANCEL.get_or_init(start).clone()
}

fn listen(cancel: Cancel) -> io::Result<()> {
    let runtime = tokio::runtime::Builder::new_current_thread().enable_io().build()?;
    let mut signals = runtime.block_on(async { Signals::new() })?;
    let wait = async move {
        signals.next().await;
        cancel.cancel();
        signals.next().await;
        std::process::exit(1)
    };
    std::thread::Builder::new().spawn(move || runtime.block_on(wait)).map(drop)
}

#[cfg(unix)]
struct Signals([tokio::signal::unix::Signal; 2]);

#[cfg(unix)]
impl Signals {
    fn new() -> io::Result<Self> {
        use tokio::signal::unix::{SignalKind, signal};
        Ok(Self([signal(SignalKind::interrupt())?, signal(SignalKind::terminate())?]))
    }

    async fn next(&mut self) {
        let [interrupt, terminate] = &mut self.0;
        tokio::select! {
            _ = interrupt.recv() => {}
            _ = terminate.recv() => {}
        }
    }
}

#[cfg(windows)]
struct Signals(tokio::signal::windows::CtrlC);

#[cfg(windows)]
impl Signals {
    fn new() -> io::Result<Self> {
        tokio::signal::windows::ctrl_c().map(Self)
    }

    async fn next(&mut self) {
        self.0.recv().await;
    }
}
