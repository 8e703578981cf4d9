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

/// Fewer keys are quicker to add one by one.
const SHORTEST_RUN: usize = 4;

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

/// The place of an entry in a leaf, and that of the leaf in its parent.
struct Found<'a, K, V> {
    leaf: &'a Arc<Node<K, V>>,
    at: usize,
    parent: Option<(&'a Arc<Node<K, V>>, usize)>,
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

    fn child(&self, at: usize) -> Option<&Arc<Self>> {
        let Self::Inner(children) = self else { return None };
        children.get(at).map(|child| &child.node)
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

    /// Puts right the nodes on the way to a key, after its leaf has filled up or has lost its last entry. Returns
    /// the upper part if it has become too large itself.
    fn repair(&mut self, key: &K) -> Option<Arc<Self>> {
        // Ids mostly ascend, so a node is split after the new entry if that leaves it over half full.
        let kept = |at: usize| (at + 1).clamp(CAPACITY / 2, CAPACITY);
        let upper = match self {
            Self::Leaf(entries) if entries.is_full() => {
                let at = entries.partition_point(|entry| entry.0 < *key);
                Self::Leaf(entries.drain(kept(at)..).collect())
            }
            Self::Leaf(_) => return None,
            Self::Inner(children) => {
                let at = child_for(children, key);
                let child = &mut children[at];
                let upper = Arc::make_mut(&mut child.node).repair(key);
                match child.node.last_key() {
                    Some(last) => child.last.clone_from(last),
                    None => drop(children.remove(at)),
                }
                let upper = upper?.as_child()?;
                children[at].weight -= upper.weight;
                children.insert(at + 1, upper);
                if !children.is_full() {
                    return None;
                }
                Self::Inner(children.drain(kept(at + 1)..).collect())
            }
        };
        Some(Arc::new(upper))
    }
}

impl<K: Ord + Copy> Node<K, i64> {
    /// Replaces a leaf's entries. If it is shared, the old ones are not copied first.
    #[inline]
    fn refill(self: &mut Arc<Self>, new: &[(K, i64)]) {
        if Arc::strong_count(self) > 1 {
            *self = Arc::new(Self::Leaf(Items::new()));
        }
        if let Self::Leaf(entries) = Arc::make_mut(self) {
            entries.clear();
            let copied = entries.try_extend_from_slice(new);
            debug_assert!(copied.is_ok());
        }
    }

    /// Adds to the weights of some keys below it. Returns the nodes that must follow it, if it has become too large.
    fn add_sorted(
        self: &mut Arc<Self>,
        mut run: &[(K, i64)],
        (merged, len): (&mut Vec<(K, i64)>, &mut usize),
    ) -> Vec<Child<K, i64>> {
        if let Self::Leaf(entries) = &**self {
            merge(entries, run, merged);
            *len = *len + merged.len() - entries.len();
            let mut parts = merged.chunks(even_size(merged.len()));
            let first = parts.next().unwrap_or_default();
            self.refill(first);
            let leaves = parts.map(|part| {
                let mut leaf = Arc::new(Self::Leaf(Items::new()));
                leaf.refill(part);
                leaf
            });
            return leaves.filter_map(Self::as_child).collect();
        }
        let Self::Inner(children) = Arc::make_mut(self) else { return Vec::new() };
        let (mut at, mut added) = (0, Vec::new());
        while let Some((key, _)) = run.first() {
            at += child_for(&children[at..], key);
            let (is_last, child) = (at + 1 == children.len(), &mut children[at]);
            let own;
            (own, run) = run.split_at(match is_last {
                true => run.len(),
                false => run.iter().take_while(|entry| entry.0 <= child.last).count(),
            });
            let upper = child.node.add_sorted(own, (merged, len));
            child.weight += own.iter().map(|entry| entry.1).sum::<i64>();
            child.weight -= upper.iter().map(|other| other.weight).sum::<i64>();
            added.extend(upper);
            match child.node.last_key() {
                Some(last) => (child.last, at) = (*last, at + 1),
                None => drop(children.remove(at)),
            }
        }
        if added.is_empty() {
            return added;
        }
        added.extend(children.drain(..));
        added.sort_by_key(|child| child.last);
        let (size, mut all) = (even_size(added.len()), added.into_iter());
        children.extend(all.by_ref().take(size));
        level(all, size, Self::Inner)
    }
}

/// Replaces `merged` with the sums of two sorted lists of weights, but for those that are zero.
#[inline]
fn merge<K: Ord + Copy>(mut old: &[(K, i64)], run: &[(K, i64)], merged: &mut Vec<(K, i64)>) {
    merged.clear();
    for (at, (key, weight)) in run.iter().enumerate() {
        if old.is_empty() {
            return merged.extend_from_slice(&run[at..]);
        }
        let before;
        (before, old) = old.split_at(place_among(old, |entry| entry.0 < *key));
        merged.extend_from_slice(before);
        let mut sum = *weight;
        if let Some((same, rest)) = old.split_first().filter(|(first, _)| first.0 == *key) {
            (sum, old) = (sum + same.1, rest);
        }
        if sum != 0 {
            merged.push((*key, sum));
        }
    }
    merged.extend_from_slice(old);
}

/// The size of the fewest nodes among which so many items can be shared evenly.
fn even_size(items: usize) -> usize {
    items.div_ceil(items.div_ceil(CAPACITY).max(1)).max(1)
}

/// Nodes of some size for some items in ascending order.
fn level<T, K: Ord + Clone, V: Weighted>(
    items: impl Iterator<Item = T>,
    size: usize,
    node: fn(Items<T>) -> Node<K, V>,
) -> Vec<Child<K, V>> {
    let (mut items, mut nodes) = (items.peekable(), Vec::new());
    while items.peek().is_some() {
        nodes.extend(Arc::new(node(items.by_ref().take(size).collect())).as_child());
    }
    nodes
}

/// The root over the nodes of one level.
fn root_over<K: Ord + Clone, V: Weighted>(mut nodes: Vec<Child<K, V>>) -> Option<Arc<Node<K, V>>> {
    while nodes.len() > 1 {
        let size = even_size(nodes.len());
        nodes = level(nodes.into_iter(), size, Node::Inner);
    }
    nodes.pop().map(|child| child.node)
}

/// The child that has a key, or should get it.
#[inline]
fn child_for<K: Ord, V>(children: &[Child<K, V>], key: &K) -> usize {
    place_among(&children[..children.len() - 1], |child| child.last < *key)
}

/// The number of items that are `before`. That is often all, since ids mostly ascend.
#[inline(always)]
fn place_among<T>(items: &[T], before: impl Fn(&T) -> bool) -> usize {
    match items.split_last() {
        Some((last, others)) if !before(last) => others.partition_point(before),
        _ => items.len(),
    }
}

impl<K: Ord + Clone, V: Weighted> SharedMap<K, V> {
    /// The map of some entries in ascending order.
    pub fn from_sorted(entries: impl Iterator<Item = (K, V)>) -> Self {
        let mut len = 0;
        let root = root_over(level(entries.inspect(|_| len += 1), CAPACITY, Node::Leaf));
        Self { root, len }
    }

    pub fn len(&self) -> usize {
        self.len
    }

    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    /// Replaces a key's value, or its lack of one, by one that weighs so much more.
    #[inline]
    fn update(&mut self, key: &K, added: i64, change: impl FnOnce(Option<&V>) -> Option<V>) {
        let root = self.root.get_or_insert_with(|| Arc::new(Node::Leaf(Items::new())));
        let mut node = Arc::make_mut(root);
        let entries = loop {
            let child = match node {
                Node::Leaf(entries) => break entries,
                Node::Inner(children) => {
                    let at = child_for(children, key);
                    if at + 1 == children.len() && children[at].last < *key {
                        children[at].last.clone_from(key);
                    }
                    &mut children[at]
                }
            };
            child.weight += added;
            node = Arc::make_mut(&mut child.node);
        };
        let at = place_among(entries, |entry| entry.0 < *key);
        let old = entries.get_mut(at).filter(|entry| entry.0 == *key).map(|entry| &mut entry.1);
        let is_sound = match (change(old.as_deref()), old) {
            (Some(new), Some(old)) => return *old = new,
            (Some(new), None) => {
                self.len += 1;
                if at == entries.len() {
                    entries.push((key.clone(), new));
                } else {
                    entries.insert(at, (key.clone(), new));
                }
                !entries.is_full()
            }
            (None, old) => {
                if old.is_some() {
                    entries.remove(at);
                    self.len -= 1;
                }
                at < entries.len()
            }
        };
        if !is_sound {
            self.repair(key);
        }
    }

    #[inline(never)]
    fn repair(&mut self, key: &K) {
        let Some(mut root) = self.root.take().filter(|_| self.len > 0) else { return };
        if let Some(upper) = Arc::make_mut(&mut root).repair(key) {
            let halves = [root, upper].into_iter().filter_map(Node::as_child);
            root = Arc::new(Node::Inner(halves.collect()));
        }
        self.root = Some(root);
    }

    pub fn insert(&mut self, key: K, value: V) {
        let mut replaced = 0;
        self.update(&key, value.weight(), |old| {
            replaced = old.map_or(0, V::weight);
            Some(value)
        });
        if replaced != 0 {
            self.update(&key, -replaced, |new| new.cloned());
        }
    }

    pub fn remove(&mut self, key: &K) -> Option<V> {
        let old = self.get(key)?.clone();
        self.update(key, -old.weight(), |_| None);
        Some(old)
    }

    /// Where the first key that is not `before` is.
    #[inline]
    fn locate(&self, before: impl Fn(&K) -> bool) -> Option<Found<'_, K, V>> {
        let (mut leaf, mut parent) = (self.root.as_ref()?, None);
        while let Node::Inner(children) = &**leaf {
            let at = place_among(children, |child| before(&child.last));
            (parent, leaf) = (Some((leaf, at)), &children.get(at)?.node);
        }
        let at = leaf.entries().partition_point(|entry| before(&entry.0));
        (at < leaf.entries().len()).then_some(Found { leaf, at, parent })
    }

    /// The first entry whose key is not `before`.
    pub fn first(&self, before: impl Fn(&K) -> bool) -> Option<&(K, V)> {
        self.locate(before).map(|found| &found.leaf.entries()[found.at])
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
    pub fn iter_from<'a>(
        &'a self,
        before: impl Fn(&K) -> bool,
    ) -> impl Iterator<Item = &'a (K, V)> {
        let next = |Found { leaf, parent, .. }: &Found<'a, K, V>| match parent
            .and_then(|(parent, at)| Some((parent, at + 1, parent.child(at + 1)?)))
        {
            Some((parent, at, leaf)) => Some(Found { leaf, at: 0, parent: Some((parent, at)) }),
            None => self.locate(|key| Some(key) <= leaf.last_key()),
        };
        let leaves = std::iter::successors(self.locate(before), next);
        leaves.flat_map(|found| &found.leaf.entries()[found.at..])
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

impl<K: Ord + Copy> SharedMap<K, i64> {
    /// The keys whose weights differ in another map. The nodes that the two share are not looked into.
    pub fn differences(&self, other: &Self) -> Vec<K> {
        let mut sides = [self, other].map(|map| Vec::from_iter(map.root.as_deref()));
        loop {
            let [a, b] = sides.each_ref().map(|nodes| {
                foldhash::HashSet::from_iter(nodes.iter().map(|node| std::ptr::from_ref(*node)))
            });
            let mut has_descended = false;
            for (nodes, others) in sides.iter_mut().zip([b, a]) {
                for node in std::mem::take(nodes) {
                    match node {
                        _ if others.contains(&std::ptr::from_ref(node)) => {}
                        Node::Leaf(_) => nodes.push(node),
                        Node::Inner(children) => {
                            nodes.extend(children.iter().map(|child| &*child.node));
                            has_descended = true;
                        }
                    }
                }
            }
            if !has_descended {
                break;
            }
        }
        let mut entries = Vec::from_iter(sides.iter().flatten().flat_map(|leaf| leaf.entries()));
        entries.sort();
        let lone = entries.chunk_by(|a, b| a == b).filter(|same| same.len() == 1);
        lone.map(|same| same[0].0).collect()
    }

    /// Adds to a key's weight. A weight of zero is no entry.
    pub fn add(&mut self, key: K, weight: i64) {
        let sum = |old: Option<&i64>| old.map_or(weight, |old| old.wrapping_add(weight));
        self.update(&key, weight, |old| Some(sum(old)).filter(|sum| *sum != 0));
    }

    /// The same for some distinct keys that ascend, with weights other than zero. It visits no node twice.
    pub fn add_sorted(&mut self, run: &[(K, i64)]) {
        if run.len() < SHORTEST_RUN {
            return run.iter().for_each(|(key, weight)| self.add(*key, *weight));
        }
        let mut root = self.root.take().unwrap_or_else(|| Arc::new(Node::Leaf(Items::new())));
        let upper = root.add_sorted(run, (&mut Vec::new(), &mut self.len));
        self.root = root_over(root.as_child().into_iter().chain(upper).collect());
    }
}

/// A place in a [`SharedMap`].
#[derive(Clone)]
pub(crate) struct MapCursor<K, V> {
    map: SharedMap<K, V>,
    leaf: Option<Arc<Node<K, V>>>,
    at: usize,
    /// The leaf's parent and its place there, if the leaf was reached from the one before.
    parent: Option<(Arc<Node<K, V>>, usize)>,
    /// No key from this one on is before the current entry. After a step, that is the entry's own.
    floor: Option<K>,
}

impl<K: Ord + Clone, V: Weighted> MapCursor<K, V> {
    pub fn new(map: SharedMap<K, V>) -> Self {
        Self { map, leaf: None, at: 0, parent: None, floor: None }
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
        let floor = self.floor.as_ref().or(self.current().map(|entry| &entry.0));
        if floor.is_some_and(|floor| floor <= key) {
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
        let found = self.map.locate(|other| other < key);
        (self.leaf, self.at) =
            found.map_or((None, 0), |found| (Some(found.leaf.clone()), found.at));
        self.parent = None;
    }

    /// Moves to the next entry.
    #[inline]
    pub fn advance(&mut self) {
        let Some(leaf) = &self.leaf else { return };
        (self.at, self.floor) = (self.at + 1, None);
        if self.at == leaf.entries().len() {
            self.next_leaf();
        }
    }

    fn next_leaf(&mut self) {
        let Some(passed) = self.leaf.take() else { return };
        self.at = 0;
        if let Some((parent, at)) = &mut self.parent {
            *at += 1;
            self.leaf = parent.child(*at).cloned();
        }
        if self.leaf.is_none()
            && let Some(found) = self.map.locate(|key| Some(key) <= passed.last_key())
        {
            self.leaf = Some(found.leaf.clone());
            self.parent = found.parent.map(|(parent, at)| (parent.clone(), at));
        }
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
            match value {
                Some(value @ 1..) => map.insert(key, value),
                Some(value) => map.add(key, value - map.get(&key).unwrap_or(&0)),
                None => assert_eq!(map.remove(&key), plain.get(&key).copied()),
            }
            match value.filter(|value| *value != 0) {
                Some(value) => plain.insert(key, value),
                None => plain.remove(&key),
            };
            if step % 100 == 0 {
                // Some runs are dense and some sparse, and some remove all that they meet.
                let (first, stride) = (random.u32(..3500), random.usize(1..20));
                let (keys, removes) = ((first..).step_by(stride), random.bool());
                let mut run = Vec::new();
                for key in keys.take(random.usize(..400)) {
                    let old = plain.remove(&key).unwrap_or(0);
                    let new = if removes { 0 } else { random.i64(-2..3) };
                    plain.extend((new != 0).then_some((key, new)));
                    run.extend((new != old).then_some((key, new - old)));
                }
                map.add_sorted(&run);
            }
            if step % 1000 == 0 {
                copies.push((map.clone(), plain.clone()));
            }
        }
        map.add_sorted(&Vec::from_iter(plain.iter().map(|(key, weight)| (*key, -weight))));
        copies.push((map, BTreeMap::new()));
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
