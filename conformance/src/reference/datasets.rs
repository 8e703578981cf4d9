//! Named graphs: a pattern is evaluated on views whose triples are those of the active graph.

use triskel_ir::{ActiveGraph, Arg, Pattern, Value};

use super::{Evaluator, Mapping, Result, STEPS_FOR_A_MAPPING};

impl Evaluator<'_> {
    pub(super) fn in_graph(
        &mut self,
        graph: &ActiveGraph,
        input: &Pattern,
        outer: &Mapping,
    ) -> Result<Vec<Mapping>> {
        let whole = &self.views.graph;
        let is_among =
            |names: &[String], name: &Value| names.iter().any(|n| Value::Iri(n.clone()) == *name);
        let (name, among) = match graph {
            ActiveGraph::All => return self.over(whole.triples(|_| true), input, outer),
            ActiveGraph::AllNamed => {
                return self.over(
                    whole.triples(|name| whole.named_graphs.contains(name)),
                    input,
                    outer,
                );
            }
            ActiveGraph::Merge(names) => {
                return self.over(whole.triples(|name| is_among(names, name)), input, outer);
            }
            ActiveGraph::Named { name, among } => (name, among),
        };
        let mut rows = Vec::new();
        for candidate in &whole.named_graphs {
            let is_named = name.var().is_some() || *name == Arg::Const(candidate.clone());
            if is_named && among.as_ref().is_none_or(|names| is_among(names, candidate)) {
                for row in self.over(whole.triples(|name| name == candidate), input, outer)? {
                    rows.extend(self.with(&row, name.var().map(|var| (var, candidate.clone())))?);
                }
            }
        }
        Ok(rows)
    }

    fn over(
        &mut self,
        triples: Vec<[Value; 3]>,
        input: &Pattern,
        outer: &Mapping,
    ) -> Result<Vec<Mapping>> {
        self.spend(STEPS_FOR_A_MAPPING * self.views.graph.edges.len())?;
        let views = &self.views.graph.views_with(triples);
        let mut inner = Evaluator { views, open: self.open.clone(), steps_left: self.steps_left };
        let rows = inner.pattern(input, outer)?.rows()?;
        (self.open, self.steps_left) = (inner.open, inner.steps_left);
        Ok(rows)
    }
}
