//! The functions and the writes that only make sense of RDF.

use crate::expr::Expr;

/// Anonymous nodes from this number on are *transient*: a query has made them and no store has
/// them. Inserting one gives it a new stored node, the same for the whole statement. A front end may
/// use the first 2⁴⁰ of them.
pub const FIRST_TRANSIENT: u64 = 1 << 56;

/// A function of SPARQL's. It gives null for a null argument and for operands that do not fit.
///
/// One that gives a new value each time is a function of a row's [number](crate::Pattern::Number)
/// and a *site*, an integer below 2²⁰ for its place in the text. So no plan can change how many
/// values it makes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum RdfFunction {
    /// `(text)` or `(text, base)`: `IRI`.
    Iri,
    /// `(row, site)`: a transient node.
    Blank,
    /// `(row, label)`: a transient node, the same for the same row and label.
    Labelled,
    /// `(text, datatype)`: `STRDT`.
    Typed,
    /// `(text, tag)` or `(text, tag, direction)`: `STRLANG` and `STRLANGDIR`.
    Tagged,
    /// `(a)`: `LANGDIR`.
    Direction,
    /// `(a)`: `hasLANG`.
    HasTag,
    /// `(a)`: `hasLANGDIR`.
    HasDirection,
    /// `(a)`: `isTRIPLE`.
    IsTriple,
    /// `(triple)`: its subject (0), predicate (1) or object (2).
    Part(u8),
    /// `(a, datatype)`: the cast to one of [`RdfFunction::CASTS`].
    Cast,

    /// `(texts…)`: `CONCAT`.
    Concat,
    /// `(list, separator)`: the lexical forms of the elements, joined.
    Join,
    /// `(text, start)` or `(text, start, length)`: `SUBSTR`.
    Substring,
    /// `(text, part)`: `STRBEFORE`.
    Before,
    /// `(text, part)`: `STRAFTER`.
    After,
    /// `(text, pattern, replacement)`, perhaps with flags: `REPLACE`.
    Replace,
    /// `(text)`: `ENCODE_FOR_URI`.
    EncodeForUri,
    /// `(text)`: `MD5`.
    Md5,
    /// `(text)`: `SHA1`.
    Sha1,
    /// `(text)`: `SHA256`.
    Sha256,
    /// `(text)`: `SHA384`.
    Sha384,
    /// `(text)`: `SHA512`.
    Sha512,

    /// `(number)`: `CEIL`.
    Ceil,
    /// `(number)`: `FLOOR`.
    Floor,
    /// `(number)`: `ROUND`.
    Round,
    /// `(row, site)`: `RAND`.
    Random,
    /// `(row, site)`: `STRUUID`.
    Uuid,

    /// `()`: the time at which the statement started.
    Now,
    /// `(time)`: `HOURS`.
    Hours,
    /// `(time)`: `MINUTES`.
    Minutes,
    /// `(time)`: `SECONDS`.
    Seconds,
    /// `(time)`: `TIMEZONE`.
    Timezone,
    /// `(time)`: `TZ`.
    Tz,
    /// `(time, offset)`: the same instant in another time zone.
    Adjust,

    /// `(endpoint, query, names…)`: a list with, for each row of another endpoint's answer, the list
    /// of its values for those variables. If the request fails, so does the query, or with `silent`
    /// the answer is one row of nulls.
    Service {
        /// Whether a failure is ignored.
        silent: bool,
    },
}

impl RdfFunction {
    /// The local names of the XSD datatypes that there is a cast to.
    pub const CASTS: &[&str] = &[
        "string",
        "boolean",
        "double",
        "float",
        "decimal",
        "integer",
        "long",
        "int",
        "short",
        "byte",
        "nonNegativeInteger",
        "positiveInteger",
        "nonPositiveInteger",
        "negativeInteger",
        "unsignedLong",
        "unsignedInt",
        "unsignedShort",
        "unsignedByte",
        "dateTime",
        "date",
        "time",
        "gYear",
        "gYearMonth",
        "gMonth",
        "gMonthDay",
        "gDay",
        "duration",
        "dayTimeDuration",
        "yearMonthDuration",
    ];
}

/// Some graphs of the dataset.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Graphs {
    /// The default graph, with all labels and properties.
    Default,
    /// One named graph.
    Named(String),
    /// Every named graph.
    AllNamed,
}

/// A change to the RDF view. Where a graph is an `Option`, `None` is the default graph.
#[derive(Clone, Debug, PartialEq)]
#[expect(missing_docs, reason = "each variant's text explains its fields")]
pub enum RdfWrite {
    /// Adds the triple as an edge, unless the view shows it already or it is no RDF triple, as when
    /// a part is null or the subject is a literal.
    Insert { triple: [Expr; 3], graph: Option<Expr> },
    /// Removes the edges, the label, the value or the list elements behind the triple, and nothing
    /// else. What was said of such an edge passes to a node that reifies the triple.
    Delete { triple: [Expr; 3], graph: Option<Expr> },
    /// Fails unless a named graph's existence is as expected.
    Expect { graph: String, exists: bool },
    /// Records a named graph, if there is none of that name.
    Create(String),
    /// Empties those of the graphs that exist, and with `drop` forgets the named ones.
    Clear { graphs: Graphs, drop: bool },
    /// Adds the RDF at a URL. If that fails, so does the statement, or with `silent` nothing is added.
    Load { url: String, graph: Option<String>, silent: bool },
}

impl RdfWrite {
    /// The expressions that it evaluates.
    pub fn expressions(&self) -> Vec<&Expr> {
        match self {
            Self::Insert { triple, graph } | Self::Delete { triple, graph } => {
                triple.iter().chain(graph).collect()
            }
            _ => Vec::new(),
        }
    }

    /// What it is called in the printed algebra, and the graph that it names.
    pub(crate) fn heading(&self) -> (&'static str, Option<&String>) {
        match self {
            Self::Insert { .. } => ("insert-triple", None),
            Self::Delete { .. } => ("delete-triple", None),
            Self::Expect { graph, exists: true } => ("expect-graph", Some(graph)),
            Self::Expect { graph, exists: false } => ("expect-no-graph", Some(graph)),
            Self::Create(graph) => ("create-graph", Some(graph)),
            Self::Clear { graphs: Graphs::Default, .. } => ("clear-default-graph", None),
            Self::Clear { graphs: Graphs::Named(graph), drop } => {
                (if *drop { "drop-graph" } else { "clear-graph" }, Some(graph))
            }
            Self::Clear { graphs: Graphs::AllNamed, drop } => {
                (if *drop { "drop-named-graphs" } else { "clear-named-graphs" }, None)
            }
            Self::Load { url, .. } => ("load", Some(url)),
        }
    }
}
