//! Triskel's reference evaluator and conformance checks.
