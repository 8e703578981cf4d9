//! Random Cypher. It tracks what each variable holds, so that no query has a type error.

use super::dice::{Dice, KEYS, LABELS, TYPES};

const VALUES: &[&str] =
    &["0", "1", "1", "2", "1.0", "2.5", "'a'", "'a'", "'ab'", "true", "[1]", "null"];

#[derive(Clone, Copy, PartialEq, Eq)]
enum Holds {
    Node,
    Relationship,
    Path,
    List,
    Value,
}

struct Generator<'a> {
    dice: &'a mut Dice,
    scope: Vec<(String, Holds)>,
    count: usize,
}

pub fn query(dice: &mut Dice) -> String {
    let mut generator = Generator { dice, scope: Vec::new(), count: 0 };
    if generator.dice.percent(8) {
        let [a, b] = [(); 2].map(|()| {
            generator.scope.clear();
            format!("{} RETURN {} AS c", generator.clauses(1), generator.expression().0)
        });
        return format!("{a} {} {b}", dice.pick(&["UNION", "UNION ALL"]));
    }
    format!("{} RETURN {}", generator.clauses(2), generator.projection())
}

impl Generator<'_> {
    fn declare(&mut self, holds: Holds) -> String {
        self.count += 1;
        self.scope.push((format!("v{}", self.count), holds));
        format!("v{}", self.count)
    }

    fn known(&mut self, kinds: &[Holds]) -> Option<String> {
        let fitting: Vec<_> = self.scope.iter().filter(|var| kinds.contains(&var.1)).collect();
        (!fitting.is_empty()).then(|| self.dice.pick(&fitting).0.clone())
    }

    fn map(&mut self, chance: usize) -> String {
        match self.dice.percent(chance) {
            true => format!(" {{{}: {}}}", self.dice.word(KEYS), self.dice.pick(VALUES)),
            false => String::new(),
        }
    }

    fn node(&mut self, chance_of_known: usize) -> String {
        let var = match self.known(&[Holds::Node]).filter(|_| self.dice.percent(chance_of_known)) {
            Some(known) => known,
            None if self.dice.percent(20) => String::new(),
            None => self.declare(Holds::Node),
        };
        let label = self.dice.percent(10).then(|| format!(":{}", self.dice.word(LABELS)));
        let map = match self.dice.percent(8) {
            true => format!(" {{`~id`: '{}'}}", self.dice.node_name()),
            false => self.map(6),
        };
        format!("({var}{}{map})", label.unwrap_or_default())
    }

    fn relationship(&mut self) -> String {
        let lengths = ["*", "*0..", "*..2", "*0..1", "*2", "*2..3", "*..3"];
        let length = if self.dice.percent(30) { self.dice.pick(&lengths) } else { "" };
        let holds = if length.is_empty() { Holds::Relationship } else { Holds::List };
        let var = if self.dice.percent(25) { self.declare(holds) } else { String::new() };
        let types = match self.dice.below(10) {
            0 => String::new(),
            1 => ":q|r".to_owned(),
            _ => format!(":{}", self.dice.word(TYPES)),
        };
        let (open, close) = self.dice.pick(&[("-", "->"), ("<-", "-"), ("-", "-")]);
        format!("{open}[{var}{types}{length}{}]{close}", self.map(3))
    }

    fn matching(&mut self, depth: usize) -> String {
        let mut chains = Vec::new();
        for _ in 0..self.dice.pick(&[1, 1, 1, 2]) {
            let mut chain = self.node(85);
            for _ in 0..self.dice.pick(&[0, 1, 1, 1, 2]) {
                chain += &(self.relationship() + &self.node(20));
            }
            if self.dice.percent(8) {
                let selector = self.dice.pick(&[
                    "ALL SHORTEST",
                    "SHORTEST 2 GROUPS",
                    "SHORTEST 3",
                    "ANY SHORTEST",
                ]);
                chains.push(chain);
                chain =
                    format!("{selector} {}{}{}", self.node(60), self.relationship(), self.node(30));
            }
            if self.dice.percent(10) {
                chain = format!("{} = {chain}", self.declare(Holds::Path));
            }
            chains.push(chain);
        }
        format!("MATCH {}{}", chains.join(", "), self.maybe_where(depth))
    }

    fn maybe_where(&mut self, depth: usize) -> String {
        if self.dice.percent(35) {
            format!(" WHERE {}", self.condition(depth))
        } else {
            String::new()
        }
    }

    fn clauses(&mut self, depth: usize) -> String {
        let mut clauses = vec![self.matching(depth)];
        for _ in 0..self.dice.below(depth + 2) {
            clauses.push(match self.dice.below(11) {
                10 => self.call(depth),
                0 | 1 => self.matching(depth),
                2..5 => format!("OPTIONAL {}", self.matching(depth)),
                5 => {
                    let literal = format!("[1, 1.0, null, {}]", self.expression().0);
                    let list = self.known(&[Holds::List]).unwrap_or(literal);
                    format!("UNWIND {list} AS {}", self.declare(Holds::Value))
                }
                _ => format!("WITH {}{}", self.projection(), self.maybe_where(depth)),
            });
        }
        clauses.join(" ")
    }

    fn call(&mut self, depth: usize) -> String {
        let outer = self.scope.clone();
        let body =
            format!("{} RETURN {}", self.matching(depth.saturating_sub(1)), self.projection());
        self.scope.splice(..0, outer);
        format!("{}CALL (*) {{ {body} }}", self.dice.pick(&["", "OPTIONAL "]))
    }

    fn property(&mut self) -> String {
        let object = self.known(&[Holds::Node, Holds::Relationship]);
        object.map_or("1".to_owned(), |object| format!("{object}.{}", self.dice.word(KEYS)))
    }

    fn expression(&mut self) -> (String, Holds) {
        if self.scope.is_empty() || self.dice.percent(25) {
            return (self.property(), Holds::Value);
        }
        if let Some(node) = self.known(&[Holds::Node]).filter(|_| self.dice.percent(6)) {
            return (format!("COUNT {{ ({node})-[:{}]-() }}", self.dice.word(TYPES)), Holds::Value);
        }
        match (self.dice.pick(&self.scope), self.dice.percent(35)) {
            ((var, Holds::Path), true) => (format!("length({var})"), Holds::Value),
            ((var, Holds::List), true) => (format!("size({var})"), Holds::Value),
            ((var, Holds::Relationship), true) => (format!("endNode({var})"), Holds::Node),
            (variable, _) => variable,
        }
    }

    fn condition(&mut self, depth: usize) -> String {
        let (property, value) = (self.property(), self.dice.pick(VALUES));
        let op = self.dice.pick(&["=", "=", "=", "<>", "<>", "<", "<=", ">", ">="]);
        match (self.dice.below(if depth == 0 { 10 } else { 17 }), self.known(&[Holds::Node])) {
            (0, _) => format!("{property} STARTS WITH 'a'"),
            (1, _) => format!("{property} IN [1, {value}]"),
            (2 | 3, _) => format!("{} {op} {}", self.expression().0, self.expression().0),
            (4, _) => format!("{} IS {}NULL", self.expression().0, self.dice.pick(&["", "NOT "])),
            (5, Some(node)) => format!("{node}:{}", self.dice.word(LABELS)),
            (6, Some(node)) => format!("({node})-[:{}]-()", self.dice.word(TYPES)),
            (7, _) => format!("{property} = {}", self.property()),
            (8, _) if let Some(path) = self.known(&[Holds::Path]) => {
                let quantifier = self.dice.pick(&["all", "any", "none", "single"]);
                format!(
                    "{quantifier}(x IN relationships({path}) WHERE x.{} {op} {value})",
                    self.dice.word(KEYS)
                )
            }
            (10 | 11, _) => format!("NOT ({})", self.condition(depth - 1)),
            (12 | 13, _) => {
                let (a, b) = (self.condition(depth - 1), self.condition(depth - 1));
                format!("({a} {} {b})", self.dice.pick(&["AND", "OR", "XOR"]))
            }
            (14.., _) => {
                let outer = self.scope.clone();
                let mut body = self.clauses(depth - 1);
                if self.dice.percent(25) {
                    body += " WITH count(*) AS n WHERE n > 1";
                }
                self.scope = outer;
                format!("EXISTS {{ {body} RETURN 1 }}")
            }
            _ => format!("{property} {op} {value}"),
        }
    }

    fn projection(&mut self) -> String {
        let mut items: Vec<_> = (0..self.dice.between(1, 3)).map(|_| self.expression()).collect();
        if self.dice.percent(35) {
            items.truncate(self.dice.below(3));
            let argument = format!("{}{}", self.dice.pick(&["", "DISTINCT "]), self.expression().0);
            items.push(match self.dice.below(6) {
                0 => (format!("collect({argument})"), Holds::List),
                1 => (format!("{}({argument})", self.dice.pick(&["min", "max"])), Holds::Value),
                2 | 3 => (format!("count({argument})"), Holds::Value),
                _ => ("count(*)".to_owned(), Holds::Value),
            });
        }
        self.scope.clear();
        let items =
            items.into_iter().map(|(item, holds)| format!("{item} AS {}", self.declare(holds)));
        let items = items.collect::<Vec<_>>().join(", ");
        let mut text = format!("{}{items}", self.dice.pick(&["", "", "DISTINCT "]));
        if self.dice.percent(30) {
            let keys = self
                .scope
                .iter()
                .map(|key| format!("{} {}", key.0, self.dice.pick(&["ASC", "DESC"])));
            text += &format!(" ORDER BY {}", keys.collect::<Vec<_>>().join(", "));
            text += self.dice.pick(&["", " LIMIT 3", " SKIP 1 LIMIT 4"]);
        }
        text
    }
}
