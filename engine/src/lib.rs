//! Triskel's query planner and executor.
