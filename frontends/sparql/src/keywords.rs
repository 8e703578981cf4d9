//! The keywords and functions that a misspelt word may be meant for. `spargebra` does not list them.

use triskel_ir::Keywords;

pub(crate) const KEYWORDS: Keywords = Keywords(
    "
    ABS ADD ADJUST ALL AS ASC ASK AVG BASE BIND BNODE BOUND BY CEIL CLEAR COALESCE CONCAT
    CONSTRUCT CONTAINS COPY COUNT CREATE DATA DATATYPE DAY DEFAULT DELETE DESC DESCRIBE DISTINCT
    DROP ENCODE_FOR_URI EXISTS FILTER FLOOR FROM GRAPH GROUP GROUP_CONCAT hasLANG hasLANGDIR
    HAVING HOURS IF IN INSERT INTO IRI isBLANK isIRI isLITERAL isNUMERIC isTRIPLE isURI LANG
    LANGDIR LANGMATCHES LATERAL LCASE LIMIT LOAD MAX MD5 MIN MINUS MINUTES MONTH MOVE NAMED NOT
    NOW OBJECT OFFSET OPTIONAL ORDER PREDICATE PREFIX RAND REDUCED REGEX REPLACE ROUND sameTerm
    SAMPLE SECONDS SELECT SEPARATOR SERVICE SHA1 SHA256 SHA384 SHA512 SILENT STR STRAFTER
    STRBEFORE STRDT STRENDS STRLANG STRLANGDIR STRLEN STRSTARTS STRUUID SUBJECT SUBSTR SUM
    TIMEZONE TO TRIPLE TZ UCASE UNDEF UNION URI USING UUID VALUES VERSION WHERE WITH YEAR false
    true",
);

#[cfg(test)]
mod tests {
    #[test]
    fn every_function_of_sparqls_is_listed() {
        let all = triskel_library::catalogue().declarations().functions();
        let own = all
            .filter(|(name, callee)| callee.rules == triskel_ir::Rules::Rdf && !name.contains('.'));
        let is_listed =
            |name: &&str| super::KEYWORDS.iter().any(|known| known.eq_ignore_ascii_case(name));
        assert_eq!(own.map(|entry| entry.0).find(|name| !is_listed(name)), None);
    }
}
