//! Triskel's DGQL front end.
