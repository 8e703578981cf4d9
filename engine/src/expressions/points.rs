//! Finding the stored values of a key that may meet a condition on points.

use triskel_ir::{Point, Region, Spatial, SpatialMeasure, Value, Wkt};
use triskel_storage::{Bounds, Class, Id, IdRange, PointSearch};

use super::each_value;
use crate::error::Result;
use crate::runtime::{Context, Ranges};
use crate::values::Number;

/// What the last operand of a distance means.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Reach {
    /// It is the bound that a condition gives.
    Region,
    /// It comes from a search for the nearest rows: an integer is a number of points, and a float is a
    /// radius. If nulls sort first, a radius also takes in the values that have no distance.
    Nearest { nulls_count: bool },
}

/// A spatial function of a key's values.
#[derive(Clone, Copy)]
pub(crate) struct PointTest {
    pub key: Id,
    pub spatial: Spatial,
    /// Whether the objects that have the values are wanted, and not the values.
    pub finds_holders: bool,
    pub reach: Reach,
}

fn is_list(value: &Value) -> bool {
    matches!(value, Value::List(_) | Value::Multi(_))
}

impl PointTest {
    /// Regions that hold all points which pass, given the function's other arguments and, for a distance,
    /// its bound. Nothing if any value may pass, or may make the function fail.
    pub fn regions(&self, operands: &[Value]) -> Option<Vec<Region>> {
        let (first, rest) = operands.split_first()?;
        if operands.iter().any(Value::is_null) {
            return (self.reach != Reach::Nearest { nulls_count: true }).then(Vec::new);
        } else if rest.iter().any(is_list) {
            return None;
        } else if let Value::Multi(several) = first {
            // Several distances make a list, which does not sort as its least element does.
            let each = |one: &Value| self.regions(&[std::slice::from_ref(one), rest].concat());
            let all = several.list.iter().map(each).collect::<Option<Vec<_>>>();
            return Some(all.filter(|_| self.reach == Reach::Region)?.concat());
        }
        let unit = match self.spatial.measure {
            SpatialMeasure::Within(_, regions) => return regions(operands),
            SpatialMeasure::Distance(unit) => unit,
        };
        let (bound, rest) = rest.split_last()?;
        let (unit, Some(centre)) = (unit(rest)?, Point::of(first)) else {
            let fails = self.spatial.refuses_shapes
                && Wkt::of(first).is_some_and(|shape| shape.is_unsupported());
            return (!fails && self.reach != Reach::Nearest { nulls_count: true }).then(Vec::new);
        };
        let radius = match self.number_of_points(operands) {
            Some(_) => Some(f64::INFINITY),
            None => Number::of(bound).map(|bound| bound.to_f64() * unit),
        };
        Some(Vec::from_iter(radius.map(|radius| Region::Ball(centre, radius))))
    }

    fn number_of_points(&self, operands: &[Value]) -> Option<usize> {
        match (self.reach, operands.last()?) {
            (Reach::Nearest { .. }, Value::Integer(count)) => usize::try_from(*count).ok(),
            _ => None,
        }
    }

    /// Ranges that hold the values outside some regions that count all the same.
    fn others(&self, regions: &[Region], cx: &mut Context) -> Result<Vec<IdRange>> {
        let (mut ids, bounds) = match (self.reach, regions) {
            (Reach::Nearest { nulls_count: true }, [region]) => {
                (Ranges::except(Class::Typed).as_slice().to_vec(), Bounds::apart(region.anchor()))
            }
            _ if self.spatial.refuses_shapes => (Vec::new(), Bounds::shapes()),
            // Beside other values, a stored list counts as its elements.
            _ if self.finds_holders && cx.graph.is_type(self.key)? => {
                return Ok(vec![Class::List.range()]);
            }
            _ => return Ok(Vec::new()),
        };
        for terms in cx.terms.stored.sorted(Class::Typed, self.key, &bounds)? {
            cx.terms.stored.list(&terms, &mut ids)?;
        }
        Ok(ids)
    }

    /// Appends every value or holder that may pass, and perhaps others and repeats.
    pub fn find(&self, operands: &[Value], cx: &mut Context, out: &mut Vec<Id>) -> Result<()> {
        let (most, mut ranges) = (self.number_of_points(operands), Vec::new());
        let regions = self.regions(operands);
        for region in regions.iter().flatten() {
            let (mut search, mut left) = (PointSearch::new(self.key, *region), most);
            while left != Some(0)
                && let Some(id) = search.next(&mut cx.terms.stored)?
            {
                left = left.map(|left| left - 1);
                ranges.push(IdRange::single(id));
                cx.deadline.tick().and_then(|()| cx.budget.admit(size_of_val(&ranges[..])))?;
            }
        }
        match regions {
            _ if most.is_some() => {}
            Some(regions) => ranges.extend(self.others(&regions, cx)?),
            None => ranges.push(IdRange::ALL),
        }
        ranges.sort_unstable();
        for range in ranges {
            cx.deadline.tick().and_then(|()| cx.budget.admit(size_of_val(&out[..])))?;
            if self.finds_holders {
                cx.graph.holders(self.key, range, out)?;
            } else if range.first == range.last {
                out.push(range.first);
            } else {
                each_value(self.key, range, cx, |id, _| {
                    out.push(id);
                    Ok(())
                })?;
            }
        }
        Ok(())
    }
}
