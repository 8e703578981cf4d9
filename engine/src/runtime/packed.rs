//! Rows together with their computed terms, so that they can outlive their batch or go to another thread.

use std::io;
use std::sync::Arc;

use hashbrown::hash_map::Entry;
use triskel_ir::Var;
use triskel_storage::Id;

use super::encoding::{Decoder, Encoder};
use super::locals::{Local, is_local};
use super::{Batch, Map, Spool, Terms};
use crate::error::{Error, Result};

/// A term of this size that several rows share is pinned, so that it is not written with every batch.
const LARGE: usize = 1 << 20;

#[derive(Default)]
pub(crate) struct PackedBatch {
    rows: Batch,
    /// The term of each local id, and its new id once it has been unpacked.
    terms: Map<Id, (Arc<Local>, Id)>,
    term_bytes: usize,
    /// The thread's count of releases at which the ids are valid as they are.
    valid_at: Option<u64>,
}

impl PackedBatch {
    /// Some rows for another thread, which knows the terms before some id.
    pub fn of(rows: Batch, unknown: Id, terms: &mut Terms) -> Result<Self> {
        let mut packed = Self::default();
        for id in rows.ids().filter(|id| *id >= unknown && is_local(*id)) {
            if let Entry::Vacant(entry) = packed.terms.entry(id)
                && let Some(local) = terms.export(id)?
            {
                entry.insert((local, Id::NULL));
            }
        }
        Ok(Self { rows, ..packed })
    }

    /// Adds rows with some of their variables, for the same thread to unpack.
    pub fn append(&mut self, batch: &Batch, vars: &[Var], terms: &mut Terms) -> Result<()> {
        if self.rows.is_empty() {
            self.valid_at = Some(terms.locals.releases());
        }
        self.rows.append(batch, vars);
        for id in vars.iter().flat_map(|var| batch.column(*var)).filter(|id| is_local(**id)) {
            match self.terms.entry(*id) {
                Entry::Occupied(entry) if entry.get().0.bytes >= LARGE => {
                    terms.locals.pin(*id);
                    self.term_bytes -= entry.remove().0.bytes;
                }
                Entry::Vacant(entry) if !terms.locals.is_pinned(*id) => {
                    if let Some(local) = terms.export(*id)? {
                        self.term_bytes += entry.insert((local, Id::NULL)).0.bytes;
                    }
                }
                _ => {}
            }
        }
        Ok(())
    }

    pub fn len(&self) -> usize {
        self.rows.len()
    }

    pub fn memory(&self) -> usize {
        size_of::<Self>() + self.rows.memory() + self.term_bytes
    }

    /// The rows, with the ids that their terms have now.
    pub fn unpack(mut self, terms: &mut Terms) -> Result<Batch> {
        if self.terms.is_empty() || self.valid_at == Some(terms.locals.releases()) {
            return Ok(self.rows);
        }
        for id in self.rows.ids_mut().filter(|id| is_local(**id)) {
            if let Some((local, new)) = self.terms.get_mut(id) {
                if new.is_null() {
                    *new = terms.import(local)?;
                }
                *id = *new;
            }
        }
        Ok(self.rows)
    }

    pub fn write(&self, spool: &mut Spool) -> Result<()> {
        let mut encoder = Encoder::default();
        for (id, (local, _)) in &self.terms {
            encoder.id(*id);
            encoder.term(&local.term)?;
        }
        spool.write(&self.rows)?;
        spool.write_bytes(&encoder.0)
    }

    pub fn read(spool: &mut Spool, terms: &Terms) -> Result<Option<Self>> {
        let Some(rows) = spool.read()? else { return Ok(None) };
        let (bytes, mut packed) = (spool.read_bytes()?, Self { rows, ..Self::default() });
        let mut decoder = Decoder(&bytes);
        while let Some(id) = decoder.id() {
            let term = decoder.term().ok_or(Error::Spill(io::ErrorKind::InvalidData.into()))?;
            packed.terms.insert(id, (Arc::new(terms.locals.local(term)), Id::NULL));
        }
        Ok(Some(packed))
    }
}
