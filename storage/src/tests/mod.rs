//! Tests of storage as a whole.

mod cursors;
mod imports;
