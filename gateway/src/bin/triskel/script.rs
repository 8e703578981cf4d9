//! Running queries on a server, with the same output as on a folder.

use std::io::{self, Read, Write};

use triskel::wire::{Count, EVENT, Event, OUTPUT, Request, Script};
use ureq::http::header;

use crate::client::Client;
use crate::failure::{Failure, say, warn};
use crate::flags::language;
use crate::terminal;

/// Sends a request, prints what its reply has for the user, and gives its last event.
pub fn ask(client: &Client, request: &Request) -> Result<Event, Failure> {
    let head = client.request("POST", "/script").header(header::CONTENT_TYPE, "application/json");
    let body = serde_json::to_vec(request).map_err(|why| Failure::Failed(why.to_string()))?;
    let (mut reply, mut out) = (client.send(head, body)?, Some(terminal::output()));
    // A transaction must go on, although nobody reads what it prints. A lone read need not.
    let is_lone = matches!(request, Request::Run(it, None) if !it.text.trim_end().trim_end_matches(';').contains(';'));
    loop {
        let event = match read_frame(&mut reply).map_err(|error| client.broken(&error))? {
            (OUTPUT, bytes) => {
                let written = out.iter_mut().try_for_each(|it| it.write_all(&bytes));
                match written.map_err(|error| Failure::io("cannot write the answer", &error)) {
                    Err(Failure::ClosedPipe) if is_lone => return Ok(Event::Done(None)),
                    Err(Failure::ClosedPipe) => out = None,
                    written => written?,
                }
                continue;
            }
            (_, json) => serde_json::from_slice(&json).map_err(|why| client.broken(&why.into()))?,
        };
        _ = out.iter_mut().try_for_each(Write::flush);
        match event {
            Event::Warnings(warnings) => warn(&warnings),
            Event::Profile(plan) => say(plan.trim_end()),
            Event::Failed { message, is_usage: true } => return Err(Failure::Usage(message)),
            Event::Failed { message, .. } => return Err(Failure::Failed(message)),
            // Reading to the end keeps the connection for the next request.
            last => return Ok((io::copy(&mut reply, &mut io::sink()), last).1),
        }
    }
}

fn read_frame(reply: &mut impl Read) -> io::Result<(u8, Vec<u8>)> {
    let (mut head, mut content) = ([0; 5], Vec::new());
    reply.read_exact(&mut head)?;
    let [kind @ (OUTPUT | EVENT), length @ ..] = head else {
        return Err(io::Error::other("the reply is cut off, or is not Triskel's"));
    };
    let length = u32::from_be_bytes(length);
    let read = reply.take(length.into()).read_to_end(&mut content)?;
    if read == length as usize {
        Ok((kind, content))
    } else {
        Err(io::ErrorKind::UnexpectedEof.into())
    }
}

/// Runs a script, and gives what it has changed if it writes. `setting` is what names a language.
pub fn run(
    client: &Client,
    script: Script,
    transaction: Option<String>,
    setting: &str,
) -> Result<Option<Vec<Count>>, Failure> {
    match ask(client, &Request::Run(script.into(), transaction))? {
        Event::Done(counts) => Ok(counts),
        _ => Err(language::ambiguity(setting)),
    }
}
