//! Importing bytes into a sink that writes down what it is given.

use std::io::Cursor;
use std::sync::LazyLock;

use triskel_formats::import::{self, Format, Options, Source};
use triskel_ir::{Detail, Handle, Sink, SinkError, TermRef, Value};

/// The options for a format, with parts so small that a short input has several.
pub fn options(format: Format) -> Options {
    static DEFAULT: LazyLock<Options> = LazyLock::new(Options::default);
    Options { format: Some(format), part_size: 64, ..DEFAULT.clone() }
}

/// The facts in a file, or why it is refused.
pub fn facts(file: &[u8], options: &Options) -> Result<Vec<String>, String> {
    let (source, mut notes) =
        (Source::stream("file", Cursor::new(file.to_vec())), Notes::default());
    import::read_into(source, options, &mut notes).map_err(|error| error.to_string())?;
    Ok(notes.facts)
}

/// Panics if a handle is used for longer than a sink must keep it.
#[derive(Default)]
struct Notes {
    objects: Vec<Option<String>>,
    /// The objects that last only to the end of the record.
    record: Vec<usize>,
    facts: Vec<String>,
}

impl Notes {
    fn keep(&mut self, text: String) -> Handle {
        self.objects.push(Some(text));
        Handle(self.objects.len() as u64 - 1)
    }

    fn lend(&mut self, text: String) -> Handle {
        self.record.push(self.objects.len());
        self.keep(text)
    }

    fn note(&mut self, kind: &str, handles: &[Handle]) {
        let text = |at: &Handle| self.objects[at.0 as usize].as_deref().expect("a live handle");
        self.facts.push(format!("{kind} {}", Vec::from_iter(handles.iter().map(text)).join(" ")));
    }
}

impl Sink for Notes {
    fn start_part(&mut self, _: u32) {
        self.objects.fill(None);
    }

    fn term(&mut self, term: TermRef<'_>) -> Handle {
        self.lend(format!("{term:?}"))
    }

    fn value(&mut self, value: &Value) -> Result<Handle, SinkError> {
        Ok(self.lend(format!("{value:?}")))
    }

    fn anonymous(&mut self, _: u32, label: &str) -> Handle {
        self.lend(format!("_:{label}"))
    }

    fn triple(&mut self, triple: [Handle; 3], graph: Option<Handle>) {
        self.nested_triple(&triple, graph);
    }

    fn nested_triple(&mut self, parts: &[Handle], graph: Option<Handle>) {
        self.note("triple", &[parts, graph.as_slice()].concat());
    }

    fn graph(&mut self, graph: Handle) {
        self.note("graph", &[graph]);
    }

    fn node(&mut self, node: Handle) {
        self.note("node", &[node]);
    }

    fn edge(&mut self, source: Handle, edge_type: Handle, target: Handle) -> Handle {
        self.note("edge", &[source, edge_type, target]);
        self.keep("edge".to_owned())
    }

    fn label(&mut self, object: Handle, label: Handle) {
        self.note("label", &[object, label]);
    }

    fn property(&mut self, object: Handle, key: Handle, value: Handle, _: u32) {
        self.note("property", &[object, key, value]);
    }

    fn restore(&mut self, _: Detail<'_>) -> Result<Handle, SinkError> {
        Ok(self.keep("detail".to_owned()))
    }

    fn end_record(&mut self) -> Result<(), SinkError> {
        self.record.drain(..).for_each(|at| self.objects[at] = None);
        Ok(())
    }
}
