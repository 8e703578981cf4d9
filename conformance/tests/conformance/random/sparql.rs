//! Random SPARQL over a few variables, so that most patterns are not well designed.

use super::dgql::path;
use super::dice::{Dice, KEYS, LABELS, TYPES};

const NODES: &[&str] = &["?a", "?a", "?b", "?b", "?c", "?d"];
const VARIABLES: &[&str] = &["?a", "?b", "?c", "?d", "?v", "?t", "?g"];
const VALUES: &[&str] = &[
    "0",
    "1",
    "1",
    "2",
    "1.0",
    "2.5",
    "2e0",
    "'a'",
    "'ab'",
    "'a'@en",
    "true",
    "'2006-03-11'^^xsd:date",
];

const DATASETS: &[&str] = &[
    "",
    "",
    "",
    "",
    "",
    "",
    "",
    "",
    "",
    "",
    "",
    "",
    "FROM :g0 ",
    "FROM :g0 FROM :g1 FROM NAMED :g1 FROM NAMED :n0 ",
];

struct Generator<'a> {
    dice: &'a mut Dice,
    /// How many variables BIND and AS have made.
    computed: usize,
}

pub fn query(dice: &mut Dice) -> String {
    let (depth, asks) = (dice.between(0, 2), dice.percent(5));
    let mut generator = Generator { dice, computed: 0 };
    let dataset = generator.dice.pick(DATASETS);
    if asks {
        format!("ASK {dataset}{}", generator.group(depth))
    } else {
        generator.select(dataset, depth)
    }
}

impl Generator<'_> {
    fn fresh(&mut self) -> String {
        self.computed += 1;
        format!("?z{}", self.computed)
    }

    fn variable(&mut self) -> String {
        match self.computed {
            count @ 1.. if self.dice.percent(20) => format!("?z{}", self.dice.between(1, count)),
            _ => self.dice.pick(&["?a", "?a", "?b", "?b", "?c", "?d", "?v", "?v", "?t"]).to_owned(),
        }
    }

    fn node(&mut self) -> String {
        match self.dice.below(20) {
            0 | 1 => format!(":{}", self.dice.node_name()),
            2 => "[]".to_owned(),
            3 => self.dice.pick(VARIABLES).to_owned(),
            _ => self.dice.pick(NODES).to_owned(),
        }
    }

    fn triple(&mut self) -> String {
        let (s, o) = (self.node(), self.node());
        let (edge_type, key) = (self.dice.word(TYPES), self.dice.word(KEYS));
        match self.dice.below(20) {
            0 => format!("{s} a :{} .", self.dice.word(LABELS)),
            1 => format!("{s} a {o} ."),
            2 | 3 => format!("{s} ?t {o} ."),
            4..7 => format!("{s} :{key} ?v ."),
            7 => format!("{s} :{key} {} .", self.dice.pick(VALUES)),
            8 => format!("{s} :{edge_type} {o} {{| ?t ?v |}} ."),
            9..14 => {
                let steps =
                    &[":p", ":p", ":p", ":q", ":q", ":r", "(!:p)", "(!(:q|^:p))", ":k", "a"];
                let depth = self.dice.between(1, 3);
                format!("{s} {} {o} .", path(self.dice, steps, &["*", "+", "?"], depth))
            }
            _ => format!("{s} :{edge_type} {o} ."),
        }
    }

    fn condition(&mut self, depth: usize) -> String {
        let (var, op) =
            (self.variable(), self.dice.pick(&["=", "=", "!=", "!=", "<", "<=", ">", ">="]));
        match self.dice.below(if depth == 0 { 9 } else { 16 }) {
            0 | 1 => format!("(?v {op} {})", self.dice.pick(VALUES)),
            2 => format!("({var} {op} :{})", self.dice.node_name()),
            3 => format!("({var} {op} {})", self.variable()),
            4 => format!("({var} {}IN (:n0, :n1, 'a'))", self.dice.pick(&["", "NOT "])),
            5 | 6 => {
                format!("{}({var})", self.dice.pick(&["BOUND", "isIRI", "isLiteral", "isBlank"]))
            }
            7 => format!("(!BOUND({var}))"),
            8 => "STRSTARTS(?v, 'a')".to_owned(),
            9 => format!("(!{})", self.condition(depth - 1)),
            10..12 => {
                let (a, b) = (self.condition(depth - 1), self.condition(depth - 1));
                format!("({a} {} {b})", self.dice.pick(&["&&", "||"]))
            }
            _ => format!("({}EXISTS {})", self.dice.pick(&["", "NOT "]), self.group(depth - 1)),
        }
    }

    fn element(&mut self, depth: usize) -> String {
        match self.dice.below(if depth == 0 { 8 } else { 22 }) {
            0..4 => self.triple(),
            4 | 5 => format!("FILTER {}", self.condition(depth)),
            6 => {
                let (a, b) = (self.variable(), self.variable());
                let choices =
                    [format!("COALESCE({a}, {b})"), format!("{a} + 1"), a, self.condition(depth)];
                format!("BIND({} AS {})", self.dice.pick(&choices), self.fresh())
            }
            7 => {
                let var = self.dice.pick(NODES);
                let mut cell = || self.dice.pick(&[":n0", ":n1", ":n2", ":absent", "UNDEF", "1"]);
                format!("VALUES {var} {{ {} {} }}", cell(), cell())
            }
            8..12 => format!("OPTIONAL {}", self.group(depth - 1)),
            12 | 13 => format!("{} UNION {}", self.group(depth - 1), self.group(depth - 1)),
            14 => format!("MINUS {}", self.group(depth - 1)),
            15 => self.group(depth - 1),
            16 => format!("{{ {} LATERAL {} }}", self.triple(), self.lateral()),
            17..20 => {
                let name = self.dice.pick(&["?g", "?g", "?g", "?a", ":g0", ":g1", ":absent"]);
                format!("GRAPH {name} {}", self.group(depth - 1))
            }
            _ => format!("{{ {} }}", self.select("", depth - 1)),
        }
    }

    /// A pattern without BIND or VALUES, which may not set a variable of the left side.
    fn lateral(&mut self) -> String {
        let (triple, condition) = (self.triple(), self.condition(0));
        match self.dice.percent(50) {
            true => format!("{{ OPTIONAL {{ {triple} FILTER {condition} }} }}"),
            false => format!("{{ SELECT ?a ?b {{ {triple} }} ORDER BY ?a ?b LIMIT 1 }}"),
        }
    }

    fn group(&mut self, depth: usize) -> String {
        let mut elements = Vec::from_iter(self.dice.percent(85).then(|| self.triple()));
        elements.extend((0..self.dice.between(depth.min(1), 2)).map(|_| self.element(depth)));
        format!("{{ {} }}", elements.join(" "))
    }

    fn select(&mut self, dataset: &str, depth: usize) -> String {
        let mut rest = self.group(depth);
        let mut columns: Vec<String> =
            self.dice.some(VARIABLES, 45).into_iter().map(Into::into).collect();
        let mut shown = columns.join(" ");
        if self.dice.percent(30) {
            columns.truncate(self.dice.below(3));
            shown = columns.join(" ");
            if !columns.is_empty() {
                rest += &format!(" GROUP BY {shown}");
            }
            let function = self.dice.pick(&["COUNT(", "COUNT(DISTINCT ", "MIN(", "MAX(", "SUM("]);
            let choices = [
                format!("{function}{}", self.variable()),
                "COUNT(*".into(),
                "COUNT(DISTINCT *".into(),
            ];
            columns.insert(0, self.fresh());
            shown += &format!(" ({}) AS {})", self.dice.pick(&choices), columns[0]);
            rest += self.dice.pick(&["", "", "", " HAVING (COUNT(*) > 1)"]);
        } else if columns.is_empty() {
            shown = "*".to_owned();
        }
        if !columns.is_empty() && self.dice.percent(35) {
            rest += " ORDER BY";
            rest.extend(
                columns.iter().map(|key| format!(" {}({key})", self.dice.pick(&["ASC", "DESC"]))),
            );
            rest += self.dice.pick(&["", " LIMIT 3", " LIMIT 4 OFFSET 1"]);
        }
        format!("SELECT {}{shown} {dataset}{rest}", self.dice.pick(&["", "", "DISTINCT "]))
    }
}
