//! Finding the nearest rows, for ORDER BY a distance with LIMIT.
//!
//! For ten rows, the plan first runs on the 10 points that are nearest to the centre, then on 40, and so on
//! until it has given ten rows. The tenth least distance among those is a radius within which the ten nearest
//! rows of all must lie. So the plan runs once more on the points in that radius, and the sort that follows
//! does the rest. If few points lead to rows, the plain plan runs instead.

use triskel_ir::{Value, Var};
use triskel_storage::Id;

use super::{Operator, Pipeline};
use crate::error::Result;
use crate::plan::Nearest;
use crate::runtime::{Batch, Context, index_of_values};

/// Each round has so many times the points of the one before.
const GROWTH: u64 = 4;

pub(super) struct NearestRows {
    distance: Var,
    limit: u64,
    reach: Var,
    most_points: u64,
    merged_key: Option<Id>,
    near: Pipeline,
    whole: Pipeline,
    /// Whether the rows come from `near`, while there are any.
    is_near: Option<bool>,
}

impl NearestRows {
    pub fn new(plan: &Nearest, cx: &mut Context) -> Result<Self> {
        let &Nearest { distance, limit, reach, most_points, merged_key, ref plans } = plan;
        let (near, whole) = (Pipeline::new(&plans[0], cx)?, Pipeline::new(&plans[1], cx)?);
        Ok(Self { distance, limit, reach, most_points, merged_key, near, whole, is_near: None })
    }

    fn open_near(&mut self, input: &Batch, reach: Value, cx: &mut Context) -> Result<()> {
        let mut input = input.clone();
        input.set(self.reach, vec![cx.terms.intern(reach)?; input.len()]);
        self.near.open(input);
        Ok(())
    }

    /// A distance within which the open plan has enough rows, if it has so many.
    fn radius_of_round(&mut self, cx: &mut Context) -> Result<Option<f64>> {
        let (mut least, mut radius) = (Vec::<(f64, u64)>::new(), None);
        while let Some(batch) = self.near.next(cx)? {
            for row in 0..batch.len() {
                if let Value::Float(distance) = cx.terms.value(batch.get(self.distance, row))?
                    && distance < radius.unwrap_or(f64::INFINITY)
                {
                    least.push((distance, batch.weight(row)));
                }
            }
            cx.budget.admit(size_of_val(&least[..]))?;
            least.sort_by(|a, b| a.0.total_cmp(&b.0));
            let mut rows = 0_u64;
            let is_enough = |(_, weight): &(f64, u64)| {
                rows = rows.saturating_add(*weight);
                rows >= self.limit
            };
            if let Some(last) = least.iter().position(is_enough) {
                least.truncate(last + 1);
                radius = Some(least[last].0);
            }
        }
        Ok(radius)
    }

    fn radius(&mut self, input: &Batch, cx: &mut Context) -> Result<Option<f64>> {
        // An object with several points has a list of distances, and that sorts before any number.
        if let Some(key) = self.merged_key
            && index_of_values(&cx.snapshot, key, true)?.is_none()
        {
            return Ok(None);
        }
        let mut points = self.limit.max(1);
        while points <= self.most_points {
            self.open_near(input, Value::Integer(points as i64), cx)?;
            if let Some(radius) = self.radius_of_round(cx)? {
                return Ok(Some(radius));
            }
            points *= GROWTH;
        }
        Ok(None)
    }
}

impl Operator for NearestRows {
    fn reset(&mut self, _: &Batch) {
        self.is_near = None;
    }

    fn push(&mut self, batch: Batch, cx: &mut Context) -> Result<()> {
        let radius = self.radius(&batch, cx)?;
        self.is_near = Some(radius.is_some());
        match radius {
            Some(radius) => self.open_near(&batch, Value::Float(radius), cx)?,
            None => self.whole.open(batch),
        }
        Ok(())
    }

    fn pull(&mut self, cx: &mut Context) -> Result<Option<Batch>> {
        match self.is_near {
            Some(true) => self.near.next(cx),
            Some(false) => self.whole.next(cx),
            None => Ok(None),
        }
    }
}
