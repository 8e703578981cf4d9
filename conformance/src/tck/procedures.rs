//! The procedures that scenarios declare: a signature, and a table of inputs and outputs.

use triskel::{Procedure, Signature, Value, ValueType};

use super::notation::Datum;

pub(super) struct Table {
    signature: Signature,
    rows: Vec<Vec<Value>>,
}

/// The names and types in `a :: INTEGER?, b :: STRING?`.
fn fields(text: &str) -> Option<Vec<(&str, ValueType)>> {
    use ValueType::{Boolean, Float, Integer, Number, String};
    let field = |field| {
        let (name, written) = str::split_once(field, "::")?;
        let is_written = |known: &ValueType| known.name() == written.trim().trim_end_matches('?');
        Some((name.trim(), [Boolean, Float, Integer, Number, String].into_iter().find(is_written)?))
    };
    text.split(',').filter(|field| !field.trim().is_empty()).map(field).collect()
}

fn signature(text: &str) -> Option<Signature> {
    let [name, inputs, _, outputs, _] = text.split(['(', ')']).collect::<Vec<_>>()[..] else {
        return None;
    };
    let signature =
        fields(inputs)?.into_iter().fold(Signature::new(name), |s, (name, ty)| s.input(name, ty));
    Some(fields(outputs)?.into_iter().fold(signature, |s, (name, ty)| s.output(name, ty)))
}

impl Table {
    pub fn new(declaration: &str, table: &[Vec<String>]) -> Result<Self, String> {
        let signature =
            signature(declaration).ok_or_else(|| format!("cannot read {declaration}"))?;
        let row =
            |row: &Vec<String>| row.iter().map(|cell| Datum::parse(cell)?.to_value()).collect();
        Ok(Self { signature, rows: table.iter().skip(1).map(row).collect::<Result<_, _>>()? })
    }
}

impl Procedure for Table {
    fn signature(&self) -> Signature {
        self.signature.clone()
    }

    fn call(&self, args: &[Value]) -> Result<Vec<Vec<Value>>, String> {
        Ok(self
            .rows
            .iter()
            .filter_map(|row| row.strip_prefix(args))
            .map(<[Value]>::to_vec)
            .collect())
    }
}
