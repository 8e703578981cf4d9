//! The operations of an update, each as a pattern that writes.

use std::collections::HashMap;
use std::sync::atomic::{AtomicU64, Ordering};

use spargebra::algebra::{GraphPattern, GraphTarget};
use spargebra::term::{
    GraphName, GraphNamePattern, GroundQuadPattern, NamedNodePattern, QuadPattern,
};
use spargebra::{GraphUpdateOperation as Operation, Update};
use triskel_ir::{
    ActiveGraph, Arg, Diagnostic, Expr, FIRST_TRANSIENT, Graphs, Pattern, Query, RdfWrite, Shape,
    Value, Write, one_or,
};

use super::{Lowerer, Result, Unit, terms};
use crate::prologue::{Prologue, declarations};
use crate::tokens::Token;

/// The number for a blank node of INSERT DATA. A procedure can run many texts within one statement, so
/// they all draw on one counter. The nodes that a query makes as it runs start 2⁴⁰ further on.
fn transient_node() -> u64 {
    static USED: AtomicU64 = AtomicU64::new(0);
    FIRST_TRANSIENT + USED.fetch_add(1, Ordering::Relaxed) % (1 << 40)
}

fn write(input: Pattern, clauses: impl IntoIterator<Item = Vec<RdfWrite>>) -> Pattern {
    let clauses = clauses.into_iter().filter(|clause| !clause.is_empty());
    let clauses = clauses.map(|clause| clause.into_iter().map(Write::Rdf).collect()).collect();
    Pattern::Write { input: Box::new(input), clauses }
}

fn once(writes: Vec<RdfWrite>) -> Pattern {
    write(Pattern::unit(), [writes])
}

fn expect(graph: &str, exists: bool, silent: bool) -> Vec<RdfWrite> {
    Vec::from_iter((!silent).then(|| RdfWrite::Expect { graph: graph.to_owned(), exists }))
}

fn clear(target: &GraphTarget, drop: bool, silent: bool) -> Vec<RdfWrite> {
    let (mut writes, graphs) = match target {
        GraphTarget::NamedNode(name) => {
            (expect(name.as_str(), true, silent), vec![Graphs::Named(name.as_str().to_owned())])
        }
        GraphTarget::DefaultGraph => (Vec::new(), vec![Graphs::Default]),
        GraphTarget::NamedGraphs => (Vec::new(), vec![Graphs::AllNamed]),
        GraphTarget::AllGraphs => (Vec::new(), vec![Graphs::AllNamed, Graphs::Default]),
    };
    writes.extend(graphs.into_iter().map(|graphs| RdfWrite::Clear { graphs, drop }));
    writes
}

fn graph_name(graph: &GraphName) -> Option<String> {
    match graph {
        GraphName::NamedNode(name) => Some(name.as_str().to_owned()),
        GraphName::DefaultGraph => None,
    }
}

impl Lowerer<'_> {
    /// The steps of one operation of the text, which `spargebra` may have made several of.
    pub(crate) fn update(
        &mut self,
        update: &Update,
        tokens: &[Token],
        prologue: &Prologue,
    ) -> Result<Vec<Pattern>> {
        self.env.allowance.check()?;
        let base = update.base_iri.as_ref().map(|base| base.as_str());
        let words = &tokens[declarations(tokens).len()..];
        if let [first, second, ..] = words
            && first.is_any(&["ADD", "COPY", "MOVE"])
        {
            return self.unit(tokens, prologue, base).transfer(update, second.is("SILENT"));
        }
        let mut steps = Vec::new();
        for operation in &update.operations {
            match operation {
                Operation::InsertData { data } => {
                    let mut nodes = HashMap::new();
                    let mut node = |label| *nodes.entry(label).or_insert_with(transient_node);
                    let rows = data.iter().map(|quad| {
                        let parts =
                            terms::data(&quad.subject, &quad.predicate, &quad.object, &mut node);
                        (parts, graph_name(&quad.graph_name))
                    });
                    let rows = rows.collect();
                    steps = self.data(rows, |triple, graph| RdfWrite::Insert { triple, graph });
                }
                Operation::DeleteData { data } => {
                    let rows = data.iter().map(|quad| {
                        let [subject, predicate] = [&quad.subject, &quad.predicate].map(terms::iri);
                        (
                            [subject, predicate, terms::ground(&quad.object)],
                            graph_name(&quad.graph_name),
                        )
                    });
                    steps = self
                        .data(rows.collect(), |triple, graph| RdfWrite::Delete { triple, graph });
                }
                Operation::DeleteInsert { delete, insert, using, pattern } => {
                    let delete: Vec<_> = delete.iter().map(with_any_terms).collect();
                    let mut unit = self.unit(tokens, prologue, base);
                    let clause = words.iter().find(|word| word.is_any(&["WITH", "USING"]));
                    if let Some(clause) = clause.filter(|_| unit.has_own_dataset()) {
                        let message = "the request names a dataset, so the update cannot";
                        return Err(Diagnostic::semantic(message, clause.span()));
                    }
                    let input = unit.in_dataset(using.as_ref(), |unit| unit.pattern(pattern))?;
                    steps.push(unit.modify(input, &delete, insert)?);
                }
                Operation::Load { silent, source, destination } => {
                    let (url, graph) = (source.as_str().to_owned(), graph_name(destination));
                    steps.push(once(vec![RdfWrite::Load { url, graph, silent: *silent }]));
                }
                Operation::Clear { silent, graph } => {
                    steps.push(once(clear(graph, false, *silent)))
                }
                Operation::Drop { silent, graph } => steps.push(once(clear(graph, true, *silent))),
                Operation::Create { silent, graph } => {
                    let mut writes = expect(graph.as_str(), false, *silent);
                    writes.push(RdfWrite::Create(graph.as_str().to_owned()));
                    steps.push(once(writes));
                }
            }
        }
        Ok(steps)
    }

    /// One write over a table of the default graph's triples, and one over those of named graphs.
    fn data(
        &mut self,
        quads: Vec<([Value; 3], Option<String>)>,
        make: fn([Expr; 3], Option<Expr>) -> RdfWrite,
    ) -> Vec<Pattern> {
        let vars =
            *self.quad.get_or_insert_with(|| std::array::from_fn(|_| self.variables.hidden()));
        let rows = quads.into_iter().map(|(triple, graph)| {
            triple.into_iter().chain(graph.map(Value::Iri)).collect::<Vec<_>>()
        });
        let (triples, quads): (Vec<_>, Vec<_>) = rows.partition(|row| row.len() == 3);
        let step = |rows: Vec<Vec<Value>>| {
            let vars = vars[..rows.first()?.len()].to_vec();
            let one =
                make(std::array::from_fn(|at| vars[at].into()), vars.get(3).map(|&g| g.into()));
            Some(write(Pattern::Values { vars, rows }, [vec![one]]))
        };
        [triples, quads].into_iter().filter_map(step).collect()
    }

    pub(crate) fn finish_update(self, steps: Vec<Pattern>) -> Query {
        let pattern =
            if steps.is_empty() { once(Vec::new()) } else { one_or(steps, Pattern::Union) };
        Query { variables: self.variables, pattern, columns: Vec::new(), shape: Shape::Nothing }
    }
}

fn with_any_terms(quad: &GroundQuadPattern) -> QuadPattern {
    QuadPattern {
        subject: quad.subject.clone().into(),
        predicate: quad.predicate.clone(),
        object: quad.object.clone().into(),
        graph_name: quad.graph_name.clone(),
    }
}

impl<'a> Unit<'a> {
    /// All deletions for all rows, and then all insertions.
    fn modify(
        &mut self,
        input: Pattern,
        delete: &'a [QuadPattern],
        insert: &'a [QuadPattern],
    ) -> Result<Pattern> {
        let (input, clauses) = self.over(input, |this| {
            let mut nodes = Default::default();
            let mut clause = |quads: &'a [QuadPattern], make: fn(_, _) -> RdfWrite| {
                let one = |quad: &'a QuadPattern| {
                    let QuadPattern { subject, predicate, object, graph_name } = quad;
                    let graph = match graph_name {
                        GraphNamePattern::DefaultGraph => None,
                        GraphNamePattern::NamedNode(name) => Some(Expr::Const(terms::iri(name))),
                        GraphNamePattern::Variable(variable) => Some(this.var(variable).into()),
                    };
                    Ok(make(this.instance_of_parts(subject, predicate, object, &mut nodes)?, graph))
                };
                quads.iter().map(one).collect::<Result<Vec<_>>>()
            };
            Ok([
                clause(delete, |triple, graph| RdfWrite::Delete { triple, graph })?,
                clause(insert, |triple, graph| RdfWrite::Insert { triple, graph })?,
            ])
        })?;
        Ok(write(input, clauses))
    }

    /// ADD, COPY or MOVE. `spargebra` spells them out as the standard does, by which a source that
    /// does not exist empties the destination. Here it fails, or with SILENT does nothing.
    fn transfer(&mut self, update: &'a Update, silent: bool) -> Result<Vec<Pattern>> {
        let copy = update.operations.iter().find_map(|operation| match operation {
            Operation::DeleteInsert { insert, pattern, .. } => Some((insert.first()?, &**pattern)),
            _ => None,
        });
        let Some((destination, source)) = copy else { return Ok(Vec::new()) };
        let (mut steps, mut if_source_exists) = (Vec::new(), Pattern::unit());
        if let GraphPattern::Graph { name: NamedNodePattern::NamedNode(name), .. } = source {
            steps.push(once(expect(name.as_str(), true, silent)));
            let graph = ActiveGraph::Named { name: Arg::iri(name.as_str()), among: None };
            if_source_exists = Pattern::Graph { graph, input: Box::new(if_source_exists) };
        }
        for operation in &update.operations {
            if let Operation::Drop { graph, .. } = operation {
                steps.push(write(if_source_exists.clone(), [clear(graph, true, true)]));
                continue;
            }
            if let GraphNamePattern::NamedNode(name) = &destination.graph_name {
                let create = RdfWrite::Create(name.as_str().to_owned());
                steps.push(write(if_source_exists.clone(), [vec![create]]));
            }
            let input = self.pattern(source)?;
            steps.push(self.modify(input, &[], std::slice::from_ref(destination))?);
        }
        Ok(steps)
    }
}
