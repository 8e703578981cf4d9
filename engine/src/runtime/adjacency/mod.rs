//! Parts of an index, unpacked into arrays so that following an edge is an array look-up.
//!
//! A *page* holds the neighbours of a range of ids. It is unpacked once the seeks into it have cost
//! about as much as unpacking does. So a point query unpacks nothing, a large join reads each index
//! once, and neither depends on an estimate. Pages belong to one query, whose steps and threads
//! share them.

mod look_up;
mod page;
mod source;

use std::sync::atomic::{AtomicU32, Ordering};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use triskel_storage::{Class, Id};

use super::{Charge, Context};
use crate::error::Result;
pub(crate) use look_up::Pages;
pub(crate) use page::PADDING;
use page::{Grain, Page};
use source::Source;
pub(crate) use source::{Content, Shape};

/// The classes that are numbered densely and can have neighbours.
const CLASSES: [Class; 3] = [Class::Iri, Class::Anonymous, Class::Edge];

// Rough costs, in nanoseconds.
const NEAR_SEEK: u32 = 80;
const FAR_SEEK: u32 = 300;
const EMPTY_PAGE: u32 = 1500;
const ROW: u64 = 6;
const TICK: u32 = 128;
/// A page with more rows than this is left in the index.
const MOST_ROWS: u64 = 1 << 24;

#[derive(Default)]
struct Entry {
    /// Nothing if the page is too large to unpack.
    page: OnceLock<Option<Page>>,
    /// What seeks have cost so far, and what unpacking would, once that is known.
    spent: AtomicU32,
    price: AtomicU32,
}

/// The pages of one class.
struct Directory {
    grain: Grain,
    entries: Box<[Entry]>,
}

struct Table {
    shape: Arc<Shape>,
    directories: [OnceLock<Directory>; CLASSES.len()],
    charge: Mutex<Charge>,
}

/// The tables of one query on one snapshot.
#[derive(Clone, Default)]
pub(crate) struct Tables(Arc<Mutex<Vec<Arc<Table>>>>);

impl Tables {
    fn of(&self, shape: &Arc<Shape>, cx: &Context) -> Arc<Table> {
        let mut tables = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let at = tables.iter().position(|table| table.shape == *shape).unwrap_or(tables.len());
        if at == tables.len() {
            let charge = Mutex::new(cx.budget.charge());
            tables.push(Arc::new(Table {
                shape: shape.clone(),
                directories: Default::default(),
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

/// The class of an id, as a place in [`CLASSES`] if it is one of those.
#[inline(always)]
fn class_of(key: Id) -> usize {
    ((key.bits() >> 56) as usize).wrapping_sub(Class::Iri as usize)
}

/// One step's way to a table.
pub(crate) struct Adjacency {
    shape: Arc<Shape>,
    /// The keys that it has been told of. The first few are not worth a table.
    expected: u64,
    table: Option<Arc<Table>>,
    source: Option<Source>,
    grains: [Option<Grain>; CLASSES.len()],
}

impl Adjacency {
    pub fn new(shape: Shape) -> Self {
        let shape = Arc::new(shape);
        Self { shape, expected: 0, table: None, source: None, grains: Default::default() }
    }

    #[inline]
    pub fn pages(&self) -> Pages<'_> {
        Pages(self.table.as_ref().map_or(&[], |table| &table.directories))
    }

    fn source(&mut self, cx: &Context) -> &mut Source {
        self.source.get_or_insert_with(|| Source::new(&self.shape, &cx.snapshot))
    }

    /// Learns that some keys are about to be looked up, each with so many seeks if its page is not
    /// unpacked, and unpacks the pages for which that pays.
    pub fn expect(&mut self, mut keys: &[Id], seeks: u32, cx: &mut Context) -> Result<()> {
        self.expected += keys.len() as u64 * u64::from(seeks);
        if self.expected < cx.seeks_before_unpacking(64) && !cx.is_eager {
            return Ok(());
        }
        let table = self.table.get_or_insert_with(|| cx.adjacencies.of(&self.shape, cx)).clone();
        while let Some(&key) = keys.first() {
            let directory = self.directory(&table, class_of(key), cx)?;
            let grain = directory.map(|directory| directory.grain).unwrap_or_default();
            let range = grain.around(key);
            let run = keys.iter().take_while(|key| range.contains(**key)).count();
            keys = &keys[run..];
            let entry = directory.and_then(|directory| directory.entries.get(grain.page(key)));
            let Some(entry) = entry.filter(|entry| entry.page.get().is_none()) else { continue };
            // Only the first seek into a page has to wait for memory.
            let near = (run as u32).saturating_mul(seeks) - 1;
            let cost = FAR_SEEK + NEAR_SEEK * near.min(1 << 19);
            let spent = entry.spent.fetch_add(cost, Ordering::Relaxed).saturating_add(cost);
            let spent = if cx.is_eager { u32::MAX } else { spent };
            if spent < entry.price.load(Ordering::Relaxed).max(EMPTY_PAGE) {
                continue;
            }
            let source = self.source(cx);
            let rows = source.count(range)?;
            let price = EMPTY_PAGE + (ROW * rows.min(MOST_ROWS)) as u32;
            entry.price.store(price, Ordering::Relaxed);
            if spent >= price {
                let ids = if table.shape.content == Content::Count { 0 } else { rows as usize };
                let mut failure = Ok(());
                entry.page.get_or_init(|| {
                    let bytes = grain.bytes(rows as usize, ids);
                    let fits = rows < MOST_ROWS
                        && cx.budget.can_spare(bytes + source.scratch(rows as usize))
                        && table.afford(bytes, cx);
                    let page = fits.then(|| source.unpack(grain, range))?;
                    page.map_err(|error| failure = Err(error)).ok()
                });
                failure?;
                cx.deadline.tick_by((price / TICK) as usize)?;
            }
        }
        Ok(())
    }

    /// The directory of a class, or none while making it would cost more than the seeks have.
    #[inline]
    fn directory<'a>(
        &mut self,
        table: &'a Table,
        class: usize,
        cx: &Context,
    ) -> Result<Option<&'a Directory>> {
        let Some(directory) = table.directories.get(class) else { return Ok(None) };
        if let Some(directory) = directory.get() {
            return Ok(Some(directory));
        }
        let population = cx.snapshot.population(CLASSES[class]).unwrap_or(0);
        let grain = match self.grains[class] {
            Some(grain) => grain,
            // A small graph would never have any but the finest.
            None if cx.is_eager => {
                Grain([0, 0, 3, 9][self.source(cx).count(CLASSES[class].range())? as usize % 4])
            }
            None => self.source(cx).grain(CLASSES[class], population)?,
        };
        self.grains[class] = Some(grain);
        let pages = population.div_ceil(grain.span());
        Ok((pages <= 16 * self.expected).then(|| {
            directory.get_or_init(|| {
                let fits = table.afford(pages as usize * size_of::<Entry>(), cx);
                let entries = (0..if fits { pages } else { 0 }).map(|_| Entry::default());
                Directory { grain, entries: entries.collect() }
            })
        }))
    }
}
