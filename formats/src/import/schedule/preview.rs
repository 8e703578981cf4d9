//! How files will be read, from the plan that an import of their first parts would have.

use std::io::{Cursor, Read};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use encoding_rs::UTF_16LE;
use serde::Serialize;

use super::plan::{Content, plan};
use crate::import::input::format::{self, Format};
use crate::import::input::{self, Held, Opened, Source};
use crate::import::report::error::{Error, Fault, Place};
use crate::import::report::reporter::Reporter;
use crate::import::{Options, TablePreview};

/// So many bytes of a file are enough for a preview, whether or not it is compressed.
pub const PREVIEWED_BYTES: u64 = 1 << 20;
/// How much text is looked at. That many bytes hold it even as UTF-16, or in the blocks of bzip2.
const TEXT: usize = 256 << 10;

/// How a file will be read.
#[derive(Debug, Default, Serialize)]
pub struct Preview {
    /// The file's name.
    pub name: String,
    /// The name of its format, unless it is empty.
    pub format: Option<&'static str>,
    /// Whether it has more than was looked at. Later rows may then change a column's type.
    #[serde(rename = "isPartial")]
    pub is_partial: bool,
    /// Its columns and first rows, if it is a table.
    pub table: Option<TablePreview>,
    /// As in a [`Report`](crate::import::Report).
    pub warnings: Vec<String>,
    /// The same.
    pub notes: Vec<String>,
}

/// The first lines of a file's text.
struct Start {
    name: String,
    text: Arc<[u8]>,
    is_partial: bool,
    is_script: bool,
}

impl Held for Start {
    fn name(&self) -> &str {
        &self.name
    }

    fn size(&self) -> u64 {
        self.text.len() as u64
    }

    fn open(&self) -> Box<dyn Read + Send> {
        Box::new(Cursor::new(self.text.clone()))
    }
}

impl Start {
    fn of(source: &Source, options: &Options) -> Result<Self, Fault> {
        let Opened { head, text: reader, is_marked } = input::open(source, &|_| Ok(()))?;
        let mut text = Vec::from(if is_marked { "\u{FEFF}" } else { "" });
        let limit = text.len() + TEXT;
        reader.take(TEXT as u64).read_to_end(&mut text)?;
        let is_partial = text.len() == limit;
        if let Some(end) = memchr::memrchr2(b'\n', b'\r', &text).filter(|_| is_partial) {
            let is_wide = !is_marked && options.csv.encoding() == Some(UTF_16LE);
            text.truncate(end + 1 + usize::from(is_wide));
        }
        let is_script = matches!(format::detect(source, &head, options), Ok(Format::Cypher));
        Ok(Self { name: source.to_string(), text: text.into(), is_partial, is_script })
    }

    fn preview(&self, format: Option<Format>) -> Preview {
        let (name, format) = (self.name.clone(), format.map(Format::name));
        Preview { name, format, is_partial: self.is_partial, ..Preview::default() }
    }
}

/// Tells how each source will be read. It fails as an import would before that reads any row.
pub fn preview(sources: &[Source], options: &Options) -> Result<Vec<Preview>, Error> {
    let at = |source: &Source, line| Place { file: source.to_string(), line };
    let start =
        |source| Start::of(source, options).map(Arc::new).map_err(|it| it.at(at(source, None)));
    let starts = sources.iter().map(start).collect::<Result<Vec<_>, _>>()?;
    if starts.iter().all(|start| start.is_script) {
        return Ok(starts.iter().map(|start| start.preview(Some(Format::Cypher))).collect());
    }
    let sources = Vec::from_iter(starts.iter().map(|start| Source::Held(start.clone())));
    let (files, options) = plan(&sources, options, &|_| Ok(()))?;
    let previews = files.iter().zip(&starts).map(|(file, start)| match &file.content {
        Content::Nothing => Ok(start.preview(None)),
        Content::Dump(_) => Ok(start.preview(Some(Format::QuadModel))),
        Content::Other(format) => Ok(start.preview(Some(*format))),
        Content::Table(table) => {
            let failed = AtomicBool::new(false);
            let mut reporter = Reporter::new(&options, start.name.clone(), 0, &failed);
            let table = table.preview(&mut reporter, start.is_partial);
            let table = Some(table.map_err(|(line, fault)| fault.at(at(file.source, Some(line))))?);
            let (warnings, notes) = (reporter.outcome.warnings, reporter.outcome.notes);
            Ok(Preview { table, warnings, notes, ..start.preview(Some(Format::Table)) })
        }
    });
    previews.collect()
}
