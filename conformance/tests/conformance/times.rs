//! The three languages share one model of time.

use crate::check::{EMPTY, Graph, check, load};

#[test]
fn years_months_dates_and_times_compare_by_their_starts() {
    let graph = load(&[Graph::Turtle(
        r#":y19 :at "2019"^^xsd:gYear . :y20 :at "2020"^^xsd:gYear . :month :at "2020-02"^^xsd:gYearMonth .
           :day :at "2020-01-02"^^xsd:date . :noon :at "2020-01-02T12:00:00Z"^^xsd:dateTime .
           :local :at "2020-01-02T13:00:00"^^xsd:dateTime . :yearly :at "--01-02"^^xsd:gMonthDay ."#,
    )]);
    for (op, lexical, datatype, expected) in [
        (">=", "2020", "gYear", "y20 day noon local month"),
        ("<", "2020-01", "gYearMonth", "y19"),
        (">", "2020-01-02", "date", "noon local month"),
        (">=", "2020-01-02Z", "date", "day noon local month"),
        ("<=", "2020-01-02T00:00:00Z", "dateTime", "y19 y20 day"),
        ("=", "2020-01-02T00:00:00Z", "dateTime", "day"),
        (">", "2020-01-02T13:30:00+01:00", "dateTime", "local month"),
        ("<", "--03-01", "gMonthDay", "yearly"),
    ] {
        for query in [
            format!(
                "SELECT ?x {{ ?x :at ?t FILTER(?t {op} '{lexical}'^^xsd:{datatype}) }} ORDER BY ?t"
            ),
            format!(
                "MATCH (?x)-[at]->(?t) WHERE ?t {op} \"{lexical}\"^^xsd::{datatype} ORDER BY ?t RETURN ?x"
            ),
        ] {
            graph.check(&query, &expected.replace(' ', "\n"));
        }
    }
    graph.check("MATCH (n) WHERE n.at STARTS WITH '202' RETURN n", "y20\nmonth");
}

#[test]
fn sparql_reads_and_computes_with_every_temporal_datatype() {
    for (expression, expected) in [
        ("YEAR('2020'^^xsd:gYear)", "2020"),
        ("MONTH('2020-02'^^xsd:gYearMonth)", "2"),
        ("DAY('--02-29'^^xsd:gMonthDay)", "29"),
        ("COALESCE(MONTH('2020'^^xsd:gYear), 'none')", "none"),
        ("TZ('2020+01:00'^^xsd:gYear)", "+01:00"),
        ("xsd:gYear('2020-02'^^xsd:gYearMonth)", "2020"),
        ("'2020'^^xsd:gYear + 'P2Y'^^xsd:duration", "2022"),
        ("'2020-01-31'^^xsd:date + 'P1M'^^xsd:duration", "2020-02-29"),
        ("'2020-01-01'^^xsd:date - 'PT1H'^^xsd:duration", "2019-12-31"),
        ("'2020-01-03'^^xsd:date - '2020-01-01T12:00:00Z'^^xsd:dateTime", "P1DT12H"),
        ("'P1Y'^^xsd:yearMonthDuration - 'P12M'^^xsd:yearMonthDuration", "P0M"),
        ("'P1M'^^xsd:duration < 'P32D'^^xsd:duration", "true"),
        ("COALESCE('P1M'^^xsd:duration < 'P30D'^^xsd:duration, 'open')", "open"),
        ("ADJUST('2021-01-01Z'^^xsd:date, '-PT10H'^^xsd:duration)", "2020-12-31-10:00"),
        ("SECONDS('23:59:01.50'^^xsd:time)", "1.5"),
    ] {
        check(EMPTY, &format!("SELECT (STR({expression}) AS ?x) {{}}"), &format!("{expected:?}"));
    }
}

#[test]
fn what_cypher_writes_is_a_time_to_the_other_languages() {
    let graph = load(&[EMPTY]);
    graph.write(
        "CREATE ({at: datetime('1890-01-01T12:00[Europe/Amsterdam]'), clock: time('22:00+18:00'), \
                  span: duration({months: 1, days: -14})})",
    );
    graph.check(
        "SELECT (YEAR(?at) AS ?y) (HOURS(?clock) AS ?h) (STR('2020-01-01'^^xsd:date + ?span) AS ?d) \
         { ?x :at ?at ; :clock ?clock ; :span ?span }",
        r#"1890 | 22 | "2020-01-18""#,
    );
    graph.check("MATCH (?x) WHERE ?x.at < date(\"1890-01-02\") RETURN COUNT(*)", "1");
}
