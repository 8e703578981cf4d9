//! A cell's value, given its column's type.
//!
//! Some texts have two readings: `1,234` and `03/04/2020`. Then the column's [`Habits`] decide, and
//! if they cannot, the cell is an error that names the flag.

use triskel_ir::{Point, Temporal, TemporalKind, Value};

use super::dates::{self, DateOrder};
use super::numbers::{self, DecimalMark};

pub(super) const MARKS: [DecimalMark; 2] = [DecimalMark::Point, DecimalMark::Comma];
pub(super) const ORDERS: [DateOrder; 2] = [DateOrder::DayFirst, DateOrder::MonthFirst];
const TRUE: &[&str] = &["true", "yes", "wahr", "vrai", "verdadero", "t", "y", "1"];
const FALSE: &[&str] = &["false", "no", "falsch", "faux", "falso", "f", "n", "0"];
/// How many of each of those are booleans even in a column without a type.
const PLAIN_BOOLEANS: usize = 5;
/// What stands for no value in a column that is not text.
const MISSING: &[&str] = &["", "null", "na", "n/a", "#n/a", "none", "\\n"];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::import) enum Scalar {
    String,
    Boolean,
    /// With so many bits.
    Integer(u32),
    Float,
    Temporal(TemporalKind),
    /// A date or a time on a date, whichever the cell is.
    Moment,
    Point,
}

#[derive(Clone, Debug)]
pub(in crate::import) struct CellType {
    pub scalar: Scalar,
    pub is_array: bool,
    /// Whether a backslash makes the separator after it a part of an element, as in Neptune.
    pub has_escapes: bool,
    /// The time zone or the coordinate system of cells that name none.
    pub setting: Option<String>,
}

/// How a column is known to be written.
#[derive(Clone, Copy, Default)]
pub(in crate::import) struct Habits {
    pub mark: Option<DecimalMark>,
    pub order: Option<DateOrder>,
}

/// Why a cell has no value.
pub(in crate::import) enum Misfit {
    /// It is not of the type, which is named.
    Not(&'static str),
    /// It has two readings, and this says how to choose.
    Ambiguous(&'static str),
    /// It is of the type only under the other convention, as this says.
    Contrary(&'static str),
}

fn is_among(text: &str, words: &[&str]) -> bool {
    words.iter().any(|word| word.eq_ignore_ascii_case(text))
}

pub(super) fn is_missing(text: &str) -> bool {
    is_among(text, MISSING)
}

pub(super) fn is_plain_boolean(text: &str) -> bool {
    is_among(text, &TRUE[..PLAIN_BOOLEANS]) || is_among(text, &FALSE[..PLAIN_BOOLEANS])
}

/// The reading under a convention, or else the one that both conventions allow or agree on.
fn choose<C: Copy>(
    settled: Option<C>,
    both: [C; 2],
    read: impl Fn(C) -> Option<Value>,
    [kind, advice, contrary]: [&'static str; 3],
) -> Result<Value, Misfit> {
    match settled.map_or_else(|| both.map(&read), |convention| [read(convention), None]) {
        [Some(a), Some(b)] if a != b => Err(Misfit::Ambiguous(advice)),
        [None, None] if both.into_iter().any(|c| read(c).is_some()) => {
            Err(Misfit::Contrary(contrary))
        }
        [a, b] => a.or(b).ok_or(Misfit::Not(kind)),
    }
}

/// A text as a time of some kind.
pub(super) fn temporal(
    text: &str,
    kind: Option<TemporalKind>,
    order: DateOrder,
    zone: Option<&str>,
) -> Option<Value> {
    use TemporalKind::{Date, DateTime, Duration, LocalDateTime, LocalTime, Time};
    let (iso, kind) = match (kind, dates::read(text, order)) {
        (Some(kind @ (Time | LocalTime)), _) => (dates::clock(text).unwrap_or(text.into()), kind),
        (Some(kind @ Duration), _) | (Some(kind), None) => (text.to_owned(), kind),
        (None, None) => return None,
        (None | Some(Date), Some((day, None))) => (day, Date),
        // A spreadsheet adds midnight to a date.
        (Some(Date), Some((day, Some(time)))) if time.chars().all(|c| "0:.".contains(c)) => {
            (day, Date)
        }
        (Some(Date), Some(_)) => return None,
        (None, Some((day, Some(time)))) => {
            (format!("{day}T{time}"), if dates::has_zone(&time) { DateTime } else { LocalDateTime })
        }
        (Some(kind), Some((day, time))) => {
            (format!("{day}T{}", time.as_deref().unwrap_or("00:00")), kind)
        }
    };
    let iso = match zone.filter(|_| matches!(kind, Time | DateTime) && !dates::has_zone(&iso)) {
        Some(offset) if offset.starts_with(['+', '-']) => iso + offset,
        Some(name) => format!("{iso}[{name}]"),
        None => iso,
    };
    Temporal::parse(kind, &iso).ok().map(Value::from)
}

/// The point with the given coordinates and, unless those tell it, coordinate system.
pub(in crate::import) fn point(
    coordinate: impl Fn(&str) -> Option<f64>,
    crs: Option<&str>,
) -> Option<Value> {
    let is_geographic = coordinate("latitude").is_some();
    let [x, y] =
        if is_geographic { ["longitude", "latitude"] } else { ["x", "y"] }.map(&coordinate);
    let all: Vec<f64> =
        [x?, y?].into_iter().chain(coordinate("z").or(coordinate("height"))).collect();
    let own = if is_geographic { "wgs-84" } else { "cartesian" }.to_owned()
        + if all.len() == 3 { "-3d" } else { "" };
    let srid = coordinate("srid")
        .map(|srid| srid as u32)
        .or_else(|| Point::srid_of(&crs.map_or(own, str::to_lowercase)))?;
    Point::new(srid, &all).ok().map(Value::from)
}

/// A point written as a Cypher map.
fn point_of_map(text: &str, crs: Option<&str>) -> Option<Value> {
    let inner = text.split_once('{')?.1.rsplit_once('}')?.0;
    let unquoted = |text| str::trim(text).trim_matches(['\'', '"']);
    let entry = |wanted: &str| {
        let mut pairs = inner.split(',').filter_map(|pair| pair.split_once(':'));
        Some(unquoted(pairs.find(|(key, _)| unquoted(key).eq_ignore_ascii_case(wanted))?.1))
    };
    point(|key| entry(key)?.parse().ok(), entry("crs").or(crs))
}

impl CellType {
    pub fn of(scalar: Scalar) -> Self {
        Self { scalar, is_array: false, has_escapes: false, setting: None }
    }

    /// The type with a name that neo4j-admin, Neptune or GraphML gives it.
    pub fn named(name: &str) -> Option<Self> {
        let name = name.to_ascii_lowercase();
        let scalar = match name.trim_end_matches("[]") {
            "string" | "char" | "text" => Scalar::String,
            "boolean" | "bool" => Scalar::Boolean,
            "byte" => Scalar::Integer(8),
            "short" => Scalar::Integer(16),
            "int" => Scalar::Integer(32),
            "integer" | "long" => Scalar::Integer(64),
            "float" | "double" | "vector" => Scalar::Float,
            "date" => Scalar::Temporal(TemporalKind::Date),
            "time" => Scalar::Temporal(TemporalKind::Time),
            "localtime" => Scalar::Temporal(TemporalKind::LocalTime),
            "datetime" => Scalar::Temporal(TemporalKind::DateTime),
            "localdatetime" => Scalar::Temporal(TemporalKind::LocalDateTime),
            "duration" => Scalar::Temporal(TemporalKind::Duration),
            "point" => Scalar::Point,
            _ => return None,
        };
        Some(Self { is_array: name.ends_with("[]") || name == "vector", ..Self::of(scalar) })
    }

    /// A cell's value, which is null if it has none.
    #[inline]
    pub fn value(&self, text: &str, separator: char, habits: Habits) -> Result<Value, Misfit> {
        if !self.is_array {
            return self.scalar(text, habits);
        }
        let (mut items, mut start) = (Vec::new(), String::new());
        let mut pieces = text.split(separator).filter(|_| !text.is_empty()).peekable();
        while let Some(mut item) = pieces.next() {
            if self.has_escapes && item.ends_with('\\') && pieces.peek().is_some() {
                start.push_str(&item[..item.len() - 1]);
                start.push(separator);
                continue;
            }
            if !start.is_empty() {
                start.push_str(item);
                item = &start;
            }
            items.push(
                Some(self.scalar(item, habits)?)
                    .filter(|item| !item.is_null())
                    .ok_or(Misfit::Not("a list without gaps"))?,
            );
            start.clear();
        }
        Ok(if items.is_empty() { Value::Null } else { Value::List(items) })
    }

    #[inline]
    pub fn scalar(&self, text: &str, habits: Habits) -> Result<Value, Misfit> {
        const OTHER_MARK: &str =
            "does not have the decimal mark that --decimal or the other cells give";
        const OTHER_ORDER: &str =
            "does not have day and month in the order that --date-order or the other cells give";
        const MARK: &str = "give --decimal point or --decimal comma";
        const ORDER: &str = "give --date-order dmy or --date-order mdy";
        if self.scalar == Scalar::String {
            return Ok(text.into());
        }
        let (text, setting) = (text.trim(), self.setting.as_deref());
        match self.scalar {
            Scalar::Integer(64) if let Ok(integer) = text.parse() => Ok(Value::Integer(integer)),
            Scalar::Integer(32) if let Ok(integer) = text.parse::<i32>() => {
                Ok(Value::Integer(integer.into()))
            }
            Scalar::String => Ok(text.into()),
            _ if is_missing(text) => Ok(Value::Null),
            Scalar::Boolean if is_among(text, TRUE) || is_among(text, FALSE) => {
                Ok(is_among(text, TRUE).into())
            }
            Scalar::Boolean => Err(Misfit::Not("a boolean")),
            Scalar::Integer(bits) => {
                let read = |mark| {
                    let integer = match numbers::read(text, mark)? {
                        Value::Integer(integer) => integer,
                        Value::Float(x) if x.fract() == 0.0 && x.abs() < 1e15 => x as i64,
                        _ => return None,
                    };
                    (matches!(integer >> (bits - 1), 0 | -1)).then_some(Value::Integer(integer))
                };
                let kind = if bits == 64 || text.parse::<i64>().is_err() {
                    "an integer"
                } else {
                    "an integer in the range of its type"
                };
                choose(habits.mark, MARKS, read, [kind, MARK, OTHER_MARK])
            }
            Scalar::Float
                if !text.contains(['.', ','])
                    && let Ok(float) = text.parse::<f64>()
                    // `Infinity` is meant, and `1e999` is out of range.
                    && (float.is_finite() || text.ends_with(char::is_alphabetic)) =>
            {
                Ok(Value::Float(float))
            }
            Scalar::Float => {
                let read = |mark| match numbers::read(text, mark)? {
                    Value::Integer(integer) => Some(Value::Float(integer as f64)),
                    float => Some(float),
                };
                choose(habits.mark, MARKS, read, ["a number", MARK, OTHER_MARK])
            }
            Scalar::Temporal(_) | Scalar::Moment => {
                let kind = if let Scalar::Temporal(kind) = self.scalar { Some(kind) } else { None };
                let name = match kind {
                    Some(TemporalKind::Duration) => "a duration such as P1DT2H",
                    Some(TemporalKind::LocalTime | TemporalKind::LocalDateTime)
                        if dates::has_zone(text) =>
                    {
                        "a local time, since it has a zone; the types with one are `time` and `datetime`"
                    }
                    Some(TemporalKind::Date) if text.contains(':') => {
                        "a date without a time; the types with one are `datetime` and `localdatetime`"
                    }
                    Some(TemporalKind::Time | TemporalKind::LocalTime) => "a time such as 12:30:00",
                    _ => {
                        "a date with a year of four digits, such as 2020-04-03 or 2020-04-03T12:30:00"
                    }
                };
                choose(
                    habits.order.or(dates::is_dotted(text).then_some(DateOrder::DayFirst)),
                    ORDERS,
                    |order| temporal(text, kind, order, setting),
                    [name, ORDER, OTHER_ORDER],
                )
            }
            Scalar::Point => {
                point_of_map(text, setting).ok_or(Misfit::Not("a point such as {x: 1, y: 2}"))
            }
        }
    }
}
