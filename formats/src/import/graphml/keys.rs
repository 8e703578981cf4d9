//! GraphML's keys, and what the data of a node or an edge says under them.

use std::collections::BTreeMap;

use triskel_ir::{Names, Value};

use super::{Attributes, Element, malformed};
use crate::import::elements::Annotations;
use crate::import::error::Fault;
use crate::import::tables::DecimalMark;
use crate::import::tables::cells::{CellType, Habits, Misfit, Scalar};
use crate::import::{apoc, check_values};

struct Key {
    name: String,
    owner: String,
    cell_type: CellType,
    default: Option<String>,
}

#[derive(Default)]
pub(super) struct Keys {
    /// Nodes and edges may each have their own key with one id.
    by_id: BTreeMap<String, Vec<Key>>,
    /// The id that was declared last.
    last: String,
}

/// The names in a text that joins several.
pub(super) fn split(text: &str, separator: &str) -> Vec<String> {
    text.split(separator).filter(|name| !name.is_empty()).map(str::to_owned).collect()
}

impl Key {
    /// Among the keys with one id, the one for a node or for an edge.
    fn of<'k>(keys: &'k [Self], owner: &str) -> Option<&'k Self> {
        keys.iter().max_by_key(|key| (key.owner == owner, key.owner == "all"))
    }

    fn value(&self, text: &str) -> Result<Value, Fault> {
        let habits = Habits { mark: Some(DecimalMark::Point), order: None };
        if self.cell_type.is_array {
            check_values(text.split(',').count())?;
        }
        let value = match self.cell_type.is_array {
            true => serde_json::from_str(text)
                .ok()
                .as_ref()
                .and_then(apoc::value)
                .ok_or(Misfit::Not("a JSON list")),
            // XML's numbers have no groups of digits, and no decimal comma.
            false
                if matches!(self.cell_type.scalar, Scalar::Integer(_) | Scalar::Float)
                    && text.trim().contains([',', ' ', '\'']) =>
            {
                Err(Misfit::Not("a number as XML writes it"))
            }
            false => self.cell_type.scalar(text, habits),
        };
        value.map_err(|misfit| {
            let kind = if let Misfit::Not(kind) = misfit { kind } else { "an ISO 8601 date" };
            Fault::Invalid(format!("`{text:.60}` for the key `{}` is not {kind}", self.name))
        })
    }
}

impl Keys {
    pub fn declare(&mut self, mut attributes: Attributes) -> Result<(), Fault> {
        self.last = attributes.remove("id").ok_or_else(|| malformed("`key` has no `id`"))?;
        let kind = attributes.get("attr.type").map_or("string", String::as_str);
        // NetworkX has written `int` for integers of any size.
        let cell_type = CellType::named(if kind == "int" { "long" } else { kind })
            .ok_or_else(|| Fault::Invalid(format!("unknown type `{kind}`")))?;
        let key = Key {
            cell_type: CellType { is_array: attributes.contains_key("attr.list"), ..cell_type },
            name: attributes.remove("attr.name").unwrap_or_else(|| self.last.clone()),
            owner: attributes.remove("for").unwrap_or_else(|| "all".to_owned()),
            default: None,
        };
        let keys = self.by_id.entry(self.last.clone()).or_default();
        if let Some(at) = keys.iter().position(|other| other.owner == key.owner) {
            let Key { name, cell_type, .. } = keys.remove(at);
            if (&name, cell_type.scalar) != (&key.name, key.cell_type.scalar) {
                return Err(Fault::Invalid(format!(
                    "the key `{}` is declared in two ways",
                    self.last
                )));
            }
        }
        keys.push(key);
        Ok(())
    }

    /// Sets the default of the key that was declared last.
    pub fn set_default(&mut self, text: String) {
        if let Some(key) = self.by_id.get_mut(&self.last).and_then(|keys| keys.last_mut()) {
            key.default = Some(text);
        }
    }

    /// An element's properties, and the names that its data gives as labels or as a type.
    pub fn read(
        &self,
        element: &Element,
        known: &Names,
    ) -> Result<(Annotations, Vec<String>), Fault> {
        let (owner, own, usual) = if element.is_edge {
            ("edge", "labelE", "label")
        } else {
            ("node", "labelV", "labels")
        };
        let naming =
            if self.by_id.values().flatten().any(|key| key.name == own) { own } else { usual };
        let lacks = |id: &String| element.data.iter().all(|(other, _)| other != id);
        let defaults = self.by_id.iter().filter_map(|(id, keys)| {
            let key = Key::of(keys, owner).filter(|key| [owner, "all"].contains(&&*key.owner))?;
            Some((id, key.default.as_ref().filter(|_| lacks(id))?))
        });
        let (mut said, mut names) = (Annotations::default(), Vec::new());
        for (id, text) in element.data.iter().map(|(id, text)| (id, text)).chain(defaults) {
            // APOC declares its keys only when it is asked to.
            let undeclared = || Key {
                name: id.clone(),
                owner: String::new(),
                cell_type: CellType::of(Scalar::String),
                default: None,
            };
            let other = (!self.by_id.contains_key(id)).then(undeclared);
            let Some(key) =
                self.by_id.get(id).and_then(|keys| Key::of(keys, owner)).or(other.as_ref())
            else {
                continue;
            };
            match key.value(text)? {
                Value::Null => {}
                Value::List(items) if key.name == naming => {
                    for item in items {
                        let Value::String(name) = item else {
                            return Err(Fault::invalid("a label is not a string"));
                        };
                        names.push(name);
                    }
                }
                _ if key.name == naming && element.is_edge => names.push(text.trim().to_owned()),
                // TinkerPop has `A::B`, and APOC `:A:B`.
                _ if key.name == naming => {
                    names.append(&mut split(text.trim(), if naming == own { "::" } else { ":" }))
                }
                value => said.set(&key.name, value, known)?,
            }
        }
        Ok((said, names))
    }
}
