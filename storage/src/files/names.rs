//! The names of a database's files.
//!
//! Every file but the manifest is called `NUMBER-ID-LABEL.KIND`, as in
//! `000007-5f0c9e1ab2d34c68-objects.tree`. The id is the database's, and is random. It is the proof
//! that a file which the manifest does not list is a leftover, and not somebody else's. Files from
//! format version 1 have no id.

use std::fmt;
use std::hash::{BuildHasher, RandomState};

use serde::{Deserialize, Serialize};

/// What tells one database's files from all others.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub(crate) struct DatabaseId(pub u64);

impl DatabaseId {
    pub fn random() -> Self {
        Self(RandomState::new().hash_one(std::time::SystemTime::now()))
    }

    fn parse(text: &str) -> Option<Self> {
        u64::from_str_radix(text, 16).ok().map(Self).filter(|id| id.to_string() == text)
    }
}

impl fmt::Display for DatabaseId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:016x}", self.0)
    }
}

impl From<DatabaseId> for String {
    fn from(id: DatabaseId) -> Self {
        id.to_string()
    }
}

impl TryFrom<String> for DatabaseId {
    type Error = &'static str;

    fn try_from(text: String) -> Result<Self, Self::Error> {
        Self::parse(&text).ok_or("the id is not sixteen hexadecimal digits")
    }
}

/// What a numbered file holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum FileKind {
    Tree,
    Terms,
    Segment,
    Log,
    Scratch,
    /// The mark of a folder whose first import has not ended.
    Unfinished,
    /// The bytes that were dropped from the end of a log. Only the user removes them.
    Dropped,
}

impl FileKind {
    const ALL: [Self; 7] = [
        Self::Tree,
        Self::Terms,
        Self::Segment,
        Self::Log,
        Self::Scratch,
        Self::Unfinished,
        Self::Dropped,
    ];

    fn extension(self) -> &'static str {
        match self {
            Self::Tree => "tree",
            Self::Terms => "terms",
            Self::Segment => "segment",
            Self::Log => "log",
            Self::Scratch => "scratch",
            Self::Unfinished => "unfinished",
            Self::Dropped => "dropped",
        }
    }
}

/// The parts of a numbered file's name.
#[derive(Clone, Copy)]
pub(crate) struct FileName<'a> {
    pub number: u64,
    pub id: Option<DatabaseId>,
    pub label: &'a str,
    pub kind: FileKind,
}

impl<'a> FileName<'a> {
    pub fn parse(name: &'a str) -> Option<Self> {
        let (number, rest) = name.split_once('-')?;
        let (rest, extension) = rest.rsplit_once('.')?;
        let tagged = rest.split_once('-').and_then(|(id, l)| Some((DatabaseId::parse(id)?, l)));
        let (id, label) = tagged.map_or((None, rest), |(id, label)| (Some(id), label));
        let kind = FileKind::ALL.into_iter().find(|kind| kind.extension() == extension)?;
        let parsed = Self { number: number.parse().ok()?, id, label, kind };
        let is_plain = label.bytes().all(|byte| byte.is_ascii_lowercase() || byte == b'-');
        (is_plain && parsed.to_string() == name).then_some(parsed)
    }

    /// Whether a file of this name would be part of some database.
    pub fn holds_data(self) -> bool {
        matches!(
            (self.kind, self.label),
            (FileKind::Tree | FileKind::Terms | FileKind::Segment, _) | (FileKind::Log, "changes")
        )
    }
}

impl fmt::Display for FileName<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:06}-", self.number)?;
        self.id.iter().try_for_each(|id| write!(f, "{id}-"))?;
        write!(f, "{}.{}", self.label, self.kind.extension())
    }
}
