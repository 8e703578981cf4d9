//! DELETE and INSERT of triples in one operation. The insertions go first, and what they insert is not deleted.
//!
//! To RDF that is the same as deleting first. But a triple that is in both clauses stays what it is to
//! the other views: a label, an element of a list, or several parallel edges.
//!
//! There may be more quads than fit in memory, so the ones in both clauses are found by sorting their
//! fingerprints. Deletions are numbered from one, and every insertion has the number zero:
//!
//! ```text
//! quads     DELETE a, b, a   INSERT b, c
//! sorted    (a, 1) (a, 3) (b, 0) (b, 2) (c, 0)
//! spared    2
//! ```

use std::hash::{BuildHasher, RandomState};

use triskel_ir::{RdfWrite, Value, Var, Write};
use triskel_storage::Id;

use super::operands::{Compiled, evaluate};
use super::sorter::Sorter;
use crate::error::Result;
use crate::runtime::{Batch, BatchSize, Buffer, Context, IdSet};
use crate::write::make;

/// The most bytes that the sort holds.
const MOST_SORTED: usize = 32 << 20;

/// Whether one clause deletes triples and the next inserts some.
pub(super) fn is_replacement(first: &[Write], second: &[Write]) -> bool {
    !first.is_empty()
        && !second.is_empty()
        && first.iter().all(|write| matches!(write, Write::Rdf(RdfWrite::Delete { .. })))
        && second.iter().all(|write| matches!(write, Write::Rdf(RdfWrite::Insert { .. })))
}

/// The quads of both clauses. A fingerprint is 128 bits of a hash with a secret key, so no two quads share one.
struct Fingerprints {
    hashers: [RandomState; 2],
    /// The variables and the latest rows of the two halves of a fingerprint, and of a number.
    vars: [Var; 3],
    columns: [Vec<Id>; 3],
    sorter: Sorter,
}

impl Fingerprints {
    fn new(cx: &Context) -> Self {
        let mut last = None;
        let vars = [(); 3].map(|()| *last.insert(Var::after(last)));
        let sorter = Sorter::by_ids(&vars, &[], cx).within(MOST_SORTED);
        Self { hashers: Default::default(), vars, columns: Default::default(), sorter }
    }

    fn add(&mut self, quad: &[Value], number: u64, cx: &mut Context) -> Result<()> {
        let [high, low] = self.hashers.each_ref().map(|hasher| hasher.hash_one(quad));
        for (column, bits) in self.columns.iter_mut().zip([high, low, number]) {
            column.push(Id::from_bits(bits));
        }
        if self.columns[0].len() < BatchSize::LARGEST / 4 { Ok(()) } else { self.flush(cx) }
    }

    fn flush(&mut self, cx: &mut Context) -> Result<()> {
        let mut batch = Batch::blank(self.columns[0].len());
        for (var, column) in self.vars.iter().zip(&mut self.columns) {
            batch.set(*var, std::mem::take(column));
        }
        self.sorter.push(&batch, cx)
    }

    /// The numbers of the deletions whose quad is also inserted.
    fn spared(mut self, cx: &mut Context) -> Result<IdSet> {
        self.flush(cx)?;
        self.sorter.finish(cx)?;
        let (mut spared, mut inserted) = (IdSet::default(), None);
        while let Some(batch) = self.sorter.next(cx)? {
            for row in 0..batch.len() {
                let [high, low, number] = self.vars.map(|var| batch.get(var, row));
                if number.is_null() {
                    inserted = Some((high, low));
                } else if inserted == Some((high, low)) {
                    spared.insert(number);
                }
            }
            cx.budget.admit(spared.memory())?;
        }
        Ok(spared)
    }
}

/// Makes both clauses for all rows, and passes those on.
pub(super) fn replace_triples(
    mut input: Buffer,
    [mut deletes, mut inserts]: [Compiled; 2],
    output: &mut Buffer,
    cx: &mut Context,
) -> Result<()> {
    let (mut quads, mut again, mut number) = (Fingerprints::new(cx), Buffer::new(input.vars()), 0);
    while let Some(rows) = input.next(cx)? {
        for row in 0..rows.len() {
            for (_, operands) in &mut deletes {
                number += 1;
                quads.add(&evaluate(operands, (&rows, row), cx)?, number, cx)?;
            }
            for (write, operands) in &mut inserts {
                let quad = evaluate(operands, (&rows, row), cx)?;
                quads.add(&quad, 0, cx)?;
                make(write, quad, cx)?;
            }
        }
        again.push(&rows, cx)?;
    }
    let (spared, mut charge, mut number) = (quads.spared(cx)?, cx.budget.charge(), 0);
    charge.set(spared.memory())?;
    while let Some(rows) = again.next(cx)? {
        for row in 0..rows.len() {
            for (write, operands) in &mut deletes {
                number += 1;
                if !spared.contains(Id::from_bits(number)) {
                    make(write, evaluate(operands, (&rows, row), cx)?, cx)?;
                }
            }
        }
        output.push(&rows, cx)?;
    }
    Ok(())
}
