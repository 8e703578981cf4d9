//! Everything that touches the disk.

mod blocks;
mod buffer;
mod direct;
mod disk;
mod folder;
mod new_folder;
mod page;
mod shared_scratch;
mod stream;

pub(crate) use blocks::{BlockFile, BlockWriter, Pin};
pub use buffer::BufferUsage;
pub(crate) use direct::PAGE;
pub(crate) use disk::{Access, Lock};
#[cfg(test)]
pub(crate) use disk::{Disk, DiskFile, Mapping};
pub(crate) use folder::{File, FileKind, Folder};
pub(crate) use new_folder::NewFolder;
pub(crate) use shared_scratch::SharedScratch;
pub(crate) use stream::{
    LONGEST_VARINT, Scratch, StreamReader, StreamWriter, push_varint, shared_length, take_varint,
};
