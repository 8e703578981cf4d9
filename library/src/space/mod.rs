//! The functions of points.

mod geosparql;
mod polygon;

use std::collections::BTreeMap;

use triskel_engine::kernel::{Context, properties};
use triskel_engine::values::property_value;
use triskel_engine::{Definition, Result};
use triskel_ir::{Point, Region, Spatial, SpatialMeasure, Value};

use crate::{float, meaningless, pure, scalar};

pub(crate) fn functions() -> Vec<Definition> {
    let mut all = vec![
        scalar(
            "point(coordinates: NODE | RELATIONSHIP | MAP) -> POINT",
            "The point with an x and a y, or a longitude and a latitude.",
            made,
        )
        .with(|declared| declared.reads_graph = true),
        pure(
            "point.distance, distance(from: ANY, to: ANY) -> FLOAT",
            "The distance between two points; on the earth, in metres.",
            |args| Some(points(args).map_or(Value::Null, |[a, b]| a.distance(&b).into())),
        )
        .with(|declared| declared.spatial = spatial(SpatialMeasure::Distance(|_| Some(1.0)))),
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
        .test()
        .with(|declared| declared.spatial = spatial(SpatialMeasure::Within(0, boxes))),
    ];
    all.extend(geosparql::functions());
    all
}

fn spatial(measure: SpatialMeasure) -> Option<Spatial> {
    Some(Spatial { measure, refuses_shapes: false })
}

fn boxes(corners: &[Value]) -> Option<Vec<Region>> {
    Some(Vec::from_iter(points(corners).map(|[low, high]| Region::Box(low, high))))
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
