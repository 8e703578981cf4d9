//! The words that a misspelt one may be meant for. The parser itself needs no list of them.

use triskel_ir::Keywords;

pub(crate) const KEYWORDS: Keywords = Keywords(
    "
    ACCESS ACTIVE ALIAS ALL ALTER AND ANY ARRAY AS ASC ASCENDING ASSERT AUTH BOOL BOOLEAN BREAK
    BTREE BUILT BY CALL CASE CHANGE COLLECT COMMIT COMPOSITE CONCURRENT CONSTRAINT CONSTRAINTS
    CONTAINS CONTINUE COPY COUNT CREATE CSV CURRENT CYPHER DATA DATABASE DATABASES DATE DATETIME
    DEFAULT DEFINED DELETE DENY DESC DESCENDING DESTROY DETACH DISTINCT DROP DUMP DURATION EACH
    ELEMENT ELEMENTS ELSE ENCRYPTED END ENDS ERROR EXISTS EXPLAIN FAIL FIELDTERMINATOR FINISH FLOAT
    FOR FOREACH FROM FULLTEXT FUNCTION FUNCTIONS GRANT GRAPH GRAPHS GROUP GROUPS HEADERS HOME IF IN
    INDEX INDEXES INSERT INT INTEGER IS JOIN KEY LIMIT LIST LOAD LOCAL LOOKUP MAP MATCH MERGE NFC
    NFD NFKC NFKD NODE NODETACH NORMALIZED NOT NOWAIT NULL OF OFFSET ON OPTIONAL OPTIONS OR ORDER
    PASSWORD PATH PATHS PERIODIC PLAINTEXT POINT POPULATED PRIVILEGE PRIVILEGES PROCEDURE
    PROCEDURES PROFILE RANGE REL RELATIONSHIP REMOVE RENAME REPLACE REPORT REQUIRE REQUIRED RETRY
    RETURN REVOKE ROLE ROLES ROW ROWS SCAN SEC SECOND SECONDS SEEK SET SHORTEST SHOW SKIP START
    STARTS STATUS STOP STRING SUSPENDED TERMINATE TEXT THEN TIME TO TOPOLOGY TRANSACTION
    TRANSACTIONS TYPED UNION UNIQUE UNWIND USE USER USERS USING VARCHAR VECTOR WAIT WHEN WHERE WITH
    WRITE XOR YIELD ZONED allShortestPaths none reduce shortestPath single",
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
