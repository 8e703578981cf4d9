//! Everything that touches the disk.

mod blocks;
mod disk;
mod folder;
mod stream;

pub(crate) use blocks::{BlockFile, BlockWriter, Pin};
pub(crate) use folder::{FileKind, Folder};
pub(crate) use stream::{Scratch, StreamReader, StreamWriter, push_varint, take_varint};
