//! What the fuzz targets share. All of it goes through the crates' public interfaces.

pub mod database;
pub mod execution;
pub mod imports;
pub mod queries;
