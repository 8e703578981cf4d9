//! The endpoints of a federation test, as Triskel servers on loopback.
//!
//! The test's texts get their addresses in place of the published ones, and only those are allowed,
//! so no request leaves the machine.

use std::net::TcpListener;
use std::path::{Path, PathBuf};
use std::thread::JoinHandle;

use tempfile::TempDir;
use triskel::{Cancel, ServerOptions};

use super::manifest::{Resource, Suites};
use super::sparql::{QT, load};
use crate::outcome::{Outcome, scratch, why};

#[derive(Default)]
pub(super) struct Endpoints {
    /// Each published address, and ours.
    addresses: Vec<(String, String)>,
    stop: Cancel,
    servers: Vec<(JoinHandle<triskel::Result<()>>, TempDir)>,
}

impl Endpoints {
    pub fn start(suites: &Suites, action: &Resource) -> Outcome<Self> {
        let (mut endpoints, mut listeners) = (Self::default(), Vec::new());
        for service in action.all(QT, "serviceData") {
            let listener = TcpListener::bind("127.0.0.1:0").map_err(why)?;
            let ours = format!("http://{}/sparql", listener.local_addr().map_err(why)?);
            endpoints.addresses.push((service.one(QT, "endpoint")?.text().to_owned(), ours));
            listeners.push((listener, service.one(QT, "data")?));
        }
        for (listener, data) in listeners {
            let ((database, folder), mut options) = (scratch()?, ServerOptions::default());
            load(&database, &suites.path(data.text()), data.text(), None)?;
            (options.stop, options.allowed_urls) = (endpoints.stop.clone(), endpoints.urls());
            let server = std::thread::spawn(move || triskel::serve(database, listener, &options));
            endpoints.servers.push((server, folder));
        }
        Ok(endpoints)
    }

    pub fn urls(&self) -> Vec<String> {
        self.addresses.iter().map(|(_, ours)| ours.clone()).collect()
    }

    pub fn localised(&self, text: &str) -> String {
        self.addresses
            .iter()
            .fold(text.to_owned(), |text, (theirs, ours)| text.replace(theirs, ours))
    }

    /// A file of the suites or, if there are endpoints, a localised copy in a folder.
    pub fn localised_file(&self, suites: &Suites, url: &str, folder: &Path) -> Outcome<PathBuf> {
        let original = suites.path(url);
        let Some(name) = original.file_name().filter(|_| !self.addresses.is_empty()) else {
            return Ok(original);
        };
        std::fs::write(folder.join(name), self.localised(&suites.text(url)?)).map_err(why)?;
        Ok(folder.join(name))
    }
}

impl Drop for Endpoints {
    fn drop(&mut self) {
        self.stop.cancel();
        // A server that failed has failed the query too.
        self.servers.drain(..).for_each(|(server, _folder)| _ = server.join());
    }
}
