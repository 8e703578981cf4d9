//! Numbers for a column's ids that are in the order of their values.
//!
//! Ids on one scale are ordered as they are. Only the two ends of each scale are decoded, and the
//! ids that are on none. If those turn out to interleave, every distinct id is decoded once.
//!
//! Of 7, "b", 3 and "a", the integers are one scale and the strings another. Decoding the ends shows that
//! under SPARQL's rules 7 comes before "a", so the order of the ids within each scale decides the rest.

use triskel_ir::Rules;
use triskel_storage::{Class, Id};

use super::{MOST_UNWATCHED, sort_watched};
use crate::error::Result;
use crate::runtime::{Context, size_of_value};
use crate::values::{IdOrder, Ranked};

/// A row's scale if it has one, its place on that or else its id, and its number.
type Entry = (Option<Class>, u64, u32);

/// Gives nothing if the values do not fit in memory.
pub(super) fn ranks(
    column: &[Id],
    rules: Rules,
    order: IdOrder,
    cx: &mut Context,
) -> Result<Option<Vec<u64>>> {
    let scale = column.first().and_then(|id| order.place(*id)).map(|place| place.0);
    let on_scale =
        |id: &Id| order.place(*id).filter(|place| Some(place.0) == scale).map(|place| place.1);
    if let Some(places) = column.iter().map(on_scale).collect() {
        return Ok(Some(places));
    }
    let (mut charge, room) = (cx.budget.charge(), cx.budget.share(0));
    let fixed = column.len() * (size_of::<Entry>() + 8);
    if fixed > room {
        return Ok(None);
    }
    charge.set(fixed)?;
    let entry = |(id, row): (&Id, u32)| match order.place(*id) {
        Some((scale, place)) => (Some(scale), place, row),
        None => (None, id.bits(), row),
    };
    let mut entries: Vec<Entry> = column.iter().zip(0..).map(entry).collect();
    sort_watched(&mut entries, &Ord::cmp, &mut cx.deadline)?;
    let is_same = |a: &Entry, b: &Entry| (a.0, a.1) == (b.0, b.1);
    let mut ranks = vec![0; column.len()];
    for by_scale in [true, false] {
        let mut needed = fixed;
        // Each block has its least value, and its greatest if that is another.
        let mut blocks = Vec::new();
        for block in
            entries.chunk_by(|a, b| is_same(a, b) || (by_scale && a.0.is_some() && a.0 == b.0))
        {
            let last = block.last().filter(|last| !is_same(last, &block[0]));
            let mut rank_of = |entry: &Entry| -> Result<Ranked> {
                cx.deadline.tick()?;
                let value = cx.terms.value(column[entry.2 as usize])?;
                needed += 3 * size_of::<Ranked>() + size_of_value(&value);
                Ok(Ranked::new(&value, rules))
            };
            blocks.push((rank_of(&block[0])?, last.map(&mut rank_of).transpose()?, block));
            if needed > room {
                return Ok(None);
            }
            charge.set(needed)?;
        }
        // Ids are mostly in the order of their values already, which a stable sort makes use of.
        if blocks.len() <= MOST_UNWATCHED {
            blocks.sort_by(|a, b| a.0.cmp(&b.0));
        } else {
            sort_watched(&mut blocks, &|a, b| a.0.cmp(&b.0), &mut cx.deadline)?;
        }
        if blocks.windows(2).any(|pair| pair[0].1.as_ref().is_some_and(|last| *last >= pair[1].0)) {
            continue;
        }
        let mut rank = 0;
        for (at, (first, _, block)) in blocks.iter().enumerate() {
            rank -= u64::from(at > 0 && blocks[at - 1].0 == *first);
            for same in block.chunk_by(is_same) {
                same.iter().for_each(|entry| ranks[entry.2 as usize] = rank);
                rank += 1;
            }
        }
        break;
    }
    Ok(Some(ranks))
}
