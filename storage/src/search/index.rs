//! The secondary indexes of a generation: listing, building and checking them.

use std::sync::{Arc, Mutex, Weak};

use triskel_ir::{RULE_PREFIX, Rule, RuleKind, Value};

use super::scope::Scope;
use super::searcher::Views;
use super::segment::Segment;
use super::update::Update;
use super::{KeepGoing, go_on, kind_of};
use crate::error::{Error, Result};
use crate::files::{BlockFile, Folder};
use crate::generation::manifest::{self, SearchEntry};
use crate::ids::Id;
use crate::index::Index;
use crate::parallel::locked;
use crate::snapshot::{Snapshot, State};

/// One index's segments in a generation.
#[derive(Clone)]
pub(crate) struct SearchIndex {
    /// The id of its entry in the catalogue.
    pub(super) rule: Id,
    pub(super) segments: Vec<Segment>,
    pub(super) views: Arc<Views>,
    /// Shared by its versions in later generations.
    identity: Arc<()>,
}

/// The size of a full-text or vector index.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct SearchSize {
    /// Its name.
    pub name: String,
    /// The nodes or relationships in its files. Those that are still in the log do not count.
    pub documents: u64,
    /// The size of those files.
    pub bytes: u64,
}

/// The indexes that this process has begun to build for the first time.
#[derive(Default)]
pub(crate) struct Populating(Mutex<Vec<Build>>);

struct Build {
    name: String,
    rule: Rule,
    /// The share that is done.
    done: f64,
    is_committed: bool,
    /// The index's [`SearchIndex::identity`], which is gone if its transaction has been rolled back.
    index: Weak<()>,
}

impl Populating {
    /// Notes that the writer's transaction has been committed.
    pub fn commit(&self) {
        locked(&self.0).iter_mut().for_each(|build| build.is_committed = true);
    }
}

impl SearchIndex {
    pub fn open(folder: &Folder, entry: &SearchEntry) -> Result<Self> {
        let segments = entry.segments.iter().map(|segment| Segment::open(folder, segment));
        let segments = segments.collect::<Result<_>>()?;
        Ok(Self {
            rule: Id::from_bits(entry.rule),
            segments,
            views: Arc::default(),
            identity: Arc::default(),
        })
    }

    pub fn entry(&self) -> SearchEntry {
        let segments = self.segments.iter().filter_map(Segment::entry).collect();
        SearchEntry { rule: self.rule.bits(), segments }
    }

    pub fn files(&self) -> impl Iterator<Item = &Arc<BlockFile>> {
        self.segments.iter().flat_map(Segment::files)
    }
}

/// The indexes for the generation that holds all of a later state, given a state whose files have the present ones.
pub(crate) fn updated(
    earlier: &State,
    later: &State,
    purges: bool,
    keep_going: KeepGoing<'_>,
) -> Result<Vec<SearchIndex>> {
    let (files, snapshot) = (earlier.files(), Snapshot::from(later.clone()));
    let (generation, mut indexes) = (files.generation(), Vec::<SearchIndex>::new());
    for (name, id, rule) in snapshot.search_rules()? {
        if indexes.iter().any(|index| index.rule == id) {
            continue;
        }
        let (kind, scope) = (kind_of(&rule)?, Scope::of(&rule, &snapshot)?);
        let progress = |share: f64| {
            let mut all = locked(&generation.populating.0);
            all.iter_mut()
                .filter(|one| one.name == name)
                .for_each(|one| one.done = one.done.max(share));
            drop(all);
            go_on(keep_going)
        };
        let (kind, folder) = (&*kind, Some(&later.generation.folder));
        let update = Update {
            kind,
            scope: &scope,
            snapshot: &snapshot,
            folder,
            purges,
            progress: &progress,
        };
        let earlier = generation.searches.iter().find(|index| index.rule == id);
        let identity = earlier.map(|index| index.identity.clone()).unwrap_or_default();
        let segments = match earlier {
            Some(index) => {
                let known = Scope::of(&rule, &files)?.mentions();
                update.apply(&index.segments, &scope.changed(&known, files.state(), later)?)?
            }
            None => {
                let (mut all, index) =
                    (locked(&generation.populating.0), Arc::downgrade(&identity));
                all.retain(|build| build.name != name && build.index.strong_count() > 0);
                let (name, rule) = (name.clone(), rule.clone());
                all.push(Build { name, rule, done: 0.0, is_committed: false, index });
                drop(all);
                update.apply(&[], &scope.candidates(&snapshot)?)?
            }
        };
        indexes.push(SearchIndex { rule: id, segments, views: Arc::default(), identity });
    }
    Ok(indexes)
}

impl Snapshot {
    /// The name of each full-text or vector index, the id of its entry in the catalogue, and its rule.
    pub(super) fn search_rules(&self) -> Result<Vec<(String, Id, Rule)>> {
        let (mut rules, mut terms) = (Vec::new(), self.terms());
        self.cursor(Index::Catalogue).selecting_all()?.for_each(|[name, entry, ..]| {
            if let Value::String(name) = terms.value(name)?
                && let Some(name) = name.strip_prefix(RULE_PREFIX)
                && let Some(rule) = Rule::of_entry(&terms.value(entry)?)
                && matches!(rule.kind, RuleKind::Search(_))
            {
                rules.push((name.to_owned(), entry, rule));
            }
            Ok::<_, Error>(())
        })?;
        rules.sort_by(|a, b| a.0.cmp(&b.0));
        Ok(rules)
    }

    pub(super) fn search_index(&self, name: &str, rule: Id) -> Result<&SearchIndex> {
        let generation = self.generation();
        generation.searches.iter().find(|index| index.rule == rule).ok_or_else(|| {
            generation.folder.corrupt(manifest::FILE_NAME, format!("it lacks the index {name}"))
        })
    }

    /// The indexes that another transaction is building or has yet to commit, each with the share that is done.
    pub fn populating(&self) -> Vec<(String, Rule, f64)> {
        let generation = self.generation();
        let is_pending = |build: &&Build| {
            let is_own = |own: &SearchIndex| Arc::as_ptr(&own.identity) == build.index.as_ptr();
            !build.is_committed
                && build.index.strong_count() > 0
                && !generation.searches.iter().any(is_own)
        };
        let all = locked(&generation.populating.0);
        all.iter()
            .filter(is_pending)
            .map(|it| (it.name.clone(), it.rule.clone(), it.done))
            .collect()
    }

    /// Whether a transaction is building an index or has built it, perhaps after this snapshot.
    pub fn has_begun_to_build(&self, name: &str) -> bool {
        let all = locked(&self.generation().populating.0);
        all.iter().any(|build| build.name == name && build.index.strong_count() > 0)
    }

    /// The size of each full-text or vector index.
    pub fn search_sizes(&self) -> Result<Vec<SearchSize>> {
        let size = |(name, id, _): (String, Id, Rule)| {
            let index = self.search_index(&name, id)?;
            let documents = index.segments.iter().map(|segment| segment.live() as u64).sum();
            Ok(SearchSize { name, documents, bytes: index.files().map(|file| file.bytes()).sum() })
        };
        self.search_rules()?.into_iter().map(size).collect()
    }

    /// Checks that each segment opens, and that each index has one document for each object that should have one.
    pub(crate) fn check_searches(&self) -> Result<()> {
        let files = self.state().files();
        for (name, id, rule) in self.search_rules()? {
            let (kind, scope) = (kind_of(&rule)?, Scope::of(&rule, &files)?);
            let (kind, progress) = (&*kind, &|_| Ok(()));
            let update = Update {
                kind,
                scope: &scope,
                snapshot: &files,
                folder: None,
                purges: false,
                progress,
            };
            let expected = update.groups(&scope.candidates(&files)?)?;
            let (mut found, mut counted) = (Vec::new(), 0);
            for segment in &self.search_index(&name, id)?.segments {
                segment.content(kind)?;
                let documents = segment.documents()?;
                found.extend(documents.live_objects().map(|object| (segment.group, object)));
                counted += expected.get(&segment.group).map_or(0, |all| documents.of(all).len());
            }
            found.sort_unstable();
            let expected =
                expected.iter().flat_map(|(g, all)| all.iter().map(|object| (*g, *object)));
            if counted != found.len() || !expected.eq(found) {
                let detail = format!("the index {name} disagrees with the graph");
                return Err(self.generation().folder.corrupt("", detail));
            }
        }
        Ok(())
    }
}
