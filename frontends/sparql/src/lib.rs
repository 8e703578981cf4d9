//! Triskel's SPARQL front end.
