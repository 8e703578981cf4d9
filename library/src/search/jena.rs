//! Jena's `text:query`, which finds single literals and not whole nodes.
//!
//! An index gives the nodes that may have such a literal, and each of their literals is then tested by itself. What
//! no index covers is only tested. So the same triples are found with an index and without.

use std::sync::Arc;

use triskel_engine::kernel::{self, Charge, Context, Set, Stream};
use triskel_engine::{Definition, Result, Vector};
use triskel_ir::{Entity, Rule, RuleKind, Search, Value};
use triskel_storage::search::{Analyzer, Searcher, Snippet, TextQuery, each_text};
use triskel_storage::{Id, IdRange};

use super::text::{analyzer_of, field};
use super::{index, refusal, searching};
use crate::pure;

const USUAL_NAMES: [&str; 2] =
    ["http://www.w3.org/2000/01/rdf-schema#label", "http://www.w3.org/2004/02/skos/core#prefLabel"];
/// How many of an index's nodes are looked up at first.
const FIRST_NODES: usize = 80;

pub(super) fn definitions() -> [Definition; 2] {
    [
        searching(
            "text.query(arguments+: ANY) \
             -> (subject: ANY, score: FLOAT, literal: ANY, property: ANY, highlighted: ANY)",
            "The triples of any graph whose literal meets a query. SPARQL's `text:query` calls it.",
            |args, cx| search(Request::of(&args)?, cx).map(Some),
        ),
        pure("#text.limit(arguments+: ANY) -> INTEGER", "The most rows of that.", |args| {
            Some(Value::Integer(limit(args)))
        }),
    ]
    .map(Definition::taking_anything)
}

/// The last integer among some arguments. Only a positive one is a limit.
fn limit(args: &[Value]) -> i64 {
    args.iter().rev().find_map(Value::as_i64).filter(|limit| *limit > 0).unwrap_or(i64::MAX)
}

#[derive(Default)]
struct Request {
    keys: Vec<String>,
    text: String,
    limit: usize,
    /// A language tag, `none`, or the start of a tag and `*`.
    language: Option<String>,
    /// What goes before and after each word that is found.
    marks: Option<[String; 2]>,
}

struct Found {
    subject: Id,
    score: f32,
    literal: Value,
    property: Id,
    highlighted: Value,
}

impl Request {
    fn of(args: &[Value]) -> Result<Self> {
        let usage = |why: &str| {
            refusal(format!(
                "text:query {why}; it takes (properties… 'text' limit 'lang:xx' 'highlight:')"
            ))
        };
        let limit = limit(args).try_into().unwrap_or(usize::MAX);
        let (mut request, mut args) = (Self { limit, ..Self::default() }, args.iter().peekable());
        while let Some(Value::Iri(key)) = args.next_if(|arg| matches!(arg, Value::Iri(_))) {
            request.keys.extend((!request.keys.contains(key)).then(|| key.clone()));
        }
        let text = args.next().unwrap_or(&Value::Null);
        request.text = text.as_str().ok_or_else(|| usage("has no text to search for"))?.to_owned();
        request.language = if let Value::Literal(literal) = text {
            literal.tag().map(str::to_owned)
        } else {
            None
        };
        for arg in args.filter(|arg| !arg.is_null() && arg.as_str() != Some("")) {
            match (arg.as_i64(), arg.as_str().and_then(|text| text.split_once(':'))) {
                (Some(_), _) => {}
                (_, Some(("lang", tag))) => {
                    request.language = Some(tag.to_owned()).filter(|tag| !tag.is_empty())
                }
                (_, Some(("highlight", options))) => {
                    let marks = request.marks.insert(["↦", "↤"].map(str::to_owned));
                    for option in options.split('|').map(str::trim).filter(|it| !it.is_empty()) {
                        match option.split_once(':') {
                            Some(("s", start)) => marks[0] = start.to_owned(),
                            Some(("e", end)) => marks[1] = end.to_owned(),
                            _ => return Err(usage("highlights with the options s: and e: alone")),
                        }
                    }
                }
                _ => return Err(usage("has an argument that it does not know")),
            }
        }
        Ok(request)
    }

    fn takes(&self, tag: Option<&str>) -> bool {
        let Some(wanted) = &self.language else { return true };
        let tag = tag.unwrap_or("none");
        match wanted.strip_suffix('*') {
            Some(start) => {
                tag.get(..start.len()).is_some_and(|own| own.eq_ignore_ascii_case(start))
            }
            None => tag.eq_ignore_ascii_case(wanted),
        }
    }
}

/// The search of one key.
struct KeySearch {
    query: TextQuery,
    /// The key's id, and its position among the query's fields.
    key: (Id, usize),
    index: Option<Arc<Searcher>>,
}

/// Some literals that meet a request, and the memory that they take.
struct Literals<'a> {
    request: &'a Request,
    found: Vec<Found>,
    charge: &'a mut Charge,
}

impl Literals<'_> {
    /// Adds those of a subject, with the score that an index has given it or else their own.
    fn test(
        &mut self,
        search: &KeySearch,
        subject: Id,
        score: Option<f32>,
        cx: &mut Context,
    ) -> Result<()> {
        let (known, (property, field)) = (self.found.len(), search.key);
        for id in cx.graph.values(subject, property)? {
            cx.deadline.tick_by(16)?;
            each_text(&cx.terms.value(id)?, &mut |literal, text, tag| {
                let outcome =
                    self.request.takes(tag).then(|| search.query.test(text, tag, Some(field)));
                let Some(outcome) = outcome.filter(|outcome| outcome.is_match) else { return };
                let highlighted =
                    self.request.marks.as_ref().map_or(literal.clone(), |[start, end]| {
                        let snippet =
                            Snippet { marks: [start, end], length: usize::MAX, is_html: false };
                        let text = snippet.of(text, &outcome.spans);
                        tag.map_or_else(|| text.as_str().into(), |tag| Value::tagged(&text, tag))
                    });
                let (score, literal) = (score.unwrap_or(outcome.score), literal.clone());
                self.found.push(Found { subject, score, literal, property, highlighted });
            });
        }
        let size = |found: &Found| 4 * triskel_ir::size_of_value(&found.highlighted);
        self.charge.add(self.found[known..].iter().map(size).sum())
    }

    /// Adds those of so many of an index's best nodes. If it has more, gives the most that those can score.
    fn look_up(
        &mut self,
        search: &KeySearch,
        wanted: usize,
        cx: &mut Context,
    ) -> Result<Option<f32>> {
        let Some(index) = &search.index else { return Ok(None) };
        let query = search.query.for_single_values(search.key.1);
        let hits = cx.deadline.bound(|keep_going| index.find(&query, wanted, keep_going))?;
        hits.iter().try_for_each(|hit| self.test(search, hit.object, Some(hit.score), cx))?;
        Ok(hits.last().filter(|_| hits.len() == wanted).map(|last| last.score))
    }
}

fn search(request: Request, cx: &mut Context) -> Result<Stream> {
    let is_text = |rule: &Rule| matches!(rule.kind, RuleKind::Search(Search::FullText(_)));
    let mut rules = kernel::rules(&cx.snapshot)?;
    rules.retain(|(_, rule)| is_text(rule) && rule.entity == Entity::Node);
    rules.sort_by_key(|(_, rule)| !rule.names.is_empty());
    let mut keys = request.keys.clone();
    if keys.is_empty() {
        keys.extend(rules.iter().flat_map(|(_, rule)| rule.keys.iter().cloned()));
        // An index of one label says little about where the names of all nodes are.
        if rules.first().is_some_and(|(_, rule)| !rule.names.is_empty()) {
            keys.extend(USUAL_NAMES.map(str::to_owned));
        }
        keys.sort();
        keys.dedup();
    }
    if keys.is_empty() {
        return Err(refusal(
            "text:query names no property, and there is no full-text index; write \
             text:query (rdfs:label 'text'), or run the Cypher statement \
             CREATE FULLTEXT INDEX labels FOR (n) ON EACH [n.rdfs::label]",
        ));
    }

    let (mut searches, mut charge) = (Vec::new(), cx.budget.charge());
    let mut scanned = Literals { request: &request, found: Vec::new(), charge: &mut charge };
    for iri in &keys {
        let rule = rules.iter().find(|(_, rule)| rule.keys.contains(iri));
        let own = rule.map_or(std::slice::from_ref(iri), |(_, rule)| &rule.keys);
        let (names, at) = (cx.snapshot.names(), own.iter().position(|key| key == iri).unwrap_or(0));
        let fields = &mut |name: &str| match field(name, &keys, names) {
            Some(named) => Ok((keys[named] == *iri).then_some(at)),
            None => Err(format!("`{name}` is none of the properties that are searched")),
        };
        let analyzer = rule.map_or(Ok(Analyzer::default()), |(_, rule)| analyzer_of(rule))?;
        let query = TextQuery::parse(&request.text, analyzer, fields).map_err(refusal)?;
        let key = (cx.terms.iri(iri)?, at);
        let index = rule.map(|(name, _)| index(name, "FULLTEXT", None, cx)).transpose()?;
        let uncovered = match &index {
            Some(index) => index.uncovered(at)?,
            None => cx.snapshot.holders(key.0, IdRange::ALL)?.into(),
        };
        cx.budget.admit(size_of_val(&*uncovered))?;
        let search = searches.push_mut(KeySearch { query, key, index });
        uncovered.iter().try_for_each(|subject| scanned.test(search, *subject, None, cx))?;
    }
    let scanned = scanned.found;
    Ok(best_first(request, searches, scanned, charge))
}

/// The scanned literals and those of the indexes. Often only the first are read, so ever more are looked up.
fn best_first(
    request: Request,
    searches: Vec<KeySearch>,
    mut scanned: Vec<Found>,
    mut charge: Charge,
) -> Stream {
    let (mut ready, mut passed) = (Vec::new().into_iter(), Set::default());
    let (mut wanted, mut left) = (Some(FIRST_NODES), request.limit);
    Box::new(move |room, cx| {
        while let Some(nodes) = wanted.filter(|_| ready.len() == 0 && left > 0) {
            let found = std::mem::take(&mut scanned);
            let (mut literals, mut floor) =
                (Literals { request: &request, found, charge: &mut charge }, None);
            for search in &searches {
                let most = literals.look_up(search, nodes, cx)?;
                floor = most.into_iter().chain(floor).reduce(f32::max);
            }
            let mut found = literals.found;
            found.retain(|one| passed.insert((one.subject, one.property, one.literal.clone())));
            found.sort_by(|a, b| b.score.total_cmp(&a.score));
            // A node that has not been looked up may come before the rest.
            scanned = found
                .split_off(found.partition_point(|one| floor.is_none_or(|it| one.score >= it)));
            scanned.iter().for_each(|one| {
                _ = passed.remove(&(one.subject, one.property, one.literal.clone()))
            });
            (ready, wanted) = (found.into_iter(), floor.map(|_| nodes.saturating_mul(8)));
        }
        let row = |one: Found| {
            (one.subject, f64::from(one.score), one.literal, one.property, one.highlighted)
        };
        let (subjects, scores, literals, properties, shown): (Vec<_>, _, _, _, _) =
            ready.by_ref().take(room.min(left)).map(row).collect();
        left -= subjects.len();
        Ok(vec![
            Vector::Ids(subjects),
            Vector::Floats(scores),
            Vector::Values(literals),
            Vector::Ids(properties),
            Vector::Values(shown),
        ])
    })
}
