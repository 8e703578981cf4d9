//! Typed columns, which kernels over a batch take and give.

use triskel_ir::{Value, ValueType};
use triskel_storage::Id;

use crate::runtime::Datum;

/// One argument or result of a function, for many rows.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Vector {
    /// Booleans.
    Booleans(Vec<bool>),
    /// Integers.
    Integers(Vec<i64>),
    /// Floats.
    Floats(Vec<f64>),
    /// Values of any other type, or of several, or with nulls among them.
    Values(Vec<Value>),
    /// Terms by their ids, as a result.
    #[doc(hidden)]
    Ids(Vec<Id>),
}

impl Vector {
    /// An empty one for an input of a type.
    pub(crate) fn of_type(of_type: ValueType) -> Self {
        match of_type {
            ValueType::Boolean => Self::Booleans(Vec::new()),
            ValueType::Integer => Self::Integers(Vec::new()),
            ValueType::Float => Self::Floats(Vec::new()),
            _ => Self::Values(Vec::new()),
        }
    }

    /// Appends a value, which must fit its type.
    pub(crate) fn push(&mut self, value: Value) {
        match self {
            Self::Booleans(all) => all.extend(value.as_bool()),
            Self::Integers(all) => all.extend(value.as_i64()),
            Self::Floats(all) => all.extend(value.as_f64()),
            Self::Values(all) => all.push(value),
            Self::Ids(_) => {}
        }
    }

    /// Its rows, one by one.
    #[doc(hidden)]
    pub fn into_data(self) -> Vec<Datum<'static>> {
        fn data<T: Into<Value>>(all: Vec<T>) -> Vec<Datum<'static>> {
            all.into_iter().map(|value| Datum::Value(value.into())).collect()
        }
        match self {
            Self::Booleans(all) => data(all),
            Self::Integers(all) => data(all),
            Self::Floats(all) => data(all),
            Self::Values(all) => data(all),
            Self::Ids(all) => all.into_iter().map(Datum::Id).collect(),
        }
    }
}
