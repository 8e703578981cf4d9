//! The writes that only make sense of RDF.

use crate::expr::Expr;

/// Anonymous nodes from this number on are *transient*: a query has made them and no store has
/// them. Inserting one gives it a new stored node, the same for the whole statement. A front end may
/// use the first 2⁴⁰ of them.
pub const FIRST_TRANSIENT: u64 = 1 << 56;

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
