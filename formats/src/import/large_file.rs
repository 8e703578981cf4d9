//! Reading a large file from the disk, past the system's cache and ahead of those who parse it.
//!
//! Its pages would push out those of the import's work files and of any database that is being served.
//! Finding fresh memory for them also takes several times as long as the reading itself.

use std::fs::{File, OpenOptions};
use std::hash::BuildHasher;
use std::io::{self, IoSliceMut, Read};
use std::ops::Range;
use std::os::fd::AsRawFd;
use std::os::unix::fs::{FileExt, OpenOptionsExt};
use std::path::{Path, PathBuf};
use std::sync::mpsc::{Receiver, Sender, channel};

use rustix::fs::{Advice, OFlags, fadvise};
use rustix::io::{Errno, ReadWriteFlags, preadv2};

use super::input::Reader;

/// A smaller file stays in the cache, where a second pass over it finds it.
const LEAST_BYTES: u64 = 256 << 20;
/// How many bytes are read at once, and how many such pieces there are. The file's first is read as
/// usual, since a look at its start needs no more.
const PIECE: usize = 2 << 20;
const PIECES: usize = 4;
/// A direct read's offset, length and address are multiples of this.
const PAGE: usize = 4096;
/// So many bytes, from all over a file, tell whether it is in the cache.
const SAMPLED: u64 = 16;

pub(super) fn open(path: &Path) -> io::Result<Reader<'static>> {
    let file = File::open(path)?;
    Ok(match file.metadata()?.len() {
        ..LEAST_BYTES => Box::new(file),
        _ => Box::new(LargeFile::new(file, open_uncached)),
    })
}

/// The file for direct reads, if its file system has those and the cache lacks a good part of it.
fn open_uncached(path: &Path) -> Option<File> {
    let file = File::open(path).ok()?;
    // A miss then reads one page. The places vary, so that the next look does not find those.
    fadvise(&file, 0, None, Advice::Random).ok()?;
    let (part, random) =
        (file.metadata().ok()?.len() / SAMPLED, foldhash::fast::RandomState::default());
    let is_missing = |at: &u64| {
        let offset = at * part + random.hash_one(at) % part.max(1);
        preadv2(&file, &mut [IoSliceMut::new(&mut [0])], offset, ReadWriteFlags::NOWAIT)
            == Err(Errno::AGAIN)
    };
    if (0..SAMPLED).filter(is_missing).count() as u64 <= SAMPLED / 8 {
        return None;
    }
    OpenOptions::new().read(true).custom_flags(OFlags::DIRECT.bits() as i32).open(path).ok()
}

/// A buffer, and those of its bytes that have been filled and not taken.
type Piece = (Vec<u8>, Range<usize>);

/// The ends of a thread that fills pieces. It stops at the file's end, at any error, or when this goes.
struct Ahead {
    filled: Receiver<Piece>,
    used: Sender<Vec<u8>>,
    current: Piece,
}

impl Ahead {
    fn start(direct: File, mut offset: u64) -> Option<Self> {
        let ((fill, filled), (used, empty)) = (channel(), channel::<Vec<u8>>());
        let work = move || {
            for mut buffer in empty {
                buffer.resize(PIECE + PAGE, 0);
                let start = buffer.as_ptr().addr().wrapping_neg() % PAGE;
                let Ok(count @ 1..) = direct.read_at(&mut buffer[start..start + PIECE], offset)
                else {
                    return;
                };
                offset += count as u64;
                _ = fill.send((buffer, start..start + count));
            }
        };
        std::thread::Builder::new().spawn(work).ok()?;
        (1..PIECES).for_each(|_| _ = used.send(Vec::new()));
        Some(Self { filled, used, current: Piece::default() })
    }

    /// Reads on, unless the thread has stopped.
    fn read(&mut self, out: &mut [u8]) -> Option<usize> {
        if self.current.1.is_empty() {
            _ = self.used.send(std::mem::take(&mut self.current.0));
            self.current = self.filled.recv().ok()?;
        }
        let (buffer, left) = &mut self.current;
        let count = left.len().min(out.len());
        out[..count].copy_from_slice(&buffer[left.start..][..count]);
        left.start += count;
        Some(count)
    }
}

/// Opens a file for direct reads, if that can and should be done.
type Opener = fn(&Path) -> Option<File>;

/// Whatever the direct reads leave is read as usual, so only those usual reads tell of an end or an error.
struct LargeFile {
    file: File,
    offset: u64,
    /// How to open it for direct reads, until that has been tried.
    direct: Option<Opener>,
    ahead: Option<Ahead>,
}

impl LargeFile {
    fn new(file: File, open: Opener) -> Self {
        Self { file, offset: 0, direct: Some(open), ahead: None }
    }
}

impl Read for LargeFile {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let first = (PIECE as u64).saturating_sub(self.offset) as usize;
        if let Some(open) = self.direct.take_if(|_| first == 0) {
            // Its name may be another file's by now.
            let path = PathBuf::from(format!("/proc/self/fd/{}", self.file.as_raw_fd()));
            self.ahead = open(&path).and_then(|direct| Ahead::start(direct, self.offset));
        }
        let count = match self.ahead.as_mut().and_then(|ahead| ahead.read(out)) {
            Some(count) => count,
            None => {
                self.ahead = None;
                let most = if first > 0 { first.min(out.len()) } else { out.len() };
                self.file.read_at(&mut out[..most], self.offset)?
            }
        };
        self.offset += count as u64;
        Ok(count)
    }
}

#[cfg(test)]
mod tests {
    use std::io::Write;

    use super::*;

    #[test]
    fn a_file_that_is_replaced_is_read_to_its_own_end() {
        let folder = tempfile::tempdir().unwrap();
        let [path, other] = ["a", "b"].map(|name| folder.path().join(name));
        std::fs::write(&path, vec![1; 2 * PIECE]).unwrap();
        let mut file = LargeFile::new(File::open(&path).unwrap(), |path| File::open(path).ok());
        std::fs::write(&other, vec![2; 3 * PIECE]).and(std::fs::rename(&other, &path)).unwrap();
        let mut read = Vec::new();
        file.read_to_end(&mut read).unwrap();
        assert!(read == vec![1; 2 * PIECE]);
    }

    #[test]
    fn every_byte_is_read_once_however_the_direct_reads_fare() {
        let mut file = tempfile::NamedTempFile::new().unwrap();
        let bytes = Vec::from_iter((0..(PIECES + 2) * PIECE + 77).map(|at| (at % 251) as u8));
        file.write_all(&bytes).and_then(|()| file.as_file().sync_all()).unwrap();
        fadvise(file.as_file(), 0, None, Advice::DontNeed).unwrap();
        let ways: [Opener; 5] = [
            open_uncached,
            |path| File::open(path).ok(),
            |_| None,
            // It cannot be read.
            |path| OpenOptions::new().write(true).open(path).ok(),
            // It ends early.
            |path| {
                let mut start = tempfile::tempfile().ok()?;
                io::copy(&mut File::open(path).ok()?.take(2 * PIECE as u64 + 5), &mut start)
                    .ok()?;
                Some(start)
            },
        ];
        for (at, way) in ways.into_iter().enumerate() {
            let mut read = Vec::new();
            LargeFile::new(file.reopen().unwrap(), way).read_to_end(&mut read).unwrap();
            assert!(read == bytes, "way {at}");
        }
        assert!(open_uncached(file.path()).is_none(), "it is in the cache by now");
    }
}
