//! `triskel serve`.

use std::net::TcpListener;
use std::path::PathBuf;
use std::time::Duration;

use triskel::ServerOptions;

use crate::failure::{Failure, say, warn};
use crate::location::{self, Access};
use crate::units;

#[derive(clap::Args)]
pub struct Arguments {
    /// A database's folder, which is created if missing, or a data file to load into a temporary one
    #[arg(value_name = "DB")]
    database: PathBuf,
    /// Where to listen; port 0 takes any free one
    #[arg(long, value_name = "ADDRESS", default_value = "127.0.0.1:7878")]
    bind: String,
    /// Stop a query after so long; 0 is no limit
    #[arg(long, value_name = "SECONDS", default_value = "60", value_parser = units::seconds)]
    timeout: Duration,
    /// How much memory each query may hold [default: 4GB]
    #[arg(long, value_name = "SIZE", value_parser = units::size)]
    query_memory: Option<usize>,
}

pub fn run(arguments: Arguments) -> Result<(), Failure> {
    if std::env::var_os("TRISKEL_PASSWORD").is_some() {
        return Err(Failure::Failed(
            "TRISKEL_PASSWORD is set, but authentication is not supported; \
             unset it to serve without a password"
                .to_owned(),
        ));
    }
    // Binding comes first, so that a port in use costs no load and leaves no new database.
    let cannot_listen =
        |error| Failure::io(format_args!("cannot listen on {}", arguments.bind), &error);
    let listener = TcpListener::bind(&arguments.bind).map_err(cannot_listen)?;
    let address = listener.local_addr().map_err(cannot_listen)?;
    let opened = location::open(&arguments.database, Access::Hold)?;

    let mut options = ServerOptions::default();
    options.timeout = units::timeout(arguments.timeout);
    options.query_memory = arguments.query_memory.unwrap_or(options.query_memory);
    if !address.ip().is_loopback() {
        warn(&[format!("anyone who can reach {address} can read the whole database")]);
    }
    say(format_args!("serving {} at http://{address}", arguments.database.display()));
    Ok(triskel::serve(opened.database.clone(), listener, &options)?)
}
