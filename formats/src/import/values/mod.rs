//! The value that a text stands for, given the type of its column in a table or of its key in XML.
//!
//! Some texts have two readings: `1,234` and `03/04/2020`. Then the column's [`Locale`] decides. If it
//! has none, the cell is an error that names the flag.

pub(super) mod dates;
pub(super) mod numbers;

use triskel_ir::TemporalKind::{self, Date, DateTime, Duration, LocalDateTime, LocalTime, Time};
use triskel_ir::vocabulary::xsd;
use triskel_ir::{Point, Temporal, Value, calendar};

use super::report::error::Fault;
use crate::import::json;

/// The words for true and for false. Those of one character need a column that is declared boolean.
const BOOLEANS: [&[&str]; 2] = [
    &["true", "yes", "wahr", "vrai", "verdadero", "t", "y", "1"],
    &["false", "no", "falsch", "faux", "falso", "f", "n", "0"],
];
/// What stands for no value in a column that is not text.
const MISSING: &[&str] = &["", "null", "na", "n/a", "#n/a", "none", "\\n"];

const DECIMAL_ADVICE: [&str; 2] =
    ["--decimal point or --decimal comma", "the decimal mark that --decimal"];
const DATE_ADVICE: [&str; 2] =
    ["--date-order dmy or --date-order mdy", "day and month in the order that --date-order"];

/// How a column writes its numbers or its dates.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Locale {
    /// `1,234.5`, and the month before the day.
    Us,
    /// `1.234,5`, and the day before the month.
    Europe,
}

pub(super) const LOCALES: [Locale; 2] = [Locale::Us, Locale::Europe];

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) enum Scalar {
    #[default]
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

#[derive(Clone, Debug, Default)]
pub(super) struct CellType {
    pub scalar: Scalar,
    pub is_array: bool,
    /// Whether a backslash makes the separator after it a part of an element, as in Neptune.
    pub has_escapes: bool,
    pub locale: Option<Locale>,
    /// The options in its heading, which are the defaults of a time's zone and of a point's keys.
    pub options: String,
}

/// Why a cell has no value.
#[derive(Debug, thiserror::Error)]
pub(super) enum CellError {
    #[error("is not {0}")]
    Not(&'static str),
    #[error("can be read in two ways; give {0}")]
    Ambiguous(&'static str),
    /// It is of the type only in the other locale.
    #[error("does not have {0} or the other cells give")]
    Contrary(&'static str),
}

fn is_among(text: &str, words: &[&str]) -> bool {
    words.iter().any(|word| word.eq_ignore_ascii_case(text))
}

pub(super) fn is_missing(text: &str) -> bool {
    is_among(text, MISSING)
}

pub(super) fn boolean(text: &str) -> Option<Value> {
    Some((BOOLEANS.iter().position(|words| is_among(text, words))? == 0).into())
}

/// A text as a date, or as a time on a date, whichever it is.
pub(super) fn moment(text: &str, locale: Locale) -> Option<Temporal> {
    let kind = match dates::read(text, locale)?.1 {
        Some(time) if dates::has_zone(&time) => DateTime,
        Some(_) => LocalDateTime,
        None => Date,
    };
    temporal(text, kind, locale, None)
}

/// A text as a time of some kind.
fn temporal(text: &str, kind: TemporalKind, at: Locale, zone: Option<&str>) -> Option<Temporal> {
    let iso = match (kind, dates::read(text, at)) {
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
            "date" => Scalar::Temporal(Date),
            "time" => Scalar::Temporal(Time),
            "localtime" => Scalar::Temporal(LocalTime),
            "datetime" => Scalar::Temporal(DateTime),
            "localdatetime" => Scalar::Temporal(LocalDateTime),
            "duration" => Scalar::Temporal(Duration),
            "point" => Scalar::Point,
            _ => return None,
        };
        Some(Self { scalar, is_array: name.ends_with("[]") || name == "vector", ..Self::default() })
    }

    /// The name that a heading can give it.
    pub fn name(&self) -> String {
        let scalar = match self.scalar {
            Scalar::String => "string",
            Scalar::Boolean => "boolean",
            Scalar::Integer(_) => "integer",
            Scalar::Float => "float",
            Scalar::Temporal(Date) => "date",
            Scalar::Temporal(Time) => "time",
            Scalar::Temporal(LocalTime) => "localtime",
            Scalar::Temporal(DateTime) => "datetime",
            Scalar::Temporal(LocalDateTime) => "localdatetime",
            Scalar::Temporal(Duration) => "duration",
            Scalar::Point => "point",
        };
        [scalar, if self.is_array { "[]" } else { "" }].concat()
    }

    /// The value of a key in XML, where a list is JSON and numbers have one spelling.
    pub fn of_xml(&self, key: &str, text: &str) -> Result<Value, Fault> {
        let value = match self.scalar {
            _ if self.is_array => return json::value(text).map_err(|(_, fault)| fault),
            scalar if scalar.is_number() && text.trim().contains([',', ' ', '\'']) => {
                Err(CellError::Not("a number as XML writes it"))
            }
            scalar => self.item(text, scalar.is_number().then_some(Locale::Us)),
        };
        value.map_err(|error| {
            let kind = if let CellError::Not(kind) = error { kind } else { "an ISO 8601 date" };
            Fault::Invalid(format!("`{text:.60}` for the key `{key}` is not {kind}"))
        })
    }

    /// A cell's value, which is null if it has none.
    #[inline]
    pub fn value(&self, text: &str, separator: char) -> Result<Value, CellError> {
        match self.is_array {
            false => return self.item(text, self.locale),
            true if text.is_empty() => return Ok(Value::Null),
            true => {}
        }
        let mut last = separator;
        let items = text.split(|c| {
            (std::mem::replace(&mut last, c) != '\\' || !self.has_escapes) && c == separator
        });
        let unescaped =
            |text: &str| text.replace(&format!("\\{separator}"), &separator.to_string());
        let item = |text: &str| {
            let own = text.contains(separator).then(|| unescaped(text));
            let value = self.item(own.as_deref().unwrap_or(text), self.locale)?;
            (!value.is_null()).then_some(value).ok_or(CellError::Not("a list without gaps"))
        };
        items.map(item).collect::<Result<_, _>>().map(Value::List)
    }

    /// One value in a locale, or else in the one that can read it, or in both if they agree.
    #[inline]
    fn item(&self, text: &str, locale: Option<Locale>) -> Result<Value, CellError> {
        if self.scalar == Scalar::String {
            return Ok(text.into());
        }
        let (text, is_number) = (text.trim(), self.scalar.is_number());
        let evident = || if is_number { numbers::locale_of(text) } else { dates::locale_of(text) };
        let (read, locale) = (|locale| self.read(text, locale), locale.or_else(evident));
        let [flags, convention] = if is_number { DECIMAL_ADVICE } else { DATE_ADVICE };
        match locale.map_or_else(|| LOCALES.map(read), |locale| [read(locale), None]) {
            [Some(a), Some(b)] if a != b => Err(CellError::Ambiguous(flags)),
            [Some(value), _] | [_, Some(value)] => Ok(value),
            _ if is_missing(text) => Ok(Value::Null),
            _ if LOCALES.map(read) != [None, None] => Err(CellError::Contrary(convention)),
            _ => Err(CellError::Not(self.expected(text))),
        }
    }

    #[inline]
    fn read(&self, text: &str, locale: Locale) -> Option<Value> {
        let fits = |integer: &i64, bits: u32| matches!(integer >> (bits - 1), 0 | -1);
        match self.scalar {
            Scalar::String => Some(text.into()),
            Scalar::Boolean => boolean(text),
            Scalar::Integer(bits) => {
                let integer = match numbers::read(text, locale)? {
                    Value::Float(x) if x.fract() == 0.0 && x.abs() < 1e15 => x as i64,
                    Value::Integer(integer) => integer,
                    _ => return None,
                };
                fits(&integer, bits).then_some(Value::Integer(integer))
            }
            // No integer holds `-0`, or 20 digits.
            Scalar::Float
                if !text.contains(['.', ',']) && text.parse().is_ok_and(f64::is_finite) =>
            {
                text.parse().ok().map(Value::Float)
            }
            Scalar::Float => match numbers::read(text, locale)? {
                Value::Integer(integer) => Some(Value::Float(integer as f64)),
                float => Some(float),
            },
            Scalar::Temporal(Date) if calendar::iso_day(text).is_some() => {
                Some(Value::typed(text, xsd::DATE))
            }
            Scalar::Temporal(kind) => {
                temporal(text, kind, locale, entry(&self.options, "timezone")).map(Value::from)
            }
            Scalar::Point => point_of_map(text, &self.options),
        }
    }

    /// What a text that does not fit should have been.
    fn expected(&self, text: &str) -> &'static str {
        match self.scalar {
            Scalar::String | Scalar::Boolean => "a boolean",
            Scalar::Integer(_) if text.parse::<i128>().is_ok() => {
                "an integer in the range of its type"
            }
            Scalar::Integer(_) => "an integer",
            Scalar::Float => "a number",
            Scalar::Point => "a point such as {x: 1, y: 2}",
            Scalar::Temporal(Duration) => "a duration such as P1DT2H",
            Scalar::Temporal(LocalTime | LocalDateTime) if dates::has_zone(text) => {
                "a local time, since it has a zone; the types with one are `time` and `datetime`"
            }
            Scalar::Temporal(Date) if text.contains(':') => {
                "a date without a time; the types with one are `datetime` and `localdatetime`"
            }
            Scalar::Temporal(Time | LocalTime) => "a time such as 12:30:00",
            _ => "a date with a year of four digits, such as 2020-04-03 or 2020-04-03T12:30:00",
        }
    }
}
