//! Frames: their bytes, and reading a log to its end.

use std::ops::Range;

use crate::error::Result;
use crate::files::{Access, File, Folder};
use crate::generation::manifest::Manifest;

/// The payload's length and checksum, and a checksum of those two and of the frame's offset.
const HEADER_BYTES: usize = 8 + 4 + 4;

fn header(offset: u64, length: u64, checksum: u32) -> [u8; HEADER_BYTES] {
    let mut header = [0; HEADER_BYTES];
    header[..8].copy_from_slice(&length.to_le_bytes());
    header[8..12].copy_from_slice(&checksum.to_le_bytes());
    let mut hasher = crc32fast::Hasher::new();
    hasher.update(&header[..12]);
    hasher.update(&offset.to_le_bytes());
    // The low bit is set so that no header is all zeros, as the unused end of a log is.
    header[12..].copy_from_slice(&(hasher.finalize() | 1).to_le_bytes());
    header
}

/// The frame that holds a payload at an offset.
pub(super) fn frame(offset: u64, payload: &[u8]) -> Vec<u8> {
    [&header(offset, payload.len() as u64, crc32fast::hash(payload))[..], payload].concat()
}

/// The payload of the frame at an offset, if a whole and valid one is there.
fn payload_at(log: &[u8], offset: usize) -> Option<&[u8]> {
    let (stored, rest) = log.get(offset..)?.split_first_chunk::<HEADER_BYTES>()?;
    let length = u64::from_le_bytes(*stored.first_chunk()?);
    let checksum = u32::from_le_bytes(*stored[8..].first_chunk()?);
    let payload = rest.get(..usize::try_from(length).ok()?).filter(|_| stored[12] & 1 == 1)?;
    (*stored == header(offset as u64, length, checksum) && crc32fast::hash(payload) == checksum)
        .then_some(payload)
}

/// How a log ends.
#[derive(PartialEq, Eq)]
pub(crate) struct LogEnd {
    /// Where its last valid frame is.
    pub last_frame: Range<u64>,
    header: [u8; HEADER_BYTES],
    /// What follows that frame, without the zeros at the end: a frame that is torn or damaged.
    pub dropped: Vec<u8>,
}

/// Calls `visit` with each payload, which tells whether it makes sense.
pub(crate) fn read(
    folder: &Folder,
    Manifest { log: name, log_length, .. }: &Manifest,
    mut visit: impl FnMut(&[u8]) -> bool,
) -> Result<LogEnd> {
    let log = folder.read(name)?;
    let mut last = 0..0;
    while let Some(payload) = payload_at(&log, last.end) {
        if !visit(payload) {
            return Err(
                folder.corrupt(name, format!("the frame at byte {} is malformed", last.end))
            );
        }
        last = last.end..last.end + HEADER_BYTES + payload.len();
    }
    if (last.end as u64) < *log_length {
        let detail = match (log.len() as u64) < *log_length {
            true => format!("it is cut short, to {} of {log_length} committed bytes", log.len()),
            false => format!("the frame at byte {} is damaged", last.end),
        };
        return Err(folder.corrupt(name, detail));
    }
    let used = log.iter().rposition(|byte| *byte != 0).map_or(0, |last| last + 1);
    if let Some(later) = (last.end + 1..used).find(|offset| payload_at(&log, *offset).is_some()) {
        let detail = format!(
            "the frame at byte {} is damaged, and the log goes on at byte {later}",
            last.end
        );
        return Err(folder.corrupt(name, detail));
    }
    let dropped = log.get(last.end..used).unwrap_or_default().to_vec();
    let header = log[last.clone()].first_chunk().copied().unwrap_or_default();
    Ok(LogEnd { last_frame: last.start as u64..last.end as u64, header, dropped })
}

impl LogEnd {
    /// What to tell the user of a last frame that is dropped.
    pub fn warning(&self, folder: &Folder, log: &str) -> Option<String> {
        (!self.dropped.is_empty()).then(|| {
            format!(
                "the last {} bytes of {}, from byte {}, are no whole frame and are left out: \
                 either a crash cut off a commit that was never acknowledged, or the file is damaged",
                self.dropped.len(),
                folder.path().join(log).display(),
                self.last_frame.end
            )
        })
    }
}

/// Reads the frames that another process appends to a log.
pub(crate) struct LogReader {
    file: File,
    /// Where the last frame that has been read is, and its header.
    last_frame: Range<u64>,
    header: [u8; HEADER_BYTES],
}

impl LogReader {
    pub fn open(folder: &Folder, name: &str) -> Result<Self> {
        Ok(Self { file: folder.open(name, Access::Read)?, last_frame: 0..0, header: [0; _] })
    }

    /// The same, to go on from where the log has been read to.
    pub fn after(self, end: LogEnd) -> Self {
        Self { last_frame: end.last_frame, header: end.header, ..self }
    }

    /// Where the frames that have been read end.
    pub fn end(&self) -> u64 {
        self.last_frame.end
    }

    fn header_at(&self, offset: u64) -> Result<[u8; HEADER_BYTES]> {
        let mut header = [0; HEADER_BYTES];
        self.file.read_at(&mut header, offset).map(|_| header)
    }

    /// Whether the last frame is still there. A writer takes back a frame that it could not sync.
    pub fn is_intact(&self) -> Result<bool> {
        Ok(self.last_frame.is_empty() || self.header_at(self.last_frame.start)? == self.header)
    }

    /// The next payload, once all of it has been written.
    pub fn next_payload(&mut self) -> Result<Option<Vec<u8>>> {
        let (offset, stored) = (self.last_frame.end, self.header_at(self.last_frame.end)?);
        let length = stored.first_chunk().map_or(0, |length| u64::from_le_bytes(*length));
        let start = offset + HEADER_BYTES as u64;
        if length == 0 || length > self.file.length()?.saturating_sub(start) {
            return Ok(None);
        }
        let mut payload = vec![0; length as usize];
        self.file.read_exactly(&mut payload, start)?;
        if stored != header(offset, length, crc32fast::hash(&payload)) {
            return Ok(None);
        }
        (self.last_frame, self.header) = (offset..start + length, stored);
        Ok(Some(payload))
    }
}
