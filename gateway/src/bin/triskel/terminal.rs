//! Keeps the characters of data and queries from acting on a terminal.

use std::borrow::Cow;
use std::io::{self, IsTerminal, StdoutLock, Write};

use triskel_formats::results::acts_on_terminal;

/// The text with escapes for such characters, apart from tabs and the ends of lines.
pub fn tamed(text: &str) -> Cow<'_, str> {
    let is_wild = |at: usize, c: char| {
        acts_on_terminal(c) && !matches!(c, '\n' | '\t') && !text[at..].starts_with("\r\n")
    };
    let (mut shown, mut from) = (String::new(), 0);
    for (at, c) in text.char_indices().filter(|(at, c)| is_wild(*at, *c)) {
        shown += &format!("{}\\u{:04X}", &text[from..at], u32::from(c));
        from = at + c.len_utf8();
    }
    if from == 0 { text.into() } else { (shown + &text[from..]).into() }
}

/// Whether a stream is a terminal that shows colours, and `NO_COLOR` does not forbid them.
pub fn has_colour(stream: &impl anstream::stream::RawStream) -> bool {
    anstream::AutoStream::choice(stream) != anstream::ColorChoice::Never
}

/// Standard output. A terminal gets tamed lines, and a file or a pipe the bytes as they are.
pub struct Output {
    out: StdoutLock<'static>,
    /// For a terminal, the start of a line.
    pending: Option<Vec<u8>>,
}

pub fn output() -> Output {
    Output { out: io::stdout().lock(), pending: io::stdout().is_terminal().then(Vec::new) }
}

impl Output {
    fn show(&mut self, text: &[u8]) -> io::Result<()> {
        self.out.write_all(tamed(&String::from_utf8_lossy(text)).as_bytes())
    }
}

impl Write for Output {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let Some(pending) = &mut self.pending else { return self.out.write(bytes) };
        let whole =
            bytes.iter().rposition(|byte| *byte == b'\n').map_or(0, |at| pending.len() + at + 1);
        pending.extend_from_slice(bytes);
        let lines = Vec::from_iter(pending.drain(..whole));
        self.show(&lines).map(|()| bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        let rest = self.pending.as_mut().map(std::mem::take).unwrap_or_default();
        self.show(&rest).and_then(|()| self.out.flush())
    }
}

impl Drop for Output {
    fn drop(&mut self) {
        let _ = self.flush();
    }
}
