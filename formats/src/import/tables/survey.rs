//! A first pass over a whole table, for what no single cell tells: the type of a column that has
//! none, and how the column writes numbers and dates.
//!
//! A column stays text where a type would lose something, and a reading that is a guess is said.

use std::net::Ipv4Addr;

use foldhash::HashMap;
use triskel_ir::Value;

use super::TableOptions;
use super::cells::{self, CellType, Habits, MARKS, ORDERS, Scalar};
use super::dates;
use super::numbers::{self, DecimalMark};

/// How many of a column's first cells are tried as every type, to tell text from a spoilt column.
const TRIED: u64 = 100;
/// How many of its first cells are compared, to find one number in two spellings.
const COMPARED: u64 = 4096;

/// Keeps the start of the first cell that shows something.
fn keep(example: &mut Option<String>, text: &str) {
    example.get_or_insert_with(|| text.chars().take(40).collect());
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
}

#[derive(Default)]
pub(super) struct Evidence {
    /// The type in the header. A cell that fits nothing leaves that as it is.
    declared: Option<Scalar>,
    is_order_given: bool,
    values: u64,
    /// A word for no value.
    missing: Option<String>,
    booleans: Fit,
    /// `NO` alone is as likely Norway.
    has_more_than_no: bool,
    numbers: Fit,
    /// Under each mark, whether some cell is no integer.
    has_fractions: [bool; 2],
    has_commas: bool,
    has_non_addresses: bool,
    /// A number that is another under each mark.
    two_faced: Option<String>,
    /// A number such as `01234`, and an integer that no float holds.
    code: Option<String>,
    long: Option<String>,
    /// The spellings of the first fractions, and two that are one number, as versions may be.
    spellings: HashMap<u64, String>,
    twins: Option<[String; 2]>,
    dates: Fit,
    /// Whether some date is another in each order.
    needs_order: bool,
}

/// How a column is read.
pub(super) struct Conclusion {
    pub scalar: Scalar,
    pub habits: Habits,
    /// That in words.
    pub reading: String,
    /// Why the reading may not be the one that was meant, and what settles it.
    pub doubt: Option<String>,
}

impl Evidence {
    pub fn new(cell_type: Option<&CellType>, options: &TableOptions) -> Self {
        let declared = cell_type.map(|own| own.scalar);
        Self { declared, is_order_given: options.date_order.is_some(), ..Self::default() }
    }

    pub fn see(&mut self, text: &str) {
        let text = text.trim();
        if cells::is_missing(text) {
            if !text.is_empty() {
                keep(&mut self.missing, text);
            }
            return;
        }
        self.values += 1;
        match self.declared {
            Some(Scalar::Integer(_) | Scalar::Float) => self.see_number(text),
            Some(Scalar::Temporal(_) | Scalar::Moment) => self.see_date(text),
            Some(_) => {}
            None => {
                let is_early = self.values <= TRIED;
                if is_early || self.booleans.misfit.is_none() {
                    self.booleans.see(text, [cells::is_plain_boolean(text); 2]);
                    self.has_more_than_no |= text != "NO";
                }
                if is_early || self.numbers.misfit.is_none() {
                    self.see_number(text);
                }
                if is_early || self.dates.misfit.is_none() {
                    self.see_date(text);
                }
            }
        }
    }

    fn see_number(&mut self, text: &str) {
        let readings = match text.parse() {
            Ok(integer) => [Some(Value::Integer(integer)), Some(Value::Integer(integer))],
            Err(_) => MARKS.map(|mark| numbers::read(text, mark)),
        };
        for (has, reading) in self.has_fractions.iter_mut().zip(&readings) {
            match *reading {
                Some(Value::Float(_)) => *has = true,
                Some(Value::Integer(n)) if n as f64 as i128 != n.into() => {
                    keep(&mut self.long, text)
                }
                _ => {}
            }
        }
        match &readings {
            [Some(a), Some(b)] if a != b => keep(&mut self.two_faced, text),
            [Some(Value::Float(x)), None]
                if self.values <= COMPARED
                    && x.fract() != 0.0
                    && !text.contains(['e', 'E', ',']) =>
            {
                let first = self.spellings.entry(x.to_bits()).or_insert_with(|| text.to_owned());
                if first != text && text.trim_end_matches('0') == first.trim_end_matches('0') {
                    self.twins.get_or_insert_with(|| [first.clone(), text.to_owned()]);
                }
            }
            _ => {}
        }
        if numbers::is_code(text) {
            keep(&mut self.code, text);
        }
        self.has_commas |= text.contains(',');
        self.has_non_addresses = self.has_non_addresses || text.parse::<Ipv4Addr>().is_err();
        self.numbers.see(text, readings.map(|reading| reading.is_some()));
    }

    fn see_date(&mut self, text: &str) {
        let [day_first, month_first] = ORDERS.map(|order| cells::temporal(text, None, order, None));
        let month_first = month_first.filter(|_| self.is_order_given || !dates::is_dotted(text));
        self.needs_order |= day_first != month_first;
        self.dates.see(text, [day_first.is_some(), month_first.is_some()]);
    }

    fn has_numbers(&self, delimiter: u8, options: &TableOptions) -> bool {
        // Dots that only group digits, in a file with no other sign of that, are an address or a version.
        let is_dotted = self.numbers.needs[1].is_some()
            && !self.has_commas
            && (delimiter != b';' || !self.has_non_addresses)
            && options.decimal.is_none();
        self.declared.is_some()
            || self.numbers.misfit.is_none() && self.code.is_none() && !is_dotted
    }

    fn has_dates(&self) -> bool {
        self.declared.is_some() || self.dates.misfit.is_none()
    }

    /// The type of a column of numbers, or why it stays text.
    fn number_type(&self, mark: Option<DecimalMark>, is_given: bool) -> Result<Scalar, String> {
        let has_fractions = match mark.map(|mark| mark as usize) {
            Some(at) if self.numbers.needs[1 - at].is_none() => self.has_fractions[at],
            _ => self.has_fractions != [false; 2],
        };
        match (&self.numbers.needs, &self.long, &self.twins) {
            ([Some(a), Some(b)], ..) if !is_given => {
                Err(format!("`{a}` and `{b}` have different decimal marks"))
            }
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
        if self.values == 0 {
            return Ok(Scalar::String);
        }
        if self.booleans.misfit.is_none() {
            return Ok(if self.has_more_than_no { Scalar::Boolean } else { Scalar::String });
        }
        if self.has_numbers(delimiter, options) {
            return self.number_type(habits.mark, options.decimal.is_some());
        }
        match &self.dates.needs {
            _ if !self.has_dates() => {}
            [Some(a), Some(b)] if !self.is_order_given => {
                return Err(format!("`{a}` and `{b}` have day and month in opposite orders"));
            }
            _ => return Ok(Scalar::Moment),
        }
        let fits = [(&self.numbers, "number"), (&self.dates, "date"), (&self.booleans, "boolean")];
        let spoilt = fits.into_iter().filter(|(fit, _)| fit.lead >= 0 && self.code.is_none());
        let mut causes = spoilt
            .filter_map(|(fit, kind)| Some(format!("`{}` is not a {kind}", fit.misfit.as_ref()?)));
        causes.next().map_or(Ok(Scalar::String), Err)
    }

    fn reading(&self, scalar: Scalar, habits: Habits) -> String {
        let is_marked = self.two_faced.is_some() || self.numbers.needs[1].is_some();
        let kind = match scalar {
            Scalar::Boolean => "boolean",
            Scalar::Integer(_) => "integer",
            Scalar::Float => "float",
            Scalar::Moment => "date",
            _ => return "text".to_owned(),
        };
        let habit = match (scalar, habits.mark, habits.order) {
            (Scalar::Moment, _, Some(order)) if self.needs_order => {
                Some(["day first", "month first"][order as usize])
            }
            (Scalar::Integer(_) | Scalar::Float, Some(mark), _) if is_marked => {
                Some(["decimal point", "decimal comma"][mark as usize])
            }
            _ => None,
        };
        let missing = self.missing.as_ref().map(|word| format!("`{word}` is no value"));
        let details: Vec<String> = habit.map(str::to_owned).into_iter().chain(missing).collect();
        if details.is_empty() {
            kind.to_owned()
        } else {
            format!("{kind} ({})", details.join(", "))
        }
    }
}

/// What some columns need together.
fn across<'a>(fits: impl Iterator<Item = &'a Fit>) -> [bool; 2] {
    fits.map(Fit::needed).fold([false; 2], |all, one| [all[0] || one[0], all[1] || one[1]])
}

/// The convention that a column needs, or else the one that its table needs.
fn settle(own: &Fit, all: [bool; 2]) -> Option<usize> {
    let needs = if own.needed() == [false; 2] { all } else { own.needed() };
    (needs[0] != needs[1]).then_some(usize::from(needs[1]))
}

/// For each column, the type that its cells have, and its habits. A column that shows no habit of
/// its own has the table's. Failing that, a point is a decimal mark unless `;` is the delimiter.
pub(super) fn conclude(
    columns: &[Evidence],
    names: &[&str],
    delimiter: u8,
    options: &TableOptions,
) -> Vec<Conclusion> {
    let numeric = columns.iter().filter(|column| column.has_numbers(delimiter, options));
    let numbers = across(numeric.map(|column| &column.numbers));
    let dates = across(columns.iter().filter(|column| column.has_dates()).map(|c| &c.dates));
    let one = |(column, name): (&Evidence, &&str)| {
        let is_usual = delimiter != b';' && !column.has_commas && !column.numbers.needed()[1];
        let (usual, shown) = (is_usual.then_some(0), settle(&column.numbers, numbers));
        let mark = if delimiter == b',' { usual.or(shown) } else { shown.or(usual) };
        let habits = Habits {
            mark: options.decimal.or(mark.map(|at| MARKS[at])),
            order: options.date_order.or(settle(&column.dates, dates).map(|at| ORDERS[at])),
        };
        let found = column.declared.map_or_else(|| column.scalar(habits, delimiter, options), Ok);
        let scalar = *found.as_ref().unwrap_or(&Scalar::String);
        let is_guess = matches!(scalar, Scalar::Integer(_) | Scalar::Float)
            && options.decimal.is_none()
            && delimiter != b';';
        let doubt = match (found, &column.numbers.needs, &column.two_faced) {
            (Err(cause), ..) => Some(format!(
                "the column `{name}` is text, because {cause}; a type in its heading, as in \
                 `{name}:string`, settles that"
            )),
            (_, [None, Some(cell)], _)
                if is_guess && delimiter == b',' && column.declared.is_none() =>
            {
                Some(format!(
                    "`{cell}` in the column `{name}` was read as a number with a decimal comma; \
                     --decimal comma or the heading `{name}:string` settles that"
                ))
            }
            (_, [None, None], Some(cell)) if is_guess && numbers[1] => mark.map(|at| {
                format!(
                    "`{cell}` in the column `{name}` has two readings, and was read with a decimal \
                     {}; --decimal settles that",
                    ["point", "comma"][at]
                )
            }),
            _ => None,
        };
        Conclusion { scalar, habits, reading: column.reading(scalar, habits), doubt }
    };
    columns.iter().zip(names).map(one).collect()
}
