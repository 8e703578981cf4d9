//! Two bytes in the place of what many keys start with: an IRI's namespace, a literal's datatype,
//! or an anonymous node's scope.
//!
//! Those are most of a key's length. Without them more keys fit in memory, and fewer are spilled.

use hashbrown::HashMap;

use crate::ids::Class;

/// How many prefixes there can be, and how long each. A key with any other stays whole.
const MOST: usize = 1 << 14;
const LENGTHS: std::ops::Range<usize> = 4..256;

/// The bytes of a code.
pub(super) const CODE: usize = 2;

/// The prefixes by their codes, each with a class byte before it. A class byte is also a code, of that
/// class and an empty prefix.
pub(super) struct Prefixes {
    by_code: Vec<Box<[u8]>>,
    codes: HashMap<Box<[u8]>, u16, foldhash::fast::RandomState>,
    /// For each length, the last code with that.
    recent: [u16; LENGTHS.end],
    memory: usize,
}

impl Default for Prefixes {
    fn default() -> Self {
        let by_code = (0..=Class::List as u8).map(|class| Box::from([class])).collect();
        Self { by_code, codes: HashMap::default(), recent: [0; LENGTHS.end], memory: 0 }
    }
}

impl Prefixes {
    pub fn memory(&self) -> usize {
        self.memory
    }

    /// The code of a key's prefix, and the length of that. A key always gets the same one.
    #[inline]
    pub fn of(&mut self, class: Class, key: &[u8]) -> (u16, usize) {
        let last = match class {
            Class::Iri => memchr::memrchr3(b'/', b'#', b':', key),
            Class::Typed => memchr::memchr(0, key),
            Class::Anonymous => (key.len() > size_of::<u32>()).then_some(size_of::<u32>()),
            _ => None,
        };
        let length = last.map(|last| last + 1).filter(|length| LENGTHS.contains(length));
        let known = length.and_then(|length| Some((self.code(class, &key[..length])?, length)));
        known.unwrap_or((class as u16, 0))
    }

    #[inline]
    fn code(&mut self, class: Class, prefix: &[u8]) -> Option<u16> {
        let code = self.recent[prefix.len()];
        if self.by_code[usize::from(code)].split_first() == Some((&(class as u8), prefix)) {
            return Some(code);
        }
        self.look_up(class, prefix).inspect(|code| self.recent[prefix.len()] = *code)
    }

    #[inline(never)]
    fn look_up(&mut self, class: Class, prefix: &[u8]) -> Option<u16> {
        let mut bytes = [class as u8; LENGTHS.end];
        let bytes = &mut bytes[..=prefix.len()];
        bytes[1..].copy_from_slice(prefix);
        if let Some(code) = self.codes.get(&*bytes) {
            return Some(*code);
        }
        let code = (self.by_code.len() < MOST).then_some(self.by_code.len() as u16)?;
        // It is held twice here, and once more while the keys are listed.
        self.memory += 3 * (bytes.len() + 48);
        self.by_code.push(Box::from(&*bytes));
        self.codes.insert(Box::from(&*bytes), code);
        Some(code)
    }

    /// The class byte and the prefix that a code stands for.
    pub fn get(&self, code: u16) -> &[u8] {
        &self.by_code[usize::from(code)]
    }
}
