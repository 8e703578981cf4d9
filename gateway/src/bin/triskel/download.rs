//! A backup from a server, whose archive is unpacked into a folder.

use std::fs::{self, File};
use std::io::{self, Read};
use std::path::Path;

use triskel::Database;
use triskel::wire::{create_folders, sync_parent};

use crate::client::Client;
use crate::failure::Failure;
use crate::interrupt;

/// Makes the same copy as a backup of a folder does. A failure leaves nothing behind.
pub fn backup(client: &Client, folder: &Path) -> Result<(), Failure> {
    let failed =
        |error| Failure::io(format_args!("cannot back up into {}", folder.display()), &error);
    if folder.exists() && folder.read_dir().map_err(failed)?.next().is_some() {
        return Err(Failure::Failed(format!("{} is not empty", folder.display())));
    }
    interrupt::cancellation();
    let archive = client.send(client.request("GET", "/backup"), ())?;
    let (made, mut files) = (create_folders(folder).map_err(failed)?, Vec::new());
    let copied = unpack(archive, folder, &mut files).map_err(failed);
    copied.and_then(|()| Ok(Database::open_read_only(folder)?.check()?)).inspect_err(|_| {
        files.iter().rev().for_each(|name| _ = fs::remove_file(folder.join(name)));
        made.iter().for_each(|folder| _ = fs::remove_dir(folder));
    })
}

/// Writes each file durably before the next, and notes its name. Any folders in a name are left out.
fn unpack(
    archive: impl Read,
    folder: &Path,
    names: &mut Vec<std::ffi::OsString>,
) -> io::Result<()> {
    for entry in tar::Archive::new(archive).entries()? {
        let mut entry = entry?;
        let name = entry.path()?.file_name().ok_or(io::ErrorKind::InvalidFilename)?.to_owned();
        let path = folder.join(&name);
        let mut file = File::create_new(&path)?;
        names.push(name);
        io::copy(&mut entry, &mut file)?;
        file.sync_all().and_then(|()| sync_parent(&path))?;
    }
    Ok(())
}
