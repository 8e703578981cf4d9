//! Random queries in the IR, with every operator inside every other.
//!
//! A pattern draws on a small pool of variables, so that its parts share them in every way: bound
//! on both sides, on one, or only sometimes. What a projection hides gets new variables.

use std::collections::HashMap;

use triskel_conformance::reference::Graph;
use triskel_ir::vocabulary::rdf;
use triskel_ir::{
    Aggregate, AggregateFunction, Arg, Atom, Column, Direction, Expr, Form, Names, Operator,
    PathAtom, PathExpr, PathMode, PathView, Pattern, Query, Rules, Shape, SortKey, Value, Var,
    Variables,
};

use super::dice::{Dice, KEYS, LABELS, TYPES, name, rdf_type};

/// Variables by what they mostly stand for.
#[derive(Clone)]
pub struct Pool {
    nodes: Vec<Var>,
    edge: Var,
    name: Var,
    value: Var,
}

impl Pool {
    pub fn all(&self) -> Vec<Var> {
        [&self.nodes[..], &[self.edge, self.name, self.value]].concat()
    }
}

pub struct Generator<'a> {
    pub dice: &'a mut Dice,
    variables: Variables,
}

/// A query of operators nested a few levels deep.
pub fn nested(dice: &mut Dice) -> Query {
    let mut generator = Generator::new(dice);
    let (pool, depth) = (generator.pool(), generator.dice.between(1, 4));
    let pattern = generator.pattern(&pool, depth);
    generator.query(pattern)
}

/// A join of up to so many atoms. It is copied from the graph, so it has a match and often cycles.
pub fn planted(dice: &mut Dice, graph: &Graph, most_atoms: usize) -> Query {
    let mut generator = Generator::new(dice);
    let (mut vars, mut atoms) = (HashMap::<Value, Arg>::new(), Vec::new());
    let view = generator.dice.below(3);
    for _ in 0..generator.dice.between(2, most_atoms) {
        let ends_known = generator.dice.between(1, 2);
        let known =
            |edge: &[Value; 3]| [0, 2].iter().filter(|at| vars.contains_key(&edge[**at])).count();
        let mut edges: Vec<_> = graph.edges.iter().filter(|e| known(e.1) >= ends_known).collect();
        if edges.is_empty() {
            edges = graph.edges.iter().collect();
        }
        let (id, [source, edge_type, target]) = generator.dice.pick(&edges);
        let mut arg = |value: &Value, constant: usize| {
            let fresh = || match generator.dice.percent(constant) {
                true => Arg::Const(value.clone()),
                false => generator.var().into(),
            };
            vars.entry(value.clone()).or_insert_with(fresh).clone()
        };
        let (source, edge_type, target) = (arg(source, 10), arg(edge_type, 85), arg(target, 10));
        let id = arg(&Value::Edge(*id), 3);
        atoms.push(match view {
            0 => Atom::Triple { subject: source, predicate: edge_type, object: target },
            1 => Atom::Edge { source, edge_type, target, id },
            _ => Atom::Relationship {
                source,
                edge_type,
                target,
                id,
                direction: generator.direction(),
            },
        });
    }
    let (mut pattern, pool) = (Pattern::Atoms(atoms), generator.pool());
    if generator.dice.percent(50) {
        let keys = generator.dice.some(pattern.in_scope().as_slice(), 20);
        pattern = generator.group(pattern, keys, &pool);
    }
    generator.query(pattern)
}

/// A query for a large graph: a scan or a search from a node, under operators that see many rows.
pub fn bulky(dice: &mut Dice) -> Query {
    let mut generator = Generator::new(dice);
    let pool = generator.pool();
    let (x, y, z) = (pool.nodes[0].into(), Arg::Var(pool.nodes[1]), pool.nodes[2].into());
    let first = match generator.dice.below(5) {
        0 => generator.path(Arg::Const(name("n0")), y.clone()),
        1 => generator.path(y.clone(), Arg::Const(name("n1"))),
        2 => Atom::Triple { subject: x, predicate: pool.name.into(), object: y.clone() },
        _ => Atom::Edge {
            source: x,
            edge_type: pool.name.into(),
            target: y.clone(),
            id: pool.edge.into(),
        },
    };
    let predicate = Arg::Const(name(generator.dice.pick(&["q", "r", "k"])));
    let next = Atom::Triple { subject: y, predicate, object: z };
    let (left, right) = (Pattern::Atoms(vec![first.clone()]), Pattern::Atoms(vec![next.clone()]));
    let mut pattern = match generator.dice.below(6) {
        0 => Pattern::Atoms(vec![first, next]),
        1 => Pattern::Apply { left: Box::new(left), right: Box::new(right), optional: true },
        2 => left.filter(Expr::Not(Box::new(Expr::Exists(Box::new(right))))),
        3 => Pattern::Union(vec![left, right]),
        _ => left,
    };
    let kept = generator.dice.some(pattern.in_scope().as_slice(), 50);
    pattern = match generator.dice.below(4) {
        0 => generator.group(pattern, kept, &pool),
        1 => Pattern::Distinct { input: Box::new(pattern.project(kept)), by_value: false },
        _ => pattern,
    };
    if generator.dice.percent(60) {
        let pool = generator.renamed(&pool, pattern.in_scope().as_slice());
        let input = Box::new(generator.sort(pattern, &pool));
        let (offset, limit) =
            (generator.dice.pick(&[0, 3, 700]), generator.dice.pick(&[1, 20, 600]));
        pattern = Pattern::Slice { input, offset, limit: Some(limit) };
    }
    generator.query(pattern)
}

impl<'a> Generator<'a> {
    fn new(dice: &'a mut Dice) -> Self {
        Self { dice, variables: Variables::default() }
    }

    fn query(self, pattern: Pattern) -> Query {
        let shape = if self.dice.percent(5) { Shape::Boolean } else { Shape::Rows };
        let chance = if shape == Shape::Boolean { 0 } else { self.dice.pick(&[30, 60, 100]) };
        let column = |var: Var| Column { name: String::new(), var, form: Form::Term };
        let shown = self.dice.some(pattern.in_scope().as_slice(), chance);
        let columns = shown.into_iter().map(column).collect();
        Query { variables: self.variables, pattern, columns, shape }
    }

    fn var(&mut self) -> Var {
        self.variables.named(&format!("v{}", self.variables.count()))
    }

    fn pool(&mut self) -> Pool {
        let nodes = vec![self.var(), self.var(), self.var()];
        Pool { nodes, edge: self.var(), name: self.var(), value: self.var() }
    }

    /// A pool that shares just some variables with another, and those variables.
    fn inner_pool(&mut self, pool: &Pool) -> (Pool, Vec<Var>) {
        let shared = self.dice.some(&pool.all(), 45);
        (self.renamed(pool, &shared), shared)
    }

    /// A pool with new variables in the place of all but some.
    fn renamed(&mut self, pool: &Pool, shared: &[Var]) -> Pool {
        let mut inner = pool.clone();
        for var in
            inner.nodes.iter_mut().chain([&mut inner.edge, &mut inner.name, &mut inner.value])
        {
            if !shared.contains(var) {
                *var = self.var();
            }
        }
        inner
    }

    pub fn constant(&mut self) -> Value {
        if self.dice.percent(55) { name(self.dice.node_name()) } else { self.dice.value() }
    }

    fn node(&mut self, pool: &Pool) -> Arg {
        match self.dice.below(100) {
            ..10 => Arg::Const(name(self.dice.node_name())),
            10..12 => Arg::Const(self.dice.value()),
            12..18 => self.dice.pick(&pool.all()).into(),
            _ => self.dice.pick(&pool.nodes).into(),
        }
    }

    fn name(&mut self, pool: &Pool, words: &[&'static str]) -> Arg {
        match self.dice.below(100) {
            ..15 => pool.name.into(),
            15..25 => self.var().into(),
            25..30 => Arg::Const(rdf_type()),
            _ => Arg::Const(name(self.dice.word(words))),
        }
    }

    fn edge_id(&mut self, pool: &Pool) -> Arg {
        match self.dice.below(100) {
            ..3 => Arg::Const(Value::Edge(self.dice.below(30) as u64)),
            3..25 => pool.edge.into(),
            _ => self.var().into(),
        }
    }

    fn direction(&mut self) -> Direction {
        if self.dice.percent(35) { Direction::Either } else { Direction::Forward }
    }

    fn atoms(&mut self, pool: &Pool) -> Vec<Atom> {
        let (source, target) = (self.node(pool), self.node(pool));
        let value =
            if self.dice.percent(15) { Arg::Const(self.dice.value()) } else { pool.value.into() };
        vec![match self.dice.below(24) {
            0 => Atom::Object(source),
            1 => Atom::Node(source),
            2 => Atom::Label { object: source, label: self.name(pool, LABELS) },
            3 => Atom::NodeLabel { node: source, label: self.name(pool, LABELS) },
            4 | 5 => Atom::Property { object: source, key: self.name(pool, KEYS), value },
            6 | 7 => {
                Atom::Triple { subject: source, predicate: self.name(pool, KEYS), object: value }
            }
            8..12 => {
                Atom::Triple { subject: source, predicate: self.name(pool, TYPES), object: target }
            }
            12..16 => Atom::Edge {
                source,
                edge_type: self.name(pool, TYPES),
                target,
                id: self.edge_id(pool),
            },
            16..19 => {
                let (edge_type, id) = (self.name(pool, TYPES), self.edge_id(pool));
                Atom::Relationship { source, edge_type, target, id, direction: self.direction() }
            }
            19..23 => self.path(source, target),
            _ => {
                let (term, predicate) = (Arg::Var(self.var()), Arg::iri(rdf::REIFIES));
                return vec![
                    Atom::Triple { subject: self.edge_id(pool), predicate, object: term.clone() },
                    Atom::TripleTerm {
                        term,
                        subject: source,
                        predicate: self.name(pool, TYPES),
                        object: target,
                    },
                ];
            }
        }]
    }

    fn step(&mut self) -> PathExpr {
        let iri = Names::default().plain(self.dice.word(TYPES));
        let step = match self.dice.below(20) {
            0 => PathExpr::AnyExcept(Vec::new()),
            1 | 2 => PathExpr::AnyExcept(vec![iri]),
            3 => PathExpr::Type(rdf::TYPE.to_owned()),
            4 => PathExpr::Type(Names::default().plain("k")),
            _ => PathExpr::Type(iri),
        };
        if self.dice.percent(25) { step.inverse() } else { step }
    }

    fn repeat(&mut self, inner: PathExpr) -> PathExpr {
        let max = self.dice.pick(&[None, None, None, Some(0), Some(1), Some(2), Some(2), Some(3)]);
        inner.repeat(self.dice.pick(&[0, 0, 1, 1, 2]), max)
    }

    fn path_expr(&mut self, depth: usize) -> PathExpr {
        let mut part = || self.path_expr(depth - 1);
        let (a, b) = if depth == 0 { return self.step() } else { (part(), part()) };
        match self.dice.below(8) {
            0 => a.inverse(),
            1 | 2 => PathExpr::Sequence(vec![a, b]),
            3 => PathExpr::Alternative(vec![a, b]),
            _ => self.repeat(a),
        }
    }

    fn path(&mut self, source: Arg, target: Arg) -> Atom {
        use PathView::{Edges, EdgesAndTypes, Relationships, Triples};
        let view = self.dice.pick(&[Edges, EdgesAndTypes, Relationships, Triples, Triples]);
        let witness = (view != Triples && self.dice.percent(30)).then(|| self.var());
        let (mut mode, mut each_edge) = (PathMode::Reachable, None);
        let expr = if view == Relationships && self.dice.percent(75) {
            mode = PathMode::Trails;
            if self.dice.percent(15) {
                let edge = self.var();
                let property = self.property(edge);
                each_edge =
                    Some((edge, Expr::Not(Box::new(Expr::op(Operator::IsBound, [property])))));
            }
            let mut steps = vec![self.step()];
            match self.dice.below(4) {
                0 => steps.push(steps[0].clone().inverse()),
                1 => steps.push(self.step()),
                _ => {}
            }
            self.repeat(PathExpr::Alternative(steps))
        } else {
            let depth = self.dice.between(1, 3);
            self.path_expr(depth)
        };
        Atom::Path(Box::new(PathAtom {
            condition: None,
            source,
            target,
            expr,
            view,
            mode,
            witness,
            is_measured: false,
            each_edge,
        }))
    }

    fn leaf(&mut self, pool: &Pool) -> Pattern {
        if self.dice.percent(88) {
            let count = self.dice.pick(&[0, 1, 1, 1, 1, 1, 1, 1, 2, 2, 2, 3]);
            return Pattern::Atoms((0..count).flat_map(|_| self.atoms(pool)).collect());
        }
        let (vars, count) =
            (self.dice.some(&pool.all(), 30), self.dice.pick(&[0, 1, 1, 2, 3, 3, 10]));
        let mut cell = |var: &Var| match self.dice.below(5) {
            0 => Value::Null,
            _ if *var == pool.value => self.dice.value(),
            _ => name(self.dice.node_name()),
        };
        let rows = (0..count).map(|_| vars.iter().map(&mut cell).collect()).collect();
        Pattern::Values { vars, rows }
    }

    /// A variable that a pattern does not bind. Something else may.
    fn unbound(&mut self, input: &Pattern, pool: &Pool) -> Var {
        let var = self.dice.pick(&pool.all());
        if input.in_scope().contains(var) { self.var() } else { var }
    }

    fn sort(&mut self, input: Pattern, pool: &Pool) -> Pattern {
        let (rules, scope) = (self.rules(), input.in_scope());
        let mut values = vec![self.operand(&scope, pool, 1)];
        let chance = self.dice.pick(&[0, 50, 100, 100]);
        values.extend(self.dice.some(scope.as_slice(), chance).into_iter().map(Expr::Var));
        let key = |value| SortKey { value, descending: self.dice.percent(40), rules };
        Pattern::Sort { input: Box::new(input), keys: values.into_iter().map(key).collect() }
    }

    fn group(&mut self, input: Pattern, keys: Vec<Var>, pool: &Pool) -> Pattern {
        let (scope, mut aggregates) = (input.in_scope(), Vec::new());
        for _ in 0..self.dice.pick(&[0, 1, 1, 1, 2]) {
            let name = self.dice.pick(&[
                "*", "*", "*", "count", "count", "sum", "avg", "min", "max", "collect", "sample",
            ]);
            let function = crate::check::functions()
                .find(name, Rules::Rdf)
                .and_then(|callee| callee.aggregate());
            let (function, distinct) =
                (function.unwrap_or(AggregateFunction::CountRows), self.dice.percent(30));
            let args = match name {
                "*" if distinct => scope.iter().map(Expr::Var).collect(),
                "*" => Vec::new(),
                _ => vec![self.operand(&scope, pool, 1)],
            };
            let rules = match name {
                "sum" | "avg" => self.dice.pick(&[Rules::Rdf, Rules::DomainGraph]),
                _ => self.rules(),
            };
            aggregates.push(Aggregate { var: self.var(), function, args, distinct, rules });
        }
        Pattern::Group { input: Box::new(input), keys, aggregates, by_value: self.dice.percent(30) }
    }

    pub fn pattern(&mut self, pool: &Pool, depth: usize) -> Pattern {
        if depth == 0 {
            return self.leaf(pool);
        }
        let choice = self.dice.below(26);
        let (inner, shared) =
            if choice < 6 { self.inner_pool(pool) } else { (pool.clone(), vec![]) };
        let input = self.pattern(&inner, depth - 1);
        let other = |this: &mut Self| {
            let depth = this.dice.below(depth);
            this.pattern(pool, depth)
        };
        let scope = input.in_scope();
        match choice {
            0 | 1 => input.project(shared),
            2 | 3 => {
                let by_value = self.dice.percent(25);
                Pattern::Distinct { input: Box::new(input.project(shared)), by_value }
            }
            4 | 5 => self.group(input, shared, &inner),
            6..9 => {
                let mut parts = vec![input, other(self)];
                parts.extend(self.dice.percent(25).then(|| other(self)));
                parts.rotate_left(self.dice.below(2));
                Pattern::Join(parts)
            }
            9..11 => Pattern::Union(vec![input, other(self)]),
            11..18 => {
                let mut sides = [input, other(self)].map(Box::new);
                sides.rotate_left(self.dice.below(2));
                let [left, right] = sides;
                let scope = left.in_scope().union(&right.in_scope());
                match choice {
                    11 => Pattern::Minus { left, right },
                    12..15 => Pattern::Apply { left, right, optional: self.dice.percent(50) },
                    _ => {
                        let condition =
                            self.dice.percent(40).then(|| self.condition(&scope, pool, depth));
                        Pattern::LeftJoin { left, right, condition }
                    }
                }
            }
            18..21 => input.filter(self.condition(&scope, pool, depth)),
            21 => {
                let var = self.unbound(&input, pool);
                input.extend(var, self.operand(&scope, pool, depth))
            }
            22 => {
                let items =
                    (0..self.dice.below(4)).map(|_| self.operand(&scope, pool, 0)).collect();
                let list = match self.dice.percent(60) {
                    true => Expr::Op(Operator::List, items),
                    false => self.operand(&scope, pool, 1),
                };
                Pattern::Unwind { var: self.unbound(&input, pool), input: Box::new(input), list }
            }
            23 => Pattern::Distinct { input: Box::new(input), by_value: self.dice.percent(25) },
            24 => self.sort(input, pool),
            _ => {
                let input = if self.dice.percent(75) { self.sort(input, pool) } else { input };
                let limit = self.dice.pick(&[None, Some(0), Some(1), Some(2), Some(5), Some(5)]);
                Pattern::Slice {
                    input: Box::new(input),
                    offset: self.dice.pick(&[0, 0, 1, 3]),
                    limit,
                }
            }
        }
    }
}
