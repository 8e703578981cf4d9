//! The parts of a plane or of the earth in which an index looks for points, and the functions that ask for them.

use crate::{Point, Value};

/// More than any rounding error in a distance, or in a radius that is an `xsd:float`.
const TOLERANCE: f64 = 1e-6;

/// The least and the greatest x, and the same for y.
pub type Rectangle = [[f64; 2]; 2];

/// Some points of one reference system.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Region {
    /// Those from a lower left corner to an upper right one. A geographic box whose west is east of its
    /// east crosses the 180th meridian.
    Box(Point, Point),
    /// Those within a distance of a centre.
    Ball(Point, f64),
}

/// How far a number is from a range.
fn outside(at: f64, [low, high]: [f64; 2]) -> f64 {
    (low - at).max(at - high).max(0.0)
}

/// At most the distance from a point to any of its system whose x and y are in a rectangle.
fn least_distance(from: &Point, [xs, ys]: Rectangle) -> f64 {
    let (x, y) = (from.coordinates()[0], from.coordinates()[1]);
    if !from.is_geographic() {
        let [across, up] = [outside(x, xs), outside(y, ys)];
        return (across * across + up * up).sqrt();
    }
    // Each term of the haversine formula is taken at its least.
    let across = outside(x, xs).min(outside(x - 360.0, xs)).min(outside(x + 360.0, xs));
    let haversine = |degrees: f64| (degrees.to_radians() / 2.0).sin().powi(2);
    let narrowest = ys[0].abs().max(ys[1].abs()).min(90.0).to_radians().cos();
    let share = haversine(outside(y, ys)) + y.to_radians().cos() * narrowest * haversine(across);
    let angle = 2.0 * share.min(1.0).sqrt().asin();
    match from.coordinates().get(2) {
        None => Point::EARTH_RADIUS * angle,
        // A lower point is at the end of a shorter arc. This is the least over all heights.
        Some(height) => (Point::EARTH_RADIUS + height).abs() * angle / (angle / 2.0).hypot(1.0),
    }
}

impl Region {
    /// A point of its reference system.
    pub fn anchor(&self) -> &Point {
        let (Self::Box(point, _) | Self::Ball(point, _)) = self;
        point
    }

    /// Nothing if it has no point with an x and a y in a rectangle. Otherwise at most the distance from
    /// its centre to such a point, or zero for a box.
    pub fn gap(&self, rectangle: Rectangle) -> Option<f64> {
        match self {
            Self::Ball(centre, radius) => {
                let gap = least_distance(centre, rectangle);
                (gap * (1.0 - TOLERANCE) <= *radius).then_some(gap)
            }
            Self::Box(low, high) => {
                let overlaps = |axis: usize| {
                    let (from, to) = (low.coordinates()[axis], high.coordinates()[axis]);
                    let [reaches, starts] = [rectangle[axis][1] >= from, rectangle[axis][0] <= to];
                    let wraps = axis == 0 && low.is_geographic() && from > to;
                    if wraps { reaches || starts } else { reaches && starts }
                };
                (overlaps(0) && overlaps(1)).then_some(0.0)
            }
        }
    }
}

/// What a function tells of a point, so that an index of points can serve it.
#[derive(Clone, Copy, Debug)]
pub struct Spatial {
    /// What its result is.
    pub measure: SpatialMeasure,
    /// Whether it fails for a geometry that [is not supported](crate::Wkt::is_unsupported). An index must
    /// then not hide those.
    pub refuses_shapes: bool,
}

/// The result of a [`Spatial`] function.
#[derive(Clone, Copy, Debug)]
pub enum SpatialMeasure {
    /// [`Point::distance`] between its first two arguments, or null unless they are points of one system.
    /// The other arguments give the length of its unit.
    Distance(fn(&[Value]) -> Option<f64>),
    /// A test of the argument at a position. The other arguments give regions that hold all points which pass,
    /// or nothing if any value may.
    Within(usize, fn(&[Value]) -> Option<Vec<Region>>),
}
