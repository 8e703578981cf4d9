//! A sorted map whose copies share their nodes: how a snapshot holds what its files do not.
//!
//! It is a B+ tree that copies a node only when it changes one that another copy can see. So taking
//! a snapshot is free, and a change costs the same however many came before it.
//!
//! For example, a reader and a writer share a root with the leaves A and B. To add a key to B, the writer
//! copies the root and B. Both roots then share A, and the writer's next change to its own B copies nothing.

use std::sync::Arc;

use arrayvec::ArrayVec;

/// The most entries or children in a node. A small commit copies one node on each level of a dozen
/// maps, which is most of its work.
const CAPACITY: usize = 16;

/// What a node holds, with room for the one that makes it split.
type Items<T> = ArrayVec<T, { CAPACITY + 1 }>;

/// A value that counts toward [`SharedMap::weight_before`].
pub(crate) trait Weighted: Clone {
    fn weight(&self) -> i64 {
        0
    }
}

impl Weighted for i64 {
    fn weight(&self) -> i64 {
        *self
    }
}

#[derive(Clone)]
enum Node<K, V> {
    Leaf(Items<(K, V)>),
    Inner(Items<Child<K, V>>),
}

#[derive(Clone)]
struct Child<K, V> {
    /// The greatest key below.
    last: K,
    weight: i64,
    node: Arc<Node<K, V>>,
}

/// The map. Nodes that shrink are not merged, since compaction throws the whole map away.
#[derive(Clone)]
pub(crate) struct SharedMap<K, V> {
    root: Option<Arc<Node<K, V>>>,
    len: usize,
}

impl<K, V> Default for SharedMap<K, V> {
    fn default() -> Self {
        Self { root: None, len: 0 }
    }
}

impl<K: Ord + Clone, V: Weighted> Node<K, V> {
    fn entries(&self) -> &[(K, V)] {
        match self {
            Self::Leaf(entries) => entries,
            Self::Inner(_) => &[],
        }
    }

    fn last_key(&self) -> Option<&K> {
        match self {
            Self::Leaf(entries) => entries.last().map(|entry| &entry.0),
            Self::Inner(children) => children.last().map(|child| &child.last),
        }
    }

    /// The entry for a node in its parent, unless the node is empty.
    fn as_child(self: Arc<Self>) -> Option<Child<K, V>> {
        let weight = match &*self {
            Self::Leaf(entries) => entries.iter().map(|entry| entry.1.weight()).sum(),
            Self::Inner(children) => children.iter().map(|child| child.weight).sum(),
        };
        Some(Child { last: self.last_key()?.clone(), weight, node: self })
    }

    /// Changes one entry. Returns what that adds to its weight, and its upper part if it has become too
    /// large. A key that `is_greatest` in the map leaves the lower part full, since ids mostly ascend.
    fn update(
        &mut self,
        (key, is_greatest): (K, bool),
        change: impl FnOnce(Option<V>) -> Option<V>,
    ) -> (i64, Option<Arc<Self>>) {
        let kept = if is_greatest { CAPACITY } else { CAPACITY / 2 };
        match self {
            Self::Leaf(entries) => {
                let at = if is_greatest {
                    entries.len()
                } else {
                    entries.partition_point(|entry| entry.0 < key)
                };
                let present = entries.get(at).is_some_and(|entry| entry.0 == key);
                let old = present.then(|| entries.remove(at).1);
                let mut added = -old.as_ref().map_or(0, V::weight);
                if let Some(value) = change(old) {
                    added += value.weight();
                    entries.insert(at, (key, value));
                }
                (
                    added,
                    entries
                        .is_full()
                        .then(|| Arc::new(Self::Leaf(entries.drain(kept..).collect()))),
                )
            }
            Self::Inner(children) => {
                let last = children.len() - 1;
                let at = if is_greatest {
                    last
                } else {
                    children[..last].partition_point(|child| child.last < key)
                };
                let child = &mut children[at];
                let is_inside = !is_greatest && key < child.last;
                let (added, upper) =
                    Arc::make_mut(&mut child.node).update((key, is_greatest), change);
                child.weight += added;
                if !is_inside || upper.is_some() {
                    match child.node.last_key() {
                        Some(last) => child.last.clone_from(last),
                        None => drop(children.remove(at)),
                    }
                }
                if let Some(upper) = upper.and_then(Self::as_child) {
                    children[at].weight -= upper.weight;
                    children.insert(at + 1, upper);
                }
                (
                    added,
                    children
                        .is_full()
                        .then(|| Arc::new(Self::Inner(children.drain(kept..).collect()))),
                )
            }
        }
    }
}

impl<K: Ord + Clone, V: Weighted> SharedMap<K, V> {
    /// The map of some entries in ascending order.
    pub fn from_sorted(entries: impl Iterator<Item = (K, V)>) -> Self {
        fn level<T, K: Ord + Clone, V: Weighted>(
            items: impl Iterator<Item = T>,
            node: fn(Items<T>) -> Node<K, V>,
        ) -> Vec<Child<K, V>> {
            let mut items = items.fuse();
            std::iter::from_fn(|| {
                Arc::new(node(items.by_ref().take(CAPACITY).collect())).as_child()
            })
            .collect()
        }
        let mut len = 0;
        let mut children = level(entries.inspect(|_| len += 1), Node::Leaf);
        while children.len() > 1 {
            children = level(children.into_iter(), Node::Inner);
        }
        Self { root: children.pop().map(|child| child.node), len }
    }

    pub fn len(&self) -> usize {
        self.len
    }

    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    /// Replaces a key's value, or its lack of one.
    pub fn update(&mut self, key: K, change: impl FnOnce(Option<V>) -> Option<V>) {
        let mut root = self.root.take().unwrap_or_else(|| Arc::new(Node::Leaf(Items::new())));
        let is_greatest =
            matches!(&*root, Node::Inner(all) if all.last().is_some_and(|c| c.last < key));
        let (_, upper) = Arc::make_mut(&mut root).update((key, is_greatest), |old| {
            self.len -= usize::from(old.is_some());
            change(old).inspect(|_| self.len += 1)
        });
        if let Some(upper) = upper {
            let halves = [root, upper].into_iter().filter_map(Node::as_child);
            root = Arc::new(Node::Inner(halves.collect()));
        }
        self.root = (self.len > 0).then_some(root);
    }

    /// The leaf and the place in it of the first key that is not `before`.
    fn locate(&self, before: impl Fn(&K) -> bool) -> Option<(&Arc<Node<K, V>>, usize)> {
        let mut node = self.root.as_ref()?;
        while let Node::Inner(children) = &**node {
            node = &children.get(children.partition_point(|child| before(&child.last)))?.node;
        }
        let at = node.entries().partition_point(|entry| before(&entry.0));
        (at < node.entries().len()).then_some((node, at))
    }

    /// The first entry whose key is not `before`.
    pub fn first(&self, before: impl Fn(&K) -> bool) -> Option<&(K, V)> {
        self.locate(before).map(|(leaf, at)| &leaf.entries()[at])
    }

    pub fn last_key(&self) -> Option<&K> {
        self.root.as_deref()?.last_key()
    }

    /// Whether one is a copy of the other, and neither has changed since.
    pub fn is_same(&self, other: &Self) -> bool {
        self.root.as_ref().map(Arc::as_ptr) == other.root.as_ref().map(Arc::as_ptr)
    }

    pub fn get(&self, key: &K) -> Option<&V> {
        self.first(|other| other < key).filter(|entry| entry.0 == *key).map(|entry| &entry.1)
    }

    pub fn iter(&self) -> impl Iterator<Item = &(K, V)> {
        self.iter_from(|_| false)
    }

    /// The entries from the first whose key is not `before`, in order.
    pub fn iter_from(&self, before: impl Fn(&K) -> bool) -> impl Iterator<Item = &(K, V)> {
        let first = self.locate(before).map(|(leaf, at)| &leaf.entries()[at..]);
        std::iter::successors(first, |entries| {
            let last = &entries.last()?.0;
            self.locate(|key| key <= last).map(|(leaf, _)| leaf.entries())
        })
        .flatten()
    }

    /// The first key by which the weights, none of them negative, come to more than some sum.
    pub fn key_past(&self, mut sum: i64) -> Option<&K> {
        let mut node = self.root.as_deref()?;
        let mut is_past = |weight: i64| {
            sum < weight || {
                sum -= weight;
                false
            }
        };
        while let Node::Inner(children) = node {
            node = &children.iter().find(|child| is_past(child.weight))?.node;
        }
        node.entries().iter().find(|entry| is_past(entry.1.weight())).map(|entry| &entry.0)
    }

    /// The sum of the weights of the keys below one.
    pub fn weight_before(&self, key: &K) -> i64 {
        let (mut sum, mut next) = (0, self.root.as_deref());
        while let Some(Node::Inner(children)) = next {
            let at = children.partition_point(|child| child.last < *key);
            sum += children[..at].iter().map(|child| child.weight).sum::<i64>();
            next = children.get(at).map(|child| &*child.node);
        }
        let entries = next.map_or(&[][..], Node::entries).iter();
        sum + entries.take_while(|entry| entry.0 < *key).map(|entry| entry.1.weight()).sum::<i64>()
    }
}

impl<K: Ord + Clone> SharedMap<K, i64> {
    /// Adds to a key's weight. A weight of zero is no entry.
    pub fn add(&mut self, key: K, weight: i64) {
        self.update(key, |old| Some(old.unwrap_or(0).wrapping_add(weight)).filter(|sum| *sum != 0));
    }
}

/// A place in a [`SharedMap`].
#[derive(Clone)]
pub(crate) struct MapCursor<K, V> {
    map: SharedMap<K, V>,
    leaf: Option<Arc<Node<K, V>>>,
    at: usize,
    /// No key from this one on is before the current entry.
    floor: Option<K>,
}

impl<K: Ord + Clone, V: Weighted> MapCursor<K, V> {
    pub fn new(map: SharedMap<K, V>) -> Self {
        Self { map, leaf: None, at: 0, floor: None }
    }

    pub fn map(&self) -> &SharedMap<K, V> {
        &self.map
    }

    #[inline]
    pub fn current(&self) -> Option<&(K, V)> {
        self.leaf.as_ref()?.entries().get(self.at)
    }

    /// Moves to the first entry whose key is at least this. That is cheap if it is the current one.
    #[inline]
    pub fn seek(&mut self, key: &K) {
        if self.floor.as_ref().is_some_and(|floor| floor <= key) {
            let Some(leaf) = &self.leaf else { return };
            let rest = &leaf.entries()[self.at..];
            if *key <= rest[0].0 {
                return;
            }
            if *key <= rest[rest.len() - 1].0 {
                self.at += rest.partition_point(|entry| entry.0 < *key);
                self.floor = Some(key.clone());
                return;
            }
        }
        self.floor = Some(key.clone());
        (self.leaf, self.at) = Self::place(self.map.locate(|other| other < key));
    }

    /// Moves to the next entry.
    pub fn advance(&mut self) {
        let Some(leaf) = self.leaf.take() else { return };
        (self.leaf, self.at) = if self.at + 1 < leaf.entries().len() {
            (Some(leaf), self.at + 1)
        } else {
            Self::place(self.map.locate(|key| *key <= leaf.entries()[self.at].0))
        };
        self.floor = self.current().map(|entry| entry.0.clone());
    }

    fn place(found: Option<(&Arc<Node<K, V>>, usize)>) -> (Option<Arc<Node<K, V>>>, usize) {
        found.map_or((None, 0), |(leaf, at)| (Some(leaf.clone()), at))
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use super::*;

    #[test]
    fn every_copy_keeps_agreeing_with_a_plain_map() {
        let mut random = fastrand::Rng::with_seed(1);
        let (mut map, mut plain, mut copies) = (SharedMap::default(), BTreeMap::new(), Vec::new());
        for step in 0..20_000 {
            let key = if step % 8 == 0 { 3000 + step / 50 } else { random.u32(..3000) };
            let value = (random.u32(..20_000) > step).then(|| random.i64(-5..5));
            map.update(key, |_| value);
            match value {
                Some(value) => plain.insert(key, value),
                None => plain.remove(&key),
            };
            if step % 1000 == 0 {
                copies.push((map.clone(), plain.clone()));
            }
        }
        for (map, plain) in copies {
            assert_eq!(map.len(), plain.len());
            assert!(map.iter().copied().eq(plain.clone()));
            assert!(SharedMap::from_sorted(plain.clone().into_iter()).iter().eq(map.iter()));
            let mut cursor = MapCursor::new(map.clone());
            for round in 0..200 {
                let key = round * 17 + random.u32(..40);
                assert_eq!(map.weight_before(&key), plain.range(..key).map(|e| e.1).sum::<i64>());
                cursor.seek(&key);
                for (key, value) in plain.range(key..).take(random.usize(..4)) {
                    assert_eq!(cursor.current(), Some(&(*key, *value)));
                    cursor.advance();
                }
            }
        }
    }
}
