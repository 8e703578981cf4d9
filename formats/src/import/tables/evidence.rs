//! What the cells of a column show: its narrowest type, and the locale of its numbers or dates.
//!
//! Each cell is read in both locales, and what it shows is noted as a [`Sign`]. For example, `1,5` is
//! a float that needs Europe's locale, and `1.250` is 1.25 or 1250. A column of both is thus European,
//! where they are a float and an integer, and its type is the float that holds both.

use std::net::Ipv4Addr;

use foldhash::HashMap;
use triskel_ir::TemporalKind::{Date, LocalDateTime};
use triskel_ir::Value;

use super::CsvOptions;
use crate::import::values::{self, LOCALES, Locale, Scalar, dates, numbers};

/// Cells are looked at until so many more have had no type than one. The column is then plain text.
const HOPELESS: i64 = -100;
/// The integers that a float holds exactly.
const SHORT: Scalar = Scalar::Integer(53);

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Sign {
    /// Its type in a locale.
    Is(Scalar, Locale),
    /// It has no type in either.
    Text,
    /// It has none in the other locale.
    Needs(Locale),
    /// `1,234` is another number in each locale, and `03/04/2020` another day.
    Ambiguous,
    /// A word for no value.
    Missing,
    /// A value that is no word too, as `NO` is Norway and `Nan` a name.
    Sure,
    Comma,
    /// `01234`, `-007` or an IP address.
    Code,
    /// `+44`, `12E3` and `612 345 678` are codes too, unless the column has a fraction or a minus.
    MaybeCode,
    Measure,
    /// A fraction that ends in 0, and one with another number of digits than the first.
    Padded,
    Uneven,
}

#[derive(Default)]
pub(super) struct Evidence {
    /// Each sign, with the first cell that showed it.
    signs: Vec<(Sign, String)>,
    /// How many more cells have had a type than none.
    lead: i64,
    /// How many digits the first fraction has.
    decimals: Option<usize>,
    /// The length of each fraction's first spelling, by its spelling without final zeros.
    lengths: HashMap<Box<str>, usize>,
    /// Two spellings of one number, as `1.1` and `1.10` are of two versions.
    twins: Option<[String; 2]>,
}

/// The digits after the decimal mark, if they are not all 0.
fn fraction(text: &str) -> Option<&str> {
    let digits = &text[text.bytes().rposition(|byte| !byte.is_ascii_digit())? + 1..];
    let is_marked = text[..text.len() - digits.len()].ends_with(['.', ',']);
    (is_marked && digits.bytes().any(|digit| digit != b'0')).then_some(digits)
}

/// The narrowest type that holds the values of two types, if any but text does.
fn widen(a: Scalar, b: Scalar) -> Option<Scalar> {
    match (a, b) {
        _ if a == b => Some(a),
        (Scalar::Integer(a), Scalar::Integer(b)) => Some(Scalar::Integer(a.max(b))),
        (Scalar::Float, Scalar::Integer(..=53)) | (Scalar::Integer(..=53), Scalar::Float) => {
            Some(Scalar::Float)
        }
        (Scalar::Temporal(Date | LocalDateTime), Scalar::Temporal(Date | LocalDateTime)) => {
            Some(Scalar::Temporal(LocalDateTime))
        }
        _ => None,
    }
}

fn narrowest(number: &Value) -> Scalar {
    match number {
        Value::Integer(n) if *n as f64 as i128 == i128::from(*n) => SHORT,
        Value::Integer(_) => Scalar::Integer(64),
        _ => Scalar::Float,
    }
}

impl Evidence {
    #[inline]
    fn note(&mut self, sign: Sign, is_shown: bool, text: &str) {
        if is_shown && !self.has(sign) {
            self.signs.push((sign, text.chars().take(40).collect()));
        }
    }

    pub fn example(&self, sign: Sign) -> Option<&str> {
        Some(&self.signs.iter().find(|(own, _)| *own == sign)?.1)
    }

    pub fn has(&self, sign: Sign) -> bool {
        self.example(sign).is_some()
    }

    /// Takes a cell, with the type that its own column declares.
    pub fn see(&mut self, text: &str, declared: Option<Scalar>, csv: &CsvOptions) {
        if values::is_missing(text) {
            return self.note(Sign::Missing, !text.is_empty(), text);
        } else if declared == Some(Scalar::String) || self.lead < HOPELESS {
            return self.note(Sign::Code, true, text);
        }
        let numbers = LOCALES.map(|locale| numbers::read(text, locale));
        if self.note_types(text, &numbers, narrowest) {
            return self.see_number(text, &numbers);
        }
        let truth = values::boolean(text).filter(|_| text.len() > 1).map(|_| Scalar::Boolean);
        let date = |locale| {
            let is_usual = locale == Locale::Europe || !dates::is_dotted(text);
            let is_code = declared.is_none() && dates::is_code(text);
            values::moment(text, locale)
                .filter(|_| !is_code && (is_usual || csv.day_first.is_some()))
        };
        let has_type = self.note_types(text, &[truth; 2], |scalar| *scalar)
            || self.note_types(text, &LOCALES.map(date), |time| Scalar::Temporal(time.kind()));
        self.note(if has_type { Sign::Sure } else { Sign::Text }, text != "NO", text);
        self.lead -= i64::from(!has_type);
    }

    /// Notes a cell's value in each locale, and tells whether it has any.
    fn note_types<T: PartialEq>(
        &mut self,
        text: &str,
        values: &[Option<T>; 2],
        scalar: fn(&T) -> Scalar,
    ) -> bool {
        self.note(Sign::Ambiguous, matches!(values, [Some(a), Some(b)] if a != b), text);
        for (locale, value) in LOCALES.into_iter().zip(values) {
            let Some(value) = value else { continue };
            self.note(Sign::Is(scalar(value), locale), true, text);
            self.note(Sign::Needs(locale), values.contains(&None), text);
        }
        self.lead += i64::from(*values != [None, None]);
        *values != [None, None]
    }

    fn see_number(&mut self, text: &str, readings: &[Option<Value>; 2]) {
        let unsigned = text.trim_start_matches(['+', '-', '\u{2212}']).as_bytes();
        let is_address = readings[0].is_none() && text.parse::<Ipv4Addr>().is_ok();
        self.note(Sign::Code, is_address || matches!(unsigned, [b'0', b'0'..=b'9', ..]), text);
        self.note(Sign::Sure, !text.ends_with(char::is_alphabetic), text);
        self.note(Sign::Comma, text.contains(','), text);
        let is_float = matches!(readings.iter().flatten().next(), Some(Value::Float(_)));
        let is_bare = is_float && unsigned.iter().all(u8::is_ascii_alphanumeric);
        let is_telephone = unsigned.len() == 11 && unsigned[3] == b' ';
        let is_code = text.starts_with('+') || is_telephone || is_bare && text.contains(['e', 'E']);
        self.note(Sign::MaybeCode, is_code, text);
        self.note(Sign::Measure, is_float && !is_bare || text.starts_with(['-', '\u{2212}']), text);
        if let Some(digits) = is_float.then(|| fraction(text)).flatten() {
            let is_uneven = *self.decimals.get_or_insert(digits.len()) != digits.len();
            self.note(Sign::Uneven, is_uneven, text);
            self.note(Sign::Padded, digits.ends_with('0'), text);
        }
    }

    /// A program pads all of its fractions or none, so few columns need a pass that remembers them.
    pub fn may_have_twins(&self) -> bool {
        self.has(Sign::Padded) && self.has(Sign::Uneven) && self.twins.is_none()
    }

    /// Takes a cell in that pass.
    pub fn see_again(&mut self, text: &str) {
        if self.may_have_twins() && fraction(text).is_some() {
            let stem = text.trim_end_matches('0');
            let first = *self.lengths.entry(stem.into()).or_insert(text.len());
            self.twins = (first != text.len()).then(|| [format!("{stem:0<first$}"), text.into()]);
        }
    }

    /// The types of its cells in a locale, or in either, with an example of each.
    fn types(&self, locale: Option<Locale>) -> impl Iterator<Item = (Scalar, &str)> {
        self.signs.iter().filter_map(move |(sign, cell)| match sign {
            Sign::Is(scalar, own) if locale.is_none_or(|it| it == *own) => Some((*scalar, &**cell)),
            _ => None,
        })
    }

    /// The type of its first cell that has one, or text for a column of words or codes.
    pub fn first_type(&self, delimiter: u8, csv: &CsvOptions) -> Scalar {
        let (first, _) = self.types(None).next().unwrap_or_default();
        // Dots that only group digits, in a file with no other sign of that, are a version.
        let is_european = self.has(Sign::Comma) || delimiter == b';' || csv.decimal_comma.is_some();
        let is_version = first.is_number() && self.has(Sign::Needs(Locale::Europe)) && !is_european;
        let is_text = self.lead < 0 || is_version || self.has(Sign::Code) || !self.has(Sign::Sure);
        if is_text { Scalar::String } else { first }
    }

    /// The type that holds all cells, or why there is none. `first` is [`Self::first_type`].
    pub fn scalar(
        &self,
        first: Scalar,
        locale: Option<Locale>,
        csv: &CsvOptions,
    ) -> Result<Scalar, String> {
        let (family, contrast) = match first {
            Scalar::String => return Ok(first),
            Scalar::Boolean => ("boolean", ""),
            Scalar::Temporal(_) => ("date", "day and month in opposite orders"),
            _ => ("number", "different decimal marks"),
        };
        let needs = LOCALES.map(|locale| self.example(Sign::Needs(locale)));
        // A cell that contradicts a flag is an error when its row is read.
        let locale = locale.filter(|it| needs[1 - *it as usize].is_none());
        let text = self.example(Sign::Text).map(|cell| (Scalar::String, cell));
        let mut types = self.types(locale).chain(text);
        let (mut widest, mut a) = types.next().unwrap_or((first, ""));
        for (scalar, b) in types {
            let wider = widen(widest, scalar).ok_or_else(|| match (widest, scalar) {
                (Scalar::Temporal(_), Scalar::Temporal(_)) => {
                    format!("only one of `{a}` and `{b}` has a zone")
                }
                _ if first.is_number() && scalar.is_number() => {
                    format!("no type of number holds both `{a}` and `{b}`")
                }
                _ => format!("`{b}` is not a {family}"),
            })?;
            (widest, a) = (wider, if wider == widest { a } else { b });
        }
        let code = self.example(Sign::MaybeCode).filter(|_| !self.has(Sign::Measure));
        Err(match (needs, code, &self.twins) {
            ([Some(a), Some(b)], ..) if csv.locale(first).is_none() => {
                format!("`{a}` and `{b}` have {contrast}")
            }
            (_, Some(code), _) => format!("`{code}` may be a code"),
            (.., Some([a, b])) if widest == Scalar::Float => {
                format!("`{a}` and `{b}` would be the same number")
            }
            _ => return Ok(if widest == SHORT { Scalar::Integer(64) } else { widest }),
        })
    }

    /// How it was read, for the user.
    pub fn reading(&self, scalar: Scalar, locale: Option<Locale>) -> String {
        let (kind, habits) = match scalar {
            Scalar::Integer(_) => ("integer", ["decimal point", "decimal comma"]),
            Scalar::Float => ("float", ["decimal point", "decimal comma"]),
            Scalar::Temporal(_) => ("date", ["month first", "day first"]),
            Scalar::Boolean => ("boolean", [""; 2]),
            _ => return "text".to_owned(),
        };
        let is_month_first = kind == "date" && self.has(Sign::Needs(Locale::Us));
        let matters =
            is_month_first || self.has(Sign::Ambiguous) || self.has(Sign::Needs(Locale::Europe));
        let habit = locale.filter(|_| matters).map(|locale| habits[locale as usize]);
        let missing = self.example(Sign::Missing).map(|word| format!("`{word}` is no value"));
        let details = Vec::from_iter(habit.into_iter().chain(missing.as_deref())).join(", ");
        if details.is_empty() { kind.to_owned() } else { format!("{kind} ({details})") }
    }
}
