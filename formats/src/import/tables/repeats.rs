//! In Neptune's tables, the rows that share an id are one vertex or one edge.
//!
//! What a sink has taken cannot be changed, so a first pass counts the rows of each id that has several.
//! Those rows are then merged in memory, and the element is added with the last of them.

use std::sync::Mutex;

use foldhash::{HashMap, HashSet};
use triskel_ir::Value;

use super::Table;
use super::header::Header;
use super::table::Records;
use crate::import::elements::Annotations;
use crate::import::elements::ids::Ids;
use crate::import::{Fault, locked};

/// A node's id or an edge's ends, and what its rows say. An edge's only label is its type.
#[derive(Default)]
pub(super) struct Element<'a> {
    pub ids: [String; 2],
    pub said: Annotations<'a>,
}

/// For each id, how many of its rows are yet to come, and what the others have said.
#[derive(Default)]
pub(crate) struct Repeats(HashMap<String, Mutex<(u64, Option<Element<'static>>)>>);

fn own_id<'r>(table: &Table, row: &'r Records) -> Option<&'r str> {
    table.cell(row, table.layout.header.repeatable?).filter(|id| !id.is_empty())
}

impl Repeats {
    pub fn count<'a, 't: 'a>(tables: impl Iterator<Item = &'a Table<'t>>) -> Self {
        let (mut seen, mut counts) = (Ids::default(), HashMap::default());
        for table in tables {
            table.each_row(|row| {
                if let Some(id) = own_id(table, row).filter(|id| !seen.insert(id)) {
                    *counts.entry(id.to_owned()).or_insert(1) += 1;
                }
            });
        }
        Self(counts.into_iter().map(|(id, count)| (id, Mutex::new((count, None)))).collect())
    }

    /// A row's id, if other rows have it too.
    #[inline]
    pub(super) fn shared<'r>(&self, table: &Table, row: &'r Records) -> Option<&'r str> {
        own_id(table, row).filter(|id| self.0.contains_key(*id))
    }

    /// Takes a row of an id, and after the last one gives the element.
    pub(super) fn add(
        &self,
        id: &str,
        row: Result<&Element, Fault>,
        header: &Header,
    ) -> (Result<(), Fault>, Option<Element<'static>>) {
        let (left, merged) = &mut *locked(&self.0[id]);
        let result = row.and_then(|row| {
            let is_first = merged.is_none();
            let all = merged
                .get_or_insert_with(|| Element { ids: row.ids.clone(), ..Element::default() });
            merge(all, row, is_first, header).map_err(|what| {
                Fault::Invalid(format!("duplicate id `{id}`: another row has it with {what}"))
            })
        });
        *left = left.saturating_sub(1);
        let mut element = merged.take_if(|_| *left == 0);
        for (_, value) in element.iter_mut().flat_map(|it| &mut it.said.properties) {
            if let (Value::List(items), mut seen) = (value, HashSet::default()) {
                items.retain(|item| seen.insert(item.clone()));
            }
        }
        (result, element)
    }
}

/// A vertex's key holds a set, so its values add up to a list. Says what differs if they cannot.
fn merge(all: &mut Element, row: &Element, is_first: bool, header: &Header) -> Result<(), String> {
    let (Element { ids, said: all }, own) = (all, &row.said);
    if header.is_of_edges && !is_first && (*ids != row.ids || all.labels != own.labels) {
        return Err("other ends or another type".to_owned());
    }
    let of = |said: &Annotations, key: &str| said.properties.iter().position(|p| p.0 == key);
    for column in &header.columns {
        let is_single = column.space.as_ref().is_some_and(|it| it.eq_ignore_ascii_case("single"));
        if let Some(key) = column.key.as_ref().filter(|_| is_single || header.is_of_edges)
            && let (Some(a), Some(b)) = (of(all, key), of(own, key))
            && all.properties[a] != own.properties[b]
        {
            return Err(format!("another value for `{}`", column.name));
        }
    }
    let labels = own.labels.iter().filter(|_| is_first || !header.is_of_edges);
    all.labels.extend(labels.map(|label| label.to_string().into()));
    for (key, value) in &own.properties {
        match of(all, key).map(|at| &mut all.properties[at].1) {
            None => all.properties.push((key.to_string().into(), value.clone())),
            Some(old) if old == value => {}
            Some(old) => {
                let mut items = std::mem::take(old).into_elements();
                items.extend(value.clone().into_elements());
                *old = items.into();
            }
        }
    }
    Ok(())
}
