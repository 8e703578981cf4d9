//! Triskel's Cypher front end.
