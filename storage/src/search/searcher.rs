//! An index as one snapshot sees it: the segments of its generation, updated in memory with its deltas.
//!
//! The last few such *views* are kept. A new one starts from the nearest of them, so a search after a write indexes
//! only what that write has changed.

use std::sync::{Arc, Mutex, OnceLock};

use triskel_ir::Rule;

use super::scope::{Mentions, SOURCES, Scope};
use super::segment::{Documents, Segment};
use super::update::Update;
use super::{KeepGoing, SecondaryIndex, failure, go_on, kind_of};
use crate::error::Result;
use crate::ids::{Class, Id, IdRange};
use crate::parallel::locked;
use crate::snapshot::Snapshot;
use crate::snapshot::overlay::Delta;

const MOST_VIEWS: usize = 4;

#[derive(Clone)]
struct View {
    /// Those of [`SOURCES`] in its state, and how many changes that had logged.
    deltas: [Delta; SOURCES.len()],
    logged: u64,
    mentions: Vec<Mentions>,
    segments: Arc<[Segment]>,
    /// For each key, the objects that have it and no document.
    uncovered: Arc<[OnceLock<Arc<[Id]>>]>,
}

/// The views of one index in one generation, the latest last.
#[derive(Default)]
pub(super) struct Views {
    kept: Mutex<Vec<View>>,
    /// Keeps several threads from building the same one.
    building: Mutex<()>,
}

/// Searches one index in one snapshot.
#[derive(Clone)]
pub struct Searcher {
    snapshot: Snapshot,
    rule: Arc<Rule>,
    scope: Arc<Scope>,
    kind: Arc<dyn SecondaryIndex + Send>,
    view: Arc<View>,
    /// For each segment, the documents that may be found.
    documents: Vec<Documents>,
}

impl Views {
    /// The view that is nearest to a state, and whether it is that state's.
    fn nearest(&self, snapshot: &Snapshot) -> Option<(View, bool)> {
        let (kept, state) = (locked(&self.kept), snapshot.state());
        let is_same = |view: &View| {
            SOURCES.iter().zip(&view.deltas).all(|(i, own)| own.is_same(&state.deltas[*i as usize]))
        };
        let distance = |view: &&View| (!is_same(view), view.logged.abs_diff(state.logged));
        kept.iter().rev().min_by_key(distance).map(|view| (view.clone(), is_same(view)))
    }

    fn of(&self, stored: &[Segment], update: &Update<'_>) -> Result<View> {
        if let Some((view, true)) = self.nearest(update.snapshot) {
            return Ok(view);
        }
        let _building = locked(&self.building);
        let nearest = match self.nearest(update.snapshot) {
            Some((view, true)) => return Ok(view),
            other => other.map(|(view, _)| view),
        };
        let (state, scope) = (update.snapshot.state(), update.scope);
        let mut earlier = state.files().state().clone();
        for (index, delta) in SOURCES.iter().zip(nearest.iter().flat_map(|view| &view.deltas)) {
            earlier.deltas[*index as usize] = delta.clone();
        }
        let known = nearest.as_ref().map_or(&[][..], |view| &view.mentions);
        let changed = scope.changed(known, &earlier, state)?;
        let (segments, uncovered) = match nearest {
            Some(view) if changed.is_empty() => (view.segments, view.uncovered),
            _ => (
                update.apply(nearest.as_ref().map_or(stored, |v| &v.segments), &changed)?.into(),
                scope.keys.iter().map(|_| OnceLock::new()).collect(),
            ),
        };
        let deltas = SOURCES.map(|index| state.deltas[index as usize].clone());
        let view =
            View { deltas, logged: state.logged, mentions: scope.mentions(), segments, uncovered };
        let mut kept = locked(&self.kept);
        if kept.len() == MOST_VIEWS {
            kept.remove(0);
        }
        Ok(kept.push_mut(view).clone())
    }
}

impl Snapshot {
    /// The full-text or vector index of a name, if there is one.
    pub fn searcher(&self, name: &str, keep_going: KeepGoing<'_>) -> Result<Option<Searcher>> {
        let Some((_, id, rule)) = self.search_rules()?.into_iter().find(|rule| rule.0 == name)
        else {
            return Ok(None);
        };
        let (index, kind, scope) =
            (self.search_index(name, id)?, kind_of(&rule)?, Scope::of(&rule, self)?);
        scope.record(self);
        let update = Update {
            kind: &*kind,
            scope: &scope,
            snapshot: &self.unrecorded(),
            folder: None,
            purges: false,
            progress: &|_| go_on(keep_going),
        };
        let view = index.views.of(&index.segments, &update)?;
        Ok(Some(Searcher {
            snapshot: self.clone(),
            rule: rule.into(),
            scope: scope.into(),
            kind: kind.into(),
            documents: view.segments.iter().map(Segment::documents).collect::<Result<_>>()?,
            view: view.into(),
        }))
    }
}

impl Searcher {
    /// What the index is about.
    pub fn rule(&self) -> &Rule {
        &self.rule
    }

    /// Whether it searches this snapshot.
    pub fn is_of(&self, snapshot: &Snapshot) -> bool {
        self.snapshot.is_same(snapshot)
    }

    /// The same, which finds only some objects. They must ascend.
    pub fn among(&self, objects: &[Id]) -> Self {
        let documents = self.documents.iter().map(|all| all.only(&all.of(objects))).collect();
        Self { documents, ..self.clone() }
    }

    /// The nodes and edges that have one of its keys, by its position, and that it cannot find.
    pub fn uncovered(&self, key: usize) -> Result<Arc<[Id]>> {
        let (id, known) = (self.scope.keys[key], &self.view.uncovered[key]);
        let are_nodes = self.scope.objects() == IdRange::NODES;
        let others = if are_nodes { Class::Edge.range() } else { IdRange::NODES };
        let others = self.snapshot.holders(id, others)?;
        if are_nodes && self.rule.names.is_empty() {
            return Ok(others.into());
        }
        if known.get().is_none() {
            let mut holders = self.snapshot.holders(id, self.scope.objects())?;
            for segment in self.view.segments.iter() {
                let documents = segment.documents()?;
                let found = documents.of(&holders).into_iter().map(|doc| documents.object(doc));
                let mut found = found.peekable();
                holders.retain(|holder| found.next_if_eq(holder).is_none());
            }
            known.get_or_init(|| holders.into());
        }
        let own = known.get().cloned().unwrap_or_default();
        Ok(if others.is_empty() { own } else { [&own[..], &others].concat().into() })
    }

    /// The group of each segment that has any document.
    pub(super) fn groups(&self) -> Vec<usize> {
        self.view.segments.iter().filter(|one| one.live() > 0).map(|one| one.group).collect()
    }

    /// Each segment's content and its documents.
    pub(super) fn segments<T: 'static>(&self) -> Result<Vec<(&T, &Documents)>> {
        let contents = self.view.segments.iter().map(|segment| {
            let content = segment.content(&*self.kind)?.downcast_ref();
            content.ok_or_else(|| failure("the index is of another kind"))
        });
        contents.zip(&self.documents).map(|(content, all)| Ok((content?, all))).collect()
    }
}
