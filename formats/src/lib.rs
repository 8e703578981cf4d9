//! Triskel's file importers and result writers.
