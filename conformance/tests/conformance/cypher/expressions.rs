//! Functions and operators beyond the TCK's.

use triskel::QueryOptions;

use super::{created, fails};
use crate::check::{EMPTY, load};

#[track_caller]
fn check_all(cases: &[(&str, &str)]) {
    let graph = load(&[EMPTY]);
    for (expression, expected) in cases {
        let actual = graph.run(&format!("RETURN {expression}"), &QueryOptions::default());
        assert_eq!(actual.expect(expression), [*expected], "{expression}");
    }
}

#[test]
fn words_with_a_meaning_in_some_places_are_still_names_in_others() {
    check_all(&[
        (
            "isNaN(NaN), -Inf < -1e308, infinity = 1 / 0.0, count(ALL 1) + Inf > 0",
            "true | true | true | true",
        ),
        ("[inf IN [1] | inf + 1], [all IN [1] | toString(all IS NULL)]", r#"[2] | ["false"]"#),
        (
            "trim(BOTH 'x' FROM 'xax'), trim(LEADING FROM ' a '), trim(TRAILING 'x' FROM 'xax')",
            r#""a" | "a " | "xa""#,
        ),
        (
            "trim('x' FROM 'xax'), trim(FROM ' a '), trim(null FROM 'a'), trim('xa', 'x')",
            r#""a" | "a" | null | "a""#,
        ),
        ("[both IN [' a'] | trim(both)], [from IN [' a'] | trim(from + ' ')]", r#"["a"] | ["a"]"#),
    ]);
}

#[test]
fn normal_forms() {
    check_all(&[
        (
            r"size(normalize('e\u0301')), size(normalize('\u00E9', NFD)), normalize('\uFB01', NFKC)",
            r#"1 | 2 | "fi""#,
        ),
        (
            r"'e\u0301' IS NORMALIZED, 'e\u0301' IS NFD NORMALIZED, '\uFB01' IS NOT NFKD NORMALIZED",
            "false | true | true",
        ),
        ("1 IS NORMALIZED, null IS NOT NORMALIZED, normalize(null)", "null | null | null"),
    ]);
}

#[test]
fn names_of_types() {
    check_all(&[
        (
            "null IS :: NULL, 1 IS :: NULL, null IS :: NOTHING, [] IS :: LIST<NOTHING>",
            "true | false | false | true",
        ),
        (
            "1 IS :: ANY<STRING | SIGNED INTEGER>, null IS :: ANY<STRING | INT> NOT NULL",
            "true | false",
        ),
        (
            "[[1]] IS :: INT! LIST ARRAY, [null] IS :: INT! LIST, {} IS :: ANY MAP",
            "true | false | true",
        ),
        (
            "time() IS :: TIME WITH TIME ZONE, datetime() IS :: TIMESTAMP WITHOUT TIMEZONE",
            "true | false",
        ),
        (
            "[v IN [1, ['a'], [1, 'a'], [null], {}] | v IS :: PROPERTY VALUE]",
            "[true, true, false, false, false]",
        ),
        (
            "[v IN [null, 'a', 1.5, 1] | CASE v WHEN IS NULL THEN 0 WHEN IS NORMALIZED THEN 1 \
             WHEN IS NOT TYPED INTEGER THEN 2 WHEN :: INTEGER THEN 3 END]",
            "[0, 1, 2, 3]",
        ),
    ]);
}

#[test]
fn order_skip_and_limit_stand_alone() {
    let graph = load(&[EMPTY]);
    graph.check(
        "UNWIND [3, 1, 4, 2] AS n ORDER BY n DESC SKIP 1 LIMIT 2 RETURN collect(n)",
        "[3, 2]",
    );
    graph.check("UNWIND [3, 1, 4, 2] AS n LIMIT 3 ORDER BY n OFFSET 1 RETURN collect(n)", "[3, 4]");
}

#[test]
fn numbers() {
    check_all(&[
        (
            "round(2.5), round(-2.5), round(-0.2), round(1.005, 2), round(-1.55, 1)",
            "3.0 | -2.0 | 0.0 | 1.01 | -1.6",
        ),
        ("round(2.5, 0, 'HALF_EVEN'), round(1.21, 1, 'UP'), round(1e300, 99)", "2.0 | 1.3 | 1e300"),
        (
            "floor(-1.5), sign(-0.1), log10(1000), degrees(pi()), isNaN(0.0 / 0)",
            "-2.0 | -1 | 3.0 | 180.0 | true",
        ),
        (
            "toString(1e21), toString(1.0 / 0), 'x' + 0.00001",
            r#""1.0E21" | "Infinity" | "x1.0E-5""#,
        ),
        (
            "toFloat('inf'), toIntegerOrNull([]), toIntegerList(['1', 'a', 2.9])",
            "null | null | [1, null, 2]",
        ),
    ]);
}

#[test]
fn strings_and_lists() {
    check_all(&[
        ("left('ñandú', 2), right('ñandú', 9), substring('ñandú', 9)", r#""ña" | "ñandú" | """#),
        ("trim(' a '), ltrim('xxay', 'xy'), replace('a.b', '.', '::')", r#""a" | "ay" | "a::b""#),
        ("split('a,b;;c', [',', ';']), split('ab', '')", r#"["a", "b", "", "c"] | ["a", "b"]"#),
        (
            "'a' || 'b', [1] || [2], isEmpty({}), nullIf(1, 1.0), tail([])",
            r#""ab" | [1, 2] | true | null | []"#,
        ),
        ("reduce(s = 0, x IN [1, 2, 3] | s * 10 + x), reduce(s = 0, x IN null | 1)", "123 | null"),
        (
            "[x IN [1, 2] | reduce(s = x, y IN [x, 10] | s + y + size([z IN [s] WHERE z > x]))]",
            "[13, 15]",
        ),
        ("range(9223372036854775806, 9223372036854775807, 5)", "[9223372036854775806]"),
    ]);
}

#[test]
fn a_long_list_is_searched_by_value() {
    let items = "[7.0, 99, 0.0 / 0, null, [1], 7, 'x']";
    for (list, expected) in [
        ("range(0, 50) + 0.0 / 0 + [[1.0]]", "[true, false, false, null, true, true, false]"),
        ("range(0, 50) + [null]", "[true, null, null, null, null, true, null]"),
    ] {
        load(&[EMPTY])
            .check(&format!("WITH {list} AS list RETURN [x IN {items} | x IN list]"), expected);
    }
}

#[test]
fn types_and_case() {
    check_all(&[
        (
            "1 IS :: INTEGER, null IS :: STRING NOT NULL, 1.0 IS NOT :: INT | STRING",
            "true | false | true",
        ),
        (
            "[1, null] IS :: LIST<INTEGER>, [1, null] IS :: LIST<INTEGER!>, 1 :: LIST<ANY>",
            "true | false | false",
        ),
        (
            "valueType([1, 'a']), valueType(date())",
            r#""LIST<STRING NOT NULL | INTEGER NOT NULL> NOT NULL" | "DATE NOT NULL""#,
        ),
        (
            "[x IN [null, 2, 7, 4] | CASE x WHEN IS NULL THEN 0 WHEN 1, 2 THEN 1 WHEN > 5 THEN 2 END]",
            "[0, 1, 2, null]",
        ),
    ]);
}

#[test]
fn points() {
    check_all(&[
        ("point.distance(point({x: 0, y: 0}), point({x: 3, y: 4}))", "5.0"),
        // One degree of the equator.
        ("round(point.distance(point({longitude: 0, latitude: 0}), point({longitude: 1, latitude: 0})))", "111320.0"),
        ("point.distance(point({x: 0, y: 0}), point({x: 0, y: 0, z: 0})), point({x: null, y: 1})", "null | null"),
        ("point({longitude: 190, latitude: 1, height: 2}).x, point({x: 1, y: 2, srid: 4326}).crs", r#"-170.0 | "wgs-84""#),
        ("point({x: 1, y: 2}) = point({x: 1.0, y: 2}), point({x: 1, y: 2}) STARTS WITH '<'", "true | null"),
        (
            "point.withinBBox(point({longitude: 180, latitude: 0}), point({longitude: 179, latitude: -1}),
                point({longitude: -179, latitude: 1}))",
            "true",
        ),
    ]);
}

#[test]
fn times() {
    check_all(&[
        (
            "toString(datetime('2021-03-28T02:30[Europe/Paris]'))",
            r#""2021-03-28T03:30:00+02:00[Europe/Paris]""#,
        ),
        (
            "[d IN ['P1D', 'PT24H'] | (datetime('2021-03-27T12:00[Europe/Paris]') + duration(d)).hour]",
            "[12, 13]",
        ),
        ("datetime({year: 20000, month: 7, timezone: 'Europe/Paris'}).offset", r#""+02:00""#),
        (
            "toString(datetime({epochMillis: 1500})), toString(-duration('P1M') / 3)",
            r#""1970-01-01T00:00:01.5Z" | "P-10DT-3H-29M-42S""#,
        ),
        (
            "datetime('2020-01-01T01:00+01:00') = datetime('2020-01-01T00:00Z'), duration('P1D') < duration('P2D')",
            "false | null",
        ),
    ]);
}

#[test]
fn statistics() {
    load(&[EMPTY]).check(
        "UNWIND [2, 4, 4, 4, 5, 5, 7, 9, null] AS x
        RETURN stDevP(x), round(stDev(x), 3), percentileCont(x, 0.5), percentileDisc(x, 0.5),
            toString(avg(duration('PT1H') * x))",
        r#"2.0 | 2.138 | 4.5 | 4 | "PT5H""#,
    );
}

#[test]
fn map_projections_and_ids() {
    let graph = created("CREATE (:A {k: 1, j: 2})-[:R {w: 3}]->({`~id`: 'b'})");
    graph.check(
        "MATCH (a:A)-[r]->(b) OPTIONAL MATCH (b)-->(none) WITH *, 5 AS x
        RETURN a {.k, .absent, x, w: r.w}, a {.*, j: 0}, none {.k}, b {.`~id`}",
        r#"{absent: null, k: 1, w: 3, x: 5} | {j: 0, k: 1} | null | {~id: "b"}"#,
    );
    for id in ["id", "elementId"] {
        graph.check(
            &format!("MATCH (a) WITH a, {id}(a) AS x MATCH (b) WHERE {id}(b) = x RETURN a = b"),
            "true \n true",
        );
        graph.check(&format!("MATCH ()-[a]->() WITH collect({id}(a)) AS x MATCH ()-[b]->() WHERE {id}(b) IN x RETURN b.w"), "3");
    }
    graph.check(
        "MATCH (n) WHERE id(n) IN [-1, 99, 4503599627399999] OR elementId(n) = '_a99' RETURN n",
        "",
    );
}

#[test]
fn a_random_value_is_drawn_once_for_each_row() {
    let graph =
        created("CREATE (hub:Hub) WITH hub UNWIND range(1, 200) AS i CREATE (hub)-[:R]->()");
    for (query, count) in [
        ("MATCH (:Hub)-->() WITH randomUUID() AS u", 200),
        ("MATCH (:Hub)-->() CALL { RETURN randomUUID() AS u }", 200),
        ("MATCH (:Hub)-->() WITH COLLECT { RETURN randomUUID() } AS u", 200),
        ("UNWIND [x IN range(1, 200) | rand()] AS u", 200),
        ("WITH rand() AS u MATCH (n)", 1),
    ] {
        graph.check(&format!("{query} RETURN count(DISTINCT u)"), &count.to_string());
    }
    graph.check("MATCH (:Hub)-->() WHERE rand() < 0.5 RETURN 0 < count(*) < 200", "true");
    graph.check("UNWIND range(1, 200) AS i RETURN DISTINCT CASE toInteger(rand() * 2) WHEN 0 THEN 1 WHEN 1 THEN 1 END", "1");
}

#[test]
fn bad_arguments_and_huge_results_are_errors() {
    let graph = load(&[EMPTY]);
    for (expression, expected) in [
        ("date({year: 2021, month: 2, day: 29})", "there is no such day"),
        ("date({year: 2021, dya: 1})", "the key dya cannot stand here"),
        ("time({minute: 5})", "an hour is needed"),
        ("datetime({timezone: 'Mars/Olympus'})", "there is no time zone"),
        ("date({year: 9223372036854775807})", "there is no such day"),
        ("date() + duration({months: 9223372036854775807})", "NumberOutOfRange"),
        ("duration('P1D') / 0", "NumberOutOfRange"),
        ("date().hour", "a date has no property `hour`"),
        ("point({longitude: 0, latitude: 91})", "the latitude 91"),
        ("substring('a', -1)", "NumberOutOfRange"),
        ("toInteger(1e30)", "NumberOutOfRange"),
        ("9223372036854775807 + 1", "IntegerOverflow"),
        ("range(0, 9223372036854775807)", "memory limit"),
        ("reduce(a = [], x IN range(1, 100000) | [a])", "levels of nesting"),
    ] {
        fails(&graph, &format!("RETURN {expression}"), expected);
    }
    let mut options = QueryOptions::default();
    options.memory = 1 << 20;
    let doubling = graph.run("RETURN reduce(s = 'x', i IN range(1, 60) | s + s)", &options);
    assert_eq!(doubling.unwrap_err().kind(), triskel::ErrorKind::Memory);
    assert_eq!(
        graph.run("UNWIND range(1, 300000) AS i RETURN max(i)", &options).unwrap(),
        ["300000"]
    );
}
