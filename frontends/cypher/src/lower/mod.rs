//! Lowering the syntax tree to the IR: statements, their branches, and the run of clauses.
//!
//! Each clause takes the rows so far and the scope, and leaves new ones. A subquery starts from the
//! outer row, whose variables stay in scope throughout it.

mod calls;
mod choices;
mod expressions;
mod grouping;
mod iteration;
mod matching;
mod paths;
mod procedures;
mod projection;
mod rows;
mod subqueries;
mod updates;

use triskel_ir::{
    Column, Diagnostic, Environment, Expr, Form, Pattern, Query, Rule, SchemaChange, Shape, Var,
    VarSet, Variables, Write,
};

use self::grouping::Place;
use self::projection::Purpose;
use self::rows::Rows;
use crate::ast::{self, Clause, Name, Statement};
use crate::semantics::scope::{Binding, Scope};
use crate::semantics::types::Type;
use crate::{Batches, Result, Settings, fault, limits};

struct Lowerer<'a> {
    text: &'a str,
    env: Environment<'a>,
    variables: Variables,
    scope: Scope<'a>,
    /// The scope around the present subquery.
    outer: Scope<'a>,
    /// Whether an aggregate may stand here.
    place: Place<'a>,
    /// Whether the present query is part of an expression, and so may not write.
    is_in_expression: bool,
    /// The accumulator of each `reduce` so far.
    totals: VarSet,
    copied: usize,
    /// Whether the present clauses are the statement's own, and in no subquery or UNION.
    is_outermost: bool,
    /// The calls in transactions so far, each with the variable of its status.
    batched: Vec<(Var, Settings)>,
}

/// The names and variables of an answer's columns.
type Columns<'a> = Vec<(&'a str, Binding)>;

pub(crate) fn statement(
    statement: &Statement,
    text: &str,
    env: Environment,
) -> Result<(Query, Option<Batches>)> {
    let mut lowerer = Lowerer {
        text,
        env,
        variables: Variables::default(),
        scope: Scope::default(),
        outer: Scope::default(),
        place: Place::Plain,
        is_in_expression: false,
        totals: VarSet::new(),
        copied: 0,
        is_outermost: matches!(statement, Statement::Query(query) if query.branches.len() == 1),
        batched: Vec::new(),
    };
    let (pattern, columns) = lowerer.statement(statement)?;
    let shape = if columns.is_empty() { Shape::Nothing } else { Shape::Rows };
    let column = |(name, var)| Column { name, var, form: Form::PropertyGraph };
    let columns = columns.into_iter().map(column).collect();
    let query = Query { variables: lowerer.variables, pattern, columns, shape };
    let batches = Batches::of(&query, lowerer.batched);
    Ok((query, batches))
}

impl<'a> Lowerer<'a> {
    fn statement(&mut self, statement: &'a Statement) -> Result<(Pattern, Vec<(String, Var)>)> {
        let change = match statement {
            Statement::Query(query) => {
                if let [ast::Branch { clauses, result: None, is_finished: false, .. }] =
                    &query.branches[..]
                    && let [Clause::Procedure(call)] = &clauses[..]
                {
                    return self.standalone_call(call);
                }
                let (pattern, columns) = self.query(query, &Scope::default())?;
                let columns = columns.into_iter().map(|(name, binding)| (name.into(), binding.var));
                return Ok((pattern, columns.collect()));
            }
            Statement::Command { waits: false, .. } => return Ok((Pattern::unit(), Vec::new())),
            Statement::Command { waits: true, .. } => {
                let names = ["address", "state", "message", "success"];
                let row = vec![
                    triskel_ir::Value::Null,
                    "CaughtUp".into(),
                    "caught up".into(),
                    true.into(),
                ];
                let vars = Vec::from_iter(names.map(|_| self.variables.hidden()));
                let columns = names.map(String::from).into_iter().zip(vars.clone()).collect();
                return Ok((Pattern::Values { vars, rows: vec![row] }, columns));
            }
            Statement::Define(definition) => {
                let ast::Definition { name, if_absent, kind, entity, labels, keys, options } =
                    &**definition;
                let names = labels.iter().map(|label| self.iri(label)).collect::<Result<_>>()?;
                let keys = keys.iter().map(|key| self.iri(key)).collect::<Result<_>>()?;
                SchemaChange::Add {
                    name: name.as_ref().map(|name| self.rule_name(name)).transpose()?,
                    rule: Rule { kind: kind.clone(), entity: *entity, names, keys },
                    if_absent: *if_absent,
                    options: options
                        .as_ref()
                        .map(|map| self.checked(map, &[Type::Map]))
                        .transpose()?,
                }
            }
            &Statement::Drop { ref name, is_constraint, if_present } => {
                SchemaChange::Remove { name: self.rule_name(name)?, is_constraint, if_present }
            }
        };
        let clauses = vec![vec![Write::Schema(change)]];
        Ok((Pattern::Write { input: Box::new(Pattern::unit()), clauses }, Vec::new()))
    }

    fn rule_name(&self, name: &ast::RuleName) -> Result<String> {
        match name {
            ast::RuleName::Written(name) => Ok(name.text.to_string()),
            ast::RuleName::Parameter(name) => {
                let text = self.env.parameter(&name.text, &name.span)?.as_str();
                text.filter(|text| !text.is_empty()).map(str::to_owned).ok_or_else(|| {
                    let message =
                        "the name of an index or a constraint must be a string, and not empty";
                    fault("InvalidArgumentType", message, &name.span)
                })
            }
        }
    }

    /// A branch that starts with WITH sees `importable` in that clause.
    fn query(
        &mut self,
        query: &'a ast::Query,
        importable: &Scope<'a>,
    ) -> Result<(Pattern, Columns<'a>)> {
        let (pattern, columns) = match query.branches.as_slice() {
            [only] => {
                self.branch(only, importable).map(|(rows, columns)| (rows.finish(), columns))?
            }
            _ => self.union(query, importable)?,
        };
        limits::DEPTH.check(limits::depth(&pattern), &query.span)?;
        Ok((pattern, columns))
    }

    /// Each branch hands its columns over to variables that all the branches share.
    fn union(
        &mut self,
        query: &'a ast::Query,
        importable: &Scope<'a>,
    ) -> Result<(Pattern, Columns<'a>)> {
        let (mut shared, mut parts) = (Columns::new(), Vec::new());
        for branch in &query.branches {
            let (mut rows, columns) = self.branch(branch, importable)?;
            if parts.is_empty() {
                shared =
                    columns.iter().map(|(name, own)| (*name, self.fresh(name, own.ty))).collect();
            }
            let mismatch = || {
                let message = "the branches of a UNION must return columns of the same names";
                fault("DifferentColumnsInUnion", message, &branch.span)
            };
            if columns.len() != shared.len() {
                return Err(mismatch());
            }
            for (name, binding) in &mut shared {
                let (_, own) =
                    columns.iter().find(|(other, _)| other == name).ok_or_else(mismatch)?;
                binding.ty = binding.ty.or(own.ty);
                rows.apply(&branch.span, |input| input.extend(binding.var, own.var.into()))?;
            }
            parts.push(rows.finish().project(shared.iter().map(|column| column.1.var).collect()));
        }
        let union = Pattern::Union(parts);
        let pattern = match query.distinct && !shared.is_empty() {
            true => Pattern::Distinct { input: Box::new(union), by_value: true },
            false => union,
        };
        Ok((pattern, shared))
    }

    fn branch(
        &mut self,
        branch: &'a ast::Branch,
        importable: &Scope<'a>,
    ) -> Result<(Rows, Columns<'a>)> {
        self.env.allowance.spend(0)?;
        self.scope = self.outer.clone();
        if matches!(branch.clauses.first(), Some(Clause::With(_))) {
            importable.iter().for_each(|(name, binding)| self.scope.set(name, binding));
        }
        let mut rows = Rows::default();
        branch
            .clauses
            .iter()
            .try_for_each(|clause| limits::with_stack(|| self.clause(clause, &mut rows)))?;
        let has_effect = match branch.clauses.last() {
            Some(Clause::Update(..)) => true,
            Some(Clause::Procedure(call)) => call.yields.is_empty(),
            Some(Clause::Subquery(call)) => call.query.branches[0].result.is_none(),
            _ => false,
        };
        let columns = match &branch.result {
            Some(body) => self.projection(body, Purpose::Return, &mut rows)?,
            None if has_effect || branch.is_finished || self.is_in_expression => Columns::new(),
            None => {
                let end = branch.span.end..branch.span.end;
                return Err(Diagnostic::syntax("the query ends too soon", end)
                    .with_help("expected RETURN, FINISH or a clause that writes"));
            }
        };
        Ok((rows, columns))
    }

    fn clause(&mut self, clause: &'a Clause, rows: &mut Rows) -> Result<()> {
        self.env.allowance.spend(0)?;
        match clause {
            Clause::Match(clause) => self.match_clause(clause, rows),
            Clause::Unwind { list, variable } => {
                let list = match &list.kind {
                    ast::ExprKind::Parameter(name)
                        if let Some(list) = self.env.lists.get(&*name.text) =>
                    {
                        self.env.allowance.value(list).map(|()| Expr::Shared(list.clone()))?
                    }
                    _ => self.value(list)?.shared(),
                };
                rows.unwind(self.declare(variable, Type::Any)?, list, &variable.span)
            }
            Clause::With(body) => self.projection(body, Purpose::With, rows).map(drop),
            Clause::Update(update, span) => rows.write(self.update(update, span)?, span),
            Clause::Procedure(call) => self.procedure_clause(call, rows),
            Clause::Subquery(call) => self.subquery_clause(call, rows),
            Clause::LoadCsv { url, has_headers, delimiter, variable } => {
                self.load_csv(url, *has_headers, *delimiter, variable, rows)
            }
        }
    }

    /// A new variable that may be null, and is not yet in scope.
    fn fresh(&mut self, name: &str, ty: Type) -> Binding {
        Binding { var: self.variables.named(name), ty, may_be_null: true }
    }

    /// Brings a new name into scope. Only a value of unknown type may be null.
    fn declare(&mut self, name: &'a Name, ty: Type) -> Result<Var> {
        let var = self.variables.named(&name.text);
        self.scope.declare(name, Binding { var, ty, may_be_null: ty == Type::Any })?;
        Ok(var)
    }

    /// The IRI of a label, a type or a key.
    fn iri(&self, name: &Name) -> Result<String> {
        match name.text.split_once("::") {
            Some((prefix, _)) if name.is_prefixed && self.env.names.prefix(prefix).is_none() => {
                Err(fault("UnknownPrefix", format!("unknown prefix {prefix}"), &name.span)
                    .with_help("write the IRI in full, as `<…>` in backticks")
                    .with_suggestion(self.env.names.prefix_like(prefix)))
            }
            _ => Ok(self.env.names.resolve(&name.text)),
        }
    }
}

/// The element of a list at a fixed position.
fn element(list: Expr, position: i64) -> Expr {
    Expr::op(triskel_ir::Operator::Subscript, [list, Expr::Const(position.into())])
}
