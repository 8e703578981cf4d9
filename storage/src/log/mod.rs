//! The write-ahead log: the changes since the current generation was built.
//!
//! The log is a series of frames, each holding one or more whole transactions. A frame is written
//! only after the one before it has been synced. So a bad frame with nothing valid after it is a
//! write that a crash tore, and a bad frame with a valid one after it is damage. So is a bad
//! or missing frame within the length that the manifest records.

mod changes;
mod frames;
mod writer;

pub(crate) use changes::{Change, Changes, Replay, net};
pub(crate) use frames::{LogEnd, LogReader, read};
pub(crate) use writer::LogWriter;
