//! Tests of storage as a whole.

mod compactions;
mod concurrency;
mod corruption;
mod crashes;
mod cursors;
mod dictionary;
mod faulty_disk;
mod imports;
mod migration;
mod model;
mod points;
mod searches;
mod sorts;
mod spills;
mod transactions;
