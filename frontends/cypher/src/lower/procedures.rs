//! CALL of a procedure, SHOW and LOAD CSV, which all call a table function.

use triskel_ir::{Callee, Diagnostic, Expr, Operator, Pattern, Value, Var, Write};

use super::Lowerer;
use super::projection::Purpose;
use super::rows::Rows;
use crate::ast::{self, Name, ProcedureCall};
use crate::semantics::types::Type;
use crate::{Result, fault};

/// The procedures of which SHOW without YIELD gives only the first so many columns.
const USUAL_COLUMNS: [(&str, usize); 3] =
    [("#dbms.transactions", 10), ("#db.indexes", 9), ("#db.constraints", 7)];

impl<'a> Lowerer<'a> {
    /// A procedure and its arguments. A call without brackets takes those from the parameters.
    fn invocation(&mut self, call: &'a ProcedureCall) -> Result<(&'a Callee, Vec<Expr>)> {
        let Name { text: name, span, .. } = &call.name;
        let callee = self.env.functions.procedure(("", name), span)?;
        if callee.signature.writes() {
            self.check_may_write(span)?;
        }
        let args = match &call.args {
            Some(given) => {
                callee.check_arity(given.len(), span).and_then(|()| self.arguments(callee, given))
            }
            None => (callee.signature.inputs().iter().take(callee.signature.arity().0))
                .map(|(input, _)| Ok(Expr::Const(self.env.parameter(input, span)?.clone())))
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
        let columns = self.yielded(call, callee, args, &mut rows)?;
        Ok((rows.finish(), columns))
    }

    pub(super) fn procedure_clause(
        &mut self,
        call: &'a ProcedureCall,
        rows: &mut Rows,
    ) -> Result<()> {
        let (name, span) = (&call.name.text, &call.name.span);
        if let (Some(star), None) = (&call.star, &call.shown) {
            let message = "YIELD * can only stand in a call that is the whole statement";
            return Err(Diagnostic::syntax(message, star.clone()).with_help("name the outputs"));
        }
        if call.args.is_none()
            && self.env.functions.procedure(("", name), span)?.signature.arity().0 > 0
        {
            let message = "within a query, a procedure's arguments must be given in brackets";
            return Err(fault("InvalidArgumentPassingMode", message, span));
        }
        let (callee, args) = self.invocation(call)?;
        if call.yields.is_empty() && call.star.is_none() && !callee.signature.outputs().is_empty() {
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
        callee: &'a Callee,
        args: Vec<Expr>,
        rows: &mut Rows,
    ) -> Result<Vec<(String, Var)>> {
        let (mut outputs, mut columns) = (Vec::new(), Vec::new());
        let declared = callee.signature.outputs();
        for (output, alias) in &call.yields {
            let (at, name) =
                (callee.output(&output.text, &output.span)?, alias.as_ref().unwrap_or(output));
            let binding = self.fresh(&name.text, Type::declared(declared[at].1));
            self.scope.declare(name, binding)?;
            outputs.push((at, binding.var));
            columns.push((name.text.to_string(), binding.var));
        }
        let usual = USUAL_COLUMNS.iter().find(|usual| usual.0 == call.name.text);
        let unnamed = match (usual, &call.star) {
            _ if !call.yields.is_empty() => 0,
            (Some((_, count)), None) => *count,
            _ => declared.len(),
        };
        for (at, (name, of_type)) in declared.iter().enumerate().take(unnamed) {
            let binding = self.fresh(name, Type::declared(*of_type));
            self.scope.set(name, binding);
            outputs.push((at, binding.var));
            columns.push((name.clone(), binding.var));
        }
        let span = &call.name.span;
        let kind = call.only.as_ref().map(|only| (self.variables.hidden(), only));
        if let Some((var, (output, _))) = kind {
            outputs.push((callee.output(output, span)?, var));
        }
        rows.apply(span, |input| input.call(callee.clone(), args, outputs))?;
        if let Some((var, (_, wanted))) = kind {
            let is =
                |one: &Value| Expr::op(Operator::SameTerm, [var.into(), Expr::Const(one.clone())]);
            rows.filter(triskel_ir::one_or(wanted.iter().map(is).collect(), Expr::Or));
        }
        if let Some(condition) = &call.condition {
            rows.filter(self.condition(condition)?);
        }
        if let Some(rest) = &call.shown {
            self.projection(rest, Purpose::With, rows)?;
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
