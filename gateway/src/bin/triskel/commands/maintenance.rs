//! `triskel stats`, `check`, `compact` and `backup`. All but `compact` work beside a server, and the last
//! two take its URL.

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use triskel::{Database, SearchSize};

use crate::client::Client;
use crate::download;
use crate::failure::{Failure, say, warn};
use crate::location::{self, Access};

#[derive(clap::Args)]
pub struct Arguments {
    /// The database's folder
    #[arg(value_name = "DB")]
    database: PathBuf,
}

#[derive(clap::Args)]
pub struct CompactArguments {
    /// The database's folder, or its URL on a server
    #[arg(value_name = "DB")]
    database: PathBuf,
    /// Also rewrite all data into one layer, which is the smallest and the quickest to read
    #[arg(long)]
    full: bool,
}

#[derive(clap::Args)]
pub struct BackupArguments {
    /// The database's folder, or its URL on a server
    #[arg(value_name = "DB")]
    database: PathBuf,
    /// The folder for the copy, which must be missing or empty
    folder: PathBuf,
}

fn open(path: &Path, access: Access) -> Result<Database, Failure> {
    location::folder(path, access, None).inspect(|database| warn(database.warnings()))
}

pub fn stats(Arguments { database }: Arguments) -> Result<(), Failure> {
    let database = open(&database, Access::Read)?;
    let statistics = database.statistics()?;
    let lines = [
        ("nodes", statistics.nodes),
        ("edges", statistics.edges),
        ("labels", statistics.labels),
        ("properties", statistics.properties),
        ("named graphs", statistics.graphs),
        ("index bytes", statistics.index_bytes),
        ("dictionary bytes", statistics.dictionary_bytes),
        ("search bytes", statistics.search_bytes),
        ("logged rows", statistics.logged_rows),
    ];
    let mut text = lines.map(|(name, count)| format!("{name:<17}{count}\n")).concat();
    for SearchSize { name, documents, bytes, .. } in database.search_indexes()? {
        text += &format!("search index     {name:?}: {documents} entries, {bytes} bytes\n");
    }
    let written = io::stdout().write_all(text.as_bytes());
    written.map_err(|error| Failure::io("cannot write the statistics", &error))
}

pub fn check(Arguments { database }: Arguments) -> Result<(), Failure> {
    open(&database, Access::Read)?.check()?;
    say(format_args!("{} is ok: every checksum holds, and the indexes agree", database.display()));
    Ok(())
}

pub fn compact(CompactArguments { database: path, full }: CompactArguments) -> Result<(), Failure> {
    let rows = if let Some(client) = Client::of(&path)? {
        let reply = client.send(client.request("POST", &format!("/compact?full={full}")), "")?;
        let reply = serde_json::from_reader::<_, serde_json::Value>(reply);
        reply.map_err(|why| client.broken(&why.into()))?["logged_rows"].as_u64().unwrap_or_default()
    } else {
        let database = open(&path, Access::Write)?;
        let rows = database.statistics()?.logged_rows;
        if full { database.compact_fully() } else { database.compact() }.map(|()| rows)?
    };
    say(format_args!("folded {rows} logged rows into the files of {}", path.display()));
    Ok(())
}

pub fn backup(BackupArguments { database, folder }: BackupArguments) -> Result<(), Failure> {
    match Client::of(&database)? {
        Some(client) => download::backup(&client, &folder)?,
        None => open(&database, Access::Read)?.backup(&folder)?,
    }
    say(format_args!("copied {} to {}", database.display(), folder.display()));
    Ok(())
}
