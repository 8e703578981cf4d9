//! Writing the dictionary's tails as parts, and dropping the terms that nothing uses.
//!
//! The first part of a section is never merged with others: it is mostly an import's, whose order makes
//! queries fast.

use super::marks::Marks;
use super::{Effort, RATIO};
use crate::dictionary::{Part, SECTIONS, Tail, merge_parts};
use crate::error::Result;
use crate::generation::Generation;
use crate::index::Index;

/// The search for unused terms may read so many rows for each byte of the terms that are written anyway.
const ROWS_PER_BYTE: u64 = 4;
/// A part is rewritten for the sake of its unused terms once they are one in so many. All parts are searched
/// once the primary indexes have lost such a share of their rows.
const GARBAGE_SHARE: u64 = 4;

/// The first of the parts that are merged with a tail, and the bytes that all of that has.
fn plan(parts: &[Part], tail: &Tail, effort: Effort) -> (usize, u64) {
    let (mut from, mut bytes, mut terms) = (parts.len(), tail.bytes, tail.len());
    while from > 1 {
        let part = &parts[from - 1];
        let is_small =
            part.keys.bytes() < (bytes + 64 * terms) * RATIO && part.len() < terms * RATIO;
        if !(is_small || terms == 0 || effort == Effort::Full) {
            break;
        }
        (from, bytes, terms) = (from - 1, bytes + part.keys.bytes(), terms + part.len());
    }
    if tail.len() == 0 && from + 1 >= parts.len() { (parts.len(), 0) } else { (from, bytes) }
}

/// The oldest epoch whose terms are worth a search, given the bytes that are written anyway.
fn searched_epoch(generation: &Generation, effort: Effort, bytes: u64) -> u64 {
    let rows: u64 = Index::PRIMARY.iter().map(|index| generation.rows(*index)).sum();
    if effort >= Effort::Purge || generation.lost_rows * GARBAGE_SHARE > rows {
        return 0;
    }
    let budget = bytes * ROWS_PER_BYTE + Marks::cost(generation, generation.epoch);
    let epochs = generation.dictionary.iter().flatten().map(|part| part.epoch);
    epochs
        .filter(|epoch| Marks::cost(generation, *epoch) <= budget)
        .min()
        .unwrap_or(generation.epoch)
}

/// Adds the tails to a generation whose indexes are complete.
pub(super) fn compact(
    tails: &[Tail; SECTIONS],
    effort: Effort,
    memory: usize,
    generation: &mut Generation,
) -> Result<()> {
    let plans: [_; SECTIONS] =
        std::array::from_fn(|at| plan(&generation.dictionary[at], &tails[at], effort));
    let (since, marks) = match effort {
        Effort::Spill => (u64::MAX, Marks::default()),
        _ => {
            let since = searched_epoch(generation, effort, plans.iter().map(|plan| plan.1).sum());
            (since, Marks::since(generation, since)?)
        }
    };
    if since == 0 {
        generation.lost_rows = 0;
    }
    let is_kept = |epoch: u64, id| epoch < since || marks.contains(id);
    let (workspace, epoch) = ((&generation.folder, memory), generation.epoch);
    for ((parts, tail), (from, _)) in generation.dictionary.iter_mut().zip(tails).zip(plans) {
        let merged = parts.split_off(from);
        for part in std::mem::take(parts) {
            let unused = if part.epoch < since { 0 } else { part.count(|id| !marks.contains(id))? };
            if unused > 0 && (effort >= Effort::Purge || unused * GARBAGE_SHARE >= part.len()) {
                parts.extend(merge_parts(workspace, &[part], (&Tail::default(), epoch), &is_kept)?);
            } else {
                parts.push(part);
            }
        }
        if !merged.is_empty() || tail.len() > 0 {
            parts.extend(merge_parts(workspace, &merged, (tail, epoch), &is_kept)?);
        }
    }
    Ok(())
}
