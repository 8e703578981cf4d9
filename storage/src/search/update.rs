//! Bringing an index's segments up to date with some changed objects.
//!
//! Their new documents make a segment, together with those of the segments that are not much larger. So there are
//! few segments, and each document is indexed a few times. A merge reads the values from the graph again.

use std::collections::BTreeMap;

use super::scope::{Scope, ValueReader, sorted};
use super::segment::Segment;
use super::{Progress, SecondaryIndex};
use crate::dictionary::TermReader;
use crate::error::Result;
use crate::files::Folder;
use crate::ids::Id;
use crate::snapshot::Snapshot;

/// A segment is merged unless it is so many times as large as the new one. Extending one is cheaper.
const RATIO: usize = 4;
const RATIO_OF_EXTENDED: usize = 16;
/// A segment is built again once one in so many of its documents is deleted.
const GARBAGE_SHARE: usize = 4;
/// Progress is reported after so many objects.
const REPORTED: usize = 256;

pub(super) struct Update<'a> {
    pub kind: &'a dyn SecondaryIndex,
    pub scope: &'a Scope,
    /// The state that the segments are to hold.
    pub snapshot: &'a Snapshot,
    /// Where new files go. Without one, all that is new stays in memory, and no file is merged.
    pub folder: Option<&'a Folder>,
    /// Whether no deleted document may stay.
    pub purges: bool,
    pub progress: Progress<'a>,
}

/// The objects of one group that get new documents, and the segment that those are added to.
#[derive(Default)]
struct Task {
    objects: Vec<Id>,
    base: Option<Segment>,
}

impl Update<'_> {
    /// The objects among some that have a document, by their groups.
    pub fn groups(&self, objects: &[Id]) -> Result<BTreeMap<usize, Vec<Id>>> {
        let (mut reader, mut terms) =
            (ValueReader::new(self.scope, self.snapshot)?, self.snapshot.terms());
        let mut groups = BTreeMap::<_, Vec<_>>::new();
        for objects in objects.chunks(REPORTED) {
            (self.progress)(0.0)?;
            for object in objects {
                if reader.is_member(*object)?
                    && let Some(group) = self.kind.group(reader.values(*object)?, &mut terms)?
                {
                    groups.entry(group).or_default().push(*object);
                }
            }
        }
        Ok(groups)
    }

    /// The segments after some objects, which ascend, have changed.
    pub fn apply(&self, old: &[Segment], changed: &[Id]) -> Result<Vec<Segment>> {
        let groups = self.groups(changed)?.into_iter();
        let mut tasks =
            BTreeMap::from_iter(groups.map(|(g, objects)| (g, Task { objects, base: None })));
        let may_rebuild = |segment: &Segment| self.folder.is_some() || segment.is_in_memory();
        let mut segments = Vec::new();
        for mut segment in old.iter().cloned() {
            if changed.is_empty() && !(self.purges && segment.live() < segment.len()) {
                segments.push(segment);
                continue;
            }
            let documents = segment.documents()?;
            let rest = documents.without(&documents.of(changed));
            let deleted = rest.len() - rest.live;
            let has_garbage = deleted * GARBAGE_SHARE > rest.len() || (self.purges && deleted > 0);
            if has_garbage && may_rebuild(&segment) {
                tasks.entry(segment.group).or_default().objects.extend(rest.live_objects());
                continue;
            }
            if rest.live < documents.live {
                segment.delete_as(&rest, self.folder)?;
            }
            segments.push(segment);
        }

        segments.sort_by_key(Segment::live);
        let ratio = if self.kind.can_extend() { RATIO_OF_EXTENDED } else { RATIO };
        for (group, task) in &mut tasks {
            let mut size = task.objects.len();
            let mut merged = Vec::from_iter(segments.extract_if(.., |segment| {
                let is_merged = segment.group == *group
                    && may_rebuild(segment)
                    && !segment.is_full
                    && segment.live() < size * ratio;
                size += if is_merged { segment.live() } else { 0 };
                is_merged
            }));
            task.base = merged.pop_if(|_| self.kind.can_extend());
            for segment in merged {
                task.objects.extend(segment.documents()?.live_objects());
            }
        }

        let (mut reader, mut terms) =
            (ValueReader::new(self.scope, self.snapshot)?, self.snapshot.terms());
        let (all, mut done) = (tasks.values().map(|task| task.objects.len()).sum::<usize>(), 0);
        for (group, Task { objects, mut base }) in tasks {
            let objects = sorted(objects);
            let mut rest = &objects[..];
            while !rest.is_empty() {
                let report = |objects: f64| (self.progress)((done as f64 + objects) / all as f64);
                let readers = (&mut reader, &mut terms);
                let (segment, taken) = self.build(group, base.take(), rest, readers, &report)?;
                (rest, done) = (&rest[taken..], done + taken);
                segments.push(segment);
            }
        }
        segments.sort_by_key(|segment| std::cmp::Reverse(segment.len()));
        Ok(segments)
    }

    /// A segment with as many of some objects as fit, and their number. It reports progress in objects.
    fn build(
        &self,
        group: usize,
        base: Option<Segment>,
        objects: &[Id],
        (reader, terms): (&mut ValueReader<'_>, &mut TermReader),
        report: Progress<'_>,
    ) -> Result<(Segment, usize)> {
        let content = base.as_ref().map(|base| base.content(self.kind)).transpose()?;
        let mut builder = self.kind.builder(group, objects.len(), content)?;
        let (finishing, mut taken, mut has_room) = (self.kind.finishing_share(), 0, true);
        while has_room && taken < objects.len() {
            if taken % REPORTED == 0 {
                report(taken as f64 * (1.0 - finishing))?;
            }
            has_room = builder.add(reader.values(objects[taken])?, terms)?;
            taken += 1;
        }
        let progress = |share: f64| report(taken as f64 * (1.0 - finishing * (1.0 - share)));
        let blocks = builder.finish(self.folder.is_some(), &progress)?;

        let earlier = base.as_ref().map(Segment::documents).transpose()?;
        let all =
            earlier.iter().flat_map(|docs| (0..docs.len() as u32).map(|doc| docs.object(doc)));
        let all = Vec::from_iter(all.chain(objects[..taken].iter().copied()));
        let mut segment = Segment::new(self.folder, self.kind, (group, !has_room), &all, blocks)?;
        earlier.iter().try_for_each(|earlier| segment.delete_as(earlier, self.folder))?;
        Ok((segment, taken))
    }
}
