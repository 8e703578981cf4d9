//! A Bolt client that shows only the kind of each reply, and the last one's bytes.

use std::io::{Read, Write};
use std::net::TcpStream;

use crate::client::Server;

pub const SUCCESS: u8 = 0x70;
pub const RECORD: u8 = 0x71;
pub const IGNORED: u8 = 0x7E;
pub const FAILURE: u8 = 0x7F;
pub const HELLO: &[u8] = b"\xB1\x01\xA0";
pub const PULL_ALL: &[u8] = b"\xB1\x3F\xA1\x81n\xFF";
pub const PULL_ONE: &[u8] = b"\xB1\x3F\xA1\x81n\x01";
pub const BEGIN: &[u8] = b"\xB1\x11\xA0";
pub const COMMIT: &[u8] = b"\xB0\x12";
pub const RESET: &[u8] = b"\xB0\x0F";

pub fn string(text: &str) -> Vec<u8> {
    [&[0xD2][..], &(text.len() as u32).to_be_bytes(), text.as_bytes()].concat()
}

pub fn map(entries: &[[&str; 2]]) -> Vec<u8> {
    let texts = entries.as_flattened().iter().flat_map(|text| string(text));
    [0xA0 + entries.len() as u8].into_iter().chain(texts).collect()
}

pub fn run(text: &str) -> Vec<u8> {
    run_with(text, &[])
}

/// RUN with settings such as the database.
pub fn run_with(text: &str, extra: &[[&str; 2]]) -> Vec<u8> {
    [&b"\xB3\x10"[..], &string(text), b"\xA0", &map(extra)].concat()
}

/// A message whose one field is a map of strings.
pub fn message(tag: u8, entries: &[[&str; 2]]) -> Vec<u8> {
    [vec![0xB1, tag], map(entries)].concat()
}

pub struct Bolt<S = TcpStream> {
    stream: S,
    pub last: String,
}

impl Bolt {
    pub fn connect(server: &Server) -> Self {
        Self::over(TcpStream::connect(&server.bolt).unwrap(), 0)
    }

    pub fn logged_on(server: &Server) -> Self {
        let mut bolt = Self::connect(server);
        assert_eq!(bolt.ask(&[HELLO], 1), [SUCCESS]);
        bolt
    }
}

impl<S: Read + Write> Bolt<S> {
    /// Agrees on a minor version of Bolt 5.
    pub fn over(mut stream: S, minor: u8) -> Self {
        let (wanted, mut version) = ([0, 0, minor, 5], [0; 4]);
        stream.write_all(&[&b"\x60\x60\xB0\x17"[..], &wanted, &[0; 12]].concat()).unwrap();
        stream.read_exact(&mut version).unwrap();
        assert_eq!(version, wanted);
        Self { stream, last: String::new() }
    }

    /// Sends requests together, and gives the tags of so many replies, or of fewer if it is closed.
    pub fn ask(&mut self, requests: &[&[u8]], replies: usize) -> Vec<u8> {
        let chunks = requests.iter().flat_map(|request| request.chunks(0xFFFF).chain([&[][..]]));
        let frame = |chunk: &[u8]| [&(chunk.len() as u16).to_be_bytes(), chunk].concat();
        self.stream.write_all(&chunks.map(frame).collect::<Vec<_>>().concat()).unwrap();
        let reply = |_| {
            let mut length = [0; 2];
            self.stream.read_exact(&mut length).ok()?;
            let mut message = vec![0; usize::from(u16::from_be_bytes(length)) + 2];
            self.stream.read_exact(&mut message).ok()?;
            self.last = String::from_utf8_lossy(&message).into_owned();
            Some(message[1])
        };
        (0..replies).map_while(reply).collect()
    }

    /// Checks that a query fails with some text, and that the connection then answers another.
    #[track_caller]
    pub fn check_failure(&mut self, query: &str, text: &str) {
        if self.ask(&[&run(query)], 1) == [SUCCESS] {
            assert_eq!(self.ask(&[PULL_ALL], 1), [FAILURE], "{}", self.last);
        }
        assert!(self.last.contains(text), "{}", self.last);
        assert_eq!(self.ask(&[RESET], 1), [SUCCESS]);
    }

    /// Starts a query, and does not wait for its rows.
    #[track_caller]
    pub fn start(&mut self, query: &str) {
        assert_eq!(self.ask(&[&run(query)], 1), [SUCCESS]);
        self.ask(&[PULL_ALL], 0);
    }

    #[track_caller]
    pub fn check_alive(&mut self) {
        assert_eq!(self.ask(&[&run("RETURN 1"), PULL_ALL], 3), [SUCCESS, RECORD, SUCCESS]);
    }
}
