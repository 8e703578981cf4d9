//! Building the table of a hash join, in memory or on the disk.
//!
//! A table that outgrows its share of the memory is sorted by key into a [`RowFile`], and each probe
//! then reads one block of that. The input is not partitioned. So it keeps its order, and the join
//! still works a batch at a time under OPTIONAL, EXISTS and MINUS, and on any number of threads.

use triskel_ir::Var;
use triskel_storage::{Class, Id};

use crate::error::{Error, Result};
use crate::expressions::Equalities;
use crate::operators::Pipeline;
use crate::operators::sorter::Sorter;
use crate::runtime::{Batch, BatchSize, ByValue, Context, JoinRows, JoinTable, RowFile, RowReader};
use crate::values::equality::Side;

/// What [`ByValue`] takes in memory for each key of a row.
const KEY_BYTES: usize = 64;

/// The most computed terms of a table that are not pinned.
const MOST_LISTED: usize = 1024;

/// The table of a plan's rows. See [`JoinRows::new`]. Its computed terms are pinned, but if there is a list
/// for them, the first few are only kept and added to that.
pub(super) fn build_table(
    plan: &mut Pipeline,
    (keys, stored): (&[Var], &[Var]),
    weighs: bool,
    mut terms: Option<&mut Vec<Id>>,
    cx: &mut Context,
) -> Result<JoinTable> {
    let (mut held, mut sorter) = (JoinRows::new(keys, stored, weighs, &cx.budget), None::<Sorter>);
    while let Some(batch) = plan.stream(cx)? {
        for ids in keys.iter().chain(stored).map(|var| batch.column(*var)) {
            match terms.as_mut().filter(|terms| terms.len() + ids.len() <= MOST_LISTED) {
                Some(terms) => {
                    terms.extend(ids.iter().filter(|id| id.class() == Class::Local));
                    cx.terms.locals.keep_all(ids);
                }
                None => cx.terms.locals.pin_all(ids),
            }
        }
        match &mut sorter {
            Some(sorter) => sorter.push(&batch, cx)?,
            None if held.has_room(batch.len(), &cx.budget) => held.push(&batch)?,
            None => {
                let sorter = sorter.insert(Sorter::by_ids(keys, stored, cx));
                let empty = JoinRows::new(keys, stored, weighs, &cx.budget);
                for rows in std::mem::replace(&mut held, empty).batches() {
                    sorter.push(&rows, cx)?;
                }
                sorter.push(&batch, cx)?;
            }
        }
    }
    let mut table = held.finish()?;
    if let Some(mut sorter) = sorter {
        sorter.finish(cx)?;
        let file = table.spilled.insert(RowFile::new(keys, stored, &cx.budget)?);
        while let Some(batch) = sorter.next(cx)? {
            file.append(&if stored.is_empty() { merged(&batch, keys, weighs)? } else { batch })?;
        }
    }
    Ok(table)
}

/// One row for each key of some sorted rows, with the weight of all of its own or else of one.
fn merged(batch: &Batch, keys: &[Var], weighs: bool) -> Result<Batch> {
    let (mut firsts, mut groups) = (Vec::new(), Vec::new());
    for row in 0..batch.len() {
        if row == 0 || keys.iter().any(|var| batch.get(*var, row) != batch.get(*var, row - 1)) {
            firsts.push(row as u32);
        }
        groups.push(firsts.len() as u32 - 1);
    }
    let (mut rows, mut weights) = (batch.gather(&firsts, keys), Vec::new());
    if weighs {
        weights.resize(firsts.len(), 0);
        batch.add_weights(&groups, &mut weights)?;
    }
    rows.set_weights(weights);
    Ok(rows)
}

/// Lists a table's rows by the hash keys of their values. The keys that have no room go to the disk.
pub(super) fn index_by_value(
    table: &mut JoinTable,
    equalities: &Equalities,
    cx: &mut Context,
) -> Result<()> {
    let too_many = |_| Error::Limit("a join by value takes at most 2^32 rows".to_owned());
    let count = u32::try_from(table.len()).map_err(too_many)?;
    let (mut index, mut charge) = (ByValue::default(), cx.budget.charge());
    let [key_var, row_var] = ByValue::vars();
    let (mut reader, mut sorter, mut pending) = (RowReader::default(), None, Vec::new());
    for row in 0..count {
        cx.deadline.tick()?;
        let keys = equalities.keys(Side::Build, table.row(row as usize, &mut reader)?, cx)?;
        let bytes = KEY_BYTES * keys.as_ref().map_or(0, Vec::len);
        match keys {
            None => charge.add(8).map(|()| index.unkeyed.push(row))?,
            Some(keys) if charge.bytes() + bytes <= cx.budget.share(charge.bytes()) => {
                charge.add(bytes)?;
                keys.into_iter().for_each(|key| index.insert(key, row));
            }
            Some(keys) => pending.extend(keys.into_iter().map(|key| [key, row.into()])),
        }
        if pending.len() >= BatchSize::LARGEST / 16 || (row + 1 == count && !pending.is_empty()) {
            let mut batch = Batch::blank(pending.len());
            for (at, var) in [key_var, row_var].into_iter().enumerate() {
                batch.set(var, pending.iter().map(|pair| Id::from_bits(pair[at])).collect());
            }
            pending.clear();
            let new = || Sorter::by_ids(&[key_var], &[row_var], cx);
            sorter.get_or_insert_with(new).push(&batch, cx)?;
        }
    }
    if let Some(mut sorter) = sorter {
        sorter.finish(cx)?;
        let file = index.spilled.insert(RowFile::new(&[key_var], &[row_var], &cx.budget)?);
        while let Some(batch) = sorter.next(cx)? {
            file.append(&batch)?;
        }
    }
    let bytes = charge.bytes();
    drop(charge);
    table.by_value = index;
    table.charge.add(bytes)
}
