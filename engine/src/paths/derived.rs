//! The triples of the RDF view that no index holds: list elements, and `rdf:reifies` for edges.
//!
//! They are rare, so a search that needs them lists them all first.

use triskel_ir::Value;
use triskel_ir::vocabulary::rdf;
use triskel_storage::{Class, Id, Index};

use crate::error::{Error, Result};
use crate::runtime::{Charge, Context};

/// The (subject, object) pairs of such triples whose predicate is `wanted`.
pub(super) fn derived_pairs(
    wanted: impl Fn(Id) -> bool,
    charge: &mut Charge,
    cx: &mut Context,
) -> Result<Vec<(Id, Id)>> {
    let (snapshot, mut pairs) = (cx.snapshot.clone(), Vec::new());
    let mut add = |subject, object, cx: &mut Context| {
        cx.deadline.tick()?;
        pairs.push((subject, cx.pinning(|cx| cx.terms.intern(object))?));
        charge.add(2 * size_of::<(Id, Id)>())
    };
    if snapshot.is_recorded() || snapshot.population(Class::List) > Some(0) {
        let mut cursor = snapshot.cursor(Index::KeyValueObject);
        for key in
            snapshot.leading_ids(Index::KeyValueObject)?.into_iter().filter(|key| wanted(*key))
        {
            cursor.select_range(&[key], Class::List.range())?;
            cursor.for_each(|[_, list, object, ..]| match cx.terms.value(list)? {
                Value::List(items) => items.into_iter().try_for_each(|item| add(object, item, cx)),
                _ => Ok(()),
            })?;
        }
    }
    if wanted(cx.terms.iri(rdf::REIFIES)?) && cx.graph.has_annotated_edges()? {
        let mut cursor = snapshot.cursor(Index::EdgeTable);
        cursor.select(&[])?;
        cursor.for_each(|[edge, edge_type, source, target, _]| {
            cx.deadline.tick()?;
            if cx.graph.is_annotated(edge)? {
                let [s, p, o] = [source, edge_type, target].map(|id| cx.terms.value(id));
                add(edge, Value::Triple(Box::new([s?, p?, o?])), cx)?;
            }
            Ok::<_, Error>(())
        })?;
    }
    Ok(pairs)
}
