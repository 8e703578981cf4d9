//! The node-link JSON of NetworkX and D3: one object, with `nodes` and with `links` or `edges`.

use foldhash::HashMap;
use triskel_ir::{Sink, Value};

use super::{Document, Element, GRAPH_DATA, id, take_ids, whole};
use crate::import::input::encoding::Reader;
use crate::import::json::{Map, Parser};
use crate::import::report::error::Fault;

/// What an edge's end can be: a node's id, or else its position, which is what D3 has by default.
#[derive(Default)]
struct Ends {
    in_order: Vec<String>,
    /// Whether each id was written as a number.
    ids: HashMap<String, bool>,
    has_numeric_ids: bool,
    /// The positions of the nodes that have a `name` or a `key` and no id.
    named: HashMap<String, usize>,
}

impl Ends {
    fn node(&mut self, mut data: Map) -> Result<Element, Fault> {
        let at = self.in_order.len();
        self.in_order.push(at.to_string());
        let is_number = matches!(data.get("id"), Some(Value::Integer(_)));
        self.has_numeric_ids |= is_number;
        if data.contains_key("id") {
            self.in_order[at] = take_ids(&mut data, &["id"])?.concat();
            let id = &self.in_order[at];
            if self.ids.insert(id.clone(), is_number) == Some(!is_number) {
                return Err(Fault::Invalid(format!(
                    "the ids {id} and \"{id}\" would be one name; rename one of the two nodes"
                )));
            }
        } else if let Some(name) = data.get("key").or(data.get("name")).and_then(id) {
            // A name that several nodes have is no end.
            self.named.entry(name).and_modify(|old| *old = usize::MAX).or_insert(at);
        }
        Ok(Element::of(vec![self.in_order[at].clone()], data))
    }

    fn edge(&self, mut data: Map) -> Result<Element, Fault> {
        let has_others = !data.contains_key("source") && data.contains_key("from");
        let keys = if has_others { ["from", "to"] } else { ["source", "target"] };
        for key in keys {
            let Some(end) = data.get_mut(key) else { continue };
            // D3's layouts put the nodes themselves in the place of their ids.
            if let Value::Map(node) = end {
                *end = node.remove("id").or(node.remove("index")).unwrap_or_default();
            }
            let at = match &*end {
                Value::Integer(at)
                    if !self.has_numeric_ids && !self.ids.contains_key(&at.to_string()) =>
                {
                    usize::try_from(*at).ok()
                }
                Value::String(name) if !self.ids.contains_key(name) => {
                    self.named.get(name).copied()
                }
                _ => None,
            };
            if let Some(id) = at.and_then(|at| self.in_order.get(at)) {
                *end = id.as_str().into();
            }
        }
        Ok(Element::of(take_ids(&mut data, &keys)?, data))
    }
}

/// Reads the nodes or the edges, and passes over the rest. Tells whether to go on.
fn pass(
    parser: &mut Parser,
    is_of_nodes: bool,
    ends: &mut Ends,
    to: &mut Document<impl Sink>,
) -> Result<bool, Fault> {
    let mut goes_on = true;
    parser.items(['{', '}'], |parser| {
        let key = parser.key()?;
        if !["nodes", "links", "edges"].contains(&&*key) {
            let is_empty = parser.value()? == Value::Map(Map::new());
            if !is_empty && key != "directed" && key != "multigraph" {
                to.reporter.warn(GRAPH_DATA);
            }
            return Ok(());
        }
        parser.items(['[', ']'], |parser| {
            let (start, line) = (parser.rest, parser.line + 1);
            parser.values = 0;
            let element = match parser.value()? {
                _ if !goes_on || (key == "nodes") != is_of_nodes => return Ok(()),
                Value::Map(data) if is_of_nodes => ends.node(data),
                Value::Map(data) => ends.edge(data),
                id if is_of_nodes => ends.node([("id".to_owned(), id)].into()),
                Value::List(pair) if pair.len() == 2 => ends
                    .edge(["source", "target"].map(str::to_owned).into_iter().zip(pair).collect()),
                _ => Err(Fault::invalid("the edge is not an object")),
            };
            goes_on = to.add(element, line, &start[..start.len() - parser.rest.len()]);
            Ok(())
        })
    })?;
    parser.end().map(|()| goes_on)
}

pub(super) fn parse(text: Reader<'_>, to: &mut Document<impl Sink>) -> Result<(), (u64, Fault)> {
    let (text, mut ends) = (whole(text)?, Ends::default());
    // The edges may stand before the nodes.
    for is_of_nodes in [true, false] {
        let mut parser = Parser::new(&text);
        if !pass(&mut parser, is_of_nodes, &mut ends, to).map_err(|it| (parser.line + 1, it))? {
            break;
        }
    }
    Ok(())
}
