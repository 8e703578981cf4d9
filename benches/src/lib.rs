//! Triskel's benchmarks.
