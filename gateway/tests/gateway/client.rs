//! A server of the test's own, and a client that shows how each response was framed.

use std::collections::HashMap;
use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::process::Child;

use crate::Folder;
use crate::command_line::triskel;

pub const QUERY: &str = "application/sparql-query";
pub const UPDATE: &str = "application/sparql-update";
pub const FORM: &str = "application/x-www-form-urlencoded";
pub const JSON: &str = "application/json";
pub const TSV: &str = "text/tab-separated-values";
pub const TURTLE: &str = "text/turtle";

#[track_caller]
pub fn check(response: Response, status: u16, text: &str) {
    assert!(response.status == status && response.body.contains(text), "{response:?}");
    assert!(response.is_complete, "{response:?}");
}

/// Tries until there is a result. The bound only keeps a failure from hanging.
#[track_caller]
pub fn eventually<T>(mut attempt: impl FnMut() -> Option<T>) -> T {
    let later = || std::thread::sleep(std::time::Duration::from_millis(20));
    let result = (0..3000).find_map(|_| attempt().ok_or_else(later).ok());
    result.expect("it did not happen")
}

#[cfg(unix)]
pub fn signal(process: &Child, name: &str) {
    let kill = format!("kill -{name} {}", process.id());
    assert!(std::process::Command::new("sh").args(["-c", &kill]).status().unwrap().success());
}

pub struct Server {
    pub process: Child,
    pub address: String,
    /// Bolt's address, if it has one.
    pub bolt: String,
}

impl Server {
    pub fn start(folder: &Folder, arguments: &[&str]) -> Self {
        Self::start_with(folder, arguments, &[])
    }

    pub fn start_with(folder: &Folder, arguments: &[&str], variables: &[(&str, &str)]) -> Self {
        let mut command = triskel(folder, &["serve", "--bind", "127.0.0.1:0"]);
        command.envs(variables.iter().copied());
        let mut process = command.args(arguments).spawn().unwrap();
        let line = read_line(&mut BufReader::with_capacity(1, process.stderr.as_mut().unwrap()));
        let mut addresses =
            line.split("://").skip(1).filter_map(|rest| rest.split([' ', '"']).next());
        let [address, bolt] = [(); 2].map(|()| addresses.next().unwrap_or_default().to_owned());
        let server = Self { process, address, bolt };
        assert!(!server.address.is_empty(), "{line}");
        server
    }

    /// The value of a series, which is named without `triskel_`.
    pub fn metric(&self, series: &str) -> f64 {
        let page = self.connect().ask("GET /metrics", ["", ""], "").body;
        let value = page.lines().find_map(|line| line.strip_prefix(&format!("triskel_{series} ")));
        value.unwrap_or_else(|| panic!("no {series} in {page}")).parse().unwrap()
    }

    /// Only Linux tells it.
    #[track_caller]
    pub fn check_peak_memory(&self, most: usize) {
        #[cfg(target_os = "linux")]
        assert!(self.peak_memory() < most, "{} bytes, and not {most}", self.peak_memory());
    }

    /// The most bytes that the server has had in memory.
    #[cfg(target_os = "linux")]
    pub fn peak_memory(&self) -> usize {
        let status =
            std::fs::read_to_string(format!("/proc/{}/status", self.process.id())).unwrap();
        let bytes = |field| {
            let kibibytes = status.split_once(field).unwrap().1.split_whitespace().next().unwrap();
            kibibytes.parse::<usize>().unwrap() << 10
        };
        // The pages of the program itself are tens of megabytes in a debug build.
        bytes("VmHWM:") - bytes("RssFile:")
    }

    pub fn connect(&self) -> Connection {
        self.connect_with("")
    }

    /// A connection whose requests all have these header lines.
    pub fn connect_with(&self, headers: &str) -> Connection {
        Connection::to(&self.address, headers)
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        let _ = self.process.kill();
        let _ = self.process.wait();
    }
}

pub struct Connection(pub BufReader<TcpStream>, String);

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
    pub fn to(address: &str, headers: &str) -> Self {
        let host = (!headers.contains("Host: ")).then_some("Host: localhost");
        let headers = headers.lines().chain(host).map(|line| format!("{line}\r\n")).collect();
        Self(BufReader::new(TcpStream::connect(address).unwrap()), headers)
    }

    /// `target` is a method and a path. An empty header is left out.
    pub fn send(
        &mut self,
        target: &str,
        [content_type, accept]: [&str; 2],
        body: impl AsRef<[u8]>,
    ) {
        let mut request = format!("{target} HTTP/1.1\r\n{}", self.1);
        let body = body.as_ref();
        let length = body.len().to_string();
        for (name, value) in
            [("Content-Type", content_type), ("Accept", accept), ("Content-Length", &length)]
        {
            if !value.is_empty() {
                request += &format!("{name}: {value}\r\n");
            }
        }
        self.0.get_mut().write_all(&[request.as_bytes(), b"\r\n", body].concat()).unwrap();
    }

    pub fn ask(&mut self, target: &str, headers: [&str; 2], body: impl AsRef<[u8]>) -> Response {
        self.send(target, headers, body);
        self.receive()
    }

    /// The rows of a SPARQL query in TSV, without the header line.
    #[track_caller]
    pub fn select(&mut self, query: &str) -> String {
        let response = self.ask("POST /sparql", [QUERY, TSV], query);
        assert_eq!(response.status, 200, "{response:?}");
        response.body.split_once('\n').unwrap().1.trim_end().to_owned()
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
            None if status == 204 => true,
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
        if headers.get("content-encoding").is_some_and(|coding| coding == "gzip") {
            let packed = std::mem::take(&mut body);
            let read = flate2::read::GzDecoder::new(&packed[..]).read_to_end(&mut body);
            assert_eq!(read.is_ok(), is_complete);
        }
        Response { status, headers, body: String::from_utf8_lossy(&body).into_owned(), is_complete }
    }

    fn read(&mut self, length: u64, body: &mut Vec<u8>) -> bool {
        self.0.by_ref().take(length).read_to_end(body).unwrap() as u64 == length
    }
}
