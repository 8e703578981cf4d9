//! Calls of procedures, which are written as triples: `(?outputs…) call:name (arguments…)`.
//!
//! `spargebra` has spelled each list out as triples of `rdf:first` and `rdf:rest`, which are put together
//! again here. A call takes its arguments from the patterns before it, or else from its whole group.
//! A group that cannot supply them runs for each row of what is round it, as under LATERAL.

use std::collections::{HashMap, HashSet};

use oxrdf::vocab::rdf;
use spargebra::algebra::GraphPattern;
use spargebra::term::{NamedNode, NamedNodePattern, TermPattern, TriplePattern};
use triskel_ir::{Arg, Diagnostic, Expr, Operator, Pattern, Span, TableCall, Value, Var, VarSet};

use super::triples::Conjunction;
use super::{Result, Unit, text_query};
use crate::Operation;
use crate::calls::NAMESPACE;
use crate::limits::{MAX_DEPTH, exceeded};
use crate::tokens::Token;

/// The variables that calls take as arguments, each with the place of its call.
type Wants = Vec<(Var, Span)>;

/// What a call or a pattern wants and binds, and how it is joined to the rows so far.
type Waiting = (Wants, VarSet, Box<dyn FnOnce(Pattern) -> Pattern>);

/// The calls of one group.
#[derive(Default)]
pub(super) struct Calls<'a> {
    /// The outputs and the arguments of each, by the address of its triple.
    lists: HashMap<usize, [Vec<&'a TermPattern>; 2]>,
    /// The blank nodes of those lists.
    cells: HashSet<&'a TermPattern>,
    /// Those that wait for the rest of the group, and the patterns with such calls in them.
    pub(super) waiting: Vec<Waiting>,
}

fn predicate(triple: &TriplePattern) -> Option<&NamedNode> {
    if let NamedNodePattern::NamedNode(iri) = &triple.predicate { Some(iri) } else { None }
}

pub(super) fn is_text_query(iri: &NamedNode) -> bool {
    iri.as_str() == text_query::IRI
}

pub(super) fn call_in_path(span: Span) -> Diagnostic {
    Diagnostic::semantic("a call cannot be part of a property path", span)
        .with_help("give it a triple of its own: (?output) call:name (?argument)")
}

impl<'a> Calls<'a> {
    pub(super) fn among(parts: &[&'a GraphPattern]) -> Self {
        let triples = |start: &'static str| {
            let all = parts.iter().flat_map(|part| {
                if let GraphPattern::Bgp { patterns } = part { &patterns[..] } else { &[] }
            });
            all.filter(move |triple| {
                predicate(triple).is_some_and(|iri| iri.as_str().starts_with(start))
            })
        };
        let (mut calls, mut links) = (Self::default(), None);
        let searches =
            triples(text_query::IRI).filter(|one| predicate(one).is_some_and(is_text_query));
        for triple in triples(NAMESPACE).chain(searches) {
            let [firsts, rests] = links.get_or_insert_with(|| {
                [rdf::FIRST, rdf::REST].map(|link| {
                    HashMap::<_, _>::from_iter(
                        triples(link.as_str()).map(|t| (&t.subject, &t.object)),
                    )
                })
            });
            let lists =
                [&triple.subject, &triple.object].map(|mut cell| {
                    let mut items = Vec::new();
                    while let (TermPattern::BlankNode(_), Some((first, rest))) =
                        (cell, firsts.get(cell).zip(rests.get(cell)))
                        && items.len() < firsts.len()
                    {
                        calls.cells.insert(std::mem::replace(&mut cell, rest));
                        calls.cells.extend(firsts.contains_key(*first).then_some(*first));
                        items.push(*first);
                    }
                    // One output or argument needs no brackets.
                    items.extend(Some(cell).filter(
                        |end| !matches!(end, TermPattern::NamedNode(iri) if *iri == rdf::NIL),
                    ));
                    items
                });
            calls.lists.insert(std::ptr::from_ref(triple).addr(), lists);
        }
        calls
    }
}

impl<'a> Unit<'a> {
    /// Lowers a pattern, and tells which arguments it needs from outside.
    pub(super) fn with_wants(&mut self, pattern: &'a GraphPattern) -> Result<(Pattern, Wants)> {
        let known = self.unbound.len();
        Ok((self.pattern(pattern)?, self.unbound.split_off(known)))
    }

    /// Passes outward the arguments that some rows lack.
    pub(super) fn supply(&mut self, wants: Wants, rows: &Pattern) {
        let known = rows.in_scope();
        self.unbound.extend(wants.into_iter().filter(|want| !known.contains(want.0)));
    }

    /// The rows joined with all that waits, each after the others that bind its arguments.
    pub(super) fn with_waiting(&mut self, mut rows: Pattern, calls: Calls) -> Result<Pattern> {
        let mut waiting = calls.waiting;
        if self.depth + 3 * waiting.len() > MAX_DEPTH {
            return Err(exceeded("a group calls too many procedures".to_owned(), None));
        }
        while !waiting.is_empty() {
            let later = VarSet::union_of(waiting.iter().map(|one| one.1.clone()))
                .difference(&rows.in_scope());
            let at =
                waiting.iter().position(|one| !one.0.iter().any(|want| later.contains(want.0)));
            let (wants, _, join) = waiting.remove(at.unwrap_or(0));
            self.supply(wants, &rows);
            rows = join(rows);
        }
        Ok(rows)
    }

    /// `spargebra` makes plain triples of the paths `a/b` and `^a`, so only the text shows those.
    fn check_not_a_step(&self, iri: &NamedNode) -> Result<()> {
        let is_step = |(at, token): &(usize, &Token)| {
            let before = || self.tokens[..*at].iter().rfind(|token| !token.is("("));
            let after = || self.tokens[at + 1..].iter().find(|token| !token.is(")"));
            self.prologue.spells(token, iri.as_str())
                && (before().is_some_and(|it| it.is_any(&["/", "^"]))
                    || after().is_some_and(|it| it.is("/")))
        };
        self.tokens
            .iter()
            .enumerate()
            .find(is_step)
            .map_or(Ok(()), |(_, step)| Err(call_in_path(step.span())))
    }

    /// Lowers a triple if it is a call, and tells whether it was that or a part of one.
    pub(super) fn procedure_call(
        &mut self,
        triple: &'a TriplePattern,
        calls: &mut Calls<'a>,
        group: &mut Conjunction,
    ) -> Result<bool> {
        let lists = calls.lists.get(&std::ptr::from_ref(triple).addr());
        let Some(([outputs, args], iri)) = lists.zip(predicate(triple)) else {
            let is_link =
                predicate(triple).is_some_and(|iri| *iri == rdf::FIRST || *iri == rdf::REST);
            return match calls.cells.contains(&triple.subject) {
                true if !is_link => {
                    Err(Diagnostic::unsupported("a call's list as the subject of a triple", None))
                }
                is_part => Ok(is_part),
            };
        };
        let span = self.span_of(iri);
        self.check_not_a_step(iri)?;
        if self.depth + 3 * calls.lists.len() > MAX_DEPTH {
            return Err(exceeded("a group calls too many procedures".to_owned(), Some(span)));
        }
        let name = iri.as_str().strip_prefix(NAMESPACE).unwrap_or(text_query::PROCEDURE);
        let callee = self.env.functions.procedure(("call:", name), &span)?.clone();
        if callee.signature.writes() && self.options.operation == Operation::Query {
            let message = format!("{}() writes, and this is sent as a query", callee.name());
            return Err(Diagnostic::semantic(message, span).with_help("call it in an update"));
        }
        callee.check_arity(args.len(), &span)?;
        if outputs.iter().chain(args).any(|item| calls.cells.contains(item)) {
            return Err(Diagnostic::unsupported("a list inside a call's list", Some(span)));
        }
        if outputs.len() > callee.signature.outputs().len() {
            let message = format!("{}() has fewer outputs than these", callee.name());
            return Err(Diagnostic::semantic(message, span).with_help(callee.signature.to_string()));
        }
        let args = args.iter().map(|arg| self.term(arg, group).into()).collect();
        let (mut call, mut conditions) =
            (TableCall { callee, args, outputs: Vec::new() }, Vec::new());
        for (at, output) in outputs.iter().enumerate() {
            let var = match self.term(output, group) {
                Arg::Var(var) if call.vars().all(|other| other != var) => var,
                other => {
                    let var = self.variables.hidden();
                    conditions.push(Expr::op(Operator::SameTerm, [var.into(), other.into()]));
                    var
                }
            };
            call.outputs.push((at, var));
        }
        let (reads, binds) = (call.reads(), call.vars().collect());
        let (writes, is_volatile) =
            (call.callee.signature.writes(), call.callee.signature.is_volatile());
        let hits = is_text_query(iri).then(|| self.text_query(&mut call));
        let limit = hits.as_ref().and_then(|_| self.take_limit(&mut call));
        let unlimited = |rows: Pattern| {
            let rows = rows.call(call.callee, call.args, call.outputs);
            let rows = if let Some(hits) = hits { hits(rows) } else { rows };
            if conditions.is_empty() { rows } else { rows.filter(Expr::And(conditions)) }
        };
        let called = move |rows: Pattern| match limit {
            None => unlimited(rows),
            Some(limit) => {
                let input = unlimited(Pattern::unit()).into();
                let offset = Box::new(Expr::Const(Value::Integer(0)));
                let best = Pattern::SliceBy { input, offset, limit: Some(limit.into()) };
                if rows == Pattern::unit() { best } else { rows.apply(best, false) }
            }
        };
        // A call that is the same for every row runs once, and the planner may start from it.
        if reads.is_empty() && !is_volatile {
            group.others.push(called(Pattern::unit()));
            return Ok(true);
        }
        let before = std::mem::take(group).finish();
        group.others.push(match reads.is_subset(&before.in_scope()) {
            true if calls.waiting.is_empty() && !writes => called(before),
            _ => {
                let wants = reads.iter().map(|var| (var, span.clone())).collect();
                calls.waiting.push((wants, binds, Box::new(called)));
                before
            }
        });
        Ok(true)
    }
}
