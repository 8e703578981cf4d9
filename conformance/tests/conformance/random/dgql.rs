//! Random DGQL. An OPTIONAL uses its own variables and those of what it extends, so every pattern
//! is well designed.

use super::dice::{Dice, KEYS, LABELS, TYPES};

const VALUES: &[&str] =
    &["0", "1", "1", "2", "1.0", "2.5", "\"a\"", "\"ab\"", "date(\"2006-03-11\")"];

struct Generator<'a> {
    dice: &'a mut Dice,
    /// Every variable so far, but for the paths.
    all: Vec<String>,
    paths: Vec<String>,
}

pub fn query(dice: &mut Dice) -> String {
    let mut generator = Generator { dice, all: Vec::new(), paths: Vec::new() };
    let first = generator.fresh("x", &mut Vec::new());
    let mut text = format!("MATCH {}", generator.block(vec![first], 2));
    if generator.dice.percent(45) {
        text += &format!(" WHERE {}", generator.condition(2));
    }
    let mut columns: Vec<String> =
        (0..generator.dice.between(1, 3)).map(|_| generator.operand()).collect();
    let mut sortable = columns.clone();
    if generator.dice.percent(30) {
        columns.truncate(generator.dice.below(2));
        text.extend(columns.first().map(|key| format!(" GROUP BY {key}")));
        let function = generator.dice.pick(&["COUNT(", "COUNT(DISTINCT ", "MIN(", "MAX(", "SUM("]);
        let of_operand = format!("{function}{})", generator.operand());
        columns.push(generator.dice.pick(&["COUNT(*)".to_owned(), of_operand]));
        sortable = columns.clone();
    } else {
        for path in generator.paths {
            columns.push(generator.dice.pick(&[format!("LENGTH({path})"), path]));
        }
    }
    if dice.percent(30) {
        let keys = sortable.iter().map(|key| format!("{key} {}", dice.pick(&["ASC", "DESC"])));
        text += &format!(" ORDER BY {}", keys.collect::<Vec<_>>().join(", "));
    }
    let distinct = dice.pick(&["", "", "DISTINCT "]);
    let slice = dice.pick(&["", "", "", " LIMIT 3", " LIMIT 2 OFFSET 1"]);
    format!("{text} RETURN {distinct}{}{slice}", columns.join(", "))
}

/// A regular path, in the syntax that DGQL and SPARQL share.
pub fn path(dice: &mut Dice, steps: &[&'static str], repeats: &[&str], depth: usize) -> String {
    if depth == 0 {
        return dice.pick(steps).to_owned();
    }
    let [a, b] = [depth - 1, dice.below(depth)].map(|depth| path(dice, steps, repeats, depth));
    match dice.below(8) {
        0 => format!("(^{a})"),
        1 | 2 => format!("({a}/{b})"),
        3 => format!("({a}|{b})"),
        _ => format!("({a}{})", dice.pick(repeats)),
    }
}

impl Generator<'_> {
    fn fresh(&mut self, letter: &str, visible: &mut Vec<String>) -> String {
        let var = format!("?{letter}{}", self.all.len());
        self.all.push(var.clone());
        visible.push(var.clone());
        var
    }

    fn map(&mut self, chance: usize) -> String {
        match self.dice.percent(chance) {
            true => format!(" {{{}: {}}}", self.dice.word(KEYS), self.dice.pick(VALUES)),
            false => String::new(),
        }
    }

    fn decorated(&mut self, object: &str) -> String {
        let label = self.dice.percent(10).then(|| format!(" :{}", self.dice.word(LABELS)));
        format!("({object}{}{})", label.unwrap_or_default(), self.map(5))
    }

    fn node(&mut self, visible: &mut Vec<String>) -> String {
        let object = match self.dice.below(10) {
            0 => String::new(),
            1 => self.dice.node_name().to_owned(),
            2..5 => self.dice.pick(visible),
            _ => self.fresh("x", visible),
        };
        self.decorated(&object)
    }

    fn link(&mut self, visible: &mut Vec<String>) -> String {
        if self.dice.percent(25) {
            let witness = self.dice.percent(30).then(|| format!("?p{} ", self.paths.len()));
            self.paths.extend(witness.as_ref().map(|witness| witness.trim().to_owned()));
            let (steps, depth) = (&["p", "p", "q", "r", "(!p)", "k"], self.dice.between(1, 2));
            let expr = path(self.dice, steps, &["*", "+", "?", "{1,2}", "{2,3}"], depth);
            let (open, close) = self.dice.pick(&[("=[", "]=>"), ("<=[", "]=")]);
            return format!("{open}{}{expr}{close}", witness.unwrap_or_default());
        }
        let id = if self.dice.percent(25) { self.fresh("e", visible) } else { String::new() };
        let edge_type = match self.dice.below(10) {
            0 => String::new(),
            1 => format!("TYPE({})", self.fresh("t", visible)),
            _ => self.dice.word(TYPES).to_owned(),
        };
        let (open, close) = self.dice.pick(&[("-[", "]->"), ("<-[", "]-")]);
        format!("{open}{id} {edge_type}{}{close}", self.map(3))
    }

    /// Patterns that start from a visible variable, and OPTIONALs.
    fn block(&mut self, mut visible: Vec<String>, depth: usize) -> String {
        let mut chains = Vec::new();
        for _ in 0..self.dice.pick(&[1, 1, 2]) {
            let start = self.dice.pick(&visible);
            let mut chain = self.decorated(&start);
            for _ in 0..self.dice.pick(&[0, 1, 1, 1, 2]) {
                chain += &(self.link(&mut visible) + &self.node(&mut visible));
            }
            chains.push(chain);
        }
        let mut text = chains.join(", ");
        visible.retain(|var| {
            text.split(|c: char| c != '?' && !c.is_alphanumeric()).any(|word| word == var)
        });
        while depth > 0 && self.dice.percent(30) {
            text += &format!(" OPTIONAL {{ {} }}", self.block(visible.clone(), depth - 1));
        }
        text
    }

    fn operand(&mut self) -> String {
        let var = self.dice.pick(&self.all);
        if self.dice.percent(35) { format!("{var}.{}", self.dice.word(KEYS)) } else { var }
    }

    fn condition(&mut self, depth: usize) -> String {
        let (operand, var) = (self.operand(), self.dice.pick(&self.all));
        let op = self.dice.pick(&["==", "==", "!=", "!=", "<", "<=", ">", ">="]);
        match self.dice.below(if depth == 0 { 7 } else { 11 }) {
            0..3 => format!("{var}.{} {op} {}", self.dice.word(KEYS), self.dice.pick(VALUES)),
            3 => format!("{var} {op} {}", self.dice.pick(&["n0", "n1", "p", "1", "\"a\""])),
            4 | 5 => format!("{operand} {op} {}", self.operand()),
            6 => format!("{operand} IS {}NULL", self.dice.pick(&["", "NOT "])),
            7 | 8 => format!("NOT ({})", self.condition(depth - 1)),
            _ => {
                let (a, b) = (self.condition(depth - 1), self.condition(depth - 1));
                format!("({a} {} {b})", self.dice.pick(&["AND", "OR"]))
            }
        }
    }
}
