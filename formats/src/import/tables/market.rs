//! Matrix Market's sparse matrices: edge lists that say how many nodes and entries they have.

use triskel_ir::Sink;

use crate::import::elements::Elements;
use crate::import::input::lines::lines;
use crate::import::report::error::Fault;

/// How many nodes there may be beyond two for each entry, since a line can claim any number.
const MOST_ISOLATED: u64 = 1_000_000;

#[derive(Clone, Copy)]
pub(super) struct Market {
    /// The line with the size, which is the last one above the entries.
    pub line: u64,
    pub is_general: bool,
    nodes: u64,
    pub entries: u64,
}

impl Market {
    /// What a table that starts with `head` says of itself, if it is such a matrix.
    pub fn of(head: &[u8]) -> Result<Option<Self>, (u64, Fault)> {
        let mut lines = (1..).zip(lines(head).map(|it| String::from_utf8_lossy(it.trim_ascii())));
        let banner = lines.next().unwrap_or_default().1.to_ascii_lowercase();
        if !banner.starts_with("%%matrixmarket") {
            return Ok(None);
        } else if !banner.contains("coordinate") {
            return Err((1, Fault::unsupported("a dense Matrix Market file")));
        }
        let size = lines.find(|(_, text)| !text.is_empty() && !text.starts_with(['%', '#']));
        let (line, size) = size.unwrap_or((1, "".into()));
        let size = Vec::from_iter(size.split_whitespace().map(str::parse::<u64>));
        let [Ok(rows), Ok(columns), Ok(entries)] = size[..] else {
            return Err((
                line,
                Fault::invalid("expected the numbers of rows, columns and entries"),
            ));
        };
        let is_general = banner.ends_with("general");
        Ok(Some(Self { line, is_general, nodes: rows.max(columns), entries }))
    }

    /// Adds every node, since so many entries need not have named them all.
    pub fn add_nodes(self, entries: u64, to: &mut Elements<impl Sink>) -> Result<(), Fault> {
        if self.nodes > 2 * entries + MOST_ISOLATED {
            return Err(Fault::Invalid(format!(
                "more than {MOST_ISOLATED} of its nodes have no edge; --lenient leaves those out"
            )));
        }
        (1..=self.nodes).try_for_each(|node| to.ensure(&node.to_string()))
    }
}
