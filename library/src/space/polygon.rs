//! Polygons, for testing whether they hold a point. Their edges are straight in x and y, as in GeoSPARQL.

use triskel_ir::{Point, Region, Wkt};

/// Where a point is, from the outside in.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Location {
    Outside,
    Boundary,
    Inside,
}

/// The corners of a closed line, with the first again at its end.
type Ring = Vec<[f64; 2]>;

/// A POLYGON or a MULTIPOLYGON. Each polygon is its outer ring and then its holes.
pub(super) struct Polygons {
    all: Vec<Vec<Ring>>,
    is_geographic: bool,
}

/// What is inside each of the groups in `(…), (…)`.
fn groups(text: &str) -> Option<Vec<&str>> {
    let (mut all, mut rest) = (Vec::new(), text);
    loop {
        let (inner, mut depth) = (rest.trim_start().strip_prefix('(')?, 1);
        let end = inner.find(|c| {
            depth += i32::from(c == '(') - i32::from(c == ')');
            depth == 0
        })?;
        all.push(&inner[..end]);
        match inner[end + 1..].trim_start() {
            "" => return Some(all),
            more => rest = more.strip_prefix(',')?,
        }
    }
}

fn ring(text: &str) -> Result<Ring, &'static str> {
    let corner = |text: &str| {
        let number = |word: &str| word.parse().ok().filter(|number: &f64| number.is_finite());
        let numbers = text.split_whitespace().map(number).collect::<Option<Vec<_>>>()?;
        numbers.first_chunk().copied().filter(|_| numbers.len() <= 4)
    };
    let ring = text.split(',').map(corner).collect::<Option<Ring>>();
    let ring = ring.ok_or("with a corner that is not an x and a y")?;
    match ring.len() >= 4 && ring.first() == ring.last() {
        true => Ok(ring),
        false => Err("with a ring that is not three or more corners and then the first again"),
    }
}

/// A point is inside if a ray from it crosses the rings an odd number of times.
fn locate(rings: &[Ring], [x, y]: [f64; 2]) -> Location {
    let mut is_inside = false;
    for [from, to] in rings.iter().flat_map(|ring| ring.array_windows()) {
        let side = (to[0] - from[0]) * (y - from[1]) - (to[1] - from[1]) * (x - from[0]);
        let spans =
            |axis: usize, at| from[axis].min(to[axis]) <= at && at <= from[axis].max(to[axis]);
        if side == 0.0 && spans(0, x) && spans(1, y) {
            return Location::Boundary;
        }
        is_inside ^= (from[1] > y) != (to[1] > y) && (side > 0.0) == (to[1] > from[1]);
    }
    if is_inside { Location::Inside } else { Location::Outside }
}

impl Polygons {
    /// The error says what is wrong with a polygon, or nothing for another shape or reference system.
    pub fn of(text: &Wkt<'_>) -> Result<Self, Option<&'static str>> {
        let (is_geographic, kind) = (text.is_geographic().ok_or(None)?, text.kind());
        let unbalanced = "whose parentheses or commas are out of place";
        let outer = match groups(text.body).as_deref() {
            _ if !matches!(&*kind, "POLYGON" | "MULTIPOLYGON") => return Err(None),
            _ if text.is_empty() => Vec::new(),
            Some([only]) if kind == "POLYGON" => vec![*only],
            Some([only]) => groups(only).ok_or(unbalanced)?,
            _ => return Err(Some(unbalanced)),
        };
        let rings = |polygon| groups(polygon).ok_or(unbalanced)?.into_iter().map(ring).collect();
        let all = outer.into_iter().map(rings).collect::<Result<_, &str>>()?;
        Ok(Self { all, is_geographic })
    }

    /// Where a point is, whatever its height. Nothing if one is on the earth and the other in a plane.
    pub fn locate(&self, point: &Point) -> Option<Location> {
        let at = *point.coordinates().first_chunk()?;
        let location = self.all.iter().map(|rings| locate(rings, at)).max();
        (point.is_geographic() == self.is_geographic).then(|| location.unwrap_or(Location::Outside))
    }

    /// The box around each polygon, for points with a height and without.
    pub fn regions(&self) -> Vec<Region> {
        let (names, limits) = match self.is_geographic {
            true => (["wgs-84", "wgs-84-3d"], [180.0, 90.0]),
            false => (["cartesian", "cartesian-3d"], [f64::MAX; 2]),
        };
        let around = |rings: &[Ring], name: &str, dimensions: usize| {
            let corner = |pick: fn(f64, f64) -> f64| {
                let end = |axis: usize| {
                    let end = rings.iter().flatten().map(|corner| corner[axis]).reduce(pick)?;
                    Some(end.clamp(-limits[axis], limits[axis]))
                };
                Point::new(Point::srid_of(name)?, &[end(0)?, end(1)?, 0.0][..dimensions]).ok()
            };
            Some(Region::Box(corner(f64::min)?, corner(f64::max)?))
        };
        let both = |rings: &Vec<Ring>| [around(rings, names[0], 2), around(rings, names[1], 3)];
        self.all.iter().flat_map(both).flatten().collect()
    }
}
