//! Regular paths: ⟦r⟧ as a relation, and trails by trying every edge.
//!
//! A relation is computed as its image of one start, with the length of a shortest walk to each end.
//! There is no automaton: each operator is its definition, and a star is a fixpoint.

use std::collections::HashMap;

use triskel_ir::{
    Arg, Path, PathAtom, PathExpr, PathMode, PathView, Restrictor, Selector, Step, Value,
};

use super::graph::{Relation, Views};
use super::{Evaluator, Gap, Mapping, Open, Result, STEPS_FOR_A_MAPPING};

/// Objects, each with its least distance.
type Image = HashMap<Value, usize>;

/// Adds one image to another, and returns what that has changed.
fn absorb(image: &mut Image, more: impl IntoIterator<Item = (Value, usize)>) -> Image {
    let mut changed = Image::new();
    for (object, distance) in more {
        if image.get(&object).is_none_or(|known| distance < *known) {
            image.insert(object.clone(), distance);
            changed.insert(object, distance);
        }
    }
    changed
}

/// The image under an expression, where `step` gives that of one object under a single step.
fn image(
    expr: &PathExpr,
    forward: bool,
    from: Image,
    step: &mut impl FnMut(&PathExpr, bool, &Value) -> Result<Vec<Value>>,
) -> Result<Image> {
    let mut result = Image::new();
    match expr {
        PathExpr::Type(_) | PathExpr::AnyExcept(_) => {
            for (object, distance) in from {
                let ends = step(expr, forward, &object)?;
                absorb(&mut result, ends.into_iter().map(|end| (end, distance + 1)));
            }
        }
        PathExpr::ToBlank => return Err(super::Gap::Unsupported("a step to a blank node".into())),
        PathExpr::Inverse(inner) => result = image(inner, !forward, from, step)?,
        PathExpr::Sequence(parts) => {
            result = from;
            for at in 0..parts.len() {
                let part = &parts[if forward { at } else { parts.len() - 1 - at }];
                result = image(part, forward, result, step)?;
            }
        }
        PathExpr::Alternative(parts) => {
            for part in parts {
                absorb(&mut result, image(part, forward, from.clone(), step)?);
            }
        }
        PathExpr::Repeat { inner, min, max } => {
            let (mut reached, mut times) = (from, 0);
            while !reached.is_empty() && max.is_none_or(|max| times <= max) {
                if times >= *min {
                    reached = absorb(&mut result, reached);
                }
                (reached, times) = (image(inner, forward, reached, step)?, times + 1);
            }
        }
    }
    Ok(result)
}

fn allows(step: &PathExpr, edge_type: &Value) -> bool {
    match (step, edge_type) {
        (PathExpr::Type(name), Value::Iri(iri)) => name == iri,
        (PathExpr::AnyExcept(names), Value::Iri(iri)) => !names.contains(iri),
        _ => false,
    }
}

/// Whether some steps spell a word of an expression. Their places stand in for objects.
fn spells(steps: &[Step], expr: &PathExpr) -> bool {
    let mut step = |single: &PathExpr, forward: bool, place: &Value| {
        let Value::Integer(place) = *place else { return Ok(Vec::new()) };
        let next = steps.get(place as usize);
        let fits = next.is_some_and(|s| s.forward == forward && allows(single, &s.edge_type));
        Ok(Vec::from_iter(fits.then_some(Value::Integer(place + 1))))
    };
    let ends = image(expr, true, Image::from([(Value::Integer(0), 0)]), &mut step);
    ends.is_ok_and(|ends| ends.contains_key(&Value::Integer(steps.len() as i64)))
}

/// What all shortest walks between two ends have in common: those ends, and their length.
fn outline(start: &Value, end: &Value, length: usize) -> Value {
    let step = Step::new(Value::Null, Value::Null, true, end.clone());
    Value::Path(Box::new(Path::new(start.clone(), vec![step; length])))
}

fn end_of(path: &Path) -> &Value {
    path.steps.last().map_or(&path.start, |step| &step.end)
}

impl Views {
    /// What a path may step over, and what matches itself at length zero.
    fn of_path(&self, view: PathView) -> (&Relation, &Relation) {
        match view {
            PathView::Edges => (&self.edges, &self.objects),
            PathView::EdgesAndTypes => (&self.edges, &self.objects_and_types),
            PathView::Triples => (&self.triples, &self.triple_ends),
            PathView::Relationships => (&self.relationships, &self.nodes),
        }
    }

    /// Every step from an object, in one direction.
    fn steps(&self, view: PathView, from: &Value, forward: bool) -> Vec<Step> {
        let (near, far) = if forward { (0, 2) } else { (2, 0) };
        let mut wanted = [Value::Null, Value::Null, Value::Null];
        wanted[near] = from.clone();
        let step = |tuple: &[Value]| {
            Step::new(
                tuple.get(3).cloned().unwrap_or_default(),
                tuple[1].clone(),
                forward,
                tuple[far].clone(),
            )
        };
        self.of_path(view).0.select(&wanted).into_iter().map(step).collect()
    }

    /// The outline of a path, if it is a walk in the graph that an atom's expression allows.
    pub(super) fn outline_of_walk(&self, path: &Path, atom: &PathAtom) -> Option<Value> {
        let froms = std::iter::once(&path.start).chain(path.steps.iter().map(|step| &step.end));
        let exists =
            |(step, from): (&Step, _)| self.steps(atom.view, from, step.forward).contains(step);
        (path.steps.iter().zip(froms).all(exists) && spells(&path.steps, &atom.expr))
            .then(|| outline(&path.start, end_of(path), path.steps.len()))
    }
}

/// The shortest of the trails from one start to each end. A tie that the count cuts through leaves
/// the answer open.
fn shortest(trails: &[Vec<Value>], count: usize, groups: bool) -> Result<Vec<Vec<Value>>> {
    let length =
        |trail: &Vec<Value>| if let Value::Path(path) = &trail[2] { path.steps.len() } else { 0 };
    let mut kept = Vec::new();
    for trail in trails {
        let mut lengths: Vec<usize> =
            trails.iter().filter(|other| other[1] == trail[1]).map(length).collect();
        lengths.sort_unstable();
        if groups {
            lengths.dedup();
        }
        match lengths.get(count) {
            Some(next) if *next == length(trail) && lengths[count - 1] == *next => {
                return Err(Gap::Undetermined);
            }
            Some(next) if *next <= length(trail) => {}
            _ => kept.push(trail.clone()),
        }
    }
    Ok(kept)
}

impl Evaluator<'_> {
    /// A path atom's tuples of source, target and witness. An end that is not null is known.
    pub(super) fn paths(
        &mut self,
        atom: &PathAtom,
        source: &Value,
        target: &Value,
    ) -> Result<Vec<Vec<Value>>> {
        let forward = !source.is_null() || target.is_null() || atom.mode != PathMode::Reachable;
        let known = if forward { source } else { target };
        // Every end of a step is in the domain, so that is where every path starts.
        let domain = self.views.of_path(atom.view).1.select(std::slice::from_ref(known));
        let mut starts: Vec<Value> = domain.into_iter().map(|tuple| tuple[0].clone()).collect();
        for end in
            [&atom.source, &atom.target].into_iter().filter(|_| atom.view == PathView::Triples)
        {
            if matches!(end, Arg::Const(constant) if constant == known) && starts.is_empty() {
                starts.push(known.clone());
            }
        }
        let mut tuples = Vec::new();
        for start in starts {
            match atom.mode {
                PathMode::Reachable => tuples.extend(self.reachable(atom, start, forward)?),
                PathMode::Trails => tuples.extend(self.trails(atom, start)?),
                PathMode::Listed(..) if atom.condition.is_some() => {
                    return Err(Gap::Unsupported("a condition on a whole path".to_owned()));
                }
                PathMode::Listed(
                    selector @ (Selector::Shortest(count) | Selector::ShortestGroups(count)),
                    Restrictor::Trail,
                ) => {
                    let groups = selector == Selector::ShortestGroups(count);
                    let mut trails = self.trails(atom, start)?;
                    trails.retain(|trail| target.is_null() || trail[1] == *target);
                    tuples.extend(shortest(&trails, count as usize, groups)?)
                }
                other => return Err(Gap::Unsupported(format!("the path mode {other:?}"))),
            }
        }
        Ok(tuples)
    }

    fn reachable(
        &mut self,
        atom: &PathAtom,
        start: Value,
        forward: bool,
    ) -> Result<Vec<Vec<Value>>> {
        if let Some(witness) = atom.witness {
            self.leave_open(witness, Open::Witness(Box::new(atom.clone())))?;
        }
        let mut step = |single: &PathExpr, forward: bool, from: &Value| {
            let steps = self.views.steps(atom.view, from, forward);
            self.spend(3 * (1 + steps.len()))?;
            Ok(steps.into_iter().filter(|s| allows(single, &s.edge_type)).map(|s| s.end).collect())
        };
        let ends = image(&atom.expr, forward, Image::from([(start.clone(), 0)]), &mut step)?;
        let tuple = |(end, length): (Value, usize)| {
            let (source, target) =
                if forward { (start.clone(), end) } else { (end, start.clone()) };
            let witness = atom.witness.map(|_| outline(&source, &target, length));
            vec![source, target, witness.unwrap_or_default()]
        };
        Ok(ends.into_iter().map(tuple).collect())
    }

    fn trails(&mut self, atom: &PathAtom, start: Value) -> Result<Vec<Vec<Value>>> {
        let PathExpr::Repeat { inner, min, max } = &atom.expr else {
            return Err(Gap::Unsupported("a trail that is no repetition".to_owned()));
        };
        let (mut tuples, mut pending) = (Vec::new(), vec![Path::new(start, Vec::new())]);
        while let Some(path) = pending.pop() {
            self.spend(STEPS_FOR_A_MAPPING * (1 + path.steps.len()))?;
            let (from, length) = (end_of(&path), path.steps.len() as u32);
            if max.is_some_and(|max| length > max) {
                continue;
            }
            let mut steps =
                [true, false].map(|way| self.views.steps(atom.view, from, way)).concat();
            steps.retain(|step| spells(std::slice::from_ref(step), inner));
            let mut taken: Vec<Value> = path.steps.iter().map(|step| step.edge.clone()).collect();
            for mut step in steps {
                let meets = |(var, condition): &(_, _)| {
                    self.holds(condition, &Mapping::from([(*var, step.edge.clone())]))
                };
                if !taken.contains(&step.edge) && atom.each_edge.as_ref().map_or(Ok(true), meets)? {
                    step.forward |= step.end == *from;
                    taken.push(step.edge.clone());
                    let steps = [&path.steps[..], &[step]].concat();
                    pending.push(Path::new(path.start.clone(), steps));
                }
            }
            if length >= *min {
                tuples.push(vec![path.start.clone(), from.clone(), Value::Path(Box::new(path))]);
            }
        }
        Ok(tuples)
    }
}
