//! The work files in which a run's terms wait for their ids.
//!
//! The merge reads only the keys, and writes only ids, both in the order of the keys. Each is coded
//! against the one before it, which takes a few bytes where a whole IRI takes fifty. The local numbers
//! wait in a file of their own, in the same order. There can be thousands of runs, so none keeps a file
//! open: the ids of one class all go to one.

use std::sync::{Arc, Mutex, PoisonError};

use super::interner::Interner;
use crate::error::Result;
use crate::files::{
    Folder, LONGEST_VARINT, Scratch, SharedScratch, StreamReader, StreamWriter, push_varint,
    shared_length, take_varint,
};
use crate::ids::Id;

/// How many places in a table of ids are filled at once, so that their waits for memory overlap.
const BATCH: usize = 128;

/// The names or the values of a run.
pub(super) struct RunTerms {
    /// In ascending order of their class bytes.
    pub classes: Vec<Keys>,
    numbers: Scratch,
    count: usize,
}

/// A run's keys of one class. Each is what it shares with the last, the length of the rest, and that.
pub(super) struct Keys {
    pub class: u8,
    pub count: usize,
    file: Scratch,
}

/// Writes the keys of one class.
struct KeyWriter {
    class: u8,
    count: usize,
    out: StreamWriter,
    last: Vec<u8>,
}

impl KeyWriter {
    #[inline]
    fn push(&mut self, key: &[u8]) -> Result<()> {
        let shared = shared_length(&self.last, key);
        push_varint(self.out.buffer(), shared as u64);
        push_varint(self.out.buffer(), (key.len() - shared) as u64);
        self.last.truncate(shared);
        self.last.extend_from_slice(&key[shared..]);
        self.count += 1;
        self.out.write(&key[shared..])
    }
}

impl RunTerms {
    pub fn write(terms: Interner, folder: &Folder) -> Result<Self> {
        let (count, mut numbers) = (terms.len(), StreamWriter::scratch(folder, "numbers")?);
        let mut writers = Vec::<KeyWriter>::new();
        terms.into_sorted(|number, key| {
            let (class, key) = (key[0], &key[1..]);
            if writers.last().is_none_or(|writer| writer.class != class) {
                let out = StreamWriter::scratch(folder, "terms")?;
                writers.push(KeyWriter { class, count: 0, out, last: Vec::new() });
            }
            numbers.write(&number.to_le_bytes())?;
            writers.last_mut().map_or(Ok(()), |writer| writer.push(key))
        })?;
        let classes = writers.into_iter().map(|KeyWriter { class, count, out, .. }| {
            Ok(Keys { class, count, file: out.into_scratch()? })
        });
        let classes = classes.collect::<Result<_>>()?;
        Ok(Self { classes, numbers: numbers.into_scratch()?, count })
    }

    /// Takes what [`Numbering::finish`] gave for each class, in their order.
    pub fn translation(self, ids: Vec<Ids>) -> Translation {
        let files = Some((self.numbers, ids));
        Translation { count: self.count, state: Mutex::new(State { files, table: Arc::default() }) }
    }
}

impl Keys {
    /// Starts to number them, with a buffer of so many bytes for the keys and one for their ids.
    pub fn start(self, file: &Arc<SharedScratch>, step: usize) -> Numbering {
        let ids = Ids { file: file.clone(), pieces: Vec::new() };
        Numbering { keys: self.file.read_by(step), ids, buffer: Vec::new(), step, last: Id::NULL }
    }
}

/// The ids of some keys: the offset and the length of each piece of a file that has some.
pub(super) struct Ids {
    file: Arc<SharedScratch>,
    pieces: Vec<(u64, usize)>,
}

/// Reads some keys, and takes an id for each.
pub(super) struct Numbering {
    keys: StreamReader,
    ids: Ids,
    buffer: Vec<u8>,
    step: usize,
    last: Id,
}

impl Numbering {
    /// Turns a key into the next, if there is one, and tells how many bytes the two start with alike.
    #[inline]
    pub fn advance(&mut self, key: &mut Vec<u8>) -> Result<Option<usize>> {
        if self.keys.at_end()? {
            return Ok(None);
        }
        key.truncate(self.keys.varint()? as usize);
        let (shared, length) = (key.len(), self.keys.varint()? as usize);
        key.extend_from_slice(self.keys.take(length)?);
        Ok(Some(shared))
    }

    #[inline]
    pub fn give(&mut self, id: Id) -> Result<()> {
        push_varint(&mut self.buffer, std::mem::replace(&mut self.last, id).bits() ^ id.bits());
        if self.buffer.len() + LONGEST_VARINT <= self.step { Ok(()) } else { self.flush() }
    }

    fn flush(&mut self) -> Result<()> {
        let offset = self.ids.file.reserve(self.buffer.len() as u64);
        self.ids.pieces.push((offset, self.buffer.len()));
        self.ids.file.write(&self.buffer, offset).map(|()| self.buffer.clear())
    }

    pub fn finish(mut self) -> Result<Ids> {
        self.flush().map(|()| self.ids)
    }
}

/// The ids of a run's terms. They are in memory only while some segment of the run needs them.
pub(super) struct Translation {
    count: usize,
    state: Mutex<State>,
}

struct State {
    /// The local numbers and their ids, until they have been read.
    files: Option<(Scratch, Vec<Ids>)>,
    table: Arc<Vec<Id>>,
}

impl Translation {
    /// The bytes of the table, while it is in memory.
    pub fn memory(&self) -> usize {
        self.count * size_of::<Id>()
    }

    /// The id of each local number, of which there is at least one. After a failure to read them
    /// some are null, and that failure ends the import.
    pub fn ids(&self) -> Result<Arc<Vec<Id>>> {
        let mut state = self.state.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some((numbers, files)) = state.files.take() {
            let mut table = vec![Id::NULL; self.count.max(1)];
            let filled = fill(&mut table, numbers, files);
            state.table = Arc::new(table);
            filled?;
        }
        Ok(state.table.clone())
    }
}

fn fill(table: &mut [Id], numbers: Scratch, classes: Vec<Ids>) -> Result<()> {
    let (mut numbers, mut batch, mut buffer) = (numbers.read(), Vec::new(), Vec::new());
    for Ids { file, pieces } in classes {
        let mut id = Id::NULL;
        for (offset, length) in pieces {
            buffer.resize(length, 0);
            file.read(&mut buffer, offset)?;
            let mut rest = &buffer[..];
            while !rest.is_empty() {
                while batch.len() < BATCH && !rest.is_empty() {
                    let change = take_varint(&mut rest).ok_or_else(|| file.malformed())?;
                    id = Id::from_bits(id.bits() ^ change);
                    batch.push((u32::from_le_bytes(numbers.array()?) as usize, id));
                }
                for (number, id) in batch.drain(..) {
                    *table.get_mut(number).ok_or_else(|| numbers.malformed())? = id;
                }
            }
        }
    }
    if numbers.at_end()? { Ok(()) } else { Err(numbers.malformed()) }
}
