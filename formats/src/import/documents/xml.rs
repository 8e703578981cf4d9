//! Streams XML as small trees, one for each node, edge or declaration. No entity but XML's own is expanded.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::io::{self, BufRead, BufReader, Read};

use quick_xml::events::{BytesStart, Event};

use crate::import::rdf::xml_scan::DEEPEST;
use crate::import::report::error::Fault;
use crate::import::{MAX_STATEMENT, check_values, too_long};

/// An element with what it holds.
#[derive(Default)]
pub(crate) struct Tag {
    /// Its name with any prefix.
    pub name: String,
    pub attributes: BTreeMap<String, String>,
    /// The text that stands directly in it.
    pub text: String,
    pub children: Vec<Tag>,
    /// All that it holds, as it was written. Only a record and its children have this.
    pub written: String,
    pub line: u64,
    /// Where its content starts in what has been written down.
    start: usize,
    /// How many elements lie between it and the record that it is in, itself included.
    level: Option<usize>,
}

impl Tag {
    pub fn local_name(&self) -> &str {
        self.name.rsplit(':').next().unwrap_or_default()
    }

    pub fn attribute(&self, name: &str) -> Option<&str> {
        self.attributes.get(name).map(String::as_str)
    }

    pub fn needed(&self, name: &str) -> Result<&str, Fault> {
        let lacks = || Fault::Invalid(format!("the {} has no `{name}`", self.local_name()));
        self.attribute(name).ok_or_else(lacks)
    }

    pub fn named<'t>(&'t self, name: &'t str) -> impl Iterator<Item = &'t Tag> {
        self.children.iter().filter(move |child| child.local_name() == name)
    }
}

/// A text that knows which line it has reached, and that one piece of it is not endless.
struct Lines<R> {
    text: BufReader<R>,
    line: u64,
    /// The bytes of the present piece.
    piece: usize,
}

impl<R: Read> Read for Lines<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.fill_buf()?.read(buffer).inspect(|count| self.consume(*count))
    }
}

impl<R: Read> BufRead for Lines<R> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        if self.piece > MAX_STATEMENT {
            return Err(io::Error::other(too_long("a tag or a text")));
        }
        self.text.fill_buf()
    }

    fn consume(&mut self, count: usize) {
        self.line += memchr::memchr_iter(b'\n', &self.text.buffer()[..count]).count() as u64;
        self.piece += count;
        self.text.consume(count);
    }
}

fn malformed(error: impl ToString) -> Fault {
    Fault::Invalid(error.to_string())
}

/// Text with its line ends as XML reads them.
fn decode(bytes: &[u8]) -> Result<Cow<'_, str>, Fault> {
    let text = str::from_utf8(bytes).map_err(|_| Fault::not_utf8())?;
    Ok(if text.contains('\r') {
        text.replace("\r\n", "\n").replace('\r', "\n").into()
    } else {
        text.into()
    })
}

fn unescape(bytes: &[u8]) -> Result<String, Fault> {
    Ok(quick_xml::escape::unescape(&decode(bytes)?).map_err(malformed)?.into_owned())
}

/// The open elements, and the text of those that are in records.
#[derive(Default)]
struct Open {
    tags: Vec<Tag>,
    written: String,
    /// How many elements the present record has had.
    count: usize,
}

impl Open {
    fn is_in_record(&self) -> bool {
        self.tags.last().is_some_and(|tag| tag.level.is_some())
    }

    fn write(&mut self, before: &str, bytes: &[u8], after: &str) -> Result<(), Fault> {
        if self.is_in_record() {
            self.written.extend([before, &decode(bytes)?, after]);
        }
        Ok(())
    }

    fn start(&mut self, start: &BytesStart, line: u64, format: &Vocabulary) -> Result<(), Fault> {
        let mut tag = Tag { name: decode(start.name().as_ref())?.into(), line, ..Tag::default() };
        for attribute in start.attributes().with_checks(false) {
            let attribute = attribute.map_err(malformed)?;
            let name = decode(attribute.key.as_ref())?;
            if tag.attributes.insert(name.to_string(), unescape(&attribute.value)?).is_some() {
                return Err(Fault::Invalid(format!("a tag has the attribute `{name}` twice")));
            }
        }
        self.write("<", start, ">")?;
        tag.start = self.written.len();
        tag.level = match self.tags.last() {
            None if tag.local_name() != format.root => {
                return Err(Fault::Invalid(format!("the outer element is not `{}`", format.root)));
            }
            Some(parent) if (format.is_record)(parent.local_name(), tag.local_name()) => Some(0),
            parent => parent.and_then(|parent| Some(parent.level? + 1)),
        };
        self.count = if tag.level.is_some_and(|level| level > 0) { self.count + 1 } else { 0 };
        check_values(self.count)?;
        self.tags.push(tag);
        match self.tags.len() > DEEPEST {
            true => Err(Fault::Invalid(format!("elements nest more than {DEEPEST} deep"))),
            false => Ok(()),
        }
    }

    /// Closes an element, and gives it if it is a record.
    fn end(&mut self) -> Option<Tag> {
        let mut tag = self.tags.pop()?;
        if tag.level? < 2 {
            tag.written = self.written[tag.start..].to_owned();
        }
        if tag.level == Some(0) {
            self.written.truncate(
                self.tags.last()?.level.and(self.written[..tag.start].rfind('<')).unwrap_or(0),
            );
            return Some(tag);
        }
        self.written.extend(["</", &tag.name, ">"]);
        self.tags.last_mut()?.children.push(tag);
        None
    }
}

/// What a format's elements are called.
pub(crate) struct Vocabulary {
    pub root: &'static str,
    /// Whether an element is a record, by its parent's name and its own.
    pub is_record: fn(&str, &str) -> bool,
}

/// Shows each record to `visit`, which tells whether to go on, with the elements that it is in.
pub(crate) fn records(
    text: impl Read,
    format: &Vocabulary,
    mut visit: impl FnMut(Tag, &[Tag]) -> Result<bool, Fault>,
) -> Result<(), (u64, Fault)> {
    let lines = Lines { text: BufReader::new(text), line: 1, piece: 0 };
    let mut xml = quick_xml::Reader::from_reader(lines);
    xml.config_mut().expand_empty_elements = true;
    let (mut open, mut buffer, mut has_root) = (Open::default(), Vec::new(), false);
    loop {
        buffer.clear();
        let mut line = xml.get_ref().line;
        let mut step = || {
            let text = match xml.read_event_into(&mut buffer).map_err(malformed)? {
                Event::Start(start) => {
                    has_root = true;
                    return open.start(&start, line, format).map(|()| true);
                }
                Event::End(_) if let Some(record) = open.end() => {
                    (line, xml.get_mut().piece) = (record.line, 0);
                    return visit(record, &open.tags);
                }
                Event::Eof if has_root && open.tags.is_empty() => return Ok(false),
                Event::Eof if has_root => return Err(Fault::invalid("the file is cut short")),
                Event::Eof => return Err(Fault::Invalid(format!("it has no `{}`", format.root))),
                _ if !open.is_in_record() => {
                    xml.get_mut().piece = 0;
                    return Ok(true);
                }
                Event::Text(text) => open.write("", &text, "").and_then(|()| unescape(&text))?,
                Event::CData(text) => {
                    open.write("<![CDATA[", &text, "]]>")?;
                    decode(&text)?.into_owned()
                }
                _ => return Ok(true),
            };
            open.tags.last_mut().into_iter().for_each(|tag| tag.text.push_str(&text));
            Ok(true)
        };
        match step() {
            Ok(true) => {}
            Ok(false) => return Ok(()),
            Err(fault) => return Err((line, fault)),
        }
    }
}

/// The id of the innermost node among some elements.
pub(super) fn parent(above: &[Tag]) -> Option<&str> {
    above.iter().rfind(|tag| tag.local_name() == "node")?.attribute("id")
}

/// A record as it was written, for the file of rejects.
pub(super) fn text_of(Tag { name, attributes, written, .. }: &Tag) -> String {
    let escaped =
        |(key, value): (_, &String)| format!(" {key}=\"{}\"", quick_xml::escape::escape(value));
    format!("<{name}{}>{written}</{name}>", attributes.iter().map(escaped).collect::<String>())
}
