//! Jena's `(?subject ?score ?literal ?graph ?property) text:query (properties… "text" limit "lang:xx")`.
//!
//! The procedure `text.query` searches every graph. Each of its hits is a triple, which is then looked for in the
//! active graph. The limit counts only those that are there.

use triskel_ir::{ActiveGraph, Atom, Expr, Pattern, TableCall, Value, Var};

use super::Unit;

/// The predicate, and the procedure that it stands for.
pub(super) const IRI: &str = "http://jena.apache.org/text#query";
pub(super) const PROCEDURE: &str = "#text.query";

impl Unit<'_> {
    /// The most rows of a call, if it may have a limit. The procedure is then told to apply none.
    pub(super) fn take_limit(&self, call: &mut TableCall) -> Option<Expr> {
        let is_property = |arg: &&Expr| matches!(arg.constant(), Some(Value::Iri(_)));
        let after_text = call.args.iter().skip_while(is_property).skip(1);
        let may_be_limit = |arg: &&Expr| arg.constant().is_none_or(|it| it.as_i64().is_some());
        let limits = Vec::from_iter(after_text.filter(may_be_limit).cloned());
        if limits.is_empty() {
            return None;
        }
        call.args.push(Expr::Const(Value::Integer(0)));
        Some(Expr::Call(self.built_in("#text.limit"), limits))
    }

    /// Turns a call whose outputs are in Jena's order into one of the procedure. Gives what follows the call.
    pub(super) fn text_query(
        &mut self,
        call: &mut TableCall,
    ) -> impl FnOnce(Pattern) -> Pattern + use<> {
        let given = |at: usize| call.outputs.get(at).map(|output| output.1);
        let (graph, literal) = (given(3), self.variables.hidden());
        let [subject, score, shown, property]: [Var; 4] =
            [0, 1, 2, 4].map(|at| given(at).unwrap_or_else(|| self.variables.hidden()));
        let wanted = if given(2).is_some() { 5 } else { 4 };
        call.outputs = (0..wanted).zip([subject, score, literal, property, shown]).collect();
        let [subject, predicate, object] = [subject, property, literal].map(Into::into);
        let triple = Pattern::Atoms(vec![Atom::Triple { subject, predicate, object }]);
        let among = self.named_graphs.clone();
        move |hits: Pattern| {
            let rows = hits.filter(Expr::Exists(triple.clone().into()));
            let Some(graph) = graph else { return rows };
            let graph = ActiveGraph::Named { name: graph.into(), among };
            rows.apply(Pattern::Graph { graph, input: triple.into() }, true)
        }
    }
}
