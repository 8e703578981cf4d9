//! The seam between the store and the file system.
//!
//! Every write, sync and rename goes through [`Disk`], so that tests can fail any one of them.

use std::fs::{self, OpenOptions, TryLockError};
use std::io;
use std::ops::Range;
use std::os::unix::fs::FileExt;
use std::path::PathBuf;

use super::direct::DirectFile;

/// The bytes of a whole file, which stay where they are until this is dropped.
pub(crate) type Mapping = Box<dyn AsRef<[u8]> + Send + Sync>;

/// Holds a folder's lock until it is dropped.
pub(crate) type Lock = Box<dyn Send + Sync>;

/// How to open a file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Access {
    Read,
    /// Read and write a file that exists, and that is synced after each write of whole pages.
    Log,
    /// Read and write a file that does not exist yet.
    Create,
}

/// One folder of files.
pub(crate) trait Disk: Send + Sync {
    fn open(&self, name: &str, access: Access) -> io::Result<Box<dyn DiskFile>>;
    fn map(&self, name: &str) -> io::Result<Mapping>;
    fn rename(&self, from: &str, to: &str) -> io::Result<()>;
    fn remove(&self, name: &str) -> io::Result<()>;
    fn list(&self) -> io::Result<Vec<String>>;
    /// Makes creations, renames and removals durable.
    fn sync(&self) -> io::Result<()>;
    /// Takes the writer's lock, unless somebody holds it.
    fn lock(&self) -> io::Result<Option<Lock>>;
}

/// An open file.
pub(crate) trait DiskFile: Send + Sync {
    fn length(&self) -> io::Result<u64>;
    fn read_at(&self, buffer: &mut [u8], offset: u64) -> io::Result<usize>;
    fn write_at(&self, bytes: &[u8], offset: u64) -> io::Result<()>;
    fn truncate(&self, length: u64) -> io::Result<()>;
    /// Sends some bytes on their way to the disk, so that a sync has less to wait for. It promises
    /// nothing, and if their writing fails, the sync says so.
    fn start_sync(&self, _bytes: Range<u64>) {}
    /// Makes the content and the length durable.
    fn sync(&self) -> io::Result<()>;
}

/// A folder of the operating system.
pub(crate) struct SystemDisk(pub PathBuf);

impl Disk for SystemDisk {
    fn open(&self, name: &str, access: Access) -> io::Result<Box<dyn DiskFile>> {
        let mut options = OpenOptions::new();
        options.read(true).write(access != Access::Read).create_new(access == Access::Create);
        let (path, file) = (self.0.join(name), options.open(self.0.join(name))?);
        Ok(if access == Access::Log {
            Box::new(DirectFile::new(file, &path))
        } else {
            Box::new(file)
        })
    }

    #[expect(unsafe_code, reason = "a memory map is how pages are read")]
    fn map(&self, name: &str) -> io::Result<Mapping> {
        let file = fs::File::open(self.0.join(name))?;
        // SAFETY: only finished data files are mapped, and the store never writes to one again. It
        // may unlink one, which leaves the mapping valid.
        Ok(Box::new(unsafe { memmap2::Mmap::map(&file)? }))
    }

    fn rename(&self, from: &str, to: &str) -> io::Result<()> {
        fs::rename(self.0.join(from), self.0.join(to))
    }

    fn remove(&self, name: &str) -> io::Result<()> {
        fs::remove_file(self.0.join(name))
    }

    fn list(&self) -> io::Result<Vec<String>> {
        let name = |entry: fs::DirEntry| entry.file_name().to_string_lossy().into_owned();
        fs::read_dir(&self.0)?.map(|entry| entry.map(name)).collect()
    }

    fn sync(&self) -> io::Result<()> {
        fs::File::open(&self.0)?.sync_all()
    }

    /// Locks the folder itself, so there is no lock file to go stale or to be removed by mistake.
    fn lock(&self) -> io::Result<Option<Lock>> {
        let folder = fs::File::open(&self.0)?;
        match folder.try_lock() {
            Ok(()) => Ok(Some(Box::new(Locked(folder)))),
            Err(TryLockError::WouldBlock) => Ok(None),
            Err(TryLockError::Error(error)) => Err(error),
        }
    }
}

struct Locked(fs::File);

impl Drop for Locked {
    /// Closing the file is not enough, as a child process has a copy of it until that has started.
    fn drop(&mut self) {
        let _ = self.0.unlock();
    }
}

impl DiskFile for fs::File {
    fn length(&self) -> io::Result<u64> {
        Ok(self.metadata()?.len())
    }

    fn read_at(&self, buffer: &mut [u8], offset: u64) -> io::Result<usize> {
        FileExt::read_at(self, buffer, offset)
    }

    fn write_at(&self, bytes: &[u8], offset: u64) -> io::Result<()> {
        self.write_all_at(bytes, offset)
    }

    fn truncate(&self, length: u64) -> io::Result<()> {
        self.set_len(length)
    }

    #[cfg(target_os = "linux")]
    #[expect(unsafe_code, reason = "the standard library has no call for this")]
    fn start_sync(&self, bytes: Range<u64>) {
        let (Ok(start), Ok(length)) =
            (bytes.start.try_into(), (bytes.end - bytes.start).try_into())
        else {
            return;
        };
        let descriptor = std::os::fd::AsRawFd::as_raw_fd(self);
        // SAFETY: the call takes no memory, and the descriptor is open for as long as `self` is.
        unsafe { libc::sync_file_range(descriptor, start, length, libc::SYNC_FILE_RANGE_WRITE) };
    }

    fn sync(&self) -> io::Result<()> {
        self.sync_data()
    }
}
