//! The last words of a process whose mapped file has been cut short, or whose disk has failed.
//!
//! Reading such a file raises SIGBUS, after which the process cannot go on.

use std::sync::OnceLock;

const MESSAGE: &str = "a file of the database was cut short or could not be read while it was \
                       mapped into memory (SIGBUS); `triskel check` names a damaged file";

static LINE: OnceLock<String> = OnceLock::new();

/// From now on the signal ends the process with that message, as text or as a line of a JSON log.
#[expect(unsafe_code, reason = "no safe interface can handle this signal")]
pub fn report(as_json: bool) {
    extern "C" fn handle(_: libc::c_int) {
        let line = LINE.get().map_or("", String::as_str);
        // SAFETY: both calls are allowed in a signal handler, and the line is never freed.
        unsafe {
            libc::write(libc::STDERR_FILENO, line.as_ptr().cast(), line.len());
            libc::_exit(1);
        }
    }
    LINE.get_or_init(|| match as_json {
        true => format!("{}\n", serde_json::json!({ "level": "ERROR", "message": MESSAGE })),
        false => format!("error: {MESSAGE}\n"),
    });
    // SAFETY: the handler takes no lock and allocates nothing.
    unsafe { libc::signal(libc::SIGBUS, handle as *const () as libc::sighandler_t) };
}
