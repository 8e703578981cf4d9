//! The seam between importers, which read files, and the bulk builder, which stores graphs.

use crate::term::TermRef;
use crate::value::Value;

/// A sink's stand-in for an object. Its number means something to that sink alone.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Handle(pub u64);

/// Where in the input something was read, for faults that show only once all input is in.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Origin {
    /// The part, as given to [`Sink::start_part`].
    pub part: u32,
    /// The line within that part.
    pub line: u32,
}

/// Why a sink can take no more, such as a full disk.
pub type SinkError = Box<dyn std::error::Error + Send + Sync>;

/// Something that only the dump of a database holds.
#[derive(Clone, Copy, Debug)]
#[expect(missing_docs, reason = "each variant's text explains its fields")]
pub enum Detail<'a> {
    /// Gives the edge at this position in the current part, which may be yet to come.
    Edge(u32),
    /// Gives a new edge with a source, a type, a target and a named graph.
    EdgeInGraph([Handle; 4]),
    /// Gives a triple term, whose parts are as for [`Sink::nested_triple`].
    TripleTerm(&'a [Handle]),
    /// Makes an edge stand for an RDF reifier.
    Reifier { edge: Handle, node: Handle },
    /// Sets an entry of the catalogue.
    Entry { name: Handle, entry: Handle },
}

/// Takes in a property domain graph. Each parsing thread has its own sink.
///
/// Input comes in numbered parts, and a part in records. The handle of an edge lasts to the end of
/// its part, and any other handle to the end of its record.
pub trait Sink {
    /// Starts a part. No two parts of an import have the same number, which is below 2^24. Edges
    /// are numbered in the order of their parts, so the outcome does not depend on threads.
    fn start_part(&mut self, part: u32);

    /// The handle of an IRI or a literal.
    fn term(&mut self, term: TermRef<'_>) -> Handle;

    /// The handle of an IRI that most records have, such as a key.
    fn name(&mut self, iri: &str) -> Handle {
        self.term(TermRef::Iri(iri))
    }

    /// The handle of any value that can be stored, such as a list.
    fn value(&mut self, value: &Value) -> Result<Handle, SinkError>;

    /// The handle of the anonymous node that has this label in this scope, such as a file.
    fn anonymous(&mut self, scope: u32, label: &str) -> Handle;

    /// Adds an RDF triple as an edge, unless its graph already holds such an edge.
    fn triple(&mut self, triple: [Handle; 3], graph: Option<Handle>);

    /// Adds an RDF triple whose object is a triple term. `parts` has the subject and predicate of the
    /// triple, then those of each triple term going inward, and last the innermost object.
    fn nested_triple(&mut self, parts: &[Handle], graph: Option<Handle>);

    /// Adds a named graph, which exists even if it is empty.
    fn graph(&mut self, graph: Handle);

    /// Adds a node, which exists even if nothing else mentions it.
    fn node(&mut self, node: Handle);

    /// Adds a new edge, parallel to any that there are.
    fn edge(&mut self, source: Handle, edge_type: Handle, target: Handle) -> Handle;

    /// Gives an object a label.
    fn label(&mut self, object: Handle, label: Handle);

    /// Gives an object a property. Two different values for one key fail the import.
    fn property(&mut self, object: Handle, key: Handle, value: Handle, line: u32);

    /// Takes a detail of a dump. The handle means something only if the detail gives one.
    fn restore(&mut self, _: Detail<'_>) -> Result<Handle, SinkError> {
        Err("only an import can restore a dump".into())
    }

    /// Ends a record.
    fn end_record(&mut self) -> Result<(), SinkError>;
}
