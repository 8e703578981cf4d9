//! A first pass over a whole table, for what no single cell tells: the type of a column that has
//! none, and how the column writes numbers and dates.

use triskel_ir::Value;

use super::TableOptions;
use super::cells::{self, CellType, Habits, Scalar};
use super::dates::DateOrder;
use super::numbers::{self, DecimalMark};

const MARKS: [DecimalMark; 2] = [DecimalMark::Point, DecimalMark::Comma];
const ORDERS: [DateOrder; 2] = [DateOrder::DayFirst, DateOrder::MonthFirst];

/// What the cells of a column have been under two conventions.
#[derive(Clone, Copy, Default)]
struct Fit {
    /// Whether some cell fitted neither.
    is_ruled_out: bool,
    /// Whether some cell fitted only this one.
    needs: [bool; 2],
}

impl Fit {
    fn see(&mut self, fits: [bool; 2]) {
        self.is_ruled_out |= fits == [false; 2];
        self.needs =
            [self.needs[0] || fits == [true, false], self.needs[1] || fits == [false, true]];
    }

    fn convention(self) -> Option<usize> {
        (self.needs[0] != self.needs[1]).then_some(usize::from(self.needs[1]))
    }
}

#[derive(Clone, Default)]
pub(super) struct Evidence {
    /// Whether a cell that fits nothing leaves the column's type as it is.
    is_typed: bool,
    has_values: bool,
    has_non_booleans: bool,
    numbers: Fit,
    /// Under each mark, whether some cell is no integer.
    has_fractions: [bool; 2],
    has_commas: bool,
    dates: Fit,
}

impl Evidence {
    pub fn new(cell_type: Option<&CellType>) -> Self {
        let scalar = cell_type.map(|own| own.scalar);
        let unless = |is_ruled_out| Fit { is_ruled_out, ..Fit::default() };
        Self {
            is_typed: scalar.is_some(),
            numbers: unless(!matches!(scalar, None | Some(Scalar::Integer(_) | Scalar::Float))),
            dates: unless(!matches!(scalar, None | Some(Scalar::Temporal(_)))),
            ..Self::default()
        }
    }

    pub fn see(&mut self, text: &str) {
        let text = text.trim();
        if cells::is_missing(text) {
            return;
        }
        self.has_values = true;
        self.has_non_booleans = self.has_non_booleans || !cells::is_plain_boolean(text);
        if !self.numbers.is_ruled_out {
            let is_number = self.is_typed || !numbers::is_code(text);
            let readings = MARKS.map(|mark| numbers::read(text, mark).filter(|_| is_number));
            for (has, reading) in self.has_fractions.iter_mut().zip(&readings) {
                *has |= matches!(reading, Some(Value::Float(_)));
            }
            self.has_commas |= text.contains(',');
            self.numbers.see(readings.map(|reading| reading.is_some()));
            self.numbers.is_ruled_out &= !self.is_typed;
        }
        if !self.dates.is_ruled_out {
            self.dates.see(ORDERS.map(|order| cells::temporal(text, None, order, None).is_some()));
            self.dates.is_ruled_out &= !self.is_typed;
        }
    }
}

/// What all the columns that fit need together.
fn across(fits: impl Iterator<Item = Fit>) -> Fit {
    let add =
        |all: Fit, one: Fit| Fit { needs: [0, 1].map(|at| all.needs[at] || one.needs[at]), ..all };
    fits.filter(|fit| !fit.is_ruled_out).fold(Fit::default(), add)
}

/// For each column, the type that its cells have, and its habits. A column that shows no habit of
/// its own has the table's. Failing that, a point is a decimal mark unless `;` is the delimiter.
pub(super) fn conclude(
    columns: &[Evidence],
    delimiter: u8,
    options: &TableOptions,
) -> Vec<(Scalar, Habits)> {
    let numbers = across(columns.iter().map(|column| column.numbers));
    let dates = across(columns.iter().map(|column| column.dates));
    let settle = |own: Fit, all: Fit| if own.needs == [false; 2] { all } else { own }.convention();
    let one = |column: &Evidence| {
        let usual =
            (delimiter != b';' && !column.has_commas && !column.numbers.needs[1]).then_some(0);
        let mark =
            options.decimal.or(settle(column.numbers, numbers).or(usual).map(|at| MARKS[at]));
        let order = options.date_order.or(settle(column.dates, dates).map(|at| ORDERS[at]));
        let has_fractions = mark
            .map_or(column.has_fractions != [false; 2], |mark| column.has_fractions[mark as usize]);
        // Dots that only group digits, in a file with no other sign of that, are an address or a version.
        let is_dotted = column.numbers.needs[1]
            && !column.has_commas
            && delimiter != b';'
            && options.decimal.is_none();
        let scalar = match column {
            Evidence { has_values: false, .. } => Scalar::String,
            Evidence { has_non_booleans: false, .. } => Scalar::Boolean,
            _ if !column.numbers.is_ruled_out && !is_dotted => {
                if has_fractions {
                    Scalar::Float
                } else {
                    Scalar::Integer(64)
                }
            }
            _ if !column.dates.is_ruled_out => Scalar::Moment,
            _ => Scalar::String,
        };
        (scalar, Habits { mark, order })
    };
    columns.iter().map(one).collect()
}
