//! The keys that DISTINCT, grouping and aggregates of distinct values have seen.

use std::borrow::Cow;

use triskel_ir::Var;
use triskel_storage::{Class, Id, inline};

use crate::error::Result;
use crate::runtime::{Batch, Context, RowSet, Terms, simd};
use crate::values::value_key;

/// The keys of some rows, as columns.
pub(super) type KeyColumns<'a> = Vec<Cow<'a, [Id]>>;

/// Numbers rows by what they hold in some variables.
pub(super) struct Keys {
    pub vars: Vec<Var>,
    by_value: bool,
    pub seen: RowSet,
}

impl Keys {
    /// With `is_grouped`, rows of different groups have different keys.
    pub fn new(vars: &[Var], by_value: bool, is_grouped: bool, cx: &Context) -> Self {
        let seen = RowSet::new(vars.len() + usize::from(is_grouped), &cx.budget);
        Self { vars: vars.to_vec(), by_value, seen }
    }

    /// The keys of some rows. Their terms are kept.
    pub fn of<'a>(
        &self,
        batch: &'a Batch,
        groups: Option<&[u32]>,
        cx: &mut Context,
    ) -> Result<KeyColumns<'a>> {
        let mut columns = batch.columns(&self.vars);
        if self.by_value {
            columns.iter_mut().try_for_each(|ids| represent(ids, &mut cx.terms))?;
        }
        columns.iter().for_each(|ids| cx.terms.locals.keep_all(ids));
        columns.extend(
            groups.map(|all| all.iter().map(|group| Id::from_bits((*group).into())).collect()),
        );
        Ok(columns)
    }

    /// Whether so many new keys would fit, if the caller holds some bytes and adds some for each.
    pub fn has_room(&self, rows: usize, (held, each): (usize, usize), cx: &Context) -> bool {
        let needed = self.seen.most_memory_with(rows) + held + rows * each;
        self.vars.is_empty() || needed <= cx.budget.share(self.seen.memory() + held)
    }

    /// The rows whose keys have not been seen.
    pub fn absent(&self, keys: &KeyColumns<'_>, rows: usize) -> Vec<u32> {
        let numbers = (0..).zip(self.seen.find_all(keys, rows));
        numbers.filter(|(_, number)| *number == RowSet::ABSENT).map(|(row, _)| row).collect()
    }
}

/// Replaces each id by one for all the values that Cypher takes for the same as its own.
fn represent(ids: &mut Cow<'_, [Id]>, terms: &mut Terms) -> Result<()> {
    use Class::{Anonymous, Boolean, Date, DateTime, Edge, Integer, Iri, LocalDateTime, Null};
    // Nodes, edges and null come before all other ids.
    let (integers, strings) = (Integer.range(), Class::String.range());
    if !simd::all(ids, |id| {
        (id <= Edge.range().last) | integers.contains(id) | strings.contains(id)
    }) {
        for id in ids.to_mut() {
            let value = match id.class() {
                Null | Iri | Anonymous | Edge | Class::String | Boolean | Integer => continue,
                // A time that an id holds is in its usual spelling.
                Date | DateTime | LocalDateTime => continue,
                _ if inline::as_double(*id).is_some_and(|double| double.fract() != 0.0) => continue,
                _ if let Some(millionths) = inline::as_millionths(*id) => {
                    (millionths as f64 / inline::DECIMAL_UNIT as f64).into()
                }
                _ => terms.value(*id)?,
            };
            *id = terms.intern(value_key(value))?;
        }
    }
    Ok(())
}
