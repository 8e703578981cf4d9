//! Turns a file into UTF-8 text: the one place that knows compression.
//!
//! That is told from the first bytes, which cannot lie as a name can. Line ends pass through unchanged,
//! because in a Turtle string they are data.

pub(super) mod encoding;
pub(super) mod format;
pub(super) mod lines;
pub(super) mod text;

use std::fmt;
use std::io::{self, Cursor, Read};
use std::path::PathBuf;
use std::sync::{Arc, Mutex};

use encoding_rs::{Encoding, UTF_8};
use liblzma::stream::{CONCATENATED, Stream};

use super::{Fault, locked};
pub(super) use encoding::Reader;
use encoding::{declared, decode};
use format::Format;

/// How much of the start of a text is looked at to tell its format.
pub(super) const HEAD: usize = 64 << 10;

/// How many bytes an XML declaration may have.
const DECLARATION: usize = 256;

/// The most memory that an xz file may ask for. `xz -9` needs 65 MiB.
const XZ_MEMORY: u64 = 512 << 20;

/// Where input comes from.
pub enum Source {
    /// A file.
    File(PathBuf),
    /// Bytes that somebody else holds, and that can be read as often as a file can.
    Held(Arc<dyn Held>),
    /// A stream.
    Stream {
        /// What to call it.
        name: String,
        /// Its format, if whoever sent it has said.
        format: Option<Format>,
        /// It is taken when it is read.
        reader: Mutex<Box<dyn Read + Send>>,
        /// See [`Source::observed`].
        observer: Option<Arc<dyn Fn(u64) -> io::Result<()> + Send + Sync>>,
    },
}

/// See [`Source::Held`].
pub trait Held: Send + Sync {
    /// What to call it. Its extension tells the format, as a file's does.
    fn name(&self) -> &str;

    /// How many bytes it has.
    fn size(&self) -> u64;

    /// Its bytes, from the start.
    fn open(&self) -> Box<dyn Read + Send>;

    /// Is told how many bytes one reading has decompressed so far. Its error stops the reading.
    fn check(&self, _bytes: u64) -> io::Result<()> {
        Ok(())
    }
}

impl Source {
    /// A stream, with what to call it.
    pub fn stream(name: &str, reader: impl Read + Send + 'static) -> Self {
        let reader = Mutex::new(Box::new(reader) as _);
        Self::Stream { name: name.to_owned(), format: None, reader, observer: None }
    }

    /// The same stream, which is said to be in a format.
    pub fn in_format(mut self, said: Option<Format>) -> Self {
        if let Self::Stream { format, .. } = &mut self {
            *format = said;
        }
        self
    }

    /// The same stream, with what is told how many more bytes have come out of decompressing it. Its
    /// error stops the reading.
    pub fn observed(mut self, by: impl Fn(u64) -> io::Result<()> + Send + Sync + 'static) -> Self {
        if let Self::Stream { observer, .. } = &mut self {
            *observer = Some(Arc::new(by));
        }
        self
    }

    /// Whether data that starts with these bytes is compressed.
    pub fn is_compressed(head: &[u8]) -> bool {
        Compression::of(head).is_some()
    }

    /// How many bytes there are to read, unless it is a stream. Fails if the file is missing.
    pub fn size(&self) -> io::Result<Option<u64>> {
        let metadata = match self {
            Self::File(path) => path.metadata()?,
            Self::Held(held) => return Ok(Some(held.size())),
            Self::Stream { .. } => return Ok(None),
        };
        if metadata.is_dir() {
            return Err(io::Error::new(io::ErrorKind::IsADirectory, "it is a folder"));
        }
        Ok(metadata.is_file().then_some(metadata.len()))
    }
}

impl fmt::Display for Source {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::File(path) => path.display().fmt(f),
            Self::Held(held) => f.write_str(held.name()),
            Self::Stream { name, .. } => f.write_str(name),
        }
    }
}

/// Is told how many more bytes of a file have been read. Its error stops the reading.
pub(super) type Progress<'a> = &'a (dyn Fn(u64) -> io::Result<()> + Sync);

/// A source's text.
pub(super) struct Opened<'a> {
    /// Its first [`HEAD`] bytes.
    pub head: Vec<u8>,
    /// All of it.
    pub text: Reader<'a>,
    /// Whether a byte-order mark or a declaration has given its encoding, so that it is UTF-8 by now.
    pub is_marked: bool,
}

/// What is left of a stream that can be read once.
pub(super) fn take<'a>(stream: &Mutex<Reader<'a>>) -> Reader<'a> {
    std::mem::replace(&mut locked(stream), Box::new(io::empty()))
}

pub(super) fn open<'a>(source: &Source, progress: Progress<'a>) -> Result<Opened<'a>, Fault> {
    let file: Reader<'a> = match source {
        Source::File(path) => Box::new(std::fs::File::open(path)?),
        Source::Held(held) => held.open(),
        Source::Stream { reader, .. } => take(reader),
    };
    let mut bytes = decompress(watched(file, move |read| progress(read?.len() as u64)))?;
    if let Source::Stream { observer: Some(observer), .. } = source {
        let observer = observer.clone();
        bytes = watched(bytes, move |read| observer(read?.len() as u64));
    } else if let Source::Held(held) = source {
        let (held, mut count) = (held.clone(), 0);
        bytes = watched(bytes, move |read| {
            count += read?.len() as u64;
            held.check(count)
        });
    }
    let (start, bytes) = peek(bytes, 2)?;
    let (start, mut bytes) = peek(bytes, if start == b"<?" { DECLARATION } else { 3 })?;
    let (marked, length) = Encoding::for_bom(&start).unzip();
    bytes.read_exact(&mut [0; 3][..length.unwrap_or(0)])?;
    let encoding = marked.or(declared(&start));
    let is_marked = encoding.is_some();
    let (mut reader, mut head) = (decode(bytes, encoding.unwrap_or(UTF_8)), Vec::new());
    if let Err(error) = reader.by_ref().take(HEAD as u64).read_to_end(&mut head) {
        // Some JSON may be cut short, so its parser has to meet the cut.
        if !is_cut_short(&error) || !matches!(head.trim_ascii_start(), [b'[' | b'{', ..]) {
            return Err(error.into());
        }
        reader = Box::new(CutShort(error.to_string()));
    }
    Ok(Opened { head: head.clone(), text: Box::new(Cursor::new(head).chain(reader)), is_marked })
}

/// The error of compressed data that stops early, and a reader that gives only that.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{0}")]
struct CutShort(String);

impl Read for CutShort {
    fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
        Err(io::Error::new(io::ErrorKind::InvalidData, self.clone()))
    }
}

/// Whether all that was read before an error is sound, and the rest is missing.
pub(super) fn is_cut_short(error: &io::Error) -> bool {
    error.get_ref().is_some_and(|cause| cause.is::<CutShort>())
}

fn peek(mut reader: Reader<'_>, count: usize) -> io::Result<(Vec<u8>, Reader<'_>)> {
    let mut head = Vec::new();
    reader.by_ref().take(count as u64).read_to_end(&mut head)?;
    Ok((head.clone(), Box::new(Cursor::new(head).chain(reader))))
}

enum Compression {
    Gzip,
    Bzip2,
    Xz,
    Zstd,
    Zip,
}

impl Compression {
    fn of(head: &[u8]) -> Option<Self> {
        Some(match head {
            [0x1F, 0x8B, ..] => Self::Gzip,
            [b'B', b'Z', b'h', b'1'..=b'9', 0x31, 0x41, 0x59, 0x26, ..]
            | [b'B', b'Z', b'h', b'1'..=b'9', 0x17, 0x72, 0x45, 0x38, ..] => Self::Bzip2,
            [0xFD, b'7', b'z', b'X', b'Z', 0, ..] => Self::Xz,
            // The second form is a skippable frame, with which pzstd starts its files.
            [0x28, 0xB5, 0x2F, 0xFD, ..] | [0x50..=0x5F, 0x2A, 0x4D, 0x18, ..] => Self::Zstd,
            [b'P', b'K', 3, 4, ..] => Self::Zip,
            _ => return None,
        })
    }
}

fn decompress(reader: Reader<'_>) -> Result<Reader<'_>, Fault> {
    let (head, reader) = peek(reader, 8)?;
    let (name, decoder): (_, Reader<'_>) = match Compression::of(&head) {
        Some(Compression::Gzip) => ("gzip", Box::new(flate2::read::MultiGzDecoder::new(reader))),
        Some(Compression::Bzip2) => ("bzip2", Box::new(bzip2::read::MultiBzDecoder::new(reader))),
        Some(Compression::Xz) => {
            let stream = Stream::new_stream_decoder(XZ_MEMORY, CONCATENATED);
            let stream = stream.map_err(io::Error::from)?;
            ("xz", Box::new(liblzma::read::XzDecoder::new_stream(reader, stream)))
        }
        Some(Compression::Zstd) => ("zstd", Box::new(zstd::Decoder::new(reader)?)),
        Some(Compression::Zip) => return Err(Fault::unsupported("reading a zip archive")),
        None => return Ok(reader),
    };
    let named = move |error: io::Error| {
        if error.raw_os_error().is_some() || error.kind() == io::ErrorKind::TimedOut {
            return error;
        }
        let cause = format!("the {name} data is damaged or cut short ({error})");
        match error.kind() {
            io::ErrorKind::UnexpectedEof => {
                io::Error::new(io::ErrorKind::InvalidData, CutShort(cause))
            }
            _ => io::Error::new(io::ErrorKind::InvalidData, cause),
        }
    };
    Ok(watched(decoder, move |read| read.map(drop).map_err(named)))
}

/// A reader that shows the bytes or the error of each read to `watch`, whose error is the read's.
pub fn watched<'a>(
    reader: impl Read + Send + 'a,
    watch: impl FnMut(io::Result<&[u8]>) -> io::Result<()> + Send + 'a,
) -> Box<dyn Read + Send + 'a> {
    Box::new(Watched(reader, watch))
}

struct Watched<R, F>(R, F);

impl<R: Read, F: FnMut(io::Result<&[u8]>) -> io::Result<()>> Read for Watched<R, F> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let read = self.0.read(buffer).map(|count| &buffer[..count]);
        let count = read.as_ref().map_or(0, |bytes| bytes.len());
        (self.1)(read).map(|()| count)
    }
}
