//! Tests of storage as a whole.

mod corruption;
mod crashes;
mod cursors;
mod dictionary;
mod faulty_disk;
mod imports;
mod migration;
mod model;
mod sorts;
mod transactions;
