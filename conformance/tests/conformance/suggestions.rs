//! What a front end suggests for a near miss, and where it suggests nothing.

use triskel::Language::{self, Cypher, Dgql, Sparql};
use triskel_ir::{Names, Parameters};

/// Each line is a query, `=>`, and then the place of its fault and the suggestion, or `nothing`.
#[track_caller]
fn check(language: Language, cases: &str) {
    let (mut names, parameters) = (Names::default(), Parameters::from([("name".into(), 1.into())]));
    names.set_prefix("foaf", "http://xmlns.com/foaf/0.1/");
    let outcome = |case: &str| {
        let query = case.rsplit_once(" => ").unwrap().0;
        let parsed = match language {
            Cypher => triskel_cypher::parse(query, &names, &parameters, crate::check::functions()),
            Dgql => triskel_dgql::parse(query, &names, &parameters, crate::check::functions()),
            _ => triskel_sparql::parse(query, &names, crate::check::functions()),
        };
        let fault = parsed.expect_err(query);
        let help = fault.help.unwrap_or_default();
        match help.strip_prefix("did you mean `").and_then(|rest| rest.split_once("`?")) {
            Some((word, _)) => format!("{query} => {} {word}", &query[fault.span.unwrap()]),
            None => format!("{query} => nothing"),
        }
    };
    let outcomes = cases.trim().lines().map(str::trim).map(|case| (case, outcome(case)));
    let wrong = Vec::from_iter(outcomes.filter(|(case, got)| case != got).map(|pair| pair.1));
    assert!(wrong.is_empty(), "{wrong:#?}");
}

#[test]
fn cypher_keywords() {
    check(
        Cypher,
        "
        MATCH (n) RETRUN n => RETRUN RETURN
        mtach (n) return n => mtach MATCH
        ATCH (n) RETURN n => ATCH MATCH
        MATCH (n) WEHRE n.k = 1 RETURN n => WEHRE WHERE
        MATCH (n) WEHRE n.k = 1 RETRUN n => WEHRE WHERE
        MATCH (ñ) RETURN ñ LIMT 1 => LIMT LIMIT
        MATCH (n) OPTINAL MATCH (m) RETURN m => OPTINAL OPTIONAL
        MATCH (n) OPTIONAL MTCH (m) RETURN m => MTCH MATCH
        MATCH (n) RETURN DISTNCT n => DISTNCT DISTINCT
        MATCH (n) RETURN count(DISTNCT n) => DISTNCT DISTINCT
        MATCH (n) RETURN n ORDER BY n DECS => DECS DESC
        MATCH (n) DETACH DELTE n => DELTE DELETE
        MATCH (n) WHERE n.k STARTS WTIH 'a' RETURN n => WTIH WITH
        MATCH (n) WHERE EXSITS { MATCH (n)-->() } RETURN n => EXSITS EXISTS
        MATCH p = shortestPth((a)-[*]-(b)) RETURN p => shortestPth shortestPath
        RETURN CASE WEHN true THEN 1 END => WEHN WHEN
        RETURN reduse(s = 0, x IN [1] | s + x) => reduse reduce
        RETURN 1 IS :: INTGER => INTGER INTEGER
        SHOW INDEXS => INDEXS INDEX
        MATCH (n) SELECT n => nothing
        MATCH (n) RETURN n RETRUN n => nothing
        MATCH (nod) RETURN nod x => nothing
        MATCH (n) RETURN n.limt 1 => nothing
        MATCH (n) RETURN n 'LIMT' 1 => nothing
        MATCH (n) RETURN n orders => nothing
        ",
    );
}

#[test]
fn cypher_names() {
    check(
        Cypher,
        "
        RETURN cuont(1) => cuont count
        RETURN tolowr('A') => tolowr toLower
        RETURN toInt('1') => toInt toInteger
        RETURN toFloatOrNul('1') => toFloatOrNul toFloatOrNull
        RETURN date.trunkate('day') => date.trunkate date.truncate
        RETURN power(2, 3) => nothing
        RETURN localdate() => localdate localdatetime
        RETURN duration.inYears(1, 2) => nothing
        CALL db.lables() => db.lables db.labels
        CALL DB.LABELS() => DB.LABELS db.labels
        CALL db.labels() YIELD lable RETURN 1 => lable label
        CALL db.stats() => nothing
        MATCH (person) RETURN persn => persn person
        MATCH (person) RETURN Person => Person person
        MATCH (person) WHERE (persn)-->() RETURN 1 => persn person
        MATCH (a) RETURN b => nothing
        MATCH (node1), (node2) WITH node1 RETURN node2 => nothing
        MATCH (n:faof::Person) RETURN n => faof::Person foaf
        MATCH (n:skos::Concept) RETURN n => nothing
        RETURN $nmae => $nmae $name
        ",
    );
}

#[test]
fn dgql() {
    check(
        Dgql,
        "
        SELCT ?x MATCH (?x) => SELCT SELECT
        SELECT ?x MTCH (?x) => MTCH MATCH
        SELECT DISTNCT ?x MATCH (?x) => DISTNCT DISTINCT
        MATCH (?x) RETRUN ?x => RETRUN RETURN
        MATCH (?x) WEHRE ?x.k = 1 RETURN ?x => WEHRE WHERE
        MATCH (?x) RETURN ?x LIMT 1 => LIMT LIMIT
        MATCH (?x) OPTINAL { (?x)->(?y) } RETURN ?y => OPTINAL OPTIONAL
        MATCH (?x)=[ANY SHORTST ?p knows+]=>(?y) RETURN ?p => SHORTST SHORTEST
        MATCH (?x) RETURN CUONT(*) => CUONT COUNT
        MATCH (?x) WHERE ?x.k = dtae('2020-01-01') RETURN ?x => dtae DATE
        MATCH (?name) RETURN ?nmae => ?nmae ?name
        MATCH (?name) DELETE ?nmae => ?nmae ?name
        MATCH (?x :faof::Person) RETURN ?x => faof::Person foaf
        MATCH ($nmae) RETURN 1 => $nmae $name
        MATCH (?ab) RETURN ?ac => nothing
        MATCH (?x) RETURN GAMMA(?x) => nothing
        MATCH (?x) RETURN ?x WEHRE ?x.k = 1 => nothing
        ",
    );
}

#[test]
fn sparql() {
    check(
        Sparql,
        "
        SELCT ?x { ?x :p 1 } => SELCT SELECT
        SELCT ?a ?b ?c (COUNT(*) AS ?n) { ?a ?b ?c } GROUP BY ?a ?b ?c => SELCT SELECT
        SELECT DISTNCT ?x { ?x :p 1 } => DISTNCT DISTINCT
        SELECT ?x WEHRE { ?x :p 1 } => WEHRE WHERE
        SELECT ?x { ?x :p 1 } LIMT 1 => LIMT LIMIT
        SELECT ?x { ?x :p 1 OPTINAL { ?x :q 2 } } => OPTINAL OPTIONAL
        SELECT ?x { ?x :p ?y FILTR(?y < 3) } => FILTR FILTER
        PREFX ex: <urn:x:> ASK { ex:a ex:p 1 } => PREFX PREFIX
        INSRT DATA { :a :p 1 } => INSRT INSERT
        CLEAR ALL ; INSERT DTAA { :a :p 1 } => DTAA DATA
        ASK { FILTER(STRLNE(?x) > 1) } => STRLNE STRLEN
        ASK { FILTER(xsd:intger(?x) > 1) } => xsd:intger xsd:integer
        ASK { ?x faof:name 1 } => faof:name foaf:
        PREFIX schema: <urn:x:> ASK { ?x shema:name 1 } => shema:name schema:
        ASK { ?x skos:broader 1 } => nothing
        ASK { FILTER(STRING(?x)) } => nothing
        SELECT (SIN(?x) AS ?y) {} => SIN call:SIN
        SELECT (GAMMA(?x) AS ?y) {} => nothing
        SELECT ?x { ?x :p 1 } RETRUN ?x => nothing
        ASK { ?x :p ?limt ?y } => nothing
        ",
    );
}
