//! Jena's `text:query`, which finds single literals and not whole nodes.
//!
//! An index gives the nodes that may have such a literal, and each of their literals is then tested by itself. What
//! no index covers is only tested. So the same triples are found with an index and without.

use std::sync::Arc;

use triskel_engine::kernel::{self, Charge, Context, Stream};
use triskel_engine::{Definition, Result, Vector};
use triskel_ir::{Entity, Rule, RuleKind, Search, Value};
use triskel_storage::search::{Analyzer, Searcher, Snippet, TextQuery, each_text};
use triskel_storage::{Id, IdRange};

use super::text::{analyzer_of, field};
use super::{index, refusal, searching, within_deadline};

pub(super) fn procedure() -> Definition {
    searching(
        "text.query(arguments+: ANY) \
         -> (subject: ANY, score: FLOAT, literal: ANY, property: ANY, highlighted: ANY)",
        "The triples of any graph whose literal meets a query. SPARQL's `text:query` calls it.",
        |args, cx| search(&Request::of(&args)?, cx).map(Some),
    )
    .taking_anything()
}

#[derive(Default)]
struct Request<'a> {
    keys: Vec<String>,
    text: &'a str,
    limit: Option<usize>,
    /// A language tag, `none`, or the start of a tag and `*`.
    language: Option<&'a str>,
    /// What goes before and after each word that is found.
    marks: Option<[&'a str; 2]>,
}

struct Found {
    subject: Id,
    score: f32,
    literal: Value,
    property: Id,
    highlighted: Value,
}

impl<'a> Request<'a> {
    fn of(args: &'a [Value]) -> Result<Self> {
        let usage = |why: &str| {
            refusal(format!(
                "text:query {why}; it takes (properties… 'text' limit 'lang:xx' 'highlight:')"
            ))
        };
        let (mut request, mut args) = (Self::default(), args.iter().peekable());
        while let Some(Value::Iri(key)) = args.next_if(|arg| matches!(arg, Value::Iri(_))) {
            request.keys.extend((!request.keys.contains(key)).then(|| key.clone()));
        }
        let text = args.next().unwrap_or(&Value::Null);
        request.text = text.as_str().ok_or_else(|| usage("has no text to search for"))?;
        request.language = if let Value::Literal(literal) = text { literal.tag() } else { None };
        for arg in args.filter(|arg| !arg.is_null() && arg.as_str() != Some("")) {
            match (arg.as_i64(), arg.as_str().and_then(|text| text.split_once(':'))) {
                (Some(limit), _) => {
                    request.limit = limit.try_into().ok().filter(|limit| *limit > 0)
                }
                (_, Some(("lang", tag))) => {
                    request.language = Some(tag).filter(|tag| !tag.is_empty())
                }
                (_, Some(("highlight", options))) => {
                    let marks = request.marks.insert(["↦", "↤"]);
                    for option in options.split('|').map(str::trim).filter(|it| !it.is_empty()) {
                        match option.split_once(':') {
                            Some(("s", start)) => marks[0] = start,
                            Some(("e", end)) => marks[1] = end,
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
        let Some(wanted) = self.language else { return true };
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
struct KeySearch<'a> {
    request: &'a Request<'a>,
    query: TextQuery,
    /// The key's id, and its position among the query's fields.
    key: (Id, usize),
    found: Vec<Found>,
    charge: &'a mut Charge,
}

impl KeySearch<'_> {
    /// Adds a subject's literals that meet the query, with the score that an index has given it or else their own.
    fn test(&mut self, subject: Id, score: Option<f32>, cx: &mut Context) -> Result<()> {
        let known = self.found.len();
        for id in cx.graph.values(subject, self.key.0)? {
            cx.deadline.tick_by(16)?;
            each_text(&cx.terms.value(id)?, &mut |literal, text, tag| {
                let is_new = self.found[known..].iter().all(|found| found.literal != *literal);
                let outcome = (self.request.takes(tag) && is_new)
                    .then(|| self.query.test(text, tag, Some(self.key.1)));
                let Some(outcome) = outcome.filter(|outcome| outcome.is_match) else { return };
                let highlighted = self.request.marks.map_or(literal.clone(), |marks| {
                    let snippet = Snippet { marks, length: usize::MAX, is_html: false };
                    let text = snippet.of(text, &outcome.spans);
                    tag.map_or_else(|| text.as_str().into(), |tag| Value::tagged(&text, tag))
                });
                let (score, literal) = (score.unwrap_or(outcome.score), literal.clone());
                self.found.push(Found {
                    subject,
                    score,
                    literal,
                    property: self.key.0,
                    highlighted,
                });
            });
        }
        let size = |found: &Found| 2 * triskel_ir::size_of_value(&found.highlighted) + 32;
        self.charge.add(self.found[known..].iter().map(size).sum())
    }

    fn in_index(&mut self, index: &Searcher, cx: &mut Context) -> Result<()> {
        let query = self.query.for_single_values(self.key.1);
        let limit = self.request.limit.unwrap_or(usize::MAX);
        let mut wanted = limit;
        loop {
            let hits = within_deadline(cx, |keep_going| index.find(&query, wanted, keep_going))?;
            self.found.clear();
            for hit in &hits {
                if self.found.len() < limit {
                    self.test(hit.object, Some(hit.score), cx)?;
                }
            }
            if self.found.len() >= limit || hits.len() < wanted {
                return Ok(());
            }
            wanted = wanted.saturating_mul(8);
        }
    }
}

fn search(request: &Request<'_>, cx: &mut Context) -> Result<Stream> {
    let is_text = |rule: &Rule| matches!(rule.kind, RuleKind::Search(Search::FullText(_)));
    let mut rules = kernel::rules(&cx.snapshot)?;
    rules.retain(|(_, rule)| is_text(rule) && rule.entity == Entity::Node);
    rules.sort_by_key(|(_, rule)| !rule.names.is_empty());
    let mut keys = request.keys.clone();
    if keys.is_empty() {
        keys.extend(rules.iter().flat_map(|(_, rule)| rule.keys.iter().cloned()));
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

    let (mut found, mut charge) = (Vec::new(), cx.budget.charge());
    for iri in &keys {
        let rule = rules.iter().find(|(_, rule)| rule.keys.contains(iri));
        let own = rule.map_or(std::slice::from_ref(iri), |(_, rule)| &rule.keys);
        let (names, at) = (cx.snapshot.names(), own.iter().position(|key| key == iri).unwrap_or(0));
        let fields = &mut |name: &str| match field(name, &keys, names) {
            Some(named) => Ok((keys[named] == *iri).then_some(at)),
            None => Err(format!("`{name}` is none of the properties that are searched")),
        };
        let analyzer = rule.map_or(Ok(Analyzer::default()), |(_, rule)| analyzer_of(rule))?;
        let query = TextQuery::parse(request.text, analyzer, fields).map_err(refusal)?;
        let key = (cx.terms.iri(iri)?, at);
        let mut search = KeySearch { request, query, key, found: Vec::new(), charge: &mut charge };
        let uncovered: Arc<[Id]> = match rule {
            Some((name, _)) => {
                let index = index(name, "FULLTEXT", None, cx)?;
                search.in_index(&index, cx)?;
                index.uncovered(at)?
            }
            None => cx.snapshot.holders(key.0, IdRange::ALL)?.into(),
        };
        cx.budget.admit(size_of_val(&*uncovered))?;
        uncovered.iter().try_for_each(|subject| search.test(*subject, None, cx))?;
        found.append(&mut search.found);
    }
    found.sort_by(|a, b| b.score.total_cmp(&a.score));
    found.truncate(request.limit.unwrap_or(usize::MAX));
    let mut found = found.into_iter();
    Ok(Box::new(move |room, _| {
        let row = |one: Found| {
            (one.subject, f64::from(one.score), one.literal, one.property, one.highlighted)
        };
        let _held = &charge;
        let (subjects, scores, literals, properties, shown) =
            found.by_ref().take(room).map(row).collect();
        Ok(vec![
            Vector::Ids(subjects),
            Vector::Floats(scores),
            Vector::Values(literals),
            Vector::Ids(properties),
            Vector::Values(shown),
        ])
    }))
}
