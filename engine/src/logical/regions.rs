//! Conditions on points, as seeks in the index of a key's points.
//!
//! `point.distance(n.at, here) < 5000` lets `here` lead to the few `n` around it. As with any seek, the
//! condition still runs.

use triskel_ir::{Comparison, Expr, Operator, Spatial, SpatialMeasure, Value, Var};
use triskel_storage::{IdRange, PointSearch};

use super::bind::Binder;
use super::candidates::bare;
use super::scan::count_values;
use super::seek::awaited;
use super::{By, Estimate, Kind, Member, MemberKind, Node, Scan, Seek};
use crate::error::Result;
use crate::expressions::{Code, PointTest, Reach};
use crate::runtime::{Batch, Context, Ranges, with_stack};

/// The most points that a region is taken to have if it comes from a row.
const LIKELY_POINTS: f64 = 30.0;
/// Finding a region's cells, in seeks by value.
const COST_OF_SEARCH: f64 = 20.0;

/// What `ask` says of the scan that binds a variable in a join. If a view has made that a union of scans, it
/// must say the same of each.
fn of_scan<T: PartialEq>(
    var: Var,
    members: &[Member],
    ask: &impl Fn(&Scan) -> Option<T>,
) -> Option<T> {
    fn of_node<T: PartialEq>(
        var: Var,
        node: &Node,
        ask: &impl Fn(&Scan) -> Option<T>,
    ) -> Option<T> {
        with_stack(|| match &node.kind {
            _ if !node.certain.contains(var) => None,
            Kind::Join(group) => of_scan(var, &group.members, ask),
            Kind::Distinct { input, by_value: false } | Kind::Project { input, .. } => {
                of_node(var, input, ask)
            }
            Kind::Union(parts) => {
                let mut answers = parts.iter().map(|part| of_node(var, part, ask));
                let first = answers.next()??;
                answers.all(|other| other.as_ref() == Some(&first)).then_some(first)
            }
            _ => None,
        })
    }
    members.iter().filter(|member| member.vars.contains(var)).find_map(|member| {
        match &member.kind {
            MemberKind::Scan(scan) => ask(scan),
            MemberKind::Nested(node) => of_node(var, node, ask),
            _ => None,
        }
    })
}

/// Whether a join reads a variable from the store.
pub(crate) fn is_scanned(var: Var, members: &[Member]) -> bool {
    of_scan(var, members, &|_| Some(())).is_some()
}

/// A call of a spatial function, with one argument as the point that is sought.
pub(crate) struct Sought<'a> {
    spatial: Spatial,
    pub point: &'a Expr,
    /// The other arguments, and for a distance its bound.
    operands: Vec<Expr>,
}

impl<'a> Sought<'a> {
    fn at(position: usize, spatial: Spatial, args: &'a [Expr]) -> Option<Self> {
        let (point, mut operands) = (args.get(position)?, args.to_vec());
        operands.remove(position);
        Some(Self { spatial, point, operands })
    }

    /// Each end of a distance that has a bound.
    pub fn by_distance(distance: &'a Expr, bound: &Expr) -> Vec<Self> {
        let Expr::Call(callee, args) = distance else { return Vec::new() };
        let is_distance =
            |spatial: &Spatial| matches!(spatial.measure, SpatialMeasure::Distance(_));
        let end = |position| {
            let mut sought = Self::at(position, callee.spatial.filter(is_distance)?, args)?;
            sought.operands.push(bound.clone());
            Some(sought)
        };
        (0..2).filter_map(end).collect()
    }

    fn by_condition(condition: &'a Expr) -> Vec<Self> {
        use Comparison::{Greater, GreaterOrEqual, Less, LessOrEqual};
        match (bare(condition), bare(condition).operands()) {
            (Expr::Op(Operator::Compare(Less | LessOrEqual, _), _), [distance, bound])
            | (Expr::Op(Operator::Compare(Greater | GreaterOrEqual, _), _), [bound, distance]) => {
                Self::by_distance(distance, bound)
            }
            (Expr::Call(callee, _), args)
                if let Some(spatial) = callee.spatial
                    && let SpatialMeasure::Within(position, _) = spatial.measure =>
            {
                Vec::from_iter(Self::at(position, spatial, args))
            }
            _ => Vec::new(),
        }
    }

    /// The seek for it in a join of some members, if the point is a value that they read from the store.
    /// Without a number of rows, it is estimated.
    pub fn seek(
        &self,
        reach: Reach,
        members: &[Member],
        rows: Option<f64>,
        cx: &mut Context,
    ) -> Result<Option<Member>> {
        let found = match self.point {
            Expr::Var(var) => of_scan(*var, members, &|scan| Some(scan.values_in(*var)?.1))
                .map(|key| (*var, key, false)),
            Expr::Property { object, key, .. } => {
                match object.var().filter(|var| is_scanned(*var, members)) {
                    Some(var) => Some((var, cx.terms.iri(key)?, true)),
                    None => None,
                }
            }
            _ => None,
        };
        let value = Expr::Op(Operator::List, self.operands.clone());
        let mut vars = value.vars();
        let Some(((object, key, finds_holders), waits)) = found.zip(awaited(&vars, members)) else {
            return Ok(None);
        };
        if !vars.insert(object) || value.has_pattern() || value.is_volatile() {
            return Ok(None);
        }
        let test = PointTest { key, spatial: self.spatial, finds_holders, reach };
        let all = count_values(&cx.snapshot, key, &Ranges::new([IdRange::ALL]))? as f64;
        let rows = match rows {
            Some(rows) => rows,
            None if value.vars().is_empty() => count_points(&test, &value, cx)?.unwrap_or(all),
            None => all.sqrt().min(LIKELY_POINTS),
        };
        let cost = COST_OF_SEARCH.min(all / 4.0) + rows;
        let estimate = Estimate { rows, cost, distinct: vec![(object, all)] };
        let seek = Seek { object, by: By::Points(test), value, among: false, waits };
        Ok(Some(Member::new(MemberKind::Seek(Box::new(seek)), vars, estimate)))
    }
}

/// About how many points there are in the regions that some constants give.
fn count_points(test: &PointTest, operands: &Expr, cx: &mut Context) -> Result<Option<f64>> {
    let operands = Code::compile(operands, cx).and_then(|code| code.value(&Batch::blank(1), 0, cx));
    let Some(regions) = operands.ok().and_then(|all| test.regions(&Value::into_elements(all)))
    else {
        return Ok(None);
    };
    let mut terms = cx.snapshot.unrecorded().terms();
    let count = |region| PointSearch::new(test.key, region).estimate(&mut terms);
    Ok(Some(regions.into_iter().map(count).sum::<Result<u64, _>>()?.max(1) as f64))
}

impl Binder<'_> {
    /// The seeks that a condition on points allows in a join of some members.
    pub(super) fn region_seeks(
        &mut self,
        condition: &Expr,
        members: &[Member],
    ) -> Result<Vec<Member>> {
        let seek = |sought: Sought| sought.seek(Reach::Region, members, None, self.cx).transpose();
        Sought::by_condition(condition).into_iter().filter_map(seek).collect()
    }
}
