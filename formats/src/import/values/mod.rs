//! The value that a text stands for, given the type of its column in a table or of its key in XML.
//!
//! Some texts have two readings: `1,234` and `03/04/2020`. Then the column's [`Habits`] decide, and
//! if they cannot, the cell is an error that names the flag.

pub(super) mod dates;
pub(super) mod numbers;

use triskel_ir::{Point, Temporal, TemporalKind, Value};

pub use self::dates::DateOrder;
pub use self::numbers::DecimalMark;
use crate::import::error::Fault;
use crate::import::json;

pub(super) const MARKS: [DecimalMark; 2] = [DecimalMark::Point, DecimalMark::Comma];
pub(super) const ORDERS: [DateOrder; 2] = [DateOrder::DayFirst, DateOrder::MonthFirst];
const TRUE: &[&str] = &["true", "yes", "wahr", "vrai", "verdadero", "t", "y", "1"];
const FALSE: &[&str] = &["false", "no", "falsch", "faux", "falso", "f", "n", "0"];
/// How many of each of those are booleans even in a column without a type.
const PLAIN_BOOLEANS: usize = 5;
/// What stands for no value in a column that is not text.
const MISSING: &[&str] = &["", "null", "na", "n/a", "#n/a", "none", "\\n"];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Scalar {
    String,
    Boolean,
    /// With so many bits.
    Integer(u32),
    Float,
    Temporal(TemporalKind),
    Point,
}

impl Scalar {
    pub fn is_number(self) -> bool {
        matches!(self, Self::Integer(_) | Self::Float)
    }
}

#[derive(Clone, Debug)]
pub(super) struct CellType {
    pub scalar: Scalar,
    pub is_array: bool,
    /// Whether a backslash makes the separator after it a part of an element, as in Neptune.
    pub has_escapes: bool,
    /// The options in its heading, which are the defaults of a time's zone and of a point's keys.
    options: String,
}

/// How a column is known to be written.
#[derive(Clone, Copy, Default)]
pub(super) struct Habits {
    pub mark: Option<DecimalMark>,
    pub order: Option<DateOrder>,
}

/// Why a cell has no value.
#[derive(Debug, thiserror::Error)]
pub(super) enum Misfit {
    #[error("is not {0}")]
    Not(&'static str),
    #[error("can be read in two ways; give {0}")]
    Ambiguous(&'static str),
    /// It is of the type only under the other convention.
    #[error("does not have {0} or the other cells give")]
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
    (kind, [advice, contrary]): (&'static str, [&'static str; 2]),
) -> Result<Value, Misfit> {
    match settled.map_or_else(|| both.map(&read), |convention| [read(convention), None]) {
        [Some(a), Some(b)] if a != b => Err(Misfit::Ambiguous(advice)),
        [None, None] if both.into_iter().any(|c| read(c).is_some()) => {
            Err(Misfit::Contrary(contrary))
        }
        [a, b] => a.or(b).ok_or(Misfit::Not(kind)),
    }
}

/// A text as a date, or as a time on a date, whichever it is.
pub(super) fn moment(text: &str, order: DateOrder) -> Option<Temporal> {
    let kind = match text.contains(':') {
        true if dates::has_zone(text) || text.ends_with(['C', 'T']) => TemporalKind::DateTime,
        true => TemporalKind::LocalDateTime,
        false => TemporalKind::Date,
    };
    dates::read(text, order).and_then(|_| temporal(text, kind, order, None))
}

/// A text as a time of some kind.
fn temporal(
    text: &str,
    kind: TemporalKind,
    order: DateOrder,
    zone: Option<&str>,
) -> Option<Temporal> {
    use TemporalKind::{Date, DateTime, Duration, LocalTime, Time};
    let iso = match (kind, dates::read(text, order)) {
        (Time | LocalTime, _) => dates::clock(text).unwrap_or(text.into()),
        (Duration, _) | (_, None) => text.to_owned(),
        // A spreadsheet adds midnight to a date.
        (Date, Some((day, time))) => {
            time.is_none_or(|time| time.chars().all(|c| "0:.".contains(c))).then_some(day)?
        }
        (_, Some((day, time))) => format!("{day}T{}", time.as_deref().unwrap_or("00:00")),
    };
    let iso = match zone.filter(|_| matches!(kind, Time | DateTime) && !dates::has_zone(&iso)) {
        Some(offset) if offset.starts_with(['+', '-']) => iso + offset,
        Some(name) => format!("{iso}[{name}]"),
        None => iso,
    };
    Temporal::parse(kind, &iso).ok()
}

/// The point with the given coordinates and, unless those tell it, coordinate system.
pub(super) fn point(
    coordinate: impl Fn(&str) -> Option<f64>,
    system: Option<&str>,
) -> Option<Value> {
    let is_geographic = coordinate("latitude").is_some();
    let [x, y] =
        if is_geographic { ["longitude", "latitude"] } else { ["x", "y"] }.map(&coordinate);
    let all: Vec<f64> =
        [x?, y?].into_iter().chain(coordinate("z").or(coordinate("height"))).collect();
    let own = if is_geographic { "wgs-84" } else { "cartesian" }.to_owned()
        + if all.len() == 3 { "-3d" } else { "" };
    let system = system.unwrap_or(&own);
    Point::new(system.parse().ok().or_else(|| Point::srid_of(system))?, &all).ok().map(Value::from)
}

/// A key's value in the text between the braces of a point or of a heading's options.
pub(super) fn entry<'a>(map: &'a str, wanted: &str) -> Option<&'a str> {
    let unquoted = |text| str::trim(text).trim_matches(['\'', '"']);
    let mut pairs = map.split(',').filter_map(|pair| pair.split_once(':'));
    Some(unquoted(pairs.find(|(key, _)| unquoted(key).eq_ignore_ascii_case(wanted))?.1))
}

/// A point written as a Cypher map.
fn point_of_map(text: &str, defaults: &str) -> Option<Value> {
    let maps = [text.split_once('{')?.1.rsplit_once('}')?.0, defaults];
    let system = maps.iter().find_map(|map| entry(map, "srid").or(entry(map, "crs")));
    // What is no number makes it no point, and not one with fewer coordinates.
    let number = |text: &str| text.parse().unwrap_or(f64::NAN);
    point(|key| maps.iter().find_map(|map| entry(map, key)).map(number), system)
}

impl CellType {
    pub fn of(scalar: Scalar) -> Self {
        Self { scalar, is_array: false, has_escapes: false, options: String::new() }
    }

    pub(super) fn with_options(self, options: &str) -> Self {
        let own = entry(options, "coordinateType").and_then(Self::named);
        Self { scalar: own.map_or(self.scalar, |own| own.scalar), options: options.into(), ..self }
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

    /// The value of a key in XML, where a list is JSON and numbers have one spelling.
    pub fn of_xml(&self, key: &str, text: &str) -> Result<Value, Fault> {
        let value = match self.scalar {
            _ if self.is_array => return json::value(text).map_err(|(_, fault)| fault),
            scalar if scalar.is_number() && text.trim().contains([',', ' ', '\'']) => {
                Err(Misfit::Not("a number as XML writes it"))
            }
            _ => self.scalar(text, Habits { mark: Some(DecimalMark::Point), order: None }),
        };
        value.map_err(|misfit| {
            let kind = if let Misfit::Not(kind) = misfit { kind } else { "an ISO 8601 date" };
            Fault::Invalid(format!("`{text:.60}` for the key `{key}` is not {kind}"))
        })
    }

    /// A cell's value, which is null if it has none.
    #[inline]
    pub(super) fn value(
        &self,
        text: &str,
        separator: char,
        habits: Habits,
    ) -> Result<Value, Misfit> {
        if !self.is_array {
            return self.scalar(text, habits);
        }
        if text.is_empty() {
            return Ok(Value::Null);
        }
        let mut last = separator;
        let items = text.split(|c| {
            (std::mem::replace(&mut last, c) != '\\' || !self.has_escapes) && c == separator
        });
        let item = |text: &str| {
            let value = match self.has_escapes && text.contains(separator) {
                true => self.scalar(
                    &text.replace(&format!("\\{separator}"), &separator.to_string()),
                    habits,
                ),
                false => self.scalar(text, habits),
            };
            Some(value?).filter(|value| !value.is_null()).ok_or(Misfit::Not("a list without gaps"))
        };
        items.map(item).collect::<Result<_, _>>().map(Value::List)
    }

    #[inline]
    fn scalar(&self, text: &str, habits: Habits) -> Result<Value, Misfit> {
        const MARK: [&str; 2] =
            ["--decimal point or --decimal comma", "the decimal mark that --decimal"];
        const ORDER: [&str; 2] = [
            "--date-order dmy or --date-order mdy",
            "day and month in the order that --date-order",
        ];
        let text = if self.scalar == Scalar::String { text } else { text.trim() };
        let fits = |integer: i64, bits: u32| matches!(integer >> (bits - 1), 0 | -1);
        match self.scalar {
            Scalar::String => Ok(text.into()),
            Scalar::Integer(bits) if let Ok(integer) = text.parse() => match fits(integer, bits) {
                true => Ok(Value::Integer(integer)),
                false => Err(Misfit::Not("an integer in the range of its type")),
            },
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
                    fits(integer, bits).then_some(Value::Integer(integer))
                };
                choose(habits.mark, MARKS, read, ("an integer", MARK))
            }
            Scalar::Float
                if !text.contains(['.', ','])
                    && let Some(float) = text.parse().ok().filter(|x: &f64| x.is_finite()) =>
            {
                Ok(Value::Float(float))
            }
            Scalar::Float => {
                let read = |mark| match numbers::read(text, mark)? {
                    Value::Integer(integer) => Some(Value::Float(integer as f64)),
                    float => Some(float),
                };
                choose(habits.mark, MARKS, read, ("a number", MARK))
            }
            Scalar::Temporal(kind) => {
                let name = match kind {
                    TemporalKind::Duration => "a duration such as P1DT2H",
                    TemporalKind::LocalTime | TemporalKind::LocalDateTime
                        if dates::has_zone(text) =>
                    {
                        "a local time, since it has a zone; the types with one are `time` and `datetime`"
                    }
                    TemporalKind::Date if text.contains(':') => {
                        "a date without a time; the types with one are `datetime` and `localdatetime`"
                    }
                    TemporalKind::Time | TemporalKind::LocalTime => "a time such as 12:30:00",
                    _ => {
                        "a date with a year of four digits, such as 2020-04-03 or 2020-04-03T12:30:00"
                    }
                };
                let order = habits.order.or(dates::is_dotted(text).then_some(DateOrder::DayFirst));
                let zone = entry(&self.options, "timezone");
                let read = |order| temporal(text, kind, order, zone).map(Value::from);
                choose(order, ORDERS, read, (name, ORDER))
            }
            Scalar::Point => {
                point_of_map(text, &self.options).ok_or(Misfit::Not("a point such as {x: 1, y: 2}"))
            }
        }
    }
}
