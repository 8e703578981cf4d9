//! Bounds on a document from outside, which may be compressed to almost nothing.

use std::io::{self, Read};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use triskel_formats::import::{Source, watched};

use crate::{Error, ErrorKind, Result};

/// Real data expands 10 to 100 times. Until it is this large, any data may.
const MOST_EXPANSION: u64 = 500;
const ANY_EXPANSION: u64 = 16 << 20;

/// Fails if so many bytes have expanded to too much text.
pub(super) fn check(packed: u64, text: u64) -> Result<()> {
    if text <= ANY_EXPANSION || text / MOST_EXPANSION <= packed {
        return Ok(());
    }
    let message = format!(
        "the compressed data expands past the limit of {MOST_EXPANSION} times its size; \
         send it uncompressed"
    );
    Err(Error::new(ErrorKind::Limit, message))
}

/// A stream that fails if it expands too much, or once `go_on` does. That is told of each further
/// piece of text, in bytes.
pub(crate) fn bounded(
    name: &str,
    reader: impl Read + Send + 'static,
    go_on: impl Fn(u64) -> Result<()> + Send + Sync + 'static,
) -> Source {
    let (packed, expanded) = (Arc::new(AtomicU64::new(0)), AtomicU64::new(0));
    let count = packed.clone();
    let reader = watched(reader, move |read| {
        read.map(|bytes| _ = count.fetch_add(bytes.len() as u64, Relaxed))
    });
    Source::stream(name, reader).observed(move |more| {
        let text = expanded.fetch_add(more, Relaxed) + more;
        check(packed.load(Relaxed), text).and_then(|()| go_on(more)).map_err(io::Error::other)
    })
}
