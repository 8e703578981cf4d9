//! Numbers for a column's ids that are in the order of their values.
//!
//! Ids on one scale are ordered as they are. Only the two ends of each scale are decoded, and the
//! ids that are on none. If those turn out to interleave, every distinct id is decoded once.

use triskel_ir::Rules;
use triskel_storage::{Class, Id};

use crate::error::Result;
use crate::runtime::{Context, size_of_value};
use crate::values::{IdOrder, Ranked};

/// A row's scale if it has one, its place on that or else its id, and its number.
type Entry = (Option<Class>, u64, u32);

pub(super) fn ranks(
    column: &[Id],
    rules: Rules,
    order: IdOrder,
    cx: &mut Context,
) -> Result<Vec<u64>> {
    let scale = column.first().and_then(|id| order.place(*id)).map(|place| place.0);
    let on_scale =
        |id: &Id| order.place(*id).filter(|place| Some(place.0) == scale).map(|place| place.1);
    if let Some(places) = column.iter().map(on_scale).collect() {
        return Ok(places);
    }
    let mut charge = cx.budget.charge();
    charge.set(column.len() * (size_of::<Entry>() + 8))?;
    let entry = |(id, row): (&Id, u32)| match order.place(*id) {
        Some((scale, place)) => (Some(scale), place, row),
        None => (None, id.bits(), row),
    };
    let mut entries: Vec<Entry> = column.iter().zip(0..).map(entry).collect();
    entries.sort_unstable();
    let is_same = |a: &Entry, b: &Entry| (a.0, a.1) == (b.0, b.1);
    let mut ranks = vec![0; column.len()];
    for by_scale in [true, false] {
        let mut rank_of = |entry: &Entry| -> Result<Ranked> {
            cx.watch.tick()?;
            let value = cx.terms.value(column[entry.2 as usize])?;
            charge.add(2 * size_of::<Ranked>() + size_of_value(&value))?;
            Ok(Ranked::new(&value, rules))
        };
        // Each block has its least value, and its greatest if that is another.
        let mut blocks = Vec::new();
        for block in
            entries.chunk_by(|a, b| is_same(a, b) || (by_scale && a.0.is_some() && a.0 == b.0))
        {
            let last = block.last().filter(|last| !is_same(last, &block[0]));
            blocks.push((rank_of(&block[0])?, last.map(&mut rank_of).transpose()?, block));
        }
        // Ids are mostly in the order of their values already, which a stable sort makes use of.
        blocks.sort_by(|a, b| a.0.cmp(&b.0));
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
    Ok(ranks)
}
