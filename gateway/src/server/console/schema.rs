//! A summary of the database: its size, and its commonest labels, types and keys.
//!
//! Each count is the size of a range of an index, so the work depends on the number of names, which
//! is capped, and not on the amount of data.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use serde_json::{Value as Json, json};
use triskel_ir::TermRef;
use triskel_ir::vocabulary::rdf;
use triskel_storage::{Class, Id, IdRange, Index, Result, Snapshot, TermReader};

use super::query::LANGUAGES;
use crate::Error;
use crate::server::exchange::Exchange;
use crate::server::queries::Work;
use crate::server::refusal::Refusal;
use crate::spelling::spell;

/// How many names of an index are counted, and how many of a kind are listed.
const MOST_COUNTED: usize = 20_000;
const MOST_LISTED: usize = 1000;
/// How many labels come with a sample node, and with how many of its keys.
const MOST_SAMPLES: usize = 10;
const MOST_SAMPLED_KEYS: usize = 50;

pub fn handle(exchange: &mut Exchange) -> Result<(), Refusal> {
    exchange.admit(Work::Console, "schema", false)?;
    let (options, snapshot) =
        (&exchange.service.options, exchange.service.database.snapshot().inner);
    let mut survey = Survey { terms: snapshot.terms(), snapshot };
    let mut document = survey.document().map_err(Error::storage)?;
    document["version"] = env!("CARGO_PKG_VERSION").into();
    document["isReadOnly"] = options.read_only.into();
    let has_any = survey.snapshot.rows(Index::GraphTypeSource) > 0;
    document["hasEdgesInGraphs"] = (has_any && !options.union_default_graph).into();
    super::send(exchange, &document)
}

struct Survey {
    snapshot: Snapshot,
    terms: TermReader,
}

/// Some names with their counts.
#[derive(Default)]
struct Tally {
    counts: BTreeMap<Id, u64>,
    is_partial: bool,
}

impl Tally {
    /// Counts the rows of each name that follows a prefix.
    fn add(mut self, snapshot: &Snapshot, index: Index, prefix: &[Id]) -> Result<Self> {
        let (mut names, mut rows) = (snapshot.cursor(index), snapshot.cursor(index));
        let (mut floor, mut counted) = (Id::NULL, 0);
        while let Some(name) = names.seek(prefix, floor)?.filter(|id| id.class() == Class::Iri) {
            if counted == MOST_COUNTED {
                self.is_partial = true;
                break;
            }
            rows.select_range(prefix, IdRange::single(name))?;
            *self.counts.entry(name).or_default() += rows.count()?;
            (floor, counted) = (name.successor(), counted + 1);
        }
        Ok(self)
    }

    fn commonest(&self) -> Vec<(Id, u64)> {
        let mut all: Vec<_> = self.counts.iter().map(|(name, count)| (*name, *count)).collect();
        all.sort_by_key(|entry| Reverse(entry.1));
        all.truncate(MOST_LISTED);
        all
    }
}

impl Survey {
    fn document(&mut self) -> Result<Json> {
        let snapshot = self.snapshot.clone();
        let rdf_type = self.terms.find_term(TermRef::Iri(rdf::TYPE))?.unwrap_or_default();
        let tally = |index| Tally::default().add(&snapshot, index, &[]);
        let labels =
            tally(Index::LabelObject)?.add(&snapshot, Index::TypeTargetSource, &[rdf_type])?;
        let (types, keys) = (tally(Index::TypeSourceTarget)?, tally(Index::KeyValueObject)?);

        let (size, names) = (snapshot.summary()?, snapshot.names());
        let prefixes = names.prefixes().iter().map(|prefix| json!([prefix.name, prefix.iri]));
        let (mut by_source, mut by_target) =
            (snapshot.cursor(Index::TypeSourceTarget), snapshot.cursor(Index::TypeTargetSource));
        Ok(json!({
            "nodes": size.nodes,
            "edges": size.edges,
            "graphs": snapshot.rows(Index::Graphs),
            "namespace": names.namespace(),
            "prefixes": Json::from_iter(prefixes),
            "labels": self.list(&labels, |survey, label, place, entry| {
                if place < MOST_SAMPLES {
                    entry["sample"] = survey.sample(label, rdf_type)?;
                }
                Ok(())
            })?,
            "types": self.list(&types, |survey, edge_type, _, entry| {
                // Nodes sort before edges, and edges before values.
                let [_, _, source, ..] = by_target.first(&[edge_type])?.unwrap_or_default();
                let on = by_source.seek(&[edge_type], Class::Edge.range().first)?;
                let value = by_target.seek(&[edge_type], IdRange::VALUES.first)?;
                let at_nodes = |index| snapshot.count(index, &[edge_type], IdRange::NODES);
                let (from, to) = (at_nodes(Index::TypeSourceTarget)?, at_nodes(Index::TypeTargetSource)?);
                entry["betweenNodes"] = from.min(to).into();
                entry["isOnEdges"] = on.is_some_and(Id::is_edge).into();
                entry["hasValues"] = value.is_some().into();
                entry["sampleSource"] = survey.name(source)?.into();
                Ok(())
            })?,
            "keys": self.list(&keys, |_, _, _, _| Ok(()))?,
        }))
    }

    /// A name in its shortest form and as each language spells it, if the id is a name's.
    fn name(&mut self, id: Id) -> Result<Option<Json>> {
        let Some(TermRef::Iri(iri)) = self.terms.term(id)? else { return Ok(None) };
        let names = self.snapshot.names();
        let mut name = json!({ "name": names.shortest(iri) });
        for language in LANGUAGES {
            name[Work::Query(language).name()] = spell(iri, language, names).into();
        }
        Ok(Some(name))
    }

    /// The commonest names of a tally. `describe` adds to the entry of each.
    fn list(
        &mut self,
        tally: &Tally,
        mut describe: impl FnMut(&mut Self, Id, usize, &mut Json) -> Result<()>,
    ) -> Result<Json> {
        let mut entries = Vec::new();
        for (id, count) in tally.commonest() {
            let Some(mut entry) = self.name(id)? else { continue };
            entry["count"] = count.into();
            describe(self, id, entries.len(), &mut entry)?;
            entries.push(entry);
        }
        let is_partial = tally.is_partial || tally.counts.len() > entries.len();
        Ok(json!({ "entries": entries, "isPartial": is_partial }))
    }

    /// The first object that has a label: whether it has a name, and its keys.
    fn sample(&mut self, label: Id, rdf_type: Id) -> Result<Json> {
        let first = |index, prefix: &[Id]| self.snapshot.cursor(index).seek(prefix, Id::NULL);
        let object = first(Index::LabelObject, &[label])?;
        let object =
            object.or(first(Index::TypeTargetSource, &[rdf_type, label])?).unwrap_or_default();
        let (mut cursor, mut ids) = (self.snapshot.cursor(Index::ObjectKeyValue), [Vec::new()]);
        cursor.select(&[object])?;
        cursor.read(&[1], &mut ids, MOST_SAMPLED_KEYS)?;
        let keys = ids[0].iter().filter_map(|key| self.name(*key).transpose());
        let keys = keys.collect::<Result<Vec<_>>>()?;
        Ok(json!({ "isNamed": object.class() == Class::Iri, "keys": keys }))
    }
}
