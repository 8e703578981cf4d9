//! Everything that touches the disk.

mod blocks;
mod buffer;
mod direct;
mod disk;
mod draft;
mod durable;
mod folder;
mod names;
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
pub use durable::{create_folders, sync_parent};
pub(crate) use folder::{File, Folder};
pub(crate) use names::{DatabaseId, FileKind, FileName};
pub(crate) use new_folder::{NewFolder, has_finished_data, remove_database};
pub(crate) use shared_scratch::SharedScratch;
pub(crate) use stream::{
    LONGEST_VARINT, Scratch, StreamReader, StreamWriter, push_varint, shared_length, take_varint,
};
