//! The language tags of an import's strings, as a column beside their keys.
//!
//! A few tags recur, so the column takes a few bits for each string. A test of the tag then reads no text.

use super::TermReader;
use crate::error::Result;
use crate::ids::{Class, Id};
use crate::tree::TreeReader;

/// A language tag of up to eight bytes, as a number.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Tag(pub(crate) Id);

impl Tag {
    /// In the place of one that has to be read from its string.
    pub const UNKNOWN: Self = Self(Id::NULL);

    /// The one in a tagged string's key.
    pub(crate) fn of(key: &[u8]) -> Self {
        let (tag, mut bytes) = (key.rsplit(|byte| *byte == 0).next().unwrap_or_default(), [0; 8]);
        bytes.get_mut(..tag.len()).into_iter().for_each(|room| room.copy_from_slice(tag));
        Self(Id::from_bits(u64::from_le_bytes(bytes)))
    }

    /// A slot in a small table.
    #[inline]
    pub fn slot(self) -> u8 {
        (self.0.bits().wrapping_mul(0x9E37_79B9_7F4A_7C15) >> 56) as u8
    }

    /// Its text, if it is known.
    pub fn text(self) -> Option<String> {
        let bytes = self.0.bits().to_le_bytes().into_iter().take_while(|byte| *byte != 0);
        String::from_utf8(bytes.collect()).ok().filter(|text| !text.is_empty())
    }
}

impl TermReader {
    /// The tag of each id, as far as it is a tagged string whose tag is in a column.
    pub fn tags(&mut self, ids: &[Id]) -> Result<Vec<Tag>> {
        let parts = Class::Tagged
            .section()
            .map_or(&[][..], |at| &self.snapshot.generation().dictionary[at]);
        let mut tags = Vec::<Id>::new();
        for part in parts.iter().filter(|part| part.tags.rows() > 0) {
            let mut found = Vec::with_capacity(ids.len());
            TreeReader::new(&part.tags).look_up(&[], ids, 1, &mut found)?;
            found.iter_mut().zip(tags).for_each(|(own, other)| *own = other.max(*own));
            tags = found;
        }
        tags.resize(ids.len(), Id::NULL);
        Ok(tags.into_iter().map(Tag).collect())
    }
}
