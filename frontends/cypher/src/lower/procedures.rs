//! CALL of a procedure, SHOW and LOAD CSV. Each unwinds a list that a function makes.

use triskel_ir::{
    Diagnostic, ErrorCode, Expr, Pattern, PlainFunction, Signature, Value, Var, meant,
};

use super::rows::Rows;
use super::{Lowerer, element, plain};
use crate::ast::{self, Name, ProcedureCall};
use crate::semantics::procedures::{self, built_in};
use crate::semantics::scope::Binding;
use crate::semantics::types::Type;
use crate::{Result, fault};

impl<'a> Lowerer<'a> {
    /// A procedure's signature, and the list of its rows.
    fn invocation(&mut self, call: &'a ProcedureCall) -> Result<(Signature, Expr)> {
        let Name { text: name, span, .. } = &call.name;
        let (signature, optional, rows) = match self.procedures.get(name) {
            Some((signature, _)) => (signature.clone(), 0, None),
            None => built_in(name, self.procedures)
                .map(|known| (known.signature, known.optional, Some(known.rows)))
                .ok_or_else(|| {
                    Diagnostic::semantic(format!("there is no procedure {name}"), span.clone())
                        .with_code(ErrorCode::new("ProcedureError", "ProcedureNotFound"))
                        .with_help("SHOW PROCEDURES lists them")
                        .with_suggestion(meant(name, procedures::names(self.procedures)))
                })?,
        };
        let (inputs, mut args) = (signature.inputs(), vec![Expr::Const(name.as_ref().into())]);
        let required = inputs.len() - optional;
        match &call.args {
            Some(given) if (required..=inputs.len()).contains(&given.len()) => {
                for (arg, (_, of_type)) in given.iter().zip(inputs) {
                    args.push(self.checked(arg, &[Type::declared(*of_type)])?);
                }
            }
            Some(given) => {
                let message =
                    format!("{name} takes {} arguments, and not {}", inputs.len(), given.len());
                return Err(fault("InvalidNumberOfArguments", message, span));
            }
            None => {
                for (input, _) in &inputs[..required] {
                    args.push(Expr::Const(self.parameter(input, span)?.clone()));
                }
            }
        }
        Ok((signature, rows.unwrap_or_else(|| plain(PlainFunction::Procedure, args))))
    }

    /// A call that is the whole statement, and returns all outputs unless it names some.
    pub(super) fn standalone_call(
        &mut self,
        call: &'a ProcedureCall,
    ) -> Result<(Pattern, Vec<(String, Var)>)> {
        let mut rows = Rows::default();
        let (signature, list) = self.invocation(call)?;
        // The outputs' names need to live only as long as this scope, which ends with the call.
        let everything = signature.outputs().iter().map(|(output, _)| {
            (Name { text: output.into(), is_prefixed: false, span: call.name.span.clone() }, None)
        });
        let everything: Vec<_> = everything.collect();
        let yields = if call.yields.is_empty() { &everything[..] } else { &call.yields[..] };
        let mut inner = Lowerer {
            variables: std::mem::take(&mut self.variables),
            scope: Default::default(),
            outer: Default::default(),
            totals: Default::default(),
            place: super::Place::Plain,
            ..*self
        };
        let vars = inner.yielded(call, yields, &signature, list, &mut rows)?;
        self.variables = inner.variables;
        let names =
            yields.iter().map(|(output, alias)| alias.as_ref().unwrap_or(output).text.to_string());
        Ok((rows.finish(), names.zip(vars).collect()))
    }

    pub(super) fn procedure_clause(
        &mut self,
        call: &'a ProcedureCall,
        rows: &mut Rows,
    ) -> Result<()> {
        let (name, span) = (&call.name.text, &call.name.span);
        if let Some(star) = &call.star {
            let message = "YIELD * can only stand in a call that is the whole statement";
            return Err(Diagnostic::syntax(message, star.clone()).with_help("name the outputs"));
        }
        let needs_arguments =
            self.procedures.get(name).is_some_and(|known| !known.0.inputs().is_empty());
        if call.args.is_none() && needs_arguments {
            let message = "within a query, a procedure's arguments must be given in brackets";
            return Err(fault("InvalidArgumentPassingMode", message, span));
        }
        let (signature, list) = self.invocation(call)?;
        if call.yields.is_empty() && !signature.outputs().is_empty() {
            let message = format!("within a query, the outputs of {name} must be named with YIELD");
            return Err(fault("UndefinedVariable", message, span));
        }
        if !call.optional {
            return self.yielded(call, &call.yields, &signature, list, rows).map(drop);
        }
        let mut inner = Rows::default();
        self.yielded(call, &call.yields, &signature, list, &mut inner)?;
        rows.for_each(inner.finish(), true, span)
    }

    /// Unwinds a procedure's rows, and gives some of its outputs variables.
    fn yielded(
        &mut self,
        call: &'a ProcedureCall,
        yields: &'a [(Name, Option<Name>)],
        signature: &Signature,
        list: Expr,
        rows: &mut Rows,
    ) -> Result<Vec<Var>> {
        let (row, outputs, mut vars) = (self.variables.hidden(), signature.outputs(), Vec::new());
        rows.unwind(row, list, &call.name.span)?;
        for (output, alias) in yields {
            let Some(at) = outputs.iter().position(|known| known.0 == output.text) else {
                let known: Vec<&str> = outputs.iter().map(|known| known.0.as_str()).collect();
                let message = format!("{} has no output {}", call.name.text, output.text);
                return Err(fault("UndefinedVariable", message, &output.span)
                    .with_help(format!("it has: {}", known.join(", ")))
                    .with_suggestion(meant(&output.text, known)));
            };
            let name = alias.as_ref().unwrap_or(output);
            let binding @ Binding { var, .. } =
                self.fresh(&name.text, Type::declared(outputs[at].1));
            self.scope.declare(name, binding)?;
            rows.apply(&name.span, |input| input.extend(var, element(row.into(), at as i64)))?;
            vars.push(var);
        }
        if let Some(condition) = &call.condition {
            rows.filter(self.condition(condition)?);
        }
        Ok(vars)
    }

    pub(super) fn load_csv(
        &mut self,
        url: &'a ast::Expr,
        has_headers: bool,
        delimiter: char,
        variable: &'a Name,
        rows: &mut Rows,
    ) -> Result<()> {
        let url = self.checked(url, &[Type::String])?;
        let options = [Value::String(delimiter.into()), has_headers.into()].map(Expr::Const);
        let records = plain(PlainFunction::Csv, Vec::from_iter([url].into_iter().chain(options)));
        let var = self.declare(variable, if has_headers { Type::Map } else { Type::List })?;
        rows.unwind(var, records, &variable.span)
    }
}
