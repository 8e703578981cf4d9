//! Values that wait on the disk between two queries.

use std::io::ErrorKind;

use triskel_ir::Value;

use super::Budget;
use super::encoding::{Decoder, Encoder};
use super::scratch_file::ScratchFile;
use crate::error::{Error, Result};

/// A temporary file of values, which can be read any number of times.
pub struct ValueFile(ScratchFile);

impl ValueFile {
    /// An empty one, in the folder of a budget and under its limit for the disk.
    pub fn new(budget: &Budget) -> Result<Self> {
        ScratchFile::new(budget).map(Self)
    }

    /// Adds a value. Each takes a write of its own, so small ones should come in lists.
    pub fn push(&mut self, value: &Value) -> Result<()> {
        let mut encoder = Encoder::default();
        encoder.value(value)?;
        self.0.append(&[&(encoder.0.len() as u64).to_ne_bytes()[..], &encoder.0].concat())
    }

    /// The value at an offset, which it moves to the next. The first is at zero.
    pub fn read(&self, offset: &mut u64) -> Result<Option<Value>> {
        if *offset == self.0.len() {
            return Ok(None);
        }
        let mut bytes = vec![0; u64::from_ne_bytes(self.0.words(*offset, 1)?[0]) as usize];
        self.0.read(*offset + 8, &mut bytes)?;
        *offset += 8 + bytes.len() as u64;
        Decoder(&bytes).value().map(Some).ok_or(Error::Spill(ErrorKind::InvalidData.into()))
    }
}
