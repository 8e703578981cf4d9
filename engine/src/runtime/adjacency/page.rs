//! One page of an adjacency: the rows of a range of keys, in 1,024 buckets.
//!
//! Where most ids have rows, a bucket is one key. Where few do, it is as many as have about one row
//! between them, and the rows keep their keys. So a page's size follows its rows and not the graph.

use triskel_storage::{Id, IdRange};

const BUCKET_BITS: u32 = 10;
const BUCKETS: usize = 1 << BUCKET_BITS;
/// This many ids can be read from the start of any list, whatever its length.
pub(crate) const PADDING: usize = 4;
/// So many keys are compared at once, with no branch.
const ABREAST: usize = 8;

/// How keys are dealt into pages: a bucket has two to the power of this many.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Grain(pub u32);

impl Grain {
    /// A finer grain saves less than comparing keys costs.
    const FINEST_SHARED: u32 = 3;
    /// A key's place in its page, and the one after it, must fit an `i32`.
    const COARSEST: u32 = 30 - BUCKET_BITS;

    /// The grain for so many rows whose keys lie among so many ids.
    pub fn new(rows: u64, ids: u64) -> Self {
        match (ids / rows.max(1)).max(1).ilog2() {
            ..Self::FINEST_SHARED => Self(0),
            bits => Self(bits.min(Self::COARSEST)),
        }
    }

    /// How many keys a page has.
    #[inline(always)]
    pub fn span(self) -> u64 {
        1 << (self.0 + BUCKET_BITS)
    }

    /// The number of a key's page within its class.
    #[inline(always)]
    pub fn page(self, key: Id) -> usize {
        (key.payload() >> (self.0 + BUCKET_BITS)) as usize
    }

    /// The keys of a key's page.
    #[inline]
    pub fn around(self, key: Id) -> IdRange {
        let low = self.span() - 1;
        IdRange { first: Id::from_bits(key.bits() & !low), last: Id::from_bits(key.bits() | low) }
    }

    #[inline(always)]
    fn bucket(self, key: Id) -> usize {
        (key.bits() >> self.0) as usize % BUCKETS
    }

    #[inline(always)]
    fn place(self, key: Id) -> i32 {
        (key.bits() & (self.span() - 1)) as i32
    }

    /// The size of a page with so many rows, of which so many keep their ids.
    pub fn bytes(self, rows: usize, ids: usize) -> usize {
        4 * BUCKETS + 8 * ids + if self.0 == 0 { 0 } else { 4 * rows }
    }
}

pub(super) struct Page {
    /// Where the rows of each bucket start, and where the last ends.
    starts: Box<[u32; BUCKETS + 1]>,
    /// The place of each row's key in the page, unless a bucket is one key.
    places: Box<[i32]>,
    ids: Box<[Id]>,
    /// Whether some list holds an id twice.
    pub has_repeats: bool,
}

impl Page {
    /// A page of rows with ascending keys. Either each has an id, or none has.
    pub fn new(grain: Grain, keys: &[Id], ids: &[Id], has_repeats: bool) -> Self {
        let mut starts = Box::new([0; BUCKETS + 1]);
        keys.iter().for_each(|key| starts[grain.bucket(*key) + 1] += 1);
        let mut end = 0;
        for start in starts.iter_mut() {
            end += *start;
            *start = end;
        }
        let places = match grain.0 {
            0 => Box::default(),
            _ => keys.iter().map(|key| grain.place(*key)).chain([i32::MAX; ABREAST]).collect(),
        };
        Self { starts, places, ids: [ids, &[Id::NULL; PADDING]].concat().into(), has_repeats }
    }

    /// The first row of a key's bucket.
    #[inline(always)]
    pub fn start(&self, grain: Grain, key: Id) -> usize {
        self.starts[grain.bucket(key)] as usize
    }

    /// Something of a row, to bring it into the processor's cache.
    #[inline(always)]
    pub fn glance(&self, row: usize) -> u64 {
        self.ids.get(row).map_or(0, |id| id.bits())
            ^ self.places.get(row).map_or(0, |at| *at as u64)
    }

    /// How many rows one of the page's keys has, and the ids from the first of those on.
    #[inline(always)]
    pub fn padded(&self, grain: Grain, key: Id) -> (usize, &[Id]) {
        let bucket = grain.bucket(key);
        let (mut start, mut end) = (self.starts[bucket] as usize, self.starts[bucket + 1] as usize);
        if grain.0 > 0 {
            let (before, through) = self.ranks(start, end, grain.place(key));
            (start, end) = (start + before, start + through);
        }
        (end - start, self.ids.get(start..).unwrap_or_default())
    }

    /// How many rows of a bucket are before a place, and how many are not after it.
    #[inline(always)]
    fn ranks(&self, start: usize, end: usize, place: i32) -> (usize, usize) {
        #[inline(never)]
        fn by_bisection(all: &[i32], place: i32) -> (usize, usize) {
            (all.partition_point(|at| *at < place), all.partition_point(|at| *at <= place))
        }
        match self.places[start..].first_chunk::<ABREAST>() {
            // Whatever follows the bucket is greater, so it counts for neither.
            Some(few) if end - start <= ABREAST => {
                let count = |bound: i32| few.iter().map(|at| u32::from(*at < bound)).sum::<u32>();
                (count(place) as usize, count(place + 1) as usize)
            }
            _ => by_bisection(&self.places[start..end], place),
        }
    }
}

#[cfg(test)]
mod tests {
    use triskel_storage::Class;

    use super::*;

    #[test]
    fn a_bucket_has_one_key_or_else_about_one_row() {
        let sizes = [(0, 0), (900, 100), (100, 799), (100, 800), (100, 99_000), (0, 1 << 56)];
        assert_eq!(sizes.map(|(rows, ids)| Grain::new(rows, ids).0), [0, 0, 0, 3, 9, 20]);
    }

    #[test]
    fn each_key_finds_its_own_rows_at_every_grain() {
        let mut random = fastrand::Rng::with_seed(1);
        for (grain, rows) in (0..=Grain::COARSEST).map(Grain).zip([0, 5, 900, 4000].repeat(9)) {
            let IdRange { first, last } = grain.around(Id::new(Class::Edge, 3 * grain.span() + 1));
            let mut key = || {
                let among = [3, 40, grain.span()][random.usize(..3)];
                Id::from_bits(match random.bool() {
                    true => first.bits() + random.u64(..among),
                    false => last.bits() - random.u64(..among),
                })
            };
            let mut keys = Vec::from_iter((0..rows).map(|_| key()));
            keys.sort_unstable();
            let ids = Vec::from_iter((0..rows).map(|row| Id::new(Class::Iri, row)));
            let [listed, counted] = [&ids[..], &[]].map(|ids| Page::new(grain, &keys, ids, false));
            for sought in (0..500).map(|_| key()).chain(keys.iter().copied()) {
                let own = keys.partition_point(|key| *key < sought)
                    ..keys.partition_point(|key| *key <= sought);
                let (length, onward) = listed.padded(grain, sought);
                assert_eq!(onward[..length], ids[own.clone()], "{grain:?}");
                assert!(onward.len() >= PADDING);
                assert_eq!((grain.page(sought), counted.padded(grain, sought).0), (3, own.len()));
            }
        }
    }
}
