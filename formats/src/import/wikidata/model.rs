//! Wikibase's JSON, as far as it is imported.

use std::borrow::Cow;
use std::fmt;
use std::marker::PhantomData;

use educe::Educe;
use serde::Deserialize;
use serde::de::{Deserializer, IgnoredAny, MapAccess, SeqAccess, Visitor};

use super::values::Target;

/// The values of a JSON object, in order. Older dumps write an empty one as `[]`.
#[derive(Educe)]
#[educe(Default, Deref)]
pub(super) struct Values<T>(pub Vec<T>);

impl<'de, T: Deserialize<'de>> Deserialize<'de> for Values<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct Reader<T>(PhantomData<T>);

        impl<'de, T: Deserialize<'de>> Visitor<'de> for Reader<T> {
            type Value = Vec<T>;

            fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
                f.write_str("an object")
            }

            fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Vec<T>, A::Error> {
                let entries = std::iter::from_fn(|| map.next_entry::<IgnoredAny, T>().transpose());
                entries.map(|entry| Ok(entry?.1)).collect()
            }

            fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> Result<Vec<T>, A::Error> {
                std::iter::from_fn(|| items.next_element().transpose()).collect()
            }
        }

        deserializer.deserialize_any(Reader(PhantomData)).map(Self)
    }
}

/// An item, a property, a lexeme, or a lexeme's form or sense.
#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase", expecting = "an entity")]
pub(super) struct Entity<'a> {
    pub id: Option<Id>,
    #[serde(rename = "type")]
    pub kind: Option<String>,
    /// Set in the API's answer for an entity that does not exist.
    pub missing: Option<IgnoredAny>,
    /// Set in its answer for an id that now stands for this entity.
    pub redirects: Option<IgnoredAny>,
    pub datatype: Option<String>,
    #[serde(borrow, alias = "lemmas", alias = "representations")]
    pub labels: Values<Text<'a>>,
    #[serde(borrow, alias = "glosses")]
    pub descriptions: Values<Text<'a>>,
    #[serde(borrow)]
    pub aliases: Values<Values<Text<'a>>>,
    #[serde(borrow, alias = "statements")]
    pub claims: Values<Vec<Statement<'a>>>,
    #[serde(borrow)]
    pub sitelinks: Values<Sitelink<'a>>,
    pub language: Option<Id>,
    pub lexical_category: Option<Id>,
    pub grammatical_features: Vec<Id>,
    #[serde(borrow)]
    pub forms: Values<Entity<'a>>,
    #[serde(borrow)]
    pub senses: Values<Entity<'a>>,
}

/// An entity's id, such as `Q42` or `L525-F1`.
#[derive(Deserialize)]
#[serde(try_from = "String")]
pub(super) struct Id(pub String);

impl TryFrom<String> for Id {
    type Error = String;

    fn try_from(mut id: String) -> Result<Self, String> {
        if id.is_empty() || !id.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'-') {
            return Err(format!("{id:?} is not an entity's id"));
        }
        id.make_ascii_uppercase();
        Ok(Self(id))
    }
}

#[derive(Deserialize)]
#[serde(expecting = "an object with `language` and `value`")]
pub(super) struct Text<'a> {
    #[serde(borrow)]
    pub language: Cow<'a, str>,
    #[serde(borrow)]
    pub value: Cow<'a, str>,
}

#[derive(Deserialize)]
#[serde(expecting = "an object with `site` and `title`")]
pub(super) struct Sitelink<'a> {
    #[serde(borrow)]
    pub site: Cow<'a, str>,
    #[serde(borrow)]
    pub title: Cow<'a, str>,
    #[serde(default)]
    pub badges: Vec<Id>,
}

#[derive(Deserialize)]
#[serde(expecting = "an object with `mainsnak`")]
pub(super) struct Statement<'a> {
    #[serde(borrow)]
    pub id: Option<Cow<'a, str>>,
    #[serde(borrow)]
    pub rank: Option<Cow<'a, str>>,
    pub mainsnak: Snak,
    #[serde(default)]
    pub qualifiers: Values<Vec<Snak>>,
    #[serde(default)]
    pub references: Vec<Reference>,
}

#[derive(Deserialize)]
#[serde(expecting = "an object with `snaks`")]
pub(super) struct Reference {
    pub snaks: Values<Vec<Snak>>,
}

#[derive(Deserialize)]
#[serde(expecting = "an object with `snaktype` and `property`")]
pub(super) struct Snak {
    pub snaktype: SnakType,
    pub property: Id,
    pub datavalue: Option<Target>,
}

#[derive(Clone, Copy, Deserialize, PartialEq, Eq)]
#[serde(rename_all = "lowercase")]
pub(super) enum SnakType {
    Value,
    SomeValue,
    NoValue,
}
