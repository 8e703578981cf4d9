//! Seeded choices, and the small vocabulary that graphs and queries share.
//!
//! Few names and values make for many matches. Equal values come in several spellings, and `p` is
//! both a type and a key.

use triskel_ir::vocabulary::{rdf, xsd};
use triskel_ir::{Names, Value};

pub const TYPES: &[&str] = &["p", "p", "p", "q", "q", "r"];
pub const KEYS: &[&str] = &["k", "k", "j", "p"];
pub const LABELS: &[&str] = &["A", "A", "B", "n1"];

pub struct Dice(fastrand::Rng);

pub fn name(plain: &str) -> Value {
    Value::Iri(Names::default().plain(plain))
}

pub fn rdf_type() -> Value {
    Value::Iri(rdf::TYPE.to_owned())
}

impl Dice {
    pub fn new(seed: u64) -> Self {
        Self(fastrand::Rng::with_seed(seed))
    }

    pub fn below(&mut self, bound: usize) -> usize {
        self.0.u32(..bound as u32) as usize
    }

    pub fn between(&mut self, least: usize, most: usize) -> usize {
        least + self.below(most - least + 1)
    }

    pub fn percent(&mut self, chance: usize) -> bool {
        self.below(100) < chance
    }

    pub fn pick<T: Clone>(&mut self, choices: &[T]) -> T {
        choices[self.below(choices.len())].clone()
    }

    /// Each of the choices, with a chance.
    pub fn some<T: Clone>(&mut self, choices: &[T], chance: usize) -> Vec<T> {
        choices.iter().filter(|_| self.percent(chance)).cloned().collect()
    }

    /// One of the words, or now and then one that no graph has.
    pub fn word(&mut self, words: &[&'static str]) -> &'static str {
        if self.percent(3) { "absent" } else { self.pick(words) }
    }

    /// The plain name of a node, or now and then of a type.
    pub fn node_name(&mut self) -> &'static str {
        self.word(&["n0", "n0", "n1", "n1", "n2", "n2", "n3", "n4", "p"])
    }

    pub fn plain_value(&mut self) -> Value {
        match self.below(4) {
            0 => self.pick(&["a", "ab", "b", ""]).into(),
            _ => Value::Integer(self.below(4) as i64),
        }
    }

    pub fn value(&mut self) -> Value {
        match self.below(24) {
            0 => Value::Float(self.pick(&[1.0, 2.0, 2.5, -0.5])),
            1 => Value::typed(self.pick(&["1.0", "2.5", "2.50", "+2.0"]), xsd::DECIMAL),
            2 => Value::typed(self.pick(&["+1", "2"]), &format!("{}int", xsd::NAMESPACE)),
            3 => Value::typed("01", xsd::INTEGER),
            4 => Value::typed("2.0E0", xsd::DOUBLE),
            5 | 6 => Value::tagged(self.pick(&["a", "ab"]), self.pick(&["en", "es"])),
            7 => Value::typed(self.pick(&["a", "1"]), "urn:triskel:odd"),
            8 => Value::typed(self.pick(&["2006-03-11", "2014-03-11"]), xsd::DATE),
            9 => Value::Boolean(self.percent(50)),
            10 => self.pick(&[(-1).into(), (1i64 << 60).into(), f64::NAN.into(), 1.0.into()]),
            _ => self.plain_value(),
        }
    }
}
