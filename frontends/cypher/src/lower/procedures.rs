//! CALL of a procedure, SHOW and LOAD CSV, which all call a table function.

use triskel_ir::{Callee, Diagnostic, Expr, Pattern, Value, Var, Write};

use super::Lowerer;
use super::rows::Rows;
use crate::ast::{self, Name, ProcedureCall};
use crate::semantics::types::Type;
use crate::{Result, fault};

impl<'a> Lowerer<'a> {
    /// A procedure and its arguments. A call without brackets takes those from the parameters.
    fn invocation(&mut self, call: &'a ProcedureCall) -> Result<(Callee, Vec<Expr>)> {
        let Name { text: name, span, .. } = &call.name;
        let callee = self.functions.procedure(("", name), span)?;
        if callee.signature.writes() {
            self.check_may_write(span)?;
        }
        let args = match &call.args {
            Some(given) => {
                callee.check_arity(given.len(), span).and_then(|()| self.arguments(&callee, given))
            }
            None => (callee.signature.inputs().iter().take(callee.signature.arity().0))
                .map(|(input, _)| Ok(Expr::Const(self.parameter(input, span)?.clone())))
                .collect(),
        };
        Ok((callee, args?))
    }

    /// A call that is the whole statement, and returns all outputs unless it names some.
    pub(super) fn standalone_call(
        &mut self,
        call: &'a ProcedureCall,
    ) -> Result<(Pattern, Vec<(String, Var)>)> {
        let (mut rows, (callee, args)) = (Rows::default(), self.invocation(call)?);
        if !call.yields.is_empty() {
            let columns = self.yielded(call, callee, args, &mut rows)?;
            return Ok((rows.finish(), columns));
        }
        // The outputs' names need to live only as long as this scope, which ends with the call.
        let outputs = callee.signature.outputs().to_vec();
        let mut inner = Lowerer {
            variables: std::mem::take(&mut self.variables),
            scope: Default::default(),
            outer: Default::default(),
            totals: Default::default(),
            place: super::Place::Plain,
            ..*self
        };
        let mut columns = Vec::new();
        for (name, of_type) in &outputs {
            let binding = inner.fresh(name, Type::declared(*of_type));
            inner.scope.set(name, binding);
            columns.push((name.clone(), binding.var));
        }
        let pattern =
            Pattern::unit().call(callee, args, columns.iter().map(|c| c.1).enumerate().collect());
        let condition =
            call.condition.as_ref().map(|condition| inner.condition(condition)).transpose()?;
        self.variables = inner.variables;
        Ok((condition.into_iter().fold(pattern, Pattern::filter), columns))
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
        if call.args.is_none()
            && self.functions.procedure(("", name), span)?.signature.arity().0 > 0
        {
            let message = "within a query, a procedure's arguments must be given in brackets";
            return Err(fault("InvalidArgumentPassingMode", message, span));
        }
        let (callee, args) = self.invocation(call)?;
        if call.yields.is_empty() && !callee.signature.outputs().is_empty() {
            let message = format!("within a query, the outputs of {name} must be named with YIELD");
            return Err(fault("UndefinedVariable", message, span));
        }
        if !call.optional {
            return self.yielded(call, callee, args, rows).map(drop);
        }
        let mut inner = Rows::default();
        let results =
            self.yielded(call, callee, args, &mut inner)?.into_iter().map(|column| column.1);
        match inner.finish() {
            pattern if pattern.writes() => rows.write(
                vec![Write::Run {
                    pattern: pattern.into(),
                    results: results.collect(),
                    optional: true,
                }],
                span,
            ),
            pattern => rows.for_each(pattern, true, span),
        }
    }

    /// Joins in a procedure's rows, and gives the name and the variable of each output that is yielded.
    fn yielded(
        &mut self,
        call: &'a ProcedureCall,
        callee: Callee,
        args: Vec<Expr>,
        rows: &mut Rows,
    ) -> Result<Vec<(String, Var)>> {
        let (mut outputs, mut columns) = (Vec::new(), Vec::new());
        for (output, alias) in &call.yields {
            let (at, name) =
                (callee.output(&output.text, &output.span)?, alias.as_ref().unwrap_or(output));
            let binding = self.fresh(&name.text, Type::declared(callee.signature.outputs()[at].1));
            self.scope.declare(name, binding)?;
            outputs.push((at, binding.var));
            columns.push((name.text.to_string(), binding.var));
        }
        rows.apply(&call.name.span, |input| input.call(callee, args, outputs))?;
        if let Some(condition) = &call.condition {
            rows.filter(self.condition(condition)?);
        }
        Ok(columns)
    }

    pub(super) fn load_csv(
        &mut self,
        url: &'a ast::Expr,
        has_headers: bool,
        delimiter: char,
        variable: &'a Name,
        rows: &mut Rows,
    ) -> Result<()> {
        let mut args = vec![self.checked(url, &[Type::String])?];
        args.extend([has_headers.into(), Value::String(delimiter.into())].map(Expr::Const));
        let var = self.declare(variable, if has_headers { Type::Map } else { Type::List })?;
        rows.apply(&variable.span, |input| {
            input.call(self.built_in("#load.csv"), args, vec![(0, var)])
        })
    }
}
