//! Files and fields as a `multipart/form-data` body, which is read from the disk as it is sent.

use std::collections::VecDeque;
use std::fs::File;
use std::io::{self, Cursor, Read};
use std::path::{Path, PathBuf};

use super::bar::Bar;
use crate::failure::Failure;

enum Piece {
    Text(String),
    /// With its size, unless it is a stream.
    File(PathBuf, Option<u64>),
}

pub struct Form {
    pub content_type: String,
    /// Its size, unless some file is a stream.
    pub size: Option<u64>,
    /// Why a file could not be read, which ends the request.
    pub failure: Option<Failure>,
    pieces: VecDeque<Piece>,
    /// The piece that is being read. A file is open only then.
    reader: Option<Box<dyn Read>>,
    sent: u64,
    bar: Bar,
}

fn unreadable(path: &Path, error: &io::Error) -> Failure {
    Failure::Failed(format!("cannot read {}: {error}", path.display())).with_near_miss(path)
}

fn size_of(path: &Path) -> io::Result<Option<u64>> {
    match (path != "-").then(|| path.metadata()).transpose()? {
        Some(metadata) if metadata.is_dir() => Err(io::Error::other("it is a folder")),
        metadata => Ok(metadata.filter(|it| it.is_file()).map(|it| it.len())),
    }
}

impl Form {
    /// Each file has its path for a name, and `-` is standard input.
    pub fn new(fields: &[(String, String)], files: &[&Path], bar: &Bar) -> Result<Self, Failure> {
        let random = || getrandom::u64().map_err(|why| Failure::Failed(why.to_string()));
        let boundary = format!("{:016x}{:016x}", random()?, random()?);
        let start = format!("\r\n--{boundary}\r\nContent-Disposition: form-data; name=");
        let field = |(name, value): &_| Piece::Text(format!("{start}\"{name}\"\r\n\r\n{value}"));
        let mut pieces = VecDeque::from_iter(fields.iter().map(field));
        for path in files {
            let name = path.to_string_lossy().replace('"', "%22").replace(char::is_control, "?");
            let size = size_of(path).map_err(|error| unreadable(path, &error))?;
            pieces.push_back(Piece::Text(format!("{start}\"file\"; filename=\"{name}\"\r\n\r\n")));
            pieces.push_back(Piece::File(path.into(), size));
        }
        pieces.push_back(Piece::Text(format!("\r\n--{boundary}--\r\n")));
        let size = |piece: &Piece| match piece {
            Piece::Text(text) => Some(text.len() as u64),
            Piece::File(_, size) => *size,
        };
        Ok(Self {
            content_type: format!("multipart/form-data; boundary={boundary}"),
            size: pieces.iter().map(size).sum(),
            failure: None,
            pieces,
            reader: None,
            sent: 0,
            bar: bar.clone(),
        })
    }

    fn read_pieces(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while let Some(piece) = self.pieces.front_mut().filter(|_| !buffer.is_empty()) {
            let reader = match (&mut self.reader, &*piece) {
                (Some(reader), _) => reader,
                (none, Piece::Text(text)) => none.insert(Box::new(Cursor::new(text.clone()))),
                (none, Piece::File(path, _)) if path == "-" => none.insert(Box::new(io::stdin())),
                (none, Piece::File(path, _)) => none.insert(Box::new(File::open(path)?)),
            };
            let count = reader.read(buffer)?;
            if let Piece::File(_, Some(left)) = piece {
                let rest = left.checked_sub(count as u64).filter(|rest| count > 0 || *rest == 0);
                *left = rest.ok_or_else(|| io::Error::other("its size has changed meanwhile"))?;
            }
            if count > 0 {
                return Ok(count);
            }
            self.reader = None;
            self.pieces.pop_front();
        }
        Ok(0)
    }
}

impl Read for Form {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let read = self.read_pieces(buffer);
        match (&read, self.pieces.front()) {
            (Ok(count), _) => self.sent += *count as u64,
            (Err(error), Some(Piece::File(path, _))) => {
                self.failure = Some(unreadable(path, error))
            }
            _ => {}
        }
        self.bar.show("sending", Some((self.sent, self.size)));
        read
    }
}
