//! A server of the test's own, and a client that shows how each response was framed.

use std::collections::HashMap;
use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::process::Child;

use crate::Folder;
use crate::command_line::triskel;

pub struct Server {
    pub process: Child,
    address: String,
}

impl Server {
    pub fn start(folder: &Folder, arguments: &[&str]) -> Self {
        let mut command = triskel(folder, &["serve", "--bind", "127.0.0.1:0"]);
        let mut server =
            Self { process: command.args(arguments).spawn().unwrap(), address: String::new() };
        let line = read_line(&mut BufReader::new(server.process.stderr.as_mut().unwrap()));
        server.address =
            line.split_once("http://").unwrap_or_else(|| panic!("{line}")).1.to_owned();
        server
    }

    pub fn connect(&self) -> Connection {
        Connection(BufReader::new(TcpStream::connect(&self.address).unwrap()))
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        let _ = self.process.kill();
        let _ = self.process.wait();
    }
}

pub struct Connection(BufReader<TcpStream>);

#[derive(Debug)]
pub struct Response {
    pub status: u16,
    pub headers: HashMap<String, String>,
    pub body: String,
    /// Whether the body came to its proper end.
    pub is_complete: bool,
}

impl Response {
    pub fn json(&self) -> serde_json::Value {
        serde_json::from_str(&self.body).unwrap()
    }
}

fn read_line(reader: &mut impl BufRead) -> String {
    let mut line = String::new();
    reader.read_line(&mut line).unwrap();
    line.trim_end().to_owned()
}

impl Connection {
    /// `target` is a method and a path. An empty header is left out.
    pub fn send(&mut self, target: &str, [content_type, accept]: [&str; 2], body: &str) {
        let mut request = format!("{target} HTTP/1.1\r\nHost: localhost\r\n");
        let length = body.len().to_string();
        for (name, value) in
            [("Content-Type", content_type), ("Accept", accept), ("Content-Length", &length)]
        {
            if !value.is_empty() {
                request += &format!("{name}: {value}\r\n");
            }
        }
        self.0.get_mut().write_all(format!("{request}\r\n{body}").as_bytes()).unwrap();
    }

    pub fn ask(&mut self, target: &str, headers: [&str; 2], body: &str) -> Response {
        self.send(target, headers, body);
        self.receive()
    }

    pub fn receive(&mut self) -> Response {
        let status = read_line(&mut self.0).split(' ').nth(1).unwrap().parse().unwrap();
        let mut headers = HashMap::new();
        while let Some((name, value)) = read_line(&mut self.0).split_once(": ") {
            headers.insert(name.to_ascii_lowercase(), value.to_owned());
        }
        let mut body = Vec::new();
        let is_complete = match headers.get("content-length") {
            Some(length) => self.read(length.parse().unwrap(), &mut body),
            None => loop {
                let Ok(length) = u64::from_str_radix(&read_line(&mut self.0), 16) else {
                    break false;
                };
                let is_whole = self.read(length, &mut body) && self.read(2, &mut Vec::new());
                if length == 0 || !is_whole {
                    break is_whole;
                }
            },
        };
        Response { status, headers, body: String::from_utf8_lossy(&body).into_owned(), is_complete }
    }

    fn read(&mut self, length: u64, body: &mut Vec<u8>) -> bool {
        self.0.by_ref().take(length).read_to_end(body).unwrap() as u64 == length
    }
}
