//! Full-text and vector search. This file has what both share: finding an index, and a call's options.

mod candidates;
mod jena;
mod similarity;
mod text;
mod vectors;

use std::collections::BTreeMap;
use std::sync::Arc;

use triskel_engine::kernel::{self, Context, Stream};
use triskel_engine::{Definition, Error, Result, Vector};
use triskel_ir::{Entity, ErrorCode, RuleKind, Value};
use triskel_storage::search::{Hit, Searcher};

use crate::signature;

/// A search takes about as long as so many plain rows.
const WORK: f64 = 10_000.0;

pub(crate) fn definitions() -> Vec<Definition> {
    let all = [
        text::definitions(),
        jena::definitions().into(),
        vectors::definitions(),
        similarity::functions(),
    ];
    all.into_iter().flatten().chain([candidates::aggregate()]).collect()
}

/// A procedure that searches an index.
fn searching(
    text: &str,
    description: &str,
    open: impl Fn(Vec<Value>, &mut Context) -> Result<Option<Stream>> + Send + Sync + 'static,
) -> Definition {
    Definition::table(signature(text, description), open)
        .with(|declared| (declared.reads_graph, declared.parallel_work) = (true, Some(WORK)))
}

fn refusal(message: impl Into<String>) -> Error {
    Error::Classified(ErrorCode::new("ProcedureError", "ProcedureCallFailed"), message.into())
}

/// The indexes that a thread has searched, and the last that it has restricted, with the value that said how.
#[derive(Default)]
struct Opened {
    indexes: Vec<(String, Arc<Searcher>)>,
    restricted: Option<(Arc<Searcher>, Value, Arc<Searcher>)>,
}

fn opened(cx: &mut Context) -> &mut Opened {
    cx.caches.get(|_| Opened::default())
}

/// The index of a name, which must be of a kind, and of some entity if that is given.
fn index(
    name: &str,
    kind: &str,
    entity: Option<Entity>,
    cx: &mut Context,
) -> Result<Arc<Searcher>> {
    let snapshot = cx.snapshot.clone();
    let known = &mut opened(cx).indexes;
    known.retain(|known| known.1.is_of(&snapshot));
    let mut found = known.iter().find(|known| known.0 == name).map(|known| known.1.clone());
    if found.is_none() {
        found = cx.deadline.bound(|keep_going| snapshot.searcher(name, keep_going))?.map(Arc::new);
        opened(cx).indexes.extend(found.clone().map(|found| (name.to_owned(), found)));
    }
    let is_of_kind = |own: &RuleKind| matches!(own, RuleKind::Search(own) if own.kind() == kind);
    let Some(found) = found.filter(|found| is_of_kind(&found.rule().kind)) else {
        let others = kernel::rules(&snapshot)?.into_iter().filter(|rule| is_of_kind(&rule.1.kind));
        let help = match Vec::from_iter(others.map(|rule| rule.0)).join(", ") {
            _ if snapshot.populating().iter().any(|one| one.0 == name) => {
                "it is still being built".into()
            }
            none if none.is_empty() => format!("make one with CREATE {kind} INDEX"),
            others => format!("the database has {others}"),
        };
        // Clients look for these words.
        let kind = kind.to_lowercase();
        return Err(refusal(format!("there is no such {kind} schema index: {name}; {help}")));
    };
    match found.rule().entity {
        own if entity.is_none_or(|entity| entity == own) => Ok(found),
        Entity::Node => Err(refusal(format!("{name} is an index of nodes; call queryNodes"))),
        Entity::Relationship => {
            Err(refusal(format!("{name} is an index of relationships; call queryRelationships")))
        }
    }
}

/// The last argument of a call.
struct Options(BTreeMap<String, Value>);

impl Options {
    /// Refuses any but some options. In the place of a map, a number is a `limit`, and anything else is `among`.
    fn new(given: Option<Value>, known: &[&str]) -> Result<Self> {
        let options = match given.unwrap_or_default() {
            Value::Null => BTreeMap::new(),
            Value::Map(options) => options,
            limit @ Value::Integer(_) => [("limit".to_owned(), limit)].into(),
            among => [("among".to_owned(), among)].into(),
        };
        match options.keys().find(|name| !known.contains(&name.as_str())) {
            Some(name) => Err(refusal(format!(
                "there is no option `{name}` here; the options are {}",
                known.join(", ")
            ))),
            None => Ok(Self(options)),
        }
    }

    /// An option that is given and not null, if it is what is expected.
    fn get<'a, T>(
        &'a self,
        name: &str,
        expected: &str,
        read: impl FnOnce(&'a Value) -> Option<T>,
    ) -> Result<Option<T>> {
        let wrong = || refusal(format!("the option `{name}` must be {expected}"));
        let given = self.0.get(name).filter(|value| !value.is_null());
        given.map(|value| read(value).ok_or_else(wrong)).transpose()
    }

    fn count(&self, name: &str) -> Result<Option<usize>> {
        self.get(name, "an integer that is not negative", |value| value.as_i64()?.try_into().ok())
    }

    /// An index that finds only what `among` lists.
    fn restrict(&mut self, index: Arc<Searcher>, cx: &mut Context) -> Result<Arc<Searcher>> {
        let Some(among) = self.0.remove("among") else { return Ok(index) };
        if let Some((whole, known, restricted)) = &opened(cx).restricted
            && Arc::ptr_eq(whole, &index)
            && *known == among
        {
            return Ok(restricted.clone());
        }
        let restricted = Arc::new(index.among(&candidates::objects(&among, cx)?));
        opened(cx).restricted = Some((index, among, restricted.clone()));
        Ok(restricted)
    }
}

/// The objects and the scores of so many of some hits.
fn columns(hits: &mut impl Iterator<Item = Hit>, room: usize) -> Vec<Vector> {
    let (objects, scores) = hits.take(room).map(|hit| (hit.object, f64::from(hit.score))).unzip();
    vec![Vector::Ids(objects), Vector::Floats(scores)]
}
