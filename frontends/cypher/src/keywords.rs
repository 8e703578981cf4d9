//! The words that a misspelt one may be meant for. The parser itself needs no list of them.

use triskel_ir::Keywords;

pub(crate) const KEYWORDS: Keywords = Keywords(
    "
    ALIAS ALL AND ANY ARRAY AS ASC ASCENDING ASSERT BOOL BOOLEAN BREAK BTREE BUILT BY CALL CASE
    COLLECT COMMIT COMPOSITE CONCURRENT CONSTRAINT CONSTRAINTS CONTAINS CONTINUE COUNT CREATE CSV
    CYPHER DATABASE DATE DATETIME DEFINED DELETE DESC DESCENDING DETACH DISTINCT DROP DURATION
    EACH ELSE END ENDS ERROR EXISTS EXPLAIN FAIL FIELDTERMINATOR FINISH FLOAT FOR FOREACH FROM
    FULLTEXT FUNCTION FUNCTIONS GROUP GROUPS HEADERS IF IN INDEX INDEXES INSERT INT INTEGER IS
    JOIN KEY LIMIT LIST LOAD LOCAL LOOKUP MAP MATCH MERGE NFC NFD NFKC NFKD NODE NODETACH
    NORMALIZED NOT NULL OF OFFSET ON OPTIONAL OPTIONS OR ORDER PATH PATHS PERIODIC POINT PROCEDURE
    PROCEDURES PROFILE RANGE REL RELATIONSHIP REMOVE REPORT REQUIRE RETRY RETURN ROLE ROW ROWS SCAN
    SEEK SET SHORTEST SHOW SKIP STARTS STATUS STRING TERMINATE TEXT THEN TIME TRANSACTION
    TRANSACTIONS TYPED UNION UNIQUE UNWIND USE USER USING VARCHAR VECTOR WHEN WHERE WITH XOR YIELD
    ZONED allShortestPaths none reduce shortestPath single",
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
