//! Wikibase's data values as terms, spelled as in Wikidata's own RDF export.

use std::sync::LazyLock;

use foldhash::HashMap;
use oxilangtag::LanguageTag;
use serde::Deserialize;
use serde_json::Value as Json;
use triskel_ir::calendar::{self, Day};
use triskel_ir::vocabulary::xsd;
use triskel_ir::{Temporal, TemporalKind, Value};

use super::ENTITY;
use super::model::Id;
use crate::import::iri::check_iri;

const WKT: &str = "http://www.opengis.net/ont/geosparql#wktLiteral";
const EARTH: &str = "/Q2";
const JULIAN: &str = "/Q1985786";
/// The precisions of a time that is known to the year, and to the day.
const YEAR: i64 = 9;
const DAY: i64 = 11;

/// Wikimedia's own language codes, each with the tag that Wikibase's RDF export has for it.
const LANGUAGES: &str = "als=gsw bat-smg=sgs be-x-old=be-tarask bh=bho cbk-zam=cbk-x-zam crh=crh-latn \
    crh-ro=crh-latn-ro de-formal=de-x-formal eml=egl en-rtl=en-x-rtl es-formal=es-x-formal fiu-vro=vro \
    hu-formal=hu-x-formal kk-cn=kk-arab-cn kk-tr=kk-latn-tr map-bms=jv-x-bms mo=ro-cyrl-md \
    nl-informal=nl-x-informal no=nb nrm=fr-x-nrm roa-rup=rup roa-tara=it-x-tara simple=en-simple \
    sr-ec=sr-cyrl sr-el=sr-latn zh-classical=lzh zh-cn=zh-hans-cn zh-hk=zh-hant-hk zh-min-nan=nan \
    zh-mo=zh-hant-mo zh-my=zh-hans-my zh-sg=zh-hans-sg zh-tw=zh-hant-tw zh-yue=yue";

static TAGS: LazyLock<HashMap<&str, &str>> =
    LazyLock::new(|| LANGUAGES.split(' ').filter_map(|pair| pair.split_once('=')).collect());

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
        _ if let Some(tag) = TAGS.get(code) => Value::tagged(text, tag),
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

/// The number of a Julian day. That calendar repeats every four years, and from March 200 to February
/// 300 it agrees with the Gregorian one.
fn julian_day(year: i64, month: i64, day: i64) -> Option<i64> {
    let first = calendar::from_date(204 + year.rem_euclid(4), month, 1)?;
    Some(first + day - 1 + (year.div_euclid(4) - 51).checked_mul(4 * 365 + 1)?)
}

fn time(text: &str, precision: i64, is_julian: bool) -> Option<Value> {
    let (date, clock) = text.strip_suffix('Z')?.split_once('T')?;
    let mut parts = date.rsplitn(3, '-').map(|part| part.parse::<i64>().ok());
    let (day, month, year) = (parts.next()??, parts.next()??, parts.next()??);
    if year.unsigned_abs() > 1 << 56 || Temporal::parse(TemporalKind::LocalTime, clock).is_err() {
        return None;
    }
    // Wikibase has no year 0, and XSD has one.
    let year = year + i64::from(year < 0 && precision >= YEAR);
    let month = if precision > YEAR { month.clamp(1, 12) } else { 1 };
    let day = if precision >= DAY { day.clamp(1, 31) } else { 1 };
    // A day past the end of its month is that month's last.
    let gregorian = || (1..=day).rev().find_map(|day| calendar::from_date(year, month, day));
    let days = match is_julian && precision >= DAY && year.abs() < 1 << 32 {
        true => julian_day(year, month, day),
        false => gregorian(),
    };
    let [year, month, day] = days.map_or([year, month, 1], |days| Day::new(days).date());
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
