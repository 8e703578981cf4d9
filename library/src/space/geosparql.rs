//! GeoSPARQL's functions, as far as they concern points: distances, and whether a point is in a polygon.
//!
//! Any other geometry fails the query, since a null for it would pass for "not near" or "not inside".

use triskel_engine::kernel::Context;
use triskel_engine::{Definition, Error, Result};
use triskel_ir::{Point, Rules, Spatial, SpatialMeasure, Value, Wkt};

use super::points;
use super::polygon::{Location, Polygons};
use crate::{meaningless, scalar};

const OGC_UNITS: &str = "http://www.opengis.net/def/uom/OGC/1.0/";
const QUDT_UNITS: &str = "http://qudt.org/vocab/unit/";

/// The OGC's names for each unit, QUDT's, and its length in metres. An angle is one at the earth's centre.
const UNITS: [(&[&str], &str, f64); 10] = [
    (&["metre", "meter"], "M", 1.0),
    (&["kilometre", "kilometer"], "KiloM", 1000.0),
    (&["centimetre", "centimeter"], "CentiM", 0.01),
    (&["millimetre", "millimeter"], "MilliM", 0.001),
    (&["mile", "statuteMile"], "MI", 1609.344),
    (&["nauticalMile"], "MI_N", 1852.0),
    (&["yard"], "YD", 0.9144),
    (&["foot"], "FT", 0.3048),
    (&["radian"], "RAD", Point::EARTH_RADIUS),
    (&["degree"], "DEG", Point::EARTH_RADIUS.to_radians()),
];

pub(super) fn functions() -> Vec<Definition> {
    use SpatialMeasure::{Distance, Within};
    let regions = |args: &[Value]| Some(Polygons::of(&Wkt::of(args.first()?)?).ok()?.regions());
    let all = [
        (
            scalar(
                "geof.distance(from: ANY, to: ANY, unit: ANY) -> FLOAT",
                "The distance between two points, in a unit such as `uom:kilometre`.",
                |args, _| distance("distance", args),
            ),
            Distance(unit),
        ),
        (
            scalar(
                "geof.metricDistance(from: ANY, to: ANY) -> FLOAT",
                "The distance between two points, in metres.",
                |args, _| distance("metricDistance", args),
            ),
            Distance(unit),
        ),
        (
            scalar(
                "geof.sfWithin(point: ANY, polygon: ANY) -> BOOLEAN",
                "Whether a point is inside a polygon, and not on its boundary.",
                |args, cx| is_in("sfWithin", [&args[0], &args[1]], Location::Inside, cx),
            )
            .test(),
            Within(0, regions),
        ),
        (
            scalar(
                "geof.sfContains(polygon: ANY, point: ANY) -> BOOLEAN",
                "The same as `geof.sfWithin` with its arguments swapped.",
                |args, cx| is_in("sfContains", [&args[1], &args[0]], Location::Inside, cx),
            )
            .test(),
            Within(1, regions),
        ),
        (
            scalar(
                "geof.sfIntersects(point: ANY, polygon: ANY) -> BOOLEAN",
                "Whether a point is inside a polygon or on its boundary.",
                |args, cx| is_in("sfIntersects", [&args[0], &args[1]], Location::Boundary, cx),
            )
            .test(),
            Within(0, regions),
        ),
    ];
    let declare = |(definition, measure): (Definition, _)| {
        definition.with(|declared| {
            declared.rules = Rules::Rdf;
            declared.spatial = Some(Spatial { measure, refuses_shapes: true });
        })
    };
    all.map(declare).into()
}

/// The metres in the unit that an IRI or its text names. Without one, that is the metre.
fn unit(args: &[Value]) -> Option<f64> {
    let iri = match args.first() {
        None => return Some(1.0),
        Some(Value::Iri(iri) | Value::String(iri)) => iri,
        Some(Value::Literal(literal)) => literal.lexical(),
        Some(_) => return None,
    };
    let (ogc, qudt) = (iri.strip_prefix(OGC_UNITS), iri.strip_prefix(QUDT_UNITS));
    let is_named = |unit: &&(&[&str], &str, f64)| {
        ogc.is_some_and(|name| unit.0.contains(&name)) || qudt == Some(unit.1)
    };
    UNITS.iter().find(is_named).map(|unit| unit.2)
}

fn refusal(function: &str, expected: &str, given: &Wkt<'_>) -> Error {
    let system = match given.is_geographic() {
        Some(_) => String::new(),
        None => {
            format!(" in <{:.100}>; only CRS84, with the longitude first, is known", given.system)
        }
    };
    meaningless(format!("geof:{function} takes {expected}, and got a {:.30}{system}", given.shape))
}

fn check_point(function: &str, expected: &str, value: &Value) -> Result<()> {
    let shape = Wkt::of(value).filter(Wkt::is_unsupported);
    shape.map_or(Ok(()), |shape| Err(refusal(function, expected, &shape)))
}

fn distance(function: &str, args: &[Value]) -> Result<Option<Value>> {
    let Some(unit) = unit(&args[2..]) else {
        let known = UNITS.map(|unit| unit.0[0]).join(", ");
        return Err(meaningless(format!(
            "the unit of geof:distance must be one of these in <{OGC_UNITS}>: {known}"
        )));
    };
    let Some([from, to]) = points(&args[..2]) else {
        args[..2].iter().try_for_each(|arg| check_point(function, "two points", arg))?;
        return Ok(None);
    };
    Ok(Some((from.distance(&to) / unit).into()))
}

/// The polygon of the last call, which the next is likely to have too.
#[derive(Default)]
struct LastPolygon(Option<(Value, Polygons)>);

fn is_in(
    function: &str,
    [point, area]: [&Value; 2],
    least: Location,
    cx: &mut Context,
) -> Result<Option<Value>> {
    let expected = match function {
        "sfContains" => "a polygon and then a point",
        _ => "a point and then a polygon",
    };
    check_point(function, expected, point)?;
    let LastPolygon(last) = cx.caches.get(|_| LastPolygon::default());
    let polygons = match last.take().filter(|(text, _)| text == area) {
        Some(known) => &last.insert(known).1,
        None => {
            let Some(shape) = Wkt::of(area) else {
                return Err(meaningless(format!(
                    "geof:{function} takes {expected}, each as a geo:wktLiteral"
                )));
            };
            let polygons = Polygons::of(&shape).map_err(|fault| match fault {
                Some(fault) => meaningless(format!("geof:{function} got a polygon {fault}")),
                None => refusal(function, expected, &shape),
            })?;
            &last.insert((area.clone(), polygons)).1
        }
    };
    let location = Point::of(point).and_then(|point| polygons.locate(&point));
    Ok(location.map(|location| (location >= least).into()))
}
