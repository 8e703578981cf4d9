//! Side effects, as the TCK defines them: the difference between what queries see before and after.

use std::collections::{BTreeMap, BTreeSet};

use triskel::{Database, Value};

use super::notation::Datum;
use crate::outcome::why;

/// A word, an object's id or a label, and for a property its key and its value.
type Thing = (&'static str, String, Option<(String, Datum)>);

/// The nodes, relationships, properties and distinct labels of a graph, each under that word.
#[derive(Default)]
pub(super) struct Contents(BTreeSet<Thing>);

impl Contents {
    pub fn of(database: &Database) -> Result<Self, String> {
        let mut contents = Self::default();
        let query = "MATCH (n) RETURN n AS x UNION ALL MATCH ()-[r]->() RETURN r AS x";
        for row in database.cypher(query).map_err(why)? {
            let row = row.map_err(why)?;
            let (word, id, labels, properties) = match &row[0] {
                Value::Node(node) => ("nodes", &node.id, &node.labels[..], &node.properties),
                Value::Relationship(edge) => ("relationships", &edge.id, &[][..], &edge.properties),
                other => return Err(format!("the graph holds {other:?}")),
            };
            contents.0.insert((word, id.clone(), None));
            contents.0.extend(labels.iter().map(|label| ("labels", label.clone(), None)));
            let entries =
                properties.iter().map(|(key, value)| Some((key.clone(), Datum::of(value))));
            contents.0.extend(entries.map(|entry| ("properties", id.clone(), entry)));
        }
        Ok(contents)
    }

    /// How many of each kind of thing came and went, such as `+nodes`, unless none did.
    pub fn changes_since(&self, before: &Self) -> BTreeMap<String, usize> {
        let mut changes = BTreeMap::new();
        for (sign, these, those) in [('+', self, before), ('-', before, self)] {
            for (word, ..) in these.0.difference(&those.0) {
                *changes.entry(format!("{sign}{word}")).or_default() += 1;
            }
        }
        changes
    }
}
