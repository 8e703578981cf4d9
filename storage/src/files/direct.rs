//! A file whose whole pages are written past the system's cache.
//!
//! Such a page still needs a sync, but that sync has no dirty page to look for and write back. Linux
//! drops the page from its cache after the write, so those who read the file see what was written.

use std::fs::File;
use std::io;
use std::path::Path;

use super::disk::DiskFile;

/// A direct write's offset, length and address are multiples of this.
pub(crate) const PAGE: usize = 4096;
/// The most that is copied to such an address at a time.
const PIECE: usize = 1 << 20;

pub(super) struct DirectFile {
    cached: File,
    /// Missing where the system or the file system has no direct writes.
    direct: Option<File>,
}

#[cfg(target_os = "linux")]
fn open_direct(path: &Path) -> Option<File> {
    use std::os::unix::fs::OpenOptionsExt;
    File::options().write(true).custom_flags(libc::O_DIRECT).open(path).ok()
}

#[cfg(not(target_os = "linux"))]
fn open_direct(_: &Path) -> Option<File> {
    None
}

impl DirectFile {
    pub fn new(cached: File, path: &Path) -> Self {
        Self { cached, direct: open_direct(path) }
    }
}

fn write_aligned(direct: &File, bytes: &[u8], offset: u64) -> io::Result<()> {
    let mut room = Vec::<u8>::with_capacity(bytes.len().min(PIECE) + PAGE);
    let start = room.as_ptr().addr().wrapping_neg() % PAGE;
    for (piece, offset) in bytes.chunks(PIECE).zip((offset..).step_by(PIECE)) {
        room.resize(start, 0);
        room.extend_from_slice(piece);
        direct.write_at(&room[start..], offset)?;
    }
    Ok(())
}

impl DiskFile for DirectFile {
    fn length(&self) -> io::Result<u64> {
        self.cached.length()
    }

    fn read_at(&self, buffer: &mut [u8], offset: u64) -> io::Result<usize> {
        self.cached.read_at(buffer, offset)
    }

    fn write_at(&self, bytes: &[u8], offset: u64) -> io::Result<()> {
        let is_whole = (offset | bytes.len() as u64).is_multiple_of(PAGE as u64);
        let direct = self.direct.as_ref().filter(|_| is_whole);
        match direct.map(|direct| write_aligned(direct, bytes, offset)) {
            // A device with larger blocks refuses the write before it starts.
            Some(Err(error)) if error.kind() == io::ErrorKind::InvalidInput => {}
            Some(written) => return written,
            None => {}
        }
        self.cached.write_at(bytes, offset)
    }

    fn truncate(&self, length: u64) -> io::Result<()> {
        self.cached.truncate(length)
    }

    fn sync(&self) -> io::Result<()> {
        self.cached.sync()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_reader_sees_every_write_whichever_way_it_went() {
        let path = tempfile::NamedTempFile::new().unwrap();
        let (file, mut expected) =
            (DirectFile::new(path.reopen().unwrap(), path.path()), Vec::new());
        let writes = [(0, PAGE), (5, 9), (0, 2 * PAGE), (PAGE, 2 * PIECE + PAGE), (PAGE, PAGE + 1)];
        for (round, (offset, length)) in writes.into_iter().enumerate() {
            let bytes = Vec::from_iter((0..length).map(|at| (at % 251 + round) as u8));
            file.write_at(&bytes, offset as u64).unwrap();
            expected.resize(expected.len().max(offset + length), 0);
            expected[offset..offset + length].copy_from_slice(&bytes);
            assert!(std::fs::read(&path).unwrap() == expected, "write {round}");
        }
    }
}
