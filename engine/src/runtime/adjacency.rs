//! Parts of an index, unpacked into arrays so that following an edge is an array look-up.
//!
//! A *page* holds the neighbours of 1,024 consecutive ids. It is unpacked once the seeks into it
//! have cost about as much as unpacking does. So a point query unpacks nothing, a large join reads
//! each index once, and neither depends on an estimate. Pages belong to one query, whose steps and
//! threads share them.

use std::hint::black_box;
use std::sync::atomic::{AtomicU32, Ordering};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use triskel_storage::{Class, Cursor, Id, IdRange, Index};

use super::{Charge, Context};
use crate::error::Result;
use crate::logical::Ranges;

const PAGE: usize = 1024;
/// The classes that are numbered densely and can have neighbours.
const CLASSES: [Class; 3] = [Class::Iri, Class::Anonymous, Class::Edge];
/// This many ids can be read from the start of any list, whatever its length.
pub(crate) const PADDING: usize = 4;

// Rough costs, in nanoseconds.
const NEAR_SEEK: u32 = 80;
const FAR_SEEK: u32 = 300;
const EMPTY_PAGE: u32 = 1500;
const ROW: u64 = 2;
/// A page with more rows than this is left in the index.
const MOST_ROWS: u64 = 1 << 24;

/// What a key has in a page.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Content {
    /// Only the number of its rows.
    Count,
    /// The ids that follow it in the index, in order, once for each index that has them.
    List,
}

/// The rows that are unpacked: those that start with some constants. The next column is the key.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Shape {
    pub indexes: Vec<Index>,
    pub constants: Vec<Id>,
    pub content: Content,
    /// What the column after the key is held to. A count knows nothing of it.
    pub ranges: Option<Ranges>,
}

struct Page {
    /// Where the list of each key starts, and where the last ends.
    starts: Box<[u32; PAGE + 1]>,
    ids: Vec<Id>,
    /// Whether some list holds an id twice.
    has_repeats: bool,
}

#[derive(Default)]
struct Entry {
    /// Nothing if the page is too large to unpack.
    page: OnceLock<Option<Page>>,
    /// What seeks have cost so far, and what unpacking would, once that is known.
    spent: AtomicU32,
    price: AtomicU32,
}

struct Table {
    shape: Shape,
    entries: [OnceLock<Box<[Entry]>>; CLASSES.len()],
    charge: Mutex<Charge>,
}

/// The tables of one query on one snapshot.
#[derive(Clone, Default)]
pub(crate) struct Tables(Arc<Mutex<Vec<Arc<Table>>>>);

impl Tables {
    fn of(&self, shape: &Shape, cx: &Context) -> Arc<Table> {
        let mut tables = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let at = tables.iter().position(|table| table.shape == *shape).unwrap_or(tables.len());
        if at == tables.len() {
            let charge = Mutex::new(cx.budget.charge());
            tables.push(Arc::new(Table {
                shape: shape.clone(),
                entries: Default::default(),
                charge,
            }));
        }
        tables[at].clone()
    }
}

impl Table {
    /// Charges some bytes, unless that would take from what the query may need for itself.
    fn afford(&self, bytes: usize, cx: &Context) -> bool {
        cx.budget.can_spare(bytes)
            && self.charge.lock().unwrap_or_else(PoisonError::into_inner).add(bytes).is_ok()
    }
}

/// The class of an id, as a place in [`CLASSES`] if it is one of those, and its page.
#[inline(always)]
fn locate(key: Id) -> (usize, usize) {
    (
        ((key.bits() >> 56) as usize).wrapping_sub(Class::Iri as usize),
        (key.payload() / PAGE as u64) as usize,
    )
}

/// One step's way to a table.
pub(crate) struct Adjacency {
    shape: Shape,
    /// The keys that it has been told of. The first few are not worth a table.
    expected: u64,
    table: Option<Arc<Table>>,
    cursors: Vec<Cursor>,
    buffers: [Vec<Id>; 2],
}

/// Looks keys up.
#[derive(Clone, Copy)]
pub(crate) struct Pages<'a> {
    entries: [&'a [Entry]; CLASSES.len()],
}

impl<'a> Pages<'a> {
    #[inline(always)]
    fn page(&self, key: Id) -> Option<&'a Page> {
        let (class, number) = locate(key);
        self.entries.get(class)?.get(number)?.page.get()?.as_ref()
    }

    /// Whether a key's list may hold an id twice.
    #[inline]
    pub fn may_repeat(&self, key: Id) -> bool {
        self.page(key).is_none_or(|page| page.has_repeats)
    }

    /// The length of a key's list, and the ids from its start on, if its page is unpacked.
    #[inline(always)]
    pub fn padded(&self, key: Id) -> Option<(usize, &'a [Id])> {
        let page = self.page(key)?;
        let at = key.bits() as usize % PAGE;
        let (start, end) = (page.starts[at] as usize, page.starts[at + 1] as usize);
        Some((end - start, page.ids.get(start..).unwrap_or_default()))
    }

    #[inline(always)]
    pub fn list(&self, key: Id) -> Option<&'a [Id]> {
        self.padded(key).and_then(|(length, ids)| ids.get(..length))
    }

    /// Prepares to look up some keys. In no order, each is two waits for memory, which overlap here.
    pub fn prefetch(&self, keys: &[Id]) {
        let far = |pair: &[Id]| {
            pair[0].bits().abs_diff(pair[1].bits()) > 256 && self.page(pair[1]).is_some()
        };
        if keys.windows(2).take(32).filter(|pair| far(pair)).count() > 2 {
            let lists = keys.iter().filter_map(|key| self.padded(*key));
            black_box(lists.clone().fold(0, |all, (length, _)| all ^ length));
            black_box(lists.filter_map(|(_, ids)| ids.first()).fold(0, |all, id| all ^ id.bits()));
        }
    }
}

impl Adjacency {
    pub fn new(shape: Shape) -> Self {
        Self { shape, expected: 0, table: None, cursors: Vec::new(), buffers: Default::default() }
    }

    #[inline]
    pub fn pages(&self) -> Pages<'_> {
        let of = |class: usize| self.table.as_ref()?.entries[class].get().map(|entries| &**entries);
        Pages { entries: std::array::from_fn(|class| of(class).unwrap_or_default()) }
    }

    /// Learns that some keys are about to be looked up, each with so many seeks if its page is not
    /// unpacked, and unpacks the pages for which that pays.
    pub fn expect(&mut self, keys: &[Id], seeks: u32, cx: &mut Context) -> Result<()> {
        self.expected += keys.len() as u64 * u64::from(seeks);
        if self.expected < 64 && !cx.is_eager {
            return Ok(());
        }
        let table = self.table.get_or_insert_with(|| cx.adjacencies.of(&self.shape, cx)).clone();
        for run in keys.chunk_by(|a, b| a.bits() / PAGE as u64 == b.bits() / PAGE as u64) {
            let (class, number) = locate(run[0]);
            let Some(entry) = self.entries(&table, class, cx).get(number) else { continue };
            if entry.page.get().is_some() {
                continue;
            }
            // Only the first seek into a page has to wait for memory.
            let near = (run.len() as u32).saturating_mul(seeks) - 1;
            let cost = FAR_SEEK + NEAR_SEEK * near.min(1 << 19);
            let spent = entry.spent.fetch_add(cost, Ordering::Relaxed).saturating_add(cost);
            let spent = if cx.is_eager { u32::MAX } else { spent };
            if spent < entry.price.load(Ordering::Relaxed).max(EMPTY_PAGE) {
                continue;
            }
            let first = Id::new(CLASSES[class], (number * PAGE) as u64);
            let range = IdRange { first, last: Id::from_bits(first.bits() + PAGE as u64 - 1) };
            let rows = self.count(range, cx)?;
            let price = EMPTY_PAGE + (ROW * rows.min(MOST_ROWS)) as u32;
            entry.price.store(price, Ordering::Relaxed);
            if spent >= price {
                let ids = if self.shape.content == Content::Count { 0 } else { rows as usize };
                let mut failure = Ok(());
                entry.page.get_or_init(|| {
                    let fits = rows < MOST_ROWS && table.afford(4 * PAGE + 8 * ids, cx);
                    fits.then(|| self.unpack(range).map_err(|error| failure = Err(error)).ok())?
                });
                failure?;
                cx.watch.check()?;
            }
        }
        Ok(())
    }

    /// The entries for a class, or none while making them would cost more than the seeks have.
    fn entries<'a>(&self, table: &'a Table, class: usize, cx: &Context) -> &'a [Entry] {
        let Some(entries) = table.entries.get(class) else { return &[] };
        entries.get().map(|entries| &**entries).unwrap_or_else(|| {
            let pages = cx.snapshot.population(CLASSES[class]).unwrap_or(0).div_ceil(PAGE as u64);
            if pages > 16 * self.expected {
                return &[];
            }
            entries.get_or_init(|| {
                let fits = table.afford(pages as usize * size_of::<Entry>(), cx);
                (0..if fits { pages } else { 0 }).map(|_| Entry::default()).collect()
            })
        })
    }

    fn count(&mut self, keys: IdRange, cx: &Context) -> Result<u64> {
        if self.cursors.is_empty() {
            self.cursors.extend(self.shape.indexes.iter().map(|index| cx.snapshot.cursor(*index)));
        }
        let mut rows = 0;
        for cursor in &mut self.cursors {
            cursor.select_range(&self.shape.constants, keys)?;
            rows += cursor.count()?;
        }
        Ok(rows)
    }

    fn unpack(&mut self, keys: IdRange) -> Result<Page> {
        let mut page = self.read(0, keys)?;
        for other in 1..self.cursors.len() {
            page = merged(&page, &self.read(other, keys)?, self.shape.content);
        }
        page.ids.extend([Id::NULL; PADDING]);
        Ok(page)
    }

    /// The page of one index.
    fn read(&mut self, cursor: usize, range: IdRange) -> Result<Page> {
        let Shape { constants, content, ranges, .. } = &self.shape;
        let (cursor, column) = (&mut self.cursors[cursor], constants.len());
        let mut page =
            Page { starts: Box::new([0; PAGE + 1]), ids: Vec::new(), has_repeats: false };
        let ends = &mut page.starts[1..];
        let place = |key: Id| key.bits() as usize % PAGE;
        self.buffers.iter_mut().for_each(Vec::clear);
        cursor.select_range(constants, range)?;
        if *content == Content::Count {
            cursor.read(&[column], &mut self.buffers, usize::MAX)?;
            (1..).zip(&self.buffers[0]).for_each(|(end, key)| ends[place(*key)] = end);
        } else {
            cursor.read(&[column, column + 1], &mut self.buffers, usize::MAX)?;
            let [keys, ids] = &mut self.buffers;
            let (mut kept, mut last) = (0, (Id::NULL, Id::NULL));
            for row in 0..ids.len() {
                let pair = (keys[row], ids[row]);
                let stays = (pair != last) & ranges.as_ref().is_none_or(|all| all.contains(pair.1));
                (ids[kept], last) = (pair.1, pair);
                kept += usize::from(stays);
                ends[place(pair.0)] = kept as u32;
            }
            page.ids.reserve_exact(kept + PADDING);
            page.ids.extend_from_slice(&ids[..kept]);
        }
        // A key with no rows ends where the one before it does.
        let mut end = 0;
        for start in page.starts.iter_mut() {
            end = end.max(*start);
            *start = end;
        }
        Ok(page)
    }
}

fn merged(a: &Page, b: &Page, content: Content) -> Page {
    let starts = Box::new(std::array::from_fn(|at| a.starts[at] + b.starts[at]));
    let ids = Vec::with_capacity(a.ids.len() + b.ids.len() + PADDING);
    let mut page = Page { starts, ids, has_repeats: a.has_repeats };
    for key in (0..PAGE).filter(|_| content != Content::Count) {
        let [mut a, mut b] =
            [a, b].map(|page| &page.ids[page.starts[key] as usize..page.starts[key + 1] as usize]);
        while let (Some(x), Some(y)) = (a.first(), b.first()) {
            page.ids.push(*x.min(y));
            page.has_repeats |= x == y;
            (a, b) = (&a[usize::from(x <= y)..], &b[usize::from(y < x)..]);
        }
        page.ids.extend(a.iter().chain(b));
    }
    page
}
