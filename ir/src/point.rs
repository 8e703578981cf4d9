//! Points, which are stored as GeoSPARQL's well-known text.
//!
//! A geographic point is `POINT(longitude latitude)`, as Wikidata writes it. A Cartesian one names
//! its reference system first.

use crate::Value;
use crate::vocabulary::geo;

const CARTESIAN: &str = "urn:triskel:crs:cartesian";
const CRS84: &str = "http://www.opengis.net/def/crs/OGC/1.3/CRS84";
/// What the IRIs of the reference systems in the OGC's register start with.
const REGISTER: &str = "http://www.opengis.net/def/crs/";

/// The parts of a literal of well-known text.
#[derive(Clone, Copy, Debug)]
pub struct Wkt<'a> {
    /// The IRI of its reference system.
    pub system: &'a str,
    /// The words before the coordinates, such as `POINT Z`.
    pub shape: &'a str,
    /// The rest, with its parentheses.
    pub body: &'a str,
}

impl<'a> Wkt<'a> {
    /// Those of a lexical form.
    pub fn parse(text: &'a str) -> Self {
        let named = text.trim().strip_prefix('<').and_then(|rest| rest.split_once('>'));
        let (system, text) = named.unwrap_or((CRS84, text.trim()));
        let (shape, body) = text.split_at(text.find('(').unwrap_or(text.len()));
        Self { system, shape: shape.trim(), body }
    }

    /// Those of a value, if it is such a literal.
    pub fn of(value: &'a Value) -> Option<Self> {
        let Value::Literal(literal) = value else { return None };
        (literal.datatype()? == geo::WKT_LITERAL).then(|| Self::parse(literal.lexical()))
    }

    /// Whether it is on the earth or in a plane, if its reference system is known.
    pub fn is_geographic(&self) -> Option<bool> {
        [CARTESIAN, CRS84].contains(&self.system).then(|| self.system == CRS84)
    }

    /// The first word of its shape, in upper case.
    pub fn kind(&self) -> String {
        self.shape.split_whitespace().next().unwrap_or_default().to_ascii_uppercase()
    }

    /// Whether it says that it has no coordinates.
    pub fn is_empty(&self) -> bool {
        let last = self.shape.split_whitespace().next_back();
        self.body.is_empty() && last.is_none_or(|word| word.eq_ignore_ascii_case("EMPTY"))
    }

    /// Whether it has a place on the earth that no [`Point`] stands for: it is another shape, or in a
    /// reference system that would need converting. A point on another globe is not such.
    pub fn is_unsupported(&self) -> bool {
        !self.body.is_empty()
            && (self.kind() != "POINT"
                || (self.system.starts_with(REGISTER) && self.system != CRS84))
    }

    /// The point that it is, if it is one.
    pub fn point(&self) -> Option<Point> {
        let is_geographic = self.is_geographic()?;
        let numbers = self.body.strip_prefix('(')?.strip_suffix(')')?;
        let is_point = ["POINT", "POINT Z"].iter().any(|s| self.shape.eq_ignore_ascii_case(s));
        let numbers = is_point.then_some(numbers)?.split_whitespace().map(|n| n.parse().ok());
        let numbers: Vec<f64> = numbers.collect::<Option<_>>()?;
        let system = SYSTEMS.iter().find(|s| (s.2, s.3) == (numbers.len(), is_geographic))?;
        Point::new(system.0, &numbers).ok()
    }
}

/// A place in two or three dimensions, in a plane or on the earth.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Point {
    srid: u32,
    coordinates: [f64; 3],
}

/// Each reference system's number, name and dimensions, and whether it is geographic.
const SYSTEMS: [(u32, &str, usize, bool); 4] = [
    (4326, "wgs-84", 2, true),
    (4979, "wgs-84-3d", 3, true),
    (7203, "cartesian", 2, false),
    (9157, "cartesian-3d", 3, false),
];

impl Point {
    /// The radius of the sphere that stands for the earth, in metres.
    pub const EARTH_RADIUS: f64 = 6_378_140.0;

    /// A point in one of the systems 4326 and 4979 (longitude, latitude, height) or 7203 and 9157
    /// (x, y, z). A longitude is brought within 180 degrees of zero.
    pub fn new(srid: u32, given: &[f64]) -> Result<Self, String> {
        let Some((_, name, dimensions, is_geographic)) = SYSTEMS.iter().find(|s| s.0 == srid)
        else {
            return Err(format!("there is no reference system with the number {srid}"));
        };
        if given.len() != *dimensions || !given.iter().all(|number| number.is_finite()) {
            return Err(format!("a point in {name} takes {dimensions} finite coordinates"));
        }
        let mut coordinates = [0.0; 3];
        // Adding zero turns a negative zero into zero, so that equal points are one term.
        coordinates.iter_mut().zip(given).for_each(|(own, given)| *own = given + 0.0);
        if *is_geographic && coordinates[1].abs() > 90.0 {
            return Err(format!("the latitude {} is not from -90 to 90", coordinates[1]));
        }
        if *is_geographic && coordinates[0].abs() > 180.0 {
            coordinates[0] = (coordinates[0] + 180.0).rem_euclid(360.0) - 180.0;
        }
        Ok(Self { srid, coordinates })
    }

    /// The point that a value is, if it is one.
    pub fn of(value: &Value) -> Option<Self> {
        Wkt::of(value)?.point()
    }

    /// The number of the reference system with a name, such as `wgs-84` or `cartesian-3d`.
    #[doc(hidden)]
    pub fn srid_of(name: &str) -> Option<u32> {
        SYSTEMS.iter().find(|system| system.1.eq_ignore_ascii_case(name)).map(|system| system.0)
    }

    fn system(&self) -> (u32, &'static str, usize, bool) {
        SYSTEMS.into_iter().find(|system| system.0 == self.srid).unwrap_or(SYSTEMS[0])
    }

    /// The number of its reference system.
    pub fn srid(&self) -> u32 {
        self.srid
    }

    /// The name of its reference system.
    pub fn crs(&self) -> &'static str {
        self.system().1
    }

    /// Whether it is on the earth.
    pub fn is_geographic(&self) -> bool {
        self.system().3
    }

    /// Its two or three coordinates.
    pub fn coordinates(&self) -> &[f64] {
        &self.coordinates[..self.system().2]
    }

    /// To a point of the same system: Euclid's distance, or on the earth the haversine formula's at the mean
    /// height, in metres.
    pub fn distance(&self, other: &Self) -> f64 {
        let (from, to) = (self.coordinates(), other.coordinates());
        if !self.is_geographic() {
            return from.iter().zip(to).map(|(a, b)| (a - b) * (a - b)).sum::<f64>().sqrt();
        }
        let haversine = |axis: usize| ((to[axis] - from[axis]).to_radians() / 2.0).sin().powi(2);
        let share =
            haversine(1) + from[1].to_radians().cos() * to[1].to_radians().cos() * haversine(0);
        let angle = 2.0 * share.sqrt().atan2((1.0 - share).max(0.0).sqrt());
        let [low, high] = [from, to].map(|point| point.get(2).copied().unwrap_or(0.0));
        ((Self::EARTH_RADIUS + (low + high) / 2.0) * angle).hypot(high - low)
    }
}

/// As Cypher's `toString` gives it.
impl std::fmt::Display for Point {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("point({")?;
        for (axis, coordinate) in ["x", "y", "z"].iter().zip(self.coordinates()) {
            write!(f, "{axis}: {coordinate:?}, ")?;
        }
        write!(f, "crs: '{}'}})", self.crs())
    }
}

impl From<Point> for Value {
    fn from(point: Point) -> Self {
        let numbers: Vec<String> = point.coordinates().iter().map(f64::to_string).collect();
        let shape = if numbers.len() == 3 { "POINT Z" } else { "POINT" };
        let text = format!("{shape}({})", numbers.join(" "));
        let text = if point.is_geographic() { text } else { format!("<{CARTESIAN}> {text}") };
        Self::typed(&text, geo::WKT_LITERAL)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_point_reads_back_from_its_literal() {
        for (srid, _, dimensions, _) in SYSTEMS {
            let point = Point::new(srid, &[-70.5, 1e-9, 520.0][..dimensions]).unwrap();
            assert_eq!(Point::of(&point.into()), Some(point));
        }
        let read = |text| Point::of(&Value::typed(text, geo::WKT_LITERAL));
        assert_eq!(read("Point(-70.5 -33)"), Point::new(4326, &[-70.5, -33.0]).ok());
        assert_eq!(read("<http://www.wikidata.org/entity/Q405> Point(1 2)"), None);
        assert_eq!(read("LINESTRING(1 2)"), None);
    }
}
