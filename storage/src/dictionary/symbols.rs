//! The symbol tables by which long keys are compressed.
//!
//! FSST replaces frequent runs of up to eight bytes by codes of one byte. That about halves prose, and a key
//! is expanded by itself, with no state but the table.

use std::sync::{Arc, OnceLock};

use fsst::{Compressor, Decompressor, ESCAPE_CODE, Symbol};

use crate::error::Result;
use crate::files::{BlockFile, Pin};

const SYMBOLS: usize = 255;
/// A stored symbol is its length, and eight bytes.
const SYMBOL_BYTES: usize = 9;

pub(super) struct SymbolTable {
    symbols: [Symbol; SYMBOLS],
    lengths: [u8; SYMBOLS],
}

impl SymbolTable {
    /// The block that holds a compressor's table.
    pub fn block_of(compressor: &Compressor) -> Vec<u8> {
        let symbols = compressor.symbol_table().iter().zip(compressor.symbol_lengths());
        symbols
            .flat_map(|(symbol, length)| [*length].into_iter().chain(symbol.to_u64().to_le_bytes()))
            .collect()
    }

    fn parse(block: &[u8]) -> Option<Box<Self>> {
        let mut table = Box::new(Self { symbols: [Symbol::ZERO; _], lengths: [0; _] });
        for (at, [length, bytes @ ..]) in block.as_chunks::<SYMBOL_BYTES>().0.iter().enumerate() {
            *table.symbols.get_mut(at).filter(|_| usize::from(*length) <= bytes.len())? =
                Symbol::from_slice(bytes);
            table.lengths[at] = *length;
        }
        Some(table)
    }
}

/// Whether some codes end in an escape without its byte.
fn is_cut_short(codes: &[u8]) -> bool {
    codes.iter().rev().take_while(|code| **code == ESCAPE_CODE).count() % 2 == 1
}

/// Enough of some codes for the first so many bytes of their text. A byte takes at most two.
pub(super) fn codes_for(codes: &[u8], bytes: usize) -> &[u8] {
    codes
        .get(..2 * bytes + 1)
        .map_or(codes, |start| &start[..start.len() - usize::from(is_cut_short(start))])
}

/// The tables of one file, each read when it is first needed.
#[derive(Clone)]
pub(super) struct SymbolTables {
    file: Arc<BlockFile>,
    first_block: usize,
    tables: Arc<[OnceLock<Box<SymbolTable>>]>,
}

impl SymbolTables {
    /// Those in a file's blocks from one on.
    pub fn new(file: &Arc<BlockFile>, first_block: usize) -> Self {
        let tables = (first_block..file.blocks()).map(|_| OnceLock::new()).collect();
        Self { file: file.clone(), first_block, tables }
    }

    /// Replaces `text` with what some codes stand for in one of the tables.
    #[expect(unsafe_code, reason = "the library writes to a vector's spare capacity")]
    pub fn expand(&self, number: usize, codes: &[u8], text: &mut Vec<u8>) -> Result<()> {
        let SymbolTable { symbols, lengths } = self.get(number)?;
        if is_cut_short(codes) {
            return Err(self.file.corrupt("a compressed term is cut short"));
        }
        let table = Decompressor::new(symbols, lengths);
        text.clear();
        text.reserve(table.max_decompression_capacity(codes));
        let length = table.decompress_into(codes, text.spare_capacity_mut());
        // SAFETY: it has written so many bytes there.
        unsafe { text.set_len(length) };
        Ok(())
    }

    #[inline]
    fn get(&self, number: usize) -> Result<&SymbolTable> {
        let missing = || self.file.corrupt(format!("it has no symbol table {number}"));
        let cell = self.tables.get(number).ok_or_else(missing)?;
        if let Some(table) = cell.get() {
            return Ok(table);
        }
        let table =
            Pin::new(self.file.clone()).read(self.first_block + number, SymbolTable::parse)?;
        Ok(cell.get_or_init(|| table))
    }
}
