//! The index of points, held to a model that looks at every point.

use std::collections::BTreeMap;

use fastrand::Rng;
use triskel::{Answer, ErrorKind, Language, QueryOptions, Transaction};

use crate::check::Graph::{QuadModel, Turtle};
use crate::check::{EMPTY, Loaded, lines, load, table, work};

const WKT: &str = "<http://www.opengis.net/ont/geosparql#wktLiteral>";
const GEO: &str = "PREFIX geof: <http://www.opengis.net/def/function/geosparql/>
    PREFIX uom: <http://www.opengis.net/def/uom/OGC/1.0/>
    PREFIX geo: <http://www.opengis.net/ont/geosparql#>";
const RADIUS: f64 = 6_378_140.0;

#[derive(Clone, Debug, PartialEq)]
struct Place {
    is_geographic: bool,
    at: Vec<f64>,
}

impl Place {
    /// Many are at a pole, on the 180th meridian, around the origin, or in one town.
    fn random(rng: &mut Rng) -> Self {
        let is_geographic = rng.u8(..4) > 0;
        let mut around = |width: f64| (rng.f64() - 0.5) * width;
        let (wide, near, other) = (around(1.0), around(4.0), around(4.0));
        let mut at = match (is_geographic, rng.u8(..7)) {
            (true, 0) => vec![wide * 360.0, (90.0 - near.abs()).copysign(other)],
            (true, 1) => vec![(180.0 - near.abs()).copysign(wide), other],
            (true, 2) => vec![180_f64.copysign(wide), (other * 45.0 / 30.0).round() * 30.0],
            (true, 3) => vec![-70.6 + near / 100.0, -33.4 + other / 100.0],
            (true, 4) => vec![wide * 360.0, other * 45.0],
            (false, 0) => vec![near * 1e40, other * 1e-50],
            (false, 1) => vec![5e6 + near, 5e6 + other],
            (_, 5) => vec![near.round() + 0.0, other.round() + 0.0],
            _ => vec![near, other],
        };
        at.extend((rng.u8(..5) == 0).then(|| (rng.f64() - 0.5) * [4.0, 2e7][rng.usize(..2)]));
        Self { is_geographic, at }
    }

    fn literal(&self) -> String {
        let system = if self.is_geographic { "" } else { "<urn:triskel:crs:cartesian> " };
        let numbers = Vec::from_iter(self.at.iter().map(f64::to_string)).join(" ");
        format!("\"{system}POINT{}({numbers})\"^^{WKT}", ["", " Z"][self.at.len() - 2])
    }

    fn cypher(&self) -> String {
        let axes =
            if self.is_geographic { ["longitude", "latitude", "z"] } else { ["x", "y", "z"] };
        let entries = axes.iter().zip(&self.at).map(|(axis, at)| format!("{axis}: {at:?}"));
        format!("point({{{}}})", Vec::from_iter(entries).join(", "))
    }

    fn is_like(&self, other: &Self) -> bool {
        (self.is_geographic, self.at.len()) == (other.is_geographic, other.at.len())
    }

    /// On the earth, from the angle between two vectors.
    fn distance(&self, other: &Self) -> Option<f64> {
        let length = |a: &[f64], b: &[f64], sign: f64| {
            a.iter().zip(b).map(|(a, b)| (a + sign * b).powi(2)).sum::<f64>().sqrt()
        };
        if !self.is_geographic || !self.is_like(other) {
            return self.is_like(other).then(|| length(&self.at, &other.at, -1.0));
        }
        let [a, b] = [self, other].map(|place| {
            let (x, y) = (place.at[0].to_radians(), place.at[1].to_radians());
            [y.cos() * x.cos(), y.cos() * x.sin(), y.sin()]
        });
        let angle = 2.0 * length(&a, &b, -1.0).atan2(length(&a, &b, 1.0));
        let [low, high] = [self, other].map(|place| place.at.get(2).copied().unwrap_or(0.0));
        Some(((RADIUS + (low + high) / 2.0) * angle).hypot(high - low))
    }

    fn is_within(&self, low: &Self, high: &Self) -> bool {
        let fits = |axis: usize| match (low.at[axis], self.at[axis], high.at[axis]) {
            (west, x, east) if axis == 0 && self.is_geographic && west > east => {
                x >= west || x <= east
            }
            (low, at, high) => low <= at && at <= high,
        };
        self.is_like(low) && (0..self.at.len()).all(fits)
    }
}

/// Each node's value for `at`, by its `id`. One without a place has a string.
type Model = BTreeMap<usize, Option<Place>>;

type Run<'a> = &'a mut dyn FnMut(&str, &QueryOptions) -> Answer;

/// The rows of a query whose plan has some words, and the work that they took.
#[track_caller]
fn profiled(run: Run, query: &str, words: &str) -> (Vec<String>, usize) {
    let mut options = QueryOptions::default();
    options.profile = true;
    let mut answer = run(query, &options);
    let (rows, plan) = (table(&mut answer).unwrap(), answer.plan());
    assert!(plan.contains(words), "{query}\n{plan}");
    (rows, work(&plan))
}

#[track_caller]
fn check_ids(run: Run, query: &str, expected: &[usize]) {
    let rows = profiled(run, query, "in the region of").0;
    let mut ids = Vec::from_iter(rows.iter().map(|row| row.parse::<usize>().unwrap()));
    ids.sort_unstable();
    assert_eq!(ids, expected, "{query}");
}

fn is_close(a: f64, b: f64) -> bool {
    (a - b).abs() <= 1e-6 * (1.0 + a.abs())
}

fn check_searches(model: &Model, rng: &mut Rng, run: Run) {
    let places = || model.iter().filter_map(|(id, place)| Some((*id, place.as_ref()?)));
    let centre = Place::random(rng);
    let (point, literal) = (centre.cypher(), centre.literal());
    let mut near = Vec::from_iter(places().filter_map(|(id, p)| Some((p.distance(&centre)?, id))));
    near.sort_by(|a, b| a.0.total_cmp(&b.0));

    // A radius between two distances, which rounding cannot matter to.
    let count = rng.usize(1..12);
    if near.len() > count && !is_close(near[count - 1].0, near[count].0) {
        let radius = near[count - 1].0.midpoint(near[count].0);
        let mut ids = Vec::from_iter(near[..count].iter().map(|entry| entry.1));
        ids.sort_unstable();
        for query in [
            format!("MATCH (n:P) WHERE point.distance(n.at, {point}) < {radius:e} RETURN n.id"),
            format!(
                "UNWIND [[{point}, {radius:e}]] AS row MATCH (n:P)
                 WITH n, point.distance(row[0], n.at) AS d, row WHERE row[1] >= d RETURN n.id"
            ),
            format!(
                "{GEO} SELECT ?id {{ ?n :at ?p; :id ?id
                 BIND(geof:distance({literal}, ?p, uom:kilometre) AS ?d) FILTER(?d <= {:e}) }}",
                radius / 1000.0
            ),
            format!(
                "MATCH (?n :P) WHERE point.distance(?n.at, {literal}) < {radius:e} RETURN ?n.id"
            ),
        ] {
            check_ids(run, &query, &ids);
        }
    }

    // A box with points on its corners.
    if near.len() > 3 {
        let corner = |rng: &mut Rng| model[&near[rng.usize(..4)].1].clone().unwrap();
        let (mut low, mut high) = (corner(rng), corner(rng));
        for axis in usize::from(low.is_geographic && low.at[0].abs() > 170.0)..low.at.len() {
            (low.at[axis], high.at[axis]) =
                (low.at[axis].min(high.at[axis]), low.at[axis].max(high.at[axis]));
        }
        if low.is_geographic && low.at[0] < 0.0 && high.at[0] > 170.0 {
            std::mem::swap(&mut low.at[0], &mut high.at[0]);
        }
        let ids = Vec::from_iter(places().filter(|p| p.1.is_within(&low, &high)).map(|p| p.0));
        let corners = |spell: fn(&Place) -> String| format!("{}, {}", spell(&low), spell(&high));
        let (points, literals) = (corners(Place::cypher), corners(Place::literal));
        for query in [
            format!("MATCH (n:P) WHERE point.withinBBox(n.at, {points}) RETURN n.id"),
            format!(
                "SELECT ?id {{ ?n :at ?p; :id ?id FILTER call:point.withinBBox(?p, {literals}) }}"
            ),
            format!("MATCH (?n :P) WHERE point.withinBBox(?n.at, {literals}) RETURN ?n.id"),
        ] {
            if ids.len() < model.len() / 4 {
                check_ids(run, &query, &ids);
            }
        }
    }

    // The nearest, of all and of a few. Nulls come last in Cypher and first in SPARQL.
    let limit = rng.usize(1..4);
    let of_few = Vec::from_iter(near.iter().filter(|entry| entry.1 % 16 == 0).copied());
    for (query, expected) in [
        (format!("MATCH (n:P) WITH point.distance(n.at, {point}) AS d RETURN d"), &near),
        (
            format!("MATCH (n:P) WHERE n.id % 16 = 0 RETURN point.distance({point}, n.at) AS d"),
            &of_few,
        ),
        (
            format!(
                "{GEO} SELECT ?d {{ ?n :at ?p BIND(geof:metricDistance(?p, {literal}) AS ?d)
                 FILTER(BOUND(?d)) }}"
            ),
            &near,
        ),
    ] {
        let key = if query.contains("?d") { "?d" } else { "d" };
        let query = format!("{query} ORDER BY {key} LIMIT {limit}");
        let rows = profiled(run, &query, "nearest by").0;
        let actual = Vec::from_iter(rows.iter().filter_map(|row| row.parse::<f64>().ok()));
        assert_eq!(actual.len(), expected.len().min(limit), "{query}");
        assert!(actual.iter().zip(expected).all(|(a, b)| is_close(*a, b.0)), "{query}: {rows:?}");
    }
}

fn write(model: &mut Model, rng: &mut Rng, transaction: &mut Transaction) {
    for _ in 0..20 {
        let (id, place) = (rng.usize(..700), Some(Place::random(rng)).filter(|_| rng.u8(..20) > 0));
        let value = place.as_ref().map_or("'nowhere'".to_owned(), Place::cypher);
        let statement = if rng.u8(..4) == 0 {
            model.remove(&id);
            format!("MATCH (n:P {{id: {id}}}) DELETE n")
        } else {
            model.insert(id, place);
            format!("MERGE (n:P {{id: {id}}}) SET n.at = {value}")
        };
        transaction.cypher(&statement).unwrap();
    }
}

#[test]
fn searches_agree_with_a_model_through_writes_rollbacks_and_compactions() {
    for seed in 0..2 {
        let mut rng = Rng::with_seed(seed);
        let mut model = Model::from_iter((0..600).map(|id| (id, Some(Place::random(&mut rng)))));
        let node = |id| format!("n{id} :P id:{id} at:{}", model[&id].as_ref().unwrap().literal());
        let Loaded { database, .. } = &load(&[QuadModel(&lines(model.len(), node))]);
        for round in 0..12 {
            let mut changed = model.clone();
            let begun = if round % 2 == 0 { database.begin() } else { database.begin_concurrent() };
            let mut transaction = begun.unwrap();
            write(&mut changed, &mut rng, &mut transaction);
            check_searches(&changed, &mut rng, &mut |query, options| {
                transaction.query(Language::detect(query), query, options).unwrap()
            });
            if rng.u8(..3) == 0 {
                transaction.roll_back();
            } else {
                transaction.commit().unwrap();
                model = changed;
            }
            if rng.u8(..3) == 0 {
                database.compact().unwrap();
            }
            for _ in 0..2 {
                check_searches(&model, &mut rng, &mut |query, options| {
                    database.query(Language::detect(query), query, options).unwrap()
                });
            }
        }
        database.check().unwrap();
    }
}

/// Points one apart on a line, as properties and as triples.
fn line_of_points(count: usize) -> Loaded {
    let at = |n: usize| Place { is_geographic: false, at: vec![n as f64, 0.0] }.literal();
    load(&[
        QuadModel(&lines(count, |n| format!("n{n} :P id:{n} at:{}", at(n)))),
        Turtle(&lines(count, |n| format!(":n{n} :wkt {} .", at(n)))),
    ])
}

#[test]
fn a_centre_may_come_from_another_row() {
    let graph = line_of_points(2000);
    let origin = Place { is_geographic: false, at: vec![0.0, 0.0] }.literal();
    let near = "point.distance(a.at, b.at)";
    for (query, expected, most_work) in [
        (format!("MATCH (a:P), (b:P) WHERE {near} < 1.5 RETURN count(*)"), "5998", 60_000),
        (
            format!("MATCH (a:P) OPTIONAL MATCH (b:P) WHERE {near} < 1.5 RETURN count(b)"),
            "5998",
            60_000,
        ),
        (
            "MATCH (a:P), (b:P) WHERE point.distance(a.wkt, b.wkt) <= 1 RETURN count(*)".to_owned(),
            "5998",
            60_000,
        ),
        (
            format!(
                "{GEO} SELECT (COUNT(*) AS ?c) {{ ?a :wkt ?p OPTIONAL {{ ?b :wkt ?q
                 FILTER(geof:distance(?p, ?q, uom:metre) < 1.5) }} }}"
            ),
            "5998",
            60_000,
        ),
        (
            "MATCH (?a :P), (?b :P) WHERE point.distance(?a.at, ?b.at) < 1.5 RETURN COUNT(*)".to_owned(),
            "5998",
            60_000,
        ),
        (
            format!("MATCH (a:P {{id: 50}}), (b:P) RETURN b.id ORDER BY {near}, b.id DESC LIMIT 2"),
            "50\n51",
            100,
        ),
        (
            "MATCH (a:P {id: 50}) WITH a.at AS here MATCH (b:P)
             RETURN b.id ORDER BY point.distance(b.wkt, here), b.id SKIP 1 LIMIT 2"
                .to_owned(),
            "49\n51",
            100,
        ),
        (
            format!(
                "MATCH (a:P) CALL (a) {{ MATCH (b:P) WHERE b <> a RETURN b ORDER BY {near}, b.id LIMIT 1 }}
                 RETURN sum(a.id - b.id)"
            ),
            "1998",
            150_000,
        ),
        (
            format!(
                "{GEO} SELECT ?b {{ :n50 :wkt ?p . ?b :wkt ?q }} ORDER BY geof:metricDistance(?p, ?q) ?b LIMIT 2"
            ),
            "n50\nn49",
            100,
        ),
        (
            format!("MATCH (?b :P) RETURN ?b.id ORDER BY point.distance(?b.at, {origin}) LIMIT 2"),
            "0\n1",
            100,
        ),
        (format!("MATCH (?b :P {{at: {origin}}}) RETURN ?b.id"), "0", 10),
        ("MATCH (b:P) WHERE b.at = point({x: 7, y: 0}) RETURN b.id".to_owned(), "7", 10),
    ] {
        let expected = Vec::from_iter(expected.lines());
        graph.check_work(&query, expected.len(), most_work);
        assert_eq!(graph.run(&query, &QueryOptions::default()).unwrap(), expected, "{query}");
    }
}

#[test]
fn values_that_are_no_single_point_keep_their_place() {
    let graph = line_of_points(500);
    let at = |x: f64| Place { is_geographic: false, at: vec![x, 0.0] }.literal();
    let cypher =
        "MATCH (n:P) RETURN n.id ORDER BY point.distance(n.wkt, point({x: 0, y: 0})), n.id";
    let sparql = format!(
        "SELECT ?id {{ ?n :wkt ?p; :id ?id }} ORDER BY call:point.distance(?p, {}) ?id LIMIT 4",
        at(0.0)
    );
    graph.write(&format!(
        "DELETE WHERE {{ :n7 :wkt ?a . :n8 :wkt ?b }} ;
         INSERT DATA {{ :n7 :wkt 'nowhere' . :n8 :wkt 'POINT(0 0)'^^{WKT} }}"
    ));
    graph.check(&sparql, "7\n8\n0\n1");
    graph.check_work(&sparql, 4, 100);
    graph.check(&format!("{cypher} LIMIT 2"), "0\n1");
    graph.check(&format!("{cypher} SKIP 497 LIMIT 3"), "499\n7\n8");
    graph.check("MATCH (n:P) RETURN n.id ORDER BY point.distance(n.at, null), n.id LIMIT 1", "0");

    // Several distances are a list, which sorts before numbers. A test holds if it holds for one.
    graph.write(&format!("INSERT DATA {{ :n300 :wkt {} . :n301 :wkt {} }}", at(400.5), at(0.5)));
    graph.check(&format!("{cypher} LIMIT 3"), "300\n301\n0");
    graph.write("MATCH (n:P {id: 9}) CREATE (n)-[:wkt]->(:Other)");
    let near = "MATCH (n:P) WHERE point.distance(n.wkt, point({x: 0, y: 0})) < 1.5 RETURN n.id";
    graph.check(near, "0\n1\n301");
    graph.check_work(near, 3, 100);
    graph.check(
        "MATCH (a:P {id: 300}), (n:P) WHERE point.distance(n.at, a.wkt) < 1 RETURN n.id",
        "300\n400\n401",
    );
    for radius in ["null", "'far'", "-1", "0.0 / 0.0"] {
        graph.check(&near.replace("1.5", radius), "");
    }
}

#[test]
fn a_transaction_conflicts_only_with_writes_near_its_search() {
    let Loaded { database, .. } = &line_of_points(30_000);
    for search in [
        "MATCH (n:P) WHERE point.distance(n.at, point({x: 500, y: 0})) < 2",
        "MATCH (n:P) WITH n ORDER BY point.distance(n.at, point({x: 500, y: 0})) LIMIT 3",
    ] {
        for (x, conflicts) in [(9000.5, false), (500.0 + search.len() as f64 / 1000.0, true)] {
            let mut transaction = database.begin_concurrent().unwrap();
            transaction.cypher(&format!("{search} SET n.seen = rand()")).unwrap();
            database.cypher(&format!("CREATE (:P {{at: point({{x: {x}, y: 0}})}})")).unwrap();
            let failure = transaction.commit().err().map(|error| error.kind());
            assert_eq!(failure, conflicts.then_some(ErrorKind::Conflict), "{search}, {x}");
        }
    }
}

#[test]
fn geosparql_tests_points_against_polygons() {
    let grid = |n| format!(":n{n} :wkt 'Point({} {})'^^{WKT} .", n % 50, n / 50);
    let graph = load(&[Turtle(&lines(2500, grid))]);
    let count =
        |test: &str| format!("{GEO} SELECT (COUNT(*) AS ?c) {{ ?n :wkt ?p FILTER {test} }}");
    for (shape, inside, touching) in [
        ("POLYGON((0 0, 4 0, 4 4, 0 4, 0 0))", 9, 25),
        ("polygon ((0 0,0 4,4 0,0 0))", 3, 15),
        ("POLYGON((0 0, 4 0, 4 4, 0 4, 0 0), (1 1, 3 1, 3 3, 1 3, 1 1))", 0, 24),
        (
            "MULTIPOLYGON(((0 0, 2 0, 2 2, 0 2, 0 0)), ((48 48, 200 48, 200 99, 48 99, 48 48)))",
            2,
            13,
        ),
        ("<urn:triskel:crs:cartesian> POLYGON((0 0, 4 0, 4 4, 0 0))", 0, 0),
        ("POLYGON EMPTY", 0, 0),
    ] {
        let shape = format!("'{shape}'^^geo:wktLiteral");
        for (test, expected) in [
            (format!("geof:sfWithin(?p, {shape})"), inside),
            (format!("geof:sfContains({shape}, ?p)"), inside),
            (format!("geof:sfIntersects(?p, {shape})"), touching),
        ] {
            graph.check(&count(&test), &expected.to_string());
            graph.check_work(&count(&test), 1, 150);
        }
    }
    for (shape, fault) in [
        ("'LINESTRING(0 0, 1 1)'^^geo:wktLiteral", "and got a LINESTRING"),
        ("'POLYGON((0 0, 4 0, 4 4))'^^geo:wktLiteral", "and then the first again"),
        ("'POLYGON((0 0, 4 0, 4 x, 0 0))'^^geo:wktLiteral", "not an x and a y"),
        ("'POLYGON((0 0, 4 0, 4 4, 0 0)'^^geo:wktLiteral", "parentheses"),
        ("'POLYGON((0 0, 4 0, 4 4, 0 0))'", "each as a geo:wktLiteral"),
    ] {
        let refusal = graph.refusal(&count(&format!("geof:sfWithin(?p, {shape})")));
        assert!(refusal.contains(fault), "{refusal}");
    }

    // The index does not hide a shape that the function refuses.
    let near = count("(geof:distance(?p, 'POINT(0 0)'^^geo:wktLiteral, uom:degree) < 1.1)");
    graph.write(&format!("INSERT DATA {{ :moon :wkt '<urn:moon> Point(0 0)'^^{WKT} }}"));
    graph.check(&near, "3");
    graph.write(&format!("INSERT DATA {{ :road :wkt 'LINESTRING(9 9, 8 8)'^^{WKT} }}"));
    graph.check(&near, "error: geof:distance takes two points, and got a LINESTRING");
    graph.check(&near.replace("?n :wkt ?p", "?n :wkt ?p FILTER(?n != :road)"), "3");
}

#[test]
fn geosparql_measures_in_the_usual_units() {
    let graph = load(&[EMPTY]);
    let ends = "'POINT(179.5 0)'^^geo:wktLiteral, 'POINT(-179.5 0)'^^geo:wktLiteral";
    let query = |unit| {
        format!("{GEO} SELECT (xsd:integer(ROUND(geof:distance({ends}, {unit}))) AS ?d) {{}}")
    };
    for (unit, expected) in [
        ("uom:metre", "111320"),
        ("uom:kilometer", "111"),
        ("uom:nauticalMile", "60"),
        ("uom:degree", "1"),
        ("<http://qudt.org/vocab/unit/MI>", "69"),
    ] {
        graph.check(&query(unit), expected);
    }
    assert!(graph.refusal(&query("uom:parsec")).contains("metre, kilometre"));
    let swapped = "'<http://www.opengis.net/def/crs/EPSG/0/4326> POINT(179.5";
    assert!(
        graph.refusal(&query("uom:metre").replace("'POINT(179.5", swapped)).contains("only CRS84")
    );
}
