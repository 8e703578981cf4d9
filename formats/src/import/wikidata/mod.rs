//! Wikidata's JSON: each statement is an edge, and its qualifiers are edges on that edge.

mod model;
mod values;

use std::ops::Range;
use std::sync::Mutex;

use model::{Entity, Id, Snak, SnakType, Statement, Text};
use triskel_ir::{Handle, Sink, TermRef, Value};

use super::elements::ids::Ids;
use super::json::items;
use super::report::error::Fault;
use super::report::reporter::Reporter;
use super::{Known, Options, locked};

/// What the name of an entity starts with.
pub(super) const ENTITY: &str = "http://www.wikidata.org/entity/";
const NO_VALUE: &str = "http://www.wikidata.org/prop/novalue/";
const DEPRECATED: &str = "http://www.wikidata.org/prop/deprecated/";
const SITELINK: &str = "http://www.wikidata.org/prop/sitelink/";
const LABEL: &str = "http://www.w3.org/2000/01/rdf-schema#label";
const DESCRIPTION: &str = "http://schema.org/description";
const ALIAS: &str = "http://www.w3.org/2004/02/skos/core#altLabel";

/// The prefixes that such a file declares.
pub(super) const PREFIXES: [(&str, &str); 7] = [
    ("wd", ENTITY),
    ("wdt", ENTITY),
    ("schema", "http://schema.org/"),
    ("skos", "http://www.w3.org/2004/02/skos/core#"),
    ("novalue", NO_VALUE),
    ("deprecated", DEPRECATED),
    ("sitelink", SITELINK),
];

pub(super) struct Wikidata<'a, S> {
    pub sink: &'a mut S,
    pub options: &'a Options,
    /// The entities of the import so far.
    pub entities: &'a Mutex<Ids>,
    pub scope: u32,
    /// With the number of anonymous nodes so far, this makes their labels.
    pub part: u32,
    pub anonymous: u64,
    pub line: u32,
}

impl<S: Sink> Wikidata<'_, S> {
    /// Reads some items of a text, each given by its line and its place.
    pub fn parse(mut self, text: &[u8], items: &[(u64, Range<usize>)], reporter: &mut Reporter) {
        for (line, place) in items {
            let item = &text[place.clone()];
            self.line = (*line).try_into().unwrap_or(u32::MAX);
            let (below, result) =
                match serde_json::from_slice(item).map_err(|e| items::fault(&e, item)) {
                    Ok(entity) => (0, self.record(&entity)),
                    Err((below, fault)) => (below, Err(fault)),
                };
            if !reporter.admit(result, line + below, item) {
                return;
            }
        }
    }

    fn record(&mut self, entity: &Entity) -> Result<(), Fault> {
        let id = match (&entity.id, &entity.missing) {
            (_, Some(_)) => return Ok(()),
            (Some(id), None) => id,
            (None, None) => return Err(Fault::invalid("the entity has no `id`")),
        };
        let known = self.options.known.as_ref().map(|known| known(&format!("{ENTITY}{}", id.0)));
        let duplicate = |why| Err(Fault::Invalid(format!("duplicate id `{}`: {why}", id.0)));
        if known.transpose()? == Some(Known::Declared) {
            return duplicate("the database has that entity");
        }
        let mut entities = locked(self.entities);
        // The API gives an entity once more for each id that redirects to it.
        let as_target = || format!("redirect to {}", id.0);
        if entity.redirects.is_some() {
            entities.insert(&as_target());
        }
        if !entities.insert(&id.0) {
            if entities.has((0, &as_target())) {
                return Ok(());
            }
            return duplicate("the entity occurs twice");
        }
        drop(entities);
        let label = match entity.kind.as_deref().unwrap_or(&id.0[..1]) {
            "property" | "P" => "Property",
            "lexeme" | "L" => "Lexeme",
            "mediainfo" | "M" => "MediaInfo",
            "form" => "Form",
            "sense" => "Sense",
            _ => "Item",
        };
        self.entity(entity, id, label)?;
        Ok(self.sink.end_record()?)
    }

    fn name(&mut self, start: &str, local: &str) -> Handle {
        self.sink.term(TermRef::Iri(&[start, local].concat()))
    }

    fn plain(&mut self, name: &str) -> Handle {
        self.name(self.options.names.namespace(), name)
    }

    fn set(&mut self, object: Handle, key: &str, value: &Value) -> Result<(), Fault> {
        let (key, value) = (self.plain(key), self.sink.value(value)?);
        self.sink.property(object, key, value, self.line);
        Ok(())
    }

    fn link(&mut self, source: Handle, edge_type: &str, target: Handle) {
        let edge_type = self.plain(edge_type);
        self.sink.edge(source, edge_type, target);
    }

    fn new_node(&mut self, label: &str) -> Handle {
        self.anonymous += 1;
        let node =
            self.sink.anonymous(self.scope, &format!("{:06x}{:08x}", self.part, self.anonymous));
        let label = self.plain(label);
        self.sink.label(node, label);
        node
    }

    fn entity(&mut self, entity: &Entity, id: &Id, label: &str) -> Result<Handle, Fault> {
        let (node, label) = (self.name(ENTITY, &id.0), self.plain(label));
        self.sink.node(node);
        self.sink.label(node, label);
        self.texts(node, LABEL, entity.labels.iter())?;
        self.texts(node, DESCRIPTION, entity.descriptions.iter())?;
        self.texts(node, ALIAS, entity.aliases.iter().flat_map(|aliases| &aliases.0))?;
        if let Some(datatype) = &entity.datatype {
            self.set(node, "datatype", &datatype.as_str().into())?;
        }
        let is_plain = |site: &str| site.bytes().all(|b| b.is_ascii_alphanumeric() || b == b'_');
        for link in entity.sitelinks.iter().filter(|link| is_plain(&link.site)) {
            let (key, title) =
                (self.name(SITELINK, &link.site), self.sink.term(TermRef::String(&link.title)));
            self.sink.property(node, key, title, self.line);
            if !link.badges.is_empty() {
                let badges = link.badges.iter().map(|id| Value::Iri(format!("{ENTITY}{}", id.0)));
                let badges = self.sink.value(&Value::List(badges.collect()))?;
                let key = self.name(SITELINK, &format!("{}_badges", link.site));
                self.sink.property(node, key, badges, self.line);
            }
        }
        let features =
            entity.grammatical_features.iter().map(|id| ("grammaticalFeature", Some(id)));
        let own = [
            ("language", entity.language.as_ref()),
            ("lexicalCategory", entity.lexical_category.as_ref()),
        ];
        for (edge_type, id) in
            own.into_iter().chain(features).filter_map(|(name, id)| Some((name, id?)))
        {
            let target = self.name(ENTITY, &id.0);
            self.link(node, edge_type, target);
        }
        for statement in entity.claims.iter().flatten() {
            self.statement(node, statement)?;
        }
        for (parts, edge_type, label) in
            [(&entity.forms, "form", "Form"), (&entity.senses, "sense", "Sense")]
        {
            for (part, id) in parts.iter().filter_map(|part| Some((part, part.id.as_ref()?))) {
                let part = self.entity(part, id, label)?;
                self.link(node, edge_type, part);
            }
        }
        Ok(node)
    }

    fn texts<'t>(
        &mut self,
        node: Handle,
        edge_type: &str,
        texts: impl Iterator<Item = &'t Text<'t>>,
    ) -> Result<(), Fault> {
        let edge_type = self.sink.term(TermRef::Iri(edge_type));
        for text in texts {
            let text = self.sink.value(&values::tagged(&text.value, &text.language))?;
            self.sink.triple([node, edge_type, text], None);
        }
        Ok(())
    }

    fn statement(&mut self, entity: Handle, statement: &Statement) -> Result<(), Fault> {
        let rank = statement.rank.as_deref().unwrap_or("normal");
        let edge = self.snak(entity, &statement.mainsnak, rank == "deprecated")?;
        self.set(edge, "rank", &rank.into())?;
        statement.id.iter().try_for_each(|id| self.set(edge, "id", &id.as_ref().into()))?;
        for snak in statement.qualifiers.iter().flatten() {
            self.snak(edge, snak, false)?;
        }
        for reference in &statement.references {
            let node = self.new_node("Reference");
            self.link(edge, "reference", node);
            for snak in reference.snaks.iter().flatten() {
                self.snak(node, snak, false)?;
            }
        }
        Ok(())
    }

    fn snak(&mut self, source: Handle, snak: &Snak, is_deprecated: bool) -> Result<Handle, Fault> {
        let start = match snak.snaktype {
            _ if is_deprecated => DEPRECATED,
            SnakType::NoValue => NO_VALUE,
            _ => ENTITY,
        };
        let target = match (&snak.datavalue, snak.snaktype) {
            (_, SnakType::NoValue) => self.new_node("NoValue"),
            (Some(target), SnakType::Value) => self.sink.value(&target.term)?,
            _ => self.new_node("SomeValue"),
        };
        let edge_type = self.name(start, &snak.property.0);
        let edge = self.sink.edge(source, edge_type, target);
        let mut details = snak.datavalue.iter().flat_map(|target| &target.details);
        details.try_for_each(|(key, value)| self.set(edge, key, value))?;
        Ok(edge)
    }
}
