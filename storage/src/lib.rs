//! Triskel's store of property domain graphs.
