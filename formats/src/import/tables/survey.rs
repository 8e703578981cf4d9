//! A pass over a whole table, for what no single cell tells: the type of a column that has none, and
//! how the column writes numbers and dates.
//!
//! A column stays text where a type would lose something, and a reading that is a guess is said.

use std::net::Ipv4Addr;

use foldhash::HashMap;
use triskel_ir::{TemporalKind, Value};

use super::header::Property;
use super::{Table, TableOptions};
use crate::import::error::Fault;
use crate::import::rejects::Judge;
use crate::import::values::{self, CellType, Habits, MARKS, ORDERS, Scalar, dates, numbers};

/// A type is tried until so many more cells have failed than fitted, to tell text from a spoilt column.
const HOPELESS: i64 = -100;

/// What a cell can show of its column.
#[derive(Clone, Copy)]
enum Sign {
    /// A word for no value.
    Missing,
    /// A boolean or a number that is no word too, as `NO` is Norway and `Nan` a name.
    Sure,
    /// It is no integer with a decimal point, or with a decimal comma.
    PointFraction,
    CommaFraction,
    Comma,
    /// `1,234` is another number under each mark, and `03/04/2020` another day in each order.
    TwoFaced,
    /// `01234`, `-007` or an IP address.
    Code,
    /// `+44`, `12E3` and `612 345 678` are codes too, unless the column has a fraction or a minus.
    MaybeCode,
    Measure,
    /// An integer that no float holds.
    Long,
    /// A fraction that ends in 0, and one with another number of digits than the first.
    Padded,
    Uneven,
    Clock,
    Zone,
    NoZone,
}

/// What the cells of a column have been as one type, under two conventions.
#[derive(Default)]
struct Fit {
    /// The first cell that fitted neither.
    misfit: Option<String>,
    /// The first that fitted only this one.
    needs: [Option<String>; 2],
    /// How many more cells have fitted than not.
    lead: i64,
}

/// Keeps the start of the first cell that shows something.
#[inline]
fn keep(example: &mut Option<String>, text: &str) {
    example.get_or_insert_with(|| text.chars().take(40).collect());
}

impl Fit {
    fn see(&mut self, text: &str, fits: [bool; 2]) {
        self.lead += if fits == [false; 2] { -1 } else { 1 };
        match fits {
            [false, false] => keep(&mut self.misfit, text),
            [true, true] => {}
            [_, second] => keep(&mut self.needs[usize::from(second)], text),
        }
    }

    fn needed(&self) -> [bool; 2] {
        self.needs.each_ref().map(Option::is_some)
    }

    /// The convention that it needs, or else the one that its table needs.
    fn settle(&self, all: [bool; 2]) -> Option<usize> {
        let needs = if self.needed() == [false; 2] { all } else { self.needed() };
        (needs[0] != needs[1]).then_some(usize::from(needs[1]))
    }
}

#[derive(Default)]
struct Evidence {
    /// The type in the header. A cell that fits nothing leaves that as it is.
    declared: Option<Scalar>,
    booleans: Fit,
    numbers: Fit,
    dates: Fit,
    /// For each [`Sign`], the first cell that showed it.
    signs: [Option<String>; Sign::NoZone as usize + 1],
    /// How many digits the first fraction has.
    decimals: Option<usize>,
    /// Two spellings of one number, as `1.1` and `1.10` are of two versions.
    twins: Option<[String; 2]>,
}

/// The digits after the decimal mark, if they are not all 0.
fn fraction(text: &str) -> Option<&str> {
    let digits = &text[text.bytes().rposition(|byte| !byte.is_ascii_digit())? + 1..];
    let is_marked = text[..text.len() - digits.len()].ends_with(['.', ',']);
    (is_marked && digits.bytes().any(|digit| digit != b'0')).then_some(digits)
}

impl Evidence {
    #[inline]
    fn note(&mut self, sign: Sign, is_shown: bool, text: &str) {
        if is_shown {
            keep(&mut self.signs[sign as usize], text);
        }
    }

    fn shown(&self, sign: Sign) -> Option<&str> {
        self.signs[sign as usize].as_deref()
    }

    fn has(&self, sign: Sign) -> bool {
        self.signs[sign as usize].is_some()
    }

    fn see(&mut self, text: &str, options: &TableOptions) {
        if values::is_missing(text) {
            return self.note(Sign::Missing, !text.is_empty(), text);
        }
        if self.booleans.lead > HOPELESS {
            let fits = values::is_plain_boolean(text);
            self.booleans.see(text, [fits; 2]);
            self.note(Sign::Sure, fits && text != "NO", text);
        }
        if self.numbers.lead > HOPELESS && self.declared.is_none_or(Scalar::is_number) {
            self.see_number(text);
        }
        if self.dates.lead > HOPELESS && matches!(self.declared, None | Some(Scalar::Temporal(_))) {
            let is_code = self.declared.is_none() && dates::is_code(text);
            let [day_first, month_first] =
                ORDERS.map(|order| values::moment(text, order).filter(|_| !is_code));
            let is_free = options.date_order.is_some() || !dates::is_dotted(text);
            let month_first = month_first.filter(|_| is_free);
            self.dates.see(text, [day_first.is_some(), month_first.is_some()]);
            self.note(Sign::TwoFaced, day_first != month_first, text);
            if let Some(kind) = day_first.or(month_first).map(|time| time.kind()) {
                self.note(Sign::Clock, kind != TemporalKind::Date, text);
                let has_zone = kind == TemporalKind::DateTime;
                self.note(if has_zone { Sign::Zone } else { Sign::NoZone }, true, text);
            }
        }
    }

    fn see_number(&mut self, text: &str) {
        let readings = match text.parse() {
            Ok(integer) => [Some(Value::Integer(integer)), Some(Value::Integer(integer))],
            Err(_) => MARKS.map(|mark| numbers::read(text, mark)),
        };
        self.numbers.see(text, readings.each_ref().map(Option::is_some));
        let unsigned = text.trim_start_matches(['+', '-', '\u{2212}']).as_bytes();
        self.note(Sign::Code, matches!(unsigned, [b'0', b'0'..=b'9', ..]), text);
        let Some(number) = readings.iter().flatten().next() else { return };
        self.note(Sign::Code, readings[0].is_none() && text.parse::<Ipv4Addr>().is_ok(), text);
        self.note(Sign::Sure, !text.ends_with(char::is_alphabetic), text);
        self.note(Sign::Comma, text.contains(','), text);
        self.note(Sign::TwoFaced, matches!(&readings, [Some(a), Some(b)] if a != b), text);
        let is_float = matches!(number, Value::Float(_));
        let is_bare = is_float && unsigned.iter().all(u8::is_ascii_alphanumeric);
        let is_telephone = unsigned.len() == 11 && unsigned[3] == b' ';
        let is_code = text.starts_with('+') || is_telephone || is_bare && text.contains(['e', 'E']);
        self.note(Sign::MaybeCode, is_code, text);
        self.note(Sign::Measure, is_float && !is_bare || text.starts_with(['-', '\u{2212}']), text);
        for (sign, reading) in [Sign::PointFraction, Sign::CommaFraction].iter().zip(&readings) {
            self.note(*sign, matches!(reading, Some(Value::Float(_))), text);
        }
        let is_long = matches!(*number, Value::Integer(n) if n as f64 as i128 != n.into());
        self.note(Sign::Long, is_long, text);
        if let Some(digits) = is_float.then(|| fraction(text)).flatten() {
            let is_uneven = *self.decimals.get_or_insert(digits.len()) != digits.len();
            self.note(Sign::Uneven, is_uneven, text);
            self.note(Sign::Padded, digits.ends_with('0'), text);
        }
    }

    fn has_numbers(&self, delimiter: u8, options: &TableOptions) -> bool {
        // Dots that only group digits, in a file with no other sign of that, are a version.
        let is_dotted = self.numbers.needs[1].is_some()
            && !self.has(Sign::Comma)
            && delimiter != b';'
            && options.decimal.is_none();
        let is_code = self.has(Sign::Code) || is_dotted || !self.has(Sign::Sure);
        self.declared.is_some() || self.numbers.misfit.is_none() && !is_code
    }

    /// The type of a column of numbers, or why it stays text.
    fn number_type(&self, habits: Habits, options: &TableOptions) -> Result<Scalar, String> {
        let fractions = [Sign::PointFraction, Sign::CommaFraction].map(|sign| self.has(sign));
        let has_fractions = match habits.mark.map(|mark| mark as usize) {
            Some(at) if self.numbers.needs[1 - at].is_none() => fractions[at],
            _ => fractions != [false; 2],
        };
        let code = self.shown(Sign::MaybeCode).filter(|_| !self.has(Sign::Measure));
        match (&self.numbers.needs, self.shown(Sign::Long), &self.twins) {
            ([Some(a), Some(b)], ..) if options.decimal.is_none() => {
                Err(format!("`{a}` and `{b}` have different decimal marks"))
            }
            _ if let Some(code) = code => Err(format!("`{code}` may be a code")),
            _ if !has_fractions => Ok(Scalar::Integer(64)),
            (_, Some(long), _) => Err(format!("it has fractions, and no float holds `{long}`")),
            (.., Some([a, b])) => Err(format!("`{a}` and `{b}` would be the same number")),
            _ => Ok(Scalar::Float),
        }
    }

    /// The type that the cells have, or why they stay text though they seem to have one.
    fn scalar(
        &self,
        habits: Habits,
        delimiter: u8,
        options: &TableOptions,
    ) -> Result<Scalar, String> {
        if self.booleans.misfit.is_none() {
            return Ok(if self.has(Sign::Sure) { Scalar::Boolean } else { Scalar::String });
        }
        if self.has_numbers(delimiter, options) {
            return self.number_type(habits, options);
        }
        let kind = match (&self.dates.needs, self.shown(Sign::Zone), self.shown(Sign::NoZone)) {
            _ if self.dates.misfit.is_some() => None,
            ([Some(a), Some(b)], ..) if options.date_order.is_none() => {
                return Err(format!("`{a}` and `{b}` have day and month in opposite orders"));
            }
            (_, Some(a), Some(b)) => return Err(format!("`{a}` has a zone, and `{b}` has none")),
            (_, Some(_), _) => Some(TemporalKind::DateTime),
            _ if self.has(Sign::Clock) => Some(TemporalKind::LocalDateTime),
            _ => Some(TemporalKind::Date),
        };
        let fits = [(&self.numbers, "number"), (&self.dates, "date"), (&self.booleans, "boolean")];
        let spoilt = fits.into_iter().filter(|(fit, _)| fit.lead >= 0 && !self.has(Sign::Code));
        let mut causes = spoilt
            .filter_map(|(fit, kind)| Some(format!("`{}` is not a {kind}", fit.misfit.as_ref()?)));
        kind.map(Scalar::Temporal).map_or_else(|| causes.next().map_or(Ok(Scalar::String), Err), Ok)
    }

    fn reading(&self, scalar: Scalar, habits: Habits) -> String {
        let is_marked = self.has(Sign::TwoFaced) || self.numbers.needs[1].is_some();
        let mark = habits.mark.map(|mark| ["decimal point", "decimal comma"][mark as usize]);
        let order = habits.order.map(|order| ["day first", "month first"][order as usize]);
        let (kind, habit) = match scalar {
            Scalar::Boolean => ("boolean", None),
            Scalar::Integer(_) => ("integer", mark),
            Scalar::Float => ("float", mark),
            Scalar::Temporal(_) => ("date", order),
            _ => return "text".to_owned(),
        };
        let missing = self.shown(Sign::Missing).map(|word| format!("`{word}` is no value"));
        let habit = habit.filter(|_| is_marked).map(str::to_owned);
        let details = Vec::from_iter(habit.into_iter().chain(missing)).join(", ");
        if details.is_empty() { kind.to_owned() } else { format!("{kind} ({details})") }
    }
}

/// Goes through the cells of every property, and the elements of lists.
fn each_cell(table: &Table, mut visit: impl FnMut(usize, &str)) -> Result<(), Fault> {
    let header = &table.layout.header;
    // A fault is left to the pass that imports the rows, which knows its line.
    _ = table.scan(table.records((table.reopen)()?), |records| {
        let sound = if table.is_sound(records) { &header.properties[..] } else { &[] };
        for (at, Property { column, cell_type, .. }) in sound.iter().enumerate() {
            let Some(cell) = table.cell(records, *column) else { continue };
            match cell_type.as_ref().is_some_and(|own| own.is_array) {
                true => cell.split(header.array_delimiter).for_each(|item| visit(at, item.trim())),
                false => visit(at, cell.trim()),
            }
        }
    });
    Ok(())
}

/// The type and the habits of each property. A column that shows no habit of its own has the table's.
/// Failing that, a point is a decimal mark unless `;` is the delimiter.
pub(super) fn survey(table: &Table, judge: &mut Judge) -> Result<Vec<(CellType, Habits)>, Fault> {
    let (properties, options) = (&table.layout.header.properties, &table.options.tables);
    let delimiter = table.layout.dialect.delimiter;
    let declared = properties.iter().map(|p| p.cell_type.as_ref().map(|own| own.scalar));
    let mut all =
        Vec::from_iter(declared.map(|declared| Evidence { declared, ..Default::default() }));
    each_cell(table, |at, text| all[at].see(text, options))?;

    // A program pads all of its fractions or none, so few columns need a pass that remembers them.
    let is_mixed =
        |c: &Evidence| c.declared.is_none() && c.has(Sign::Padded) && c.has(Sign::Uneven);
    if all.iter().any(is_mixed) {
        let mut lengths = HashMap::default();
        each_cell(table, |at, text| {
            if is_mixed(&all[at]) && all[at].twins.is_none() && fraction(text).is_some() {
                let stem = text.trim_end_matches('0');
                let first = *lengths.entry((at, Box::<str>::from(stem))).or_insert(text.len());
                let spelled = || [stem.to_owned() + &"0".repeat(first - stem.len()), text.into()];
                all[at].twins = (first != text.len()).then(spelled);
            }
        })?;
    }

    let across = |fits: Vec<&Fit>| [0, 1].map(|at| fits.iter().any(|fit| fit.needed()[at]));
    let numeric = all.iter().filter(|column| column.has_numbers(delimiter, options));
    let numbers = across(numeric.map(|column| &column.numbers).collect());
    let dated = all.iter().filter(|c| c.declared.is_some() || c.dates.misfit.is_none());
    let dates = across(dated.map(|column| &column.dates).collect());
    let (mut columns, mut readings) = (Vec::new(), Vec::new());
    for (column, Property { name, cell_type, .. }) in all.iter().zip(properties) {
        let is_usual = delimiter != b';' && !column.has(Sign::Comma) && !column.numbers.needed()[1];
        let (usual, shown) = (is_usual.then_some(0), column.numbers.settle(numbers));
        let mark = if delimiter == b',' { usual.or(shown) } else { shown.or(usual) };
        let habits = Habits {
            mark: options.decimal.or(mark.map(|at| MARKS[at])),
            order: options.date_order.or(column.dates.settle(dates).map(|at| ORDERS[at])),
        };
        let found = column.declared.map_or_else(|| column.scalar(habits, delimiter, options), Ok);
        let scalar = *found.as_ref().unwrap_or(&Scalar::String);
        let is_guess = scalar.is_number() && options.decimal.is_none() && delimiter != b';';
        match (found, &column.numbers.needs, column.shown(Sign::TwoFaced).zip(mark)) {
            (Err(cause), ..) => judge.warn(&format!(
                "the column `{name}` is text, because {cause}; a type in its heading, as in \
                 `{name}:string`, settles that, and --null names what stands for no value"
            )),
            (_, [None, Some(cell)], _) if is_guess && delimiter == b',' && cell_type.is_none() => {
                judge.warn(&format!(
                    "`{cell}` in the column `{name}` was read as a number with a decimal comma; \
                     --decimal comma or the heading `{name}:string` settles that"
                ))
            }
            (_, [None, None], Some((cell, mark))) if is_guess && numbers[1] => {
                judge.warn(&format!(
                    "`{cell}` in the column `{name}` has two readings, and was read with a decimal \
                 {}; --decimal settles that",
                    ["point", "comma"][mark]
                ))
            }
            _ => {}
        }
        if cell_type.is_none() {
            readings.push(format!("`{name}` as {}", column.reading(scalar, habits)));
        }
        columns.push((cell_type.clone().unwrap_or(CellType::of(scalar)), habits));
    }
    if !readings.is_empty() {
        judge.note(&format!("read {}", readings.join(", ")));
    }
    Ok(columns)
}
