//! What is done with a pattern's rows: WHERE, writes, grouping, the columns, order, DISTINCT and the slice.
//!
//! They are applied in that order, wherever they were written. So ORDER BY sees both the pattern's
//! variables and the names given with AS, and LIMIT always comes after it.

use triskel_ir::{
    Aggregate, AggregateFunction, Column, Diagnostic, Expr, Form, Pattern, Rules, SortKey, Span,
    Var, VarSet,
};

use crate::matching::Matched;
use crate::statement::{Mention, Modifiers, Selected, Symbols, Written};
use crate::{Result, limits};

/// How many variables the help for an unknown one lists.
const LISTED: usize = 8;

/// What expressions can see once the rows are grouped.
struct Grouping {
    /// Each key that is an expression, and the variable that holds it.
    computed: Vec<(Expr, Var)>,
    visible: VarSet,
}

struct Lowerer<'s, 'a> {
    symbols: &'s mut Symbols<'a>,
    named: Vec<Var>,
    /// The pattern's variables, and the names given with AS so far.
    known: VarSet,
    grouping: Option<Grouping>,
    operators: usize,
}

pub(crate) fn lower(
    matched: Matched,
    modifiers: Modifiers,
    symbols: &mut Symbols,
) -> Result<(Pattern, Vec<Column>)> {
    let Matched { mut pattern, named, optionals } = matched;
    let Modifiers {
        condition,
        writes,
        group_keys,
        mut aggregates,
        selection,
        sort_keys,
        offset,
        limit,
        ..
    } = modifiers;
    let known = named.iter().copied().collect();
    let mut lowerer = Lowerer { symbols, named, known, grouping: None, operators: optionals };
    if let Some(condition) = condition {
        pattern = pattern.filter_before_writes(lowerer.resolve(condition)?);
    }
    if !writes.clauses.is_empty() {
        pattern = Pattern::Write { input: Box::new(pattern), clauses: writes.clauses };
        lowerer.known.extend(writes.created.iter().copied());
        lowerer.named.extend(writes.created);
    }
    let Some(selection) = selection else { return Ok((pattern, Vec::new())) };
    if !group_keys.is_empty() || !aggregates.is_empty() {
        for aggregate in &mut aggregates {
            if aggregate.function == AggregateFunction::CountRows && aggregate.distinct {
                aggregate.args = lowerer.named.iter().copied().map(Expr::Var).collect();
            }
        }
        pattern = lowerer.group(pattern, group_keys, aggregates)?;
    }
    let mut columns = Vec::new();
    if selection.items.is_empty() {
        columns = lowerer.all_columns(selection.span)?;
    }
    for item in selection.items {
        pattern = lowerer.select(pattern, item, &mut columns)?;
    }
    let mut keys = Vec::new();
    for key in sort_keys {
        let value = lowerer.resolve(key.value)?;
        keys.push(SortKey { value, descending: key.descending, rules: Rules::DomainGraph });
    }
    if !keys.is_empty() {
        pattern = Pattern::Sort { input: Box::new(pattern), keys };
    }
    let mut seen = VarSet::new();
    pattern = pattern.project(columns.iter().map(|c| c.var).filter(|v| seen.insert(*v)).collect());
    if selection.distinct {
        pattern = Pattern::Distinct { input: Box::new(pattern), by_value: false };
    }
    if offset.is_some() || limit.is_some() {
        pattern = Pattern::Slice { input: Box::new(pattern), offset: offset.unwrap_or(0), limit };
    }
    Ok((pattern, columns))
}

impl Lowerer<'_, '_> {
    /// Checks an expression's variables, and rewrites it in terms of the group keys if there are any.
    fn resolve(&self, Written { mut expr, span }: Written) -> Result<Expr> {
        let mentions = self.symbols.within(span);
        if let Some(unknown) = mentions.iter().find(|mention| !self.known.contains(mention.var)) {
            return Err(self.unknown(unknown));
        }
        if let Some(grouping) = &self.grouping {
            substitute(&mut expr, &grouping.computed);
            let loose = expr.vars().difference(&grouping.visible);
            if let Some(mention) = mentions.iter().find(|mention| loose.contains(mention.var)) {
                let name = self.symbols.text(mention.var);
                let message = format!("{name} is neither grouped nor aggregated");
                return Err(Diagnostic::semantic(message, mention.span.clone())
                    .with_help("list it after GROUP BY"));
            }
        }
        Ok(expr)
    }

    fn unknown(&self, mention: &Mention) -> Diagnostic {
        let mut names: Vec<_> =
            self.named.iter().take(LISTED).map(|v| self.symbols.text(*v)).collect();
        if self.named.len() > LISTED {
            names.push("others".to_owned());
        }
        let help = match names.split_last() {
            None => "the pattern binds no variable".to_owned(),
            Some((only, [])) => format!("the pattern binds {only}"),
            Some((last, others)) => format!("the pattern binds {} and {last}", others.join(", ")),
        };
        self.symbols.unknown(mention, &self.known, &help)
    }

    fn extend(&mut self, pattern: Pattern, var: Var, value: Expr, span: Span) -> Result<Pattern> {
        self.operators += 1;
        limits::OPERATORS.check(self.operators, &span)?;
        Ok(pattern.extend(var, value))
    }

    fn group(
        &mut self,
        mut input: Pattern,
        written_keys: Vec<Written>,
        aggregates: Vec<Aggregate>,
    ) -> Result<Pattern> {
        let (mut keys, mut computed) = (VarSet::new(), Vec::new());
        for key in written_keys {
            let span = key.span.clone();
            keys.insert(match self.resolve(key)? {
                Expr::Var(var) => var,
                expr => {
                    let var = self.symbols.variables.hidden();
                    input = self.extend(input, var, expr.clone(), span)?;
                    computed.push((expr, var));
                    var
                }
            });
        }
        let args = aggregates.iter().flat_map(|aggregate| &aggregate.args);
        let foreign = VarSet::union_of(args.map(Expr::vars)).difference(&self.known);
        if let Some(mention) =
            self.symbols.within(0..usize::MAX).iter().find(|m| foreign.contains(m.var))
        {
            return Err(self.unknown(mention));
        }
        let visible = keys.iter().chain(aggregates.iter().map(|aggregate| aggregate.var)).collect();
        self.grouping = Some(Grouping { computed, visible });
        let keys = keys.as_slice().to_vec();
        Ok(Pattern::Group { input: Box::new(input), keys, aggregates, by_value: false })
    }

    fn all_columns(&self, star: Span) -> Result<Vec<Column>> {
        if self.grouping.is_some() {
            return Err(Diagnostic::semantic("* cannot be used with grouping", star)
                .with_help("list the keys and the aggregates"));
        }
        let column =
            |var: &Var| Column { name: self.symbols.text(*var), var: *var, form: Form::Term };
        Ok(self.named.iter().map(column).collect())
    }

    fn select(
        &mut self,
        input: Pattern,
        item: Selected,
        columns: &mut Vec<Column>,
    ) -> Result<Pattern> {
        let span = item.value.span.clone();
        let (var, pattern) = match (self.resolve(item.value)?, item.alias) {
            (Expr::Var(var), None) => (var, input),
            (Expr::Var(var), Some(alias)) if alias.var == var => (var, input),
            (value, None) => {
                let var = self.symbols.variables.hidden();
                (var, self.extend(input, var, value, span)?)
            }
            (value, Some(alias)) => {
                if !self.known.insert(alias.var) {
                    let message = format!("{} is already in use", item.heading);
                    return Err(Diagnostic::semantic(message, alias.span));
                }
                if let Some(grouping) = &mut self.grouping {
                    grouping.visible.insert(alias.var);
                }
                (alias.var, self.extend(input, alias.var, value, span)?)
            }
        };
        columns.push(Column { name: item.heading, var, form: Form::Term });
        Ok(pattern)
    }
}

/// Replaces each of the expressions by its variable.
fn substitute(expr: &mut Expr, computed: &[(Expr, Var)]) {
    match computed.iter().find(|(key, _)| key == expr) {
        Some((_, var)) => *expr = Expr::Var(*var),
        None => expr.operands_mut().iter_mut().for_each(|operand| substitute(operand, computed)),
    }
}
