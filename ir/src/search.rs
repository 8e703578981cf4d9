//! The options of full-text and vector indexes, under the names that Neo4j's `indexConfig` has for them.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;

use crate::Value;

/// A kind of index that is searched by likeness, with its options.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Search {
    /// Of the words in texts.
    FullText(TextOptions),
    /// Of lists of numbers.
    Vector(VectorOptions),
}

/// The options of a full-text index.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct TextOptions {
    /// The name of what cuts a text into words.
    pub analyzer: String,
    /// Whether a search may miss recent writes. None ever does.
    pub is_eventually_consistent: bool,
}

/// The options of a vector index.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct VectorOptions {
    /// The one size of its vectors, if it has one.
    pub dimensions: Option<usize>,
    /// How it compares them.
    pub similarity: Similarity,
    /// Whether its graph holds a byte for each dimension, and not a float.
    pub is_quantized: bool,
    /// How many links a vector has on each upper level of that graph.
    pub m: usize,
    /// Among how many candidates those are chosen.
    pub ef_construction: usize,
}

/// A measure of how alike two vectors are.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Similarity {
    /// By their angle.
    Cosine,
    /// By their distance.
    Euclidean,
}

impl TextOptions {
    /// The analyzer of an index that names none.
    pub const DEFAULT_ANALYZER: &str = "standard-no-stop-words";
}

impl VectorOptions {
    /// The most dimensions of an indexed vector.
    pub const MOST_DIMENSIONS: usize = 4096;
}

fn number(value: &Value, range: RangeInclusive<usize>) -> Result<usize, String> {
    let number = value.as_i64().and_then(|number| usize::try_from(number).ok());
    number
        .filter(|number| range.contains(number))
        .ok_or_else(|| format!("an integer from {} to {}", range.start(), range.end()))
}

impl Search {
    /// The kind with its default options, given the word for it in CREATE INDEX.
    pub fn named(kind: &str) -> Option<Self> {
        match kind {
            "FULLTEXT" => Some(Self::FullText(TextOptions {
                analyzer: TextOptions::DEFAULT_ANALYZER.to_owned(),
                is_eventually_consistent: false,
            })),
            "VECTOR" => Some(Self::Vector(VectorOptions {
                dimensions: None,
                similarity: Similarity::Cosine,
                is_quantized: true,
                m: 16,
                ef_construction: 100,
            })),
            _ => None,
        }
    }

    /// That word.
    pub fn kind(&self) -> &'static str {
        if matches!(self, Self::FullText(_)) { "FULLTEXT" } else { "VECTOR" }
    }

    /// What Neo4j calls the implementation.
    pub fn provider(&self) -> &'static str {
        if matches!(self, Self::FullText(_)) { "fulltext-1.0" } else { "vector-2.0" }
    }

    /// The options that are set.
    pub fn config(&self) -> BTreeMap<String, Value> {
        self.options().into_iter().filter(|option| !option.1.is_null()).collect()
    }

    /// Each option, with null for one that is not set.
    fn options(&self) -> BTreeMap<String, Value> {
        let count = |count: usize| Value::Integer(count as i64);
        let options = match self {
            Self::FullText(text) => vec![
                ("fulltext.analyzer", text.analyzer.as_str().into()),
                ("fulltext.eventually_consistent", text.is_eventually_consistent.into()),
            ],
            Self::Vector(vector) => vec![
                ("vector.dimensions", vector.dimensions.map_or(Value::Null, count)),
                (
                    "vector.similarity_function",
                    format!("{:?}", vector.similarity).to_uppercase().into(),
                ),
                ("vector.quantization.enabled", vector.is_quantized.into()),
                ("vector.hnsw.m", count(vector.m)),
                ("vector.hnsw.ef_construction", count(vector.ef_construction)),
            ],
        };
        options.into_iter().map(|(name, value)| (name.to_owned(), value)).collect()
    }

    /// Sets one option, or says why not.
    pub fn set(&mut self, name: &str, value: &Value) -> Result<(), String> {
        let flag = || value.as_bool().ok_or_else(|| "true or false".to_owned());
        let set = match (&mut *self, &*name.to_lowercase()) {
            (Self::FullText(text), "fulltext.analyzer") => {
                let name = value.as_str().ok_or_else(|| "the name of an analyzer".to_owned());
                name.map(|name| name.clone_into(&mut text.analyzer))
            }
            (Self::FullText(text), "fulltext.eventually_consistent") => {
                flag().map(|flag| text.is_eventually_consistent = flag)
            }
            (Self::Vector(vector), "vector.dimensions") => {
                number(value, 1..=VectorOptions::MOST_DIMENSIONS)
                    .map(|number| vector.dimensions = Some(number))
            }
            (Self::Vector(vector), "vector.similarity_function") => {
                match value.as_str().map(str::to_lowercase).as_deref() {
                    Some("cosine") => Ok(Similarity::Cosine),
                    Some("euclidean") => Ok(Similarity::Euclidean),
                    _ => Err("'cosine' or 'euclidean'".to_owned()),
                }
                .map(|similarity| vector.similarity = similarity)
            }
            (Self::Vector(vector), "vector.quantization.enabled") => {
                flag().map(|flag| vector.is_quantized = flag)
            }
            (Self::Vector(vector), "vector.hnsw.m") => {
                number(value, 1..=512).map(|number| vector.m = number)
            }
            (Self::Vector(vector), "vector.hnsw.ef_construction") => {
                number(value, 1..=3200).map(|number| vector.ef_construction = number)
            }
            _ => {
                let known = Vec::from_iter(self.options().into_keys()).join("`, `");
                return Err(format!(
                    "a {} index has no option `{name}`; its options are `{known}`",
                    self.kind().to_lowercase()
                ));
            }
        };
        set.map_err(|expected| format!("the option `{name}` must be {expected}"))
    }

    /// Applies the map that follows OPTIONS, or says what is wrong with it.
    pub fn configure(&mut self, options: &Value) -> Result<(), String> {
        let Value::Map(options) = options else { return Err("OPTIONS takes a map".to_owned()) };
        options.iter().try_for_each(|(name, value)| match (&*name.to_lowercase(), value) {
            ("indexconfig", Value::Map(config)) => {
                config.iter().try_for_each(|(name, value)| self.set(name, value))
            }
            ("indexconfig", _) => Err("`indexConfig` must be a map".to_owned()),
            ("indexprovider", Value::String(provider))
                if provider.to_uppercase().starts_with(self.kind()) =>
            {
                Ok(())
            }
            ("indexprovider", _) => Err(format!("`indexProvider` must be '{}'", self.provider())),
            _ => Err(format!("OPTIONS takes `indexConfig` and `indexProvider`, and not `{name}`")),
        })
    }
}
