//! `triskel query`.

use std::io::{self, IsTerminal, Read};
use std::path::{Path, PathBuf};

use triskel::Database;
use triskel::wire::{self, Script};

use crate::client::Client;
use crate::failure::{Failure, say, warn};
use crate::flags::{language, running};
use crate::index_bar::IndexBar;
use crate::location::{self, Access};
use crate::{interrupt, script};

#[derive(clap::Args)]
pub struct Arguments {
    /// A database's folder, a server's URL, or a data file to load into a temporary database
    #[arg(value_name = "DB")]
    database: PathBuf,
    /// The query [default: read from standard input]
    query: Option<String>,
    /// Read the query, or a Cypher script, from a file
    #[arg(long, conflicts_with = "query")]
    file: Option<PathBuf>,
    /// Print the query's algebra and plan, and do not run it
    #[arg(long, conflicts_with = "profile")]
    explain: bool,
    /// Run the query, and print its plan with actual rows and times on standard error
    #[arg(long)]
    profile: bool,
    #[command(flatten)]
    flags: running::Flags,
}

pub fn run(arguments: Arguments) -> Result<(), Failure> {
    let (path, flags) = (&arguments.database, &arguments.flags);
    if let Some(client) = Client::of(path)? {
        let (settings, Arguments { explain, profile, .. }) = (flags.for_server()?, &arguments);
        let script =
            Script { text: arguments.text()?, explain: *explain, profile: *profile, ..settings };
        let counts = script::run(&client, script, None, "--lang")?;
        counts.iter().for_each(|counts| say(running::summary("committed", counts)));
        return Ok(());
    }
    flags.memory.economise();
    let (mut options, text) = (flags.options()?, arguments.text()?);
    (options.explain, options.profile) = (arguments.explain, arguments.profile);
    let buffer = flags.memory.buffer_size;
    let opened = location::open(path, &options.allowed_urls, Access::Read, buffer)?;
    if opened.temporary.is_some() {
        options.cancel = interrupt::cancellation();
    }
    let snapshot = opened.database.snapshot();
    let language = language::for_running(&text, (flags.lang, "--lang"), &snapshot, &options)?;
    let mut has_written = false;
    let mut run = |database: &Database| {
        warn(database.warnings());
        IndexBar::around(database, |bar| {
            database.script(language, &text, &options, |mut answer| {
                bar.clear();
                has_written |= answer.is_write();
                running::show(&mut answer, flags.format)
            })
        })
    };
    // Only a write takes the lock, so that a query works beside a server and never keeps one out.
    let changes = match run(&opened.database) {
        Err(Failure::ReadOnly(_)) if !options.read_only => {
            run(&location::folder(path, Access::Write, buffer)?)?
        }
        ran => ran?,
    };
    if has_written {
        say(running::summary("committed", &wire::counts(changes)));
        if opened.temporary.is_some() {
            warn(&[format!("{} is a data file, so the changes are not kept", path.display())]);
        }
    }
    Ok(())
}

impl Arguments {
    fn text(&self) -> Result<String, Failure> {
        let dash = Path::new("-");
        let text = match (self.query.as_deref(), self.file.as_deref()) {
            (Some(text), _) if text != "-" => text.to_owned(),
            (_, Some(file)) if file != dash => std::fs::read_to_string(file).map_err(|error| {
                Failure::io(format_args!("cannot read {}", file.display()), &error)
                    .with_near_miss(file)
            })?,
            _ if self.database == dash => {
                return Err(Failure::Usage(
                    "standard input cannot hold both data and query".into(),
                ));
            }
            (None, None) if io::stdin().is_terminal() => String::new(),
            _ => {
                let mut text = String::new();
                let read = io::stdin().read_to_string(&mut text);
                read.map_err(|error| Failure::io("cannot read standard input", &error))?;
                text
            }
        };
        let text = text.trim_start_matches('\u{FEFF}');
        if text.trim().is_empty() {
            return Err(Failure::Usage(
                "give a query after DB, with --file, or on standard input".into(),
            ));
        }
        Ok(text.to_owned())
    }
}
