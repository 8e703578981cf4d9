//! A graph database that answers DGQL, SPARQL and Cypher over one store.
