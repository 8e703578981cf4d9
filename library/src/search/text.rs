//! Neo4j's procedures for full-text indexes, and snippets.

use triskel_engine::kernel::{Context, Set, Stream};
use triskel_engine::{Definition, Result};
use triskel_ir::{Entity, Names, Rule, RuleKind, Search, Value};
use triskel_storage::search::{Analyzer, Hit, Snippet, TextQuery, each_text};

use super::{Options, columns, index, refusal, searching};
use crate::{listing, scalar};

pub(super) fn definitions() -> Vec<Definition> {
    vec![
        searching(
            "db.index.fulltext.queryNodes(indexName: STRING, queryString: STRING, options?: ANY) \
             -> (node: NODE, score: FLOAT)",
            "The nodes that meet a query in Lucene's syntax, the best first.",
            |args, cx| search(Entity::Node, args, cx),
        ),
        searching(
            "db.index.fulltext.queryRelationships(indexName: STRING, queryString: STRING, options?: ANY) \
             -> (relationship: RELATIONSHIP, score: FLOAT)",
            "The same for relationships.",
            |args, cx| search(Entity::Relationship, args, cx),
        ),
        scalar(
            "db.index.fulltext.snippet(indexName: STRING, queryString: STRING, text: ANY, options?: MAP) \
             -> STRING",
            "The part of a text that best shows a query's words, as HTML with those in bold.",
            snippet,
        )
        .taking_anything()
        .with(|declared| declared.reads_graph = true),
        listing(
            "db.index.fulltext.listAvailableAnalyzers() -> (analyzer: STRING, description: STRING)",
            "The analyzers that a full-text index can have.",
            |_| Ok(Analyzer::all().into_iter().map(|(a, b)| vec![a.into(), b.into()]).collect()),
        ),
    ]
}

/// The analyzer of a full-text index.
pub(super) fn analyzer_of(rule: &Rule) -> Result<Analyzer> {
    match &rule.kind {
        RuleKind::Search(Search::FullText(text)) => {
            Analyzer::named(&text.analyzer).map_err(refusal)
        }
        _ => Ok(Analyzer::default()),
    }
}

/// The position of the key that a field of a query stands for: its name in any form, or else the end of its IRI.
pub(super) fn field(name: &str, keys: &[String], names: &Names) -> Option<usize> {
    let (iri, local) =
        (names.resolve(name), |key: &String| key.rsplit(['#', '/']).next() == Some(name));
    keys.iter().position(|key| *key == iri).or_else(|| keys.iter().position(local))
}

/// The analyzer of a query.
fn chosen_analyzer(rule: &Rule, options: &Options) -> Result<Analyzer> {
    match options.get("analyzer", "the name of an analyzer", Value::as_str)? {
        Some(name) => Analyzer::named(name).map_err(refusal),
        None => analyzer_of(rule),
    }
}

fn parse(text: &str, rule: &Rule, options: &Options, cx: &Context) -> Result<TextQuery> {
    let analyzer = chosen_analyzer(rule, options)?;
    let fields = &mut |name: &str| Ok(field(name, &rule.keys, cx.snapshot.names()));
    TextQuery::parse(text, analyzer, fields).map_err(refusal)
}

fn search(entity: Entity, mut args: Vec<Value>, cx: &mut Context) -> Result<Option<Stream>> {
    let mut options =
        Options::new(args.drain(2..).next(), &["limit", "skip", "analyzer", "among"])?;
    let [Value::String(name), Value::String(text)] = &args[..] else {
        return Err(refusal("the index's name and the search text must be strings"));
    };
    let index = options.restrict(index(name, "FULLTEXT", Some(entity), cx)?, cx)?;
    if chosen_analyzer(index.rule(), &options)?.stems_unlike(&analyzer_of(index.rule())?) {
        return Err(refusal(format!(
            "{name} does not hold the stems of the query's analyzer; leave that option out, or \
             create the index with it as `fulltext.analyzer`"
        )));
    }
    let query = parse(text, index.rule(), &options, cx)?;
    let (limit, skip) = (options.count("limit")?, options.count("skip")?.unwrap_or(0));

    // Without a limit, the first batch may be all that is read. So only its hits are found at first.
    let (mut hits, mut passed) = (Vec::<Hit>::new().into_iter(), Set::default());
    let (mut has_more, mut charge) = (true, cx.budget.charge());
    Ok(Some(Box::new(move |room, cx| {
        if hits.len() == 0 && has_more {
            let count = limit.unwrap_or(if passed.is_empty() { room.max(1) } else { usize::MAX });
            let wanted = count.saturating_add(skip);
            let mut found =
                cx.deadline.bound(|keep_going| index.find(&query, wanted, keep_going))?;
            charge.set(size_of_val(&found[..]))?;
            has_more = limit.is_none() && found.len() == wanted;
            if passed.is_empty() {
                passed.extend(found.iter().filter(|_| has_more).map(|hit| hit.object));
                found.drain(..skip.min(found.len()));
            } else {
                found.retain(|hit| !passed.contains(&hit.object));
            }
            hits = found.into_iter();
        }
        Ok(columns(&mut hits, room))
    })))
}

fn snippet(args: &[Value], cx: &mut Context) -> Result<Option<Value>> {
    if args[..3].iter().any(Value::is_null) {
        return Ok(Some(Value::Null));
    }
    let (Some(name), Some(query)) = (args[0].as_str(), args[1].as_str()) else { return Ok(None) };
    let options =
        Options::new(args.get(3).cloned(), &["length", "start", "end", "html", "analyzer"])?;
    let query = parse(query, index(name, "FULLTEXT", None, cx)?.rule(), &options, cx)?;
    let mark =
        |name, usual| options.get(name, "a string", Value::as_str).map(|it| it.unwrap_or(usual));
    let snippet = Snippet {
        marks: [mark("start", "<b>")?, mark("end", "</b>")?],
        length: options.count("length")?.unwrap_or(150),
        is_html: options.get("html", "true or false", Value::as_bool)?.unwrap_or(true),
    };
    // Of several values, it shows the best.
    let values = match &args[2] {
        several @ Value::Multi(_) => several.clone().into_elements(),
        one => vec![one.clone()],
    };
    let mut best: Option<(usize, String, _)> = None;
    each_text(&Value::List(values), &mut |_, text, tag| {
        let spans = query.test(text, tag, None).spans;
        if best.as_ref().is_none_or(|best| best.0 < spans.len()) {
            best = Some((spans.len(), text.to_owned(), spans));
        }
    });
    let Some((marks, text, spans)) = best else { return Ok(None) };
    cx.budget.admit(marks.saturating_mul(snippet.marks.concat().len()))?;
    Ok(Some(snippet.of(&text, &spans).into()))
}
