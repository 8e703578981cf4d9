//! Points, which are stored as GeoSPARQL's well-known text.
//!
//! A geographic point is `POINT(longitude latitude)`, as Wikidata writes it. A Cartesian one names
//! its reference system first.

use crate::Value;
use crate::vocabulary::geo;

const CARTESIAN: &str = "<urn:triskel:crs:cartesian>";
const CRS84: &str = "<http://www.opengis.net/def/crs/OGC/1.3/CRS84>";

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
        let Value::Literal(literal) = value else { return None };
        let text = (literal.datatype()? == geo::WKT_LITERAL).then(|| literal.lexical().trim())?;
        let (is_geographic, text) = match text.strip_prefix(CARTESIAN) {
            Some(rest) => (false, rest),
            None => (true, text.strip_prefix(CRS84).unwrap_or(text)),
        };
        let (shape, numbers) = text.strip_suffix(')')?.split_once('(')?;
        let is_point = ["POINT", "POINT Z"].iter().any(|s| shape.trim().eq_ignore_ascii_case(s));
        let numbers = is_point.then_some(numbers)?.split_whitespace().map(|n| n.parse().ok());
        let numbers: Vec<f64> = numbers.collect::<Option<_>>()?;
        let system = SYSTEMS.iter().find(|s| (s.2, s.3) == (numbers.len(), is_geographic))?;
        Self::new(system.0, &numbers).ok()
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
        let text = if point.is_geographic() { text } else { format!("{CARTESIAN} {text}") };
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
