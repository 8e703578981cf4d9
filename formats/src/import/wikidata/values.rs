//! Wikibase's data values as terms, spelled as in Wikidata's own RDF export.

use oxilangtag::LanguageTag;
use serde::Deserialize;
use serde_json::Value as Json;
use triskel_ir::Value;
use triskel_ir::vocabulary::xsd;

use super::ENTITY;
use super::model::Id;
use crate::import::iri::check_iri;

const WKT: &str = "http://www.opengis.net/ont/geosparql#wktLiteral";
const EARTH: &str = "/Q2";
const JULIAN: &str = "/Q1985786";
/// The precisions of a time that is known to the year, and to the day.
const YEAR: i64 = 9;
const DAY: i64 = 11;

#[derive(Deserialize)]
pub(super) struct DataValue {
    #[serde(rename = "type")]
    kind: String,
    value: Json,
}

/// What an edge points to, and the properties that the edge gets from that.
#[derive(Deserialize)]
#[serde(try_from = "DataValue")]
pub(super) struct Target {
    pub term: Value,
    pub details: Vec<(&'static str, Value)>,
}

/// A string in one of Wikimedia's languages, not all of whose codes are valid tags.
pub(super) fn tagged(text: &str, code: &str) -> Value {
    let code = code.trim();
    match code {
        "zh-classical" => Value::tagged(text, "lzh"),
        _ if LanguageTag::parse(code).is_ok() => Value::tagged(text, code),
        _ => {
            let letters: Vec<char> = code.chars().filter(char::is_ascii_alphanumeric).collect();
            let parts = letters.chunks(8).map(|part| format!("-x-{}", String::from_iter(part)));
            Value::tagged(text, &format!("und{}", parts.collect::<String>()))
        }
    }
}

fn iri(json: &Json) -> Option<Value> {
    json.as_str().filter(|iri| check_iri(iri).is_ok()).map(|iri| Value::Iri(iri.to_owned()))
}

fn decimal(json: &Json) -> Option<Value> {
    let text = json.as_str()?.trim_start_matches('+');
    let digits = text.strip_prefix('-').unwrap_or(text).replacen('.', "", 1);
    let is_decimal = !digits.is_empty() && digits.bytes().all(|byte| byte.is_ascii_digit());
    is_decimal.then(|| Value::typed(text, xsd::DECIMAL))
}

/// The Gregorian date of a Julian one, by way of the days since 1 March of the Gregorian year 0.
fn gregorian([year, month, day]: [i64; 3]) -> [i64; 3] {
    let (year, month) = if month > 2 { (year, month - 3) } else { (year - 1, month + 9) };
    let days = 365 * year + year.div_euclid(4) + (153 * month + 2) / 5 + day - 3;
    let century = (4 * days + 3).div_euclid(146_097);
    let days = days - (146_097 * century).div_euclid(4);
    let years = (4 * days + 3) / 1461;
    let days = days - 1461 * years / 4;
    let month = (5 * days + 2) / 153;
    [100 * century + years + month / 10, (month + 2) % 12 + 1, days - (153 * month + 2) / 5 + 1]
}

fn time(text: &str, precision: i64, is_julian: bool) -> Option<Value> {
    let (date, clock) = text.strip_suffix('Z')?.split_once('T')?;
    let mut parts = date.rsplitn(3, '-').map(|part| part.parse::<i64>().ok());
    let (day, month, year) = (parts.next()??, parts.next()??, parts.next()??);
    if !(0..=12).contains(&month)
        || year.unsigned_abs() > 1 << 56
        || clock.parse::<oxsdatatypes::Time>().is_err()
    {
        return None;
    }
    // Wikibase has no year 0, and XSD has one.
    let (year, month) = (year + i64::from(year < 0 && precision >= YEAR), month.max(1));
    let is_julian = is_julian && precision >= DAY && year.abs() < 1 << 32;
    let is_leap = year % 4 == 0 && (is_julian || year % 100 != 0 || year % 400 == 0);
    let last = if month == 2 { 28 + i64::from(is_leap) } else { 30 + (month + month / 8) % 2 };
    let date = [year, month, day.clamp(1, last)];
    let [year, month, day] = if is_julian { gregorian(date) } else { date };
    let sign = if year < 0 { "-" } else { "" };
    Some(Value::typed(
        &format!("{sign}{:04}-{month:02}-{day:02}T{clock}Z", year.abs()),
        xsd::DATE_TIME,
    ))
}

fn entity(value: &Json) -> Option<Value> {
    let numbered = || {
        let letter = match value["entity-type"].as_str()? {
            "item" => 'Q',
            "property" => 'P',
            "lexeme" => 'L',
            _ => return None,
        };
        Some(format!("{letter}{}", value["numeric-id"].as_u64()?))
    };
    let id = Id::try_from(value["id"].as_str().map(str::to_owned).or_else(numbered)?).ok()?;
    Some(Value::Iri(format!("{ENTITY}{}", id.0)))
}

fn target(kind: &str, value: &Json) -> Option<Target> {
    let (term, details) = match kind {
        "string" => (value.as_str()?.into(), Vec::new()),
        "wikibase-entityid" => (entity(value)?, Vec::new()),
        "monolingualtext" => {
            (tagged(value["text"].as_str()?, value["language"].as_str()?), Vec::new())
        }
        "quantity" => {
            let bounds = ["lowerBound", "upperBound"].map(|key| (key, decimal(&value[key])));
            (decimal(&value["amount"])?, [&bounds[..], &[("unit", iri(&value["unit"]))]].concat())
        }
        "time" => {
            let (text, precision) = (value["time"].as_str()?, value["precision"].as_i64()?);
            let is_julian =
                value["calendarmodel"].as_str().is_some_and(|name| name.ends_with(JULIAN));
            let calendar = ("calendar", iri(&value["calendarmodel"]));
            (
                time(text, precision, is_julian)?,
                vec![("precision", Some(precision.into())), calendar, ("time", Some(text.into()))],
            )
        }
        "globecoordinate" => {
            let globe = value["globe"].as_str().filter(|globe| !globe.ends_with(EARTH));
            let system = globe.map(|globe| format!("<{globe}> ")).unwrap_or_default();
            let text = format!(
                "{system}Point({} {})",
                value["longitude"].as_f64()?,
                value["latitude"].as_f64()?
            );
            let precision = ("precision", value["precision"].as_f64().map(Value::Float));
            (Value::typed(&text, WKT), vec![precision, ("globe", iri(&value["globe"]))])
        }
        // Old dumps have values that Wikibase itself marks as bad, and later ones may have new kinds.
        _ => (
            Value::typed(&value.to_string(), "http://www.w3.org/1999/02/22-rdf-syntax-ns#JSON"),
            Vec::new(),
        ),
    };
    Some(Target {
        term,
        details: details.into_iter().filter_map(|(key, value)| Some((key, value?))).collect(),
    })
}

impl TryFrom<DataValue> for Target {
    type Error = String;

    fn try_from(DataValue { kind, value }: DataValue) -> Result<Self, String> {
        target(&kind, &value).ok_or_else(|| format!("{value} is not a valid {kind} value"))
    }
}
