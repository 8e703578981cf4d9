//! The W3C's suites for the SPARQL Protocol, the Graph Store Protocol and the service description.
//!
//! Each test has a server of its own on loopback. The suite `http-rdf-update` is not run: its
//! manifest deprecates every test in favour of `graph-store-protocol`.

mod description;
mod requests;

use std::net::{SocketAddr, TcpListener};
use std::path::Path;

use oxrdf::{GraphName, Quad};
use oxrdfxml::RdfXmlParser;
use oxttl::TurtleParser;
use triskel::{Database, ServerOptions};
use ureq::Agent;
use ureq::http::{Request, Response};

use crate::Report;
use crate::outcome::{Outcome, scratch, why};
use crate::w3c::suite;

/// Runs the three suites.
pub fn run(folder: &Path) -> Vec<Report> {
    let manifest = |name| format!("sparql/sparql11/{name}/manifest.ttl");
    vec![
        suite("sparql11-protocol", folder, &manifest("protocol"), requests::run),
        suite("sparql11-graph-store", folder, &manifest("graph-store-protocol"), requests::run),
        suite(
            "sparql11-service-description",
            folder,
            &manifest("service-description"),
            description::run,
        ),
    ]
}

/// Runs a test against a server of an empty database.
fn with_server(test: impl FnOnce(&Database, SocketAddr) -> Outcome) -> Outcome {
    let ((database, _folder), mut options) = (scratch()?, ServerOptions::default());
    // The suites name hosts of their own.
    options.allowed_hosts = vec!["*".to_owned()];
    let listener = TcpListener::bind("127.0.0.1:0").map_err(why)?;
    let address = listener.local_addr().map_err(why)?;
    let (served, settings) = (database.clone(), options.clone());
    let server = std::thread::spawn(move || triskel::serve(served, listener, &settings));
    let outcome = test(&database, address);
    options.stop.cancel();
    server.join().map_err(|_| "the server panicked")?.map_err(why).and(outcome)
}

fn send(request: Request<impl ureq::AsSendBody>) -> Outcome<Response<Vec<u8>>> {
    let config = Agent::config_builder().proxy(None).max_redirects(0).http_status_as_error(false);
    let (head, mut body) = Agent::from(config.build()).run(request).map_err(why)?.into_parts();
    Ok(Response::from_parts(head, body.read_to_vec().map_err(why)?))
}

fn header<'a>(response: &'a Response<Vec<u8>>, name: &str) -> &'a str {
    response.headers().get(name).and_then(|value| value.to_str().ok()).unwrap_or_default()
}

/// A graph in the syntax that a content type names.
fn parse_graph(content_type: &str, text: &[u8]) -> Outcome<Vec<Quad>> {
    let triples: Outcome<Vec<_>> = match content_type.split(';').next() {
        Some("text/turtle" | "application/n-triples") => {
            TurtleParser::new().for_slice(text).map(|triple| triple.map_err(why)).collect()
        }
        Some("application/rdf+xml") => {
            RdfXmlParser::new().for_slice(text).map(|triple| triple.map_err(why)).collect()
        }
        _ => Err(format!("{content_type:?} is no syntax for a graph")),
    };
    Ok(triples?.into_iter().map(|triple| triple.in_graph(GraphName::DefaultGraph)).collect())
}
