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
    /// The lowering has an arm for each of `spargebra`'s functions, under the function's own name.
    #[test]
    fn every_function_is_listed() {
        let arms = include_str!("lower/functions.rs").split(" F::").skip(1);
        let names = arms.filter_map(|arm| arm.split(|c: char| !c.is_alphanumeric()).next());
        let is_listed = |name: &&str| {
            super::KEYWORDS.iter().any(|known| known.replace('_', "").eq_ignore_ascii_case(name))
        };
        assert_eq!(Vec::from_iter(names.filter(|name| !is_listed(name))), ["Custom"]);
    }
}
