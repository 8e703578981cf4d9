//! Everything that touches the disk.

mod blocks;
mod disk;
mod folder;
mod new_folder;
mod stream;

pub(crate) use blocks::{BlockFile, BlockWriter, Pin};
pub(crate) use disk::{Access, Lock};
#[cfg(test)]
pub(crate) use disk::{Disk, DiskFile, Mapping};
pub(crate) use folder::{File, FileKind, Folder};
pub(crate) use new_folder::NewFolder;
pub(crate) use stream::{Scratch, StreamReader, StreamWriter, push_varint, take_varint};
