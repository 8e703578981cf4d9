//! The functions of points.

use std::collections::BTreeMap;

use triskel_engine::kernel::{Context, properties};
use triskel_engine::values::property_value;
use triskel_engine::{Definition, Result};
use triskel_ir::{Point, Value};

use crate::{float, meaningless, pure, scalar};

/// The radius of the sphere that stands for the earth, in metres.
const EARTH_RADIUS: f64 = 6_378_140.0;

pub(crate) fn functions() -> Vec<Definition> {
    vec![
        scalar(
            "point(coordinates: NODE | RELATIONSHIP | MAP) -> POINT",
            "The point with an x and a y, or a longitude and a latitude.",
            made,
        )
        .with(|declared| declared.reads_graph = true),
        pure(
            "point.distance, distance(from: ANY, to: ANY) -> FLOAT",
            "The distance between two points; on the earth, in metres.",
            |args| Some(points(args).map_or(Value::Null, |[a, b]| distance(&a, &b).into())),
        ),
        pure(
            "point.withinBBox(point: ANY, lowerLeft: ANY, upperRight: ANY) -> BOOLEAN",
            "Whether a point lies in a box.",
            |args| {
                Some(
                    points(args)
                        .map_or(Value::Null, |[at, low, high]| is_within(&at, &low, &high).into()),
                )
            },
        )
        .test(),
    ]
}

/// The arguments, if they are points of one system.
fn points<const N: usize>(args: &[Value]) -> Option<[Point; N]> {
    let all: Vec<Point> = args.iter().map(Point::of).collect::<Option<_>>()?;
    all.iter().all(|point| point.srid() == all[0].srid()).then(|| all.try_into().ok())?
}

fn made(args: &[Value], cx: &mut Context) -> Result<Option<Value>> {
    match &args[0] {
        Value::Map(map) => point(map).map(Some),
        object @ (Value::Iri(_) | Value::Anonymous(_) | Value::Edge(_)) => {
            let map = properties(cx.terms.intern(object.clone())?, cx)?;
            made(&[property_value(Value::Map(map))], cx)
        }
        _ => Ok(None),
    }
}

fn point(map: &BTreeMap<String, Value>) -> Result<Value> {
    let get =
        |key: &str| map.iter().find(|entry| entry.0.eq_ignore_ascii_case(key)).map(|entry| entry.1);
    let is_geographic = get("x").is_none();
    let axes = if is_geographic { ["longitude", "latitude"] } else { ["x", "y"] };
    let [Some(x), Some(y)] = axes.map(get) else {
        return Err(meaningless("point() needs x and y, or longitude and latitude"));
    };
    let given: Vec<&Value> = [x, y].into_iter().chain(get("z").or_else(|| get("height"))).collect();
    if given.iter().copied().chain(get("crs")).chain(get("srid")).any(Value::is_null) {
        return Ok(Value::Null);
    }
    let numbers = given.into_iter().map(float).collect::<Option<Vec<f64>>>();
    let numbers =
        numbers.ok_or_else(|| meaningless("the coordinates of a point must be numbers"))?;
    let srid = match (get("srid"), get("crs")) {
        (Some(Value::Integer(srid)), None) => u32::try_from(*srid).ok(),
        (None, Some(Value::String(name))) => Point::srid_of(name),
        (None, None) => {
            let name = if is_geographic { "wgs-84" } else { "cartesian" };
            Point::srid_of(&format!("{name}{}", if numbers.len() == 3 { "-3d" } else { "" }))
        }
        _ => None,
    };
    let srid = srid.ok_or_else(|| {
        meaningless("a point takes one known srid or crs, such as 'wgs-84' or 'cartesian'")
    })?;
    match Point::new(srid, &numbers).map_err(meaningless)? {
        point if is_geographic && !point.is_geographic() => {
            Err(meaningless("a Cartesian point has no longitude"))
        }
        point => Ok(point.into()),
    }
}

/// Euclid's distance, or on the earth the haversine formula's at the mean height, in metres.
fn distance(a: &Point, b: &Point) -> f64 {
    let (from, to) = (a.coordinates(), b.coordinates());
    if !a.is_geographic() {
        return from.iter().zip(to).map(|(a, b)| (a - b) * (a - b)).sum::<f64>().sqrt();
    }
    let haversine = |axis: usize| ((to[axis] - from[axis]).to_radians() / 2.0).sin().powi(2);
    let share = haversine(1) + from[1].to_radians().cos() * to[1].to_radians().cos() * haversine(0);
    let angle = 2.0 * share.sqrt().atan2((1.0 - share).max(0.0).sqrt());
    let [low, high] = [from, to].map(|point| point.get(2).copied().unwrap_or(0.0));
    ((EARTH_RADIUS + (low + high) / 2.0) * angle).hypot(high - low)
}

/// A geographic box whose west is east of its east crosses the 180th meridian.
fn is_within(point: &Point, low: &Point, high: &Point) -> bool {
    let bounds = low.coordinates().iter().zip(high.coordinates());
    point.coordinates().iter().zip(bounds).enumerate().all(|(axis, (at, (low, high)))| {
        if axis == 0 && point.is_geographic() && low > high {
            at >= low || at <= high
        } else {
            low <= at && at <= high
        }
    })
}
