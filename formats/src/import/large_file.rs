//! Reading a large file without filling the system's cache with it.
//!
//! Its pages would push out those of the import's work files and of any database that is being served.
//! Finding fresh memory for them also takes several times as long as the reading itself.

use std::fs::File;
use std::io;
use std::path::Path;

use super::input::Reader;

/// A smaller file stays in the cache, where a second pass over it finds it.
const LEAST_BYTES: u64 = 256 << 20;

pub(super) fn open(path: &Path) -> io::Result<Reader<'static>> {
    let file = File::open(path)?;
    Ok(if file.metadata()?.len() < LEAST_BYTES { Box::new(file) } else { passing(file) })
}

#[cfg(not(target_os = "linux"))]
fn passing(file: File) -> Reader<'static> {
    Box::new(file)
}

/// Reads so that the pages which were cached stay, and the others go as soon as they are read.
#[cfg(target_os = "linux")]
fn passing(file: File) -> Reader<'static> {
    use rustix::io::{Errno, ReadWriteFlags, preadv2};

    /// `RWF_DONTCACHE`, of Linux 6.14.
    const UNCACHED: ReadWriteFlags = ReadWriteFlags::from_bits_retain(0x80);
    /// In the place of an offset, the file's own position.
    const CURRENT: u64 = u64::MAX;

    struct Passing {
        file: File,
        is_supported: bool,
    }

    impl io::Read for Passing {
        fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
            if self.is_supported {
                match preadv2(&self.file, &mut [io::IoSliceMut::new(buffer)], CURRENT, UNCACHED) {
                    Err(Errno::OPNOTSUPP | Errno::INVAL | Errno::NOSYS | Errno::PERM) => {
                        self.is_supported = false;
                    }
                    result => return Ok(result?),
                }
            }
            self.file.read(buffer)
        }
    }

    // The system then reads further ahead. It is only advice.
    let _ = rustix::fs::fadvise(&file, 0, None, rustix::fs::Advice::Sequential);
    Box::new(Passing { file, is_supported: true })
}

#[cfg(test)]
mod tests {
    use std::io::{Read, Seek, Write};

    use super::*;

    #[test]
    fn every_byte_is_read_once() {
        let (mut file, mut read) = (tempfile::tempfile().unwrap(), Vec::new());
        let bytes = Vec::from_iter((0..300_000).map(|at| (at % 251) as u8));
        file.write_all(&bytes).and_then(|()| file.rewind()).unwrap();
        passing(file).read_to_end(&mut read).unwrap();
        assert!(read == bytes);
    }

    /// The system refuses the flag for its own files.
    #[cfg(target_os = "linux")]
    #[test]
    fn a_file_system_without_uncached_reads_is_read_as_usual() {
        let mut read = String::new();
        passing(File::open("/proc/version").unwrap()).read_to_string(&mut read).unwrap();
        assert_eq!(read, std::fs::read_to_string("/proc/version").unwrap());
    }
}
