//! Calling an operator or a function of the catalogue, for one row or for many.

use std::sync::Arc;

use triskel_ir::{Callee, ErrorCode, Operator, Rules, Value, ValueType};

use super::{multi_value, operators};
use crate::error::{Error, Result};
use crate::runtime::catalogue::{Definition, Kernel, OnText, Passing, Vector};
use crate::runtime::{Context, Datum, Operands, sizes};
use crate::values::{kind, property_value};

/// The class of the failures that a program's own code reports. No language takes them for null.
pub const FAILURE_OF_PROGRAM: &str = "ProcedureError";

/// What a call refers to.
#[derive(Clone)]
pub(crate) enum Callable {
    Operator(Operator),
    /// With [`Callee::is_lenient`].
    Declared(Arc<Definition>, bool),
}

impl Definition {
    /// The error for arguments whose types it does not take.
    pub(crate) fn unfit(&self, kinds: &[&str]) -> Error {
        let message = format!("{}() cannot take {}", self.declaration.name(), kinds.join(" and "));
        Error::Classified(ErrorCode::ARGUMENT, message)
    }

    /// An argument as the kernel takes it.
    pub(crate) fn prepared(&self, value: Value) -> Value {
        let is_plain =
            self.declaration.rules == Rules::PropertyGraph && self.passing != Passing::Raw;
        if is_plain { property_value(value) } else { value }
    }

    fn arguments(&self, args: Vec<Datum<'_>>, cx: &mut Context) -> Result<Vec<Value>> {
        let (mut values, mut held) = (Vec::with_capacity(args.len()), Operands::default());
        for arg in args {
            held.add(values.push_mut(self.prepared(arg.into_value(cx)?.into_owned())), cx)?;
        }
        Ok(values)
    }

    /// Whether some values can go into the vectors of its inputs.
    fn fits(&self, values: &[Value]) -> bool {
        values.iter().zip(self.declaration.signature.inputs()).all(|(value, (_, declared))| {
            let declared =
                if *declared == ValueType::Float { ValueType::Number } else { *declared };
            !value.is_null() && declared.includes(ValueType::of(value))
        })
    }

    /// The results of its kernel over a batch, for rows that fit.
    fn on_vectors(&self, rows: Vec<Vec<Value>>, cx: &mut Context) -> Result<Vec<Datum<'static>>> {
        let (Kernel::Batch(kernel), Some(first)) = (&self.kernel, rows.first()) else {
            return Ok(Vec::new());
        };
        let inputs = self.declaration.signature.inputs().iter().take(first.len());
        let (mut vectors, count) =
            (Vec::from_iter(inputs.map(|input| Vector::of_type(input.1))), rows.len());
        for row in rows {
            vectors.iter_mut().zip(row).for_each(|(vector, value)| vector.push(value));
        }
        let results = kernel(vectors, count, cx)?.into_data();
        if results.len() == count {
            return Ok(results);
        }
        Err(Error::Classified(
            ErrorCode::new(FAILURE_OF_PROGRAM, "ProcedureCallFailed"),
            format!(
                "{}() gave {} results for {count} rows",
                self.declaration.name(),
                results.len()
            ),
        ))
    }

    fn on_row(&self, args: Vec<Datum<'_>>, cx: &mut Context) -> Result<Datum<'static>> {
        let values = self.arguments(args, cx)?;
        let result = match &self.kernel {
            _ if self.passing == Passing::Values && values.iter().any(Value::is_null) => {
                return Ok(Datum::NULL);
            }
            Kernel::Batch(_) if self.fits(&values) => {
                return Ok(self.on_vectors(vec![values], cx)?.remove(0));
            }
            Kernel::Row(kernel) => kernel(&values, cx)?,
            _ => None,
        };
        match result {
            // A result that cannot be held is refused before anything is built from it.
            Some(result) => sizes::admit(&result, &cx.budget).map(|()| Datum::Value(result)),
            None if self.declaration.rules != Rules::PropertyGraph => Ok(Datum::NULL),
            None => Err(self.unfit(&Vec::from_iter(values.iter().map(kind)))),
        }
    }
}

impl Callable {
    pub fn of(callee: &Callee, cx: &Context) -> Result<Self> {
        Ok(Self::Declared(cx.catalogue.definition(callee)?, callee.is_lenient))
    }

    pub fn definition(&self) -> Option<&Definition> {
        if let Self::Declared(definition, _) = self { Some(definition) } else { None }
    }

    pub fn on_text(&self) -> Option<OnText> {
        self.definition()?.on_text
    }

    pub fn has_batch_kernel(&self) -> bool {
        self.definition().is_some_and(|definition| matches!(definition.kernel, Kernel::Batch(_)))
    }

    /// The result for one operand, if that can be told without a copy of its value.
    #[inline]
    pub fn shortcut(&self, arg: &Datum<'_>, cx: &mut Context) -> Result<Option<Datum<'static>>> {
        match self {
            Self::Operator(operator) => {
                Ok(operators::on_ids(*operator, std::slice::from_ref(arg), cx).map(Datum::Id))
            }
            Self::Declared(definition, _) => {
                definition.shortcut.as_ref().map_or(Ok(None), |kernel| kernel(arg, cx))
            }
        }
    }

    /// The result for one row.
    pub fn call(&self, args: Vec<Datum<'_>>, cx: &mut Context) -> Result<Datum<'static>> {
        if let Some(position) = args.iter().position(|arg| arg.is_multi(cx))
            && !multi_value::passes_through(self)
        {
            return multi_value::call(self, args, position, cx);
        }
        let (definition, is_lenient) = match self {
            Self::Operator(operator) => return operators::apply(*operator, args, cx),
            Self::Declared(definition, is_lenient) => (definition, *is_lenient),
        };
        let quick = match (&args[..], &definition.pair_shortcut) {
            ([arg], _) => self.shortcut(arg, cx)?,
            ([a, b], Some(kernel)) => kernel([a, b], cx)?,
            _ => None,
        };
        match quick.map_or_else(|| definition.on_row(args, cx), Ok) {
            Err(error)
                if is_lenient
                    && definition.declaration.rules == Rules::PropertyGraph
                    && error.code().is_some_and(|code| code.class != FAILURE_OF_PROGRAM) =>
            {
                Ok(Datum::NULL)
            }
            result => result,
        }
    }

    /// The results for some rows. A kernel over a batch gets all that are fit for it at once.
    pub fn call_all(
        &self,
        rows: impl Iterator<Item = Vec<Datum<'static>>>,
        cx: &mut Context,
    ) -> Result<Vec<Datum<'static>>> {
        let Some(definition) = self.definition().filter(|_| self.has_batch_kernel()) else {
            return rows.map(|args| self.call(args, cx)).collect();
        };
        let (mut results, mut fit) = (Vec::new(), Vec::new());
        for mut args in rows {
            if !args.iter().any(|arg| arg.is_multi(cx)) {
                let values = definition.arguments(args, cx)?;
                if definition.fits(&values) {
                    fit.push(values);
                    results.push(None);
                    continue;
                }
                args = values.into_iter().map(Datum::Value).collect();
            }
            results.push(Some(self.call(args, cx)?));
        }
        let mut batched = definition.on_vectors(fit, cx)?.into_iter();
        Ok(results.into_iter().filter_map(|result| result.or_else(|| batched.next())).collect())
    }
}
