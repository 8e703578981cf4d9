//! The keywords and functions that a misspelt word may be meant for. The parser itself needs no
//! list of them.

use triskel_ir::Keywords;

pub(crate) const KEYWORDS: Keywords = Keywords(
    "
    ACYCLIC ALL AND ANY AS ASC AVG BOOL BY CALL COUNT DATE DATETIME DATETIMESTAMP DELETE DESC
    DESCRIBE DETACH DISTINCT EDGES FLOAT GROUP GROUPS INSERT INTEGER IS LENGTH LIMIT MATCH MAX MIN
    NODES NOT NULL OFFSET OPTIONAL OR ORDER RETURN SELECT SET SHORTEST SIMPLE STRING SUM
    TIME TRAILS TYPE WALKS WHERE YIELD",
);

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    #[test]
    fn the_keywords_are_those_that_the_parser_looks_for() {
        let folder = std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/src/parser")).unwrap();
        let source: String =
            folder.map(|file| std::fs::read_to_string(file.unwrap().path()).unwrap()).collect();
        let listed: BTreeSet<&str> = super::KEYWORDS.iter().collect();
        let is_keyword = |text: &&str| {
            listed.contains(text)
                || (text.len() > 1 && text.chars().all(|c| c.is_ascii_uppercase()))
        };
        assert_eq!(source.split('"').filter(is_keyword).collect::<BTreeSet<_>>(), listed);
    }
}
