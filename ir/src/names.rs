//! How plain, prefixed and full names stand for IRIs.

use std::collections::BTreeSet;
use std::fmt::Write;

use crate::vocabulary::{owl, rdf, rdfs, xsd};

/// A prefix and the IRI that it stands for.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Prefix {
    /// The prefix, without a colon.
    pub name: String,
    /// The IRI.
    pub iri: String,
}

/// A database's namespace and prefixes.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Names {
    namespace: String,
    prefixes: Vec<Prefix>,
    /// The IRIs that need no brackets.
    bare_iris: BTreeSet<String>,
}

impl Default for Names {
    fn default() -> Self {
        Self::new(Self::DEFAULT_NAMESPACE)
    }
}

impl Names {
    /// The namespace of a database that was given none.
    pub const DEFAULT_NAMESPACE: &str = "urn:triskel:";

    /// A namespace with the prefixes `rdf`, `rdfs`, `xsd` and `owl`.
    pub fn new(namespace: &str) -> Self {
        let (prefixes, bare_iris) = Default::default();
        let mut names = Self { namespace: namespace.to_owned(), prefixes, bare_iris };
        names.set_prefix("rdf", rdf::NAMESPACE);
        names.set_prefix("rdfs", rdfs::NAMESPACE);
        names.set_prefix("xsd", xsd::NAMESPACE);
        names.set_prefix("owl", owl::NAMESPACE);
        names
    }

    /// What plain names start with.
    pub fn namespace(&self) -> &str {
        &self.namespace
    }

    /// The prefixes, in order of declaration. The empty prefix is not among them.
    pub fn prefixes(&self) -> &[Prefix] {
        &self.prefixes
    }

    /// The IRI of a prefix. The empty prefix is the namespace.
    pub fn prefix(&self, name: &str) -> Option<&str> {
        if name.is_empty() {
            return Some(&self.namespace);
        }
        self.prefixes.iter().find(|prefix| prefix.name == name).map(|prefix| prefix.iri.as_str())
    }

    /// The prefix that an unknown one was probably meant to be.
    pub fn prefix_like(&self, name: &str) -> Option<&str> {
        crate::meant(name, self.prefixes.iter().map(|prefix| prefix.name.as_str()))
    }

    /// Declares a prefix, replacing any of that name. The empty prefix cannot be changed.
    pub fn set_prefix(&mut self, name: &str, iri: &str) {
        match self.prefixes.iter_mut().find(|prefix| prefix.name == name) {
            Some(prefix) => iri.clone_into(&mut prefix.iri),
            None if name.is_empty() => {}
            None => self.prefixes.push(Prefix { name: name.to_owned(), iri: iri.to_owned() }),
        }
    }

    /// The IRI of a plain name.
    pub fn plain(&self, name: &str) -> String {
        encode(&self.namespace, name)
    }

    /// The IRI of `prefix::local`, if the prefix is declared.
    pub fn prefixed(&self, prefix: &str, local: &str) -> Option<String> {
        Some(encode(self.prefix(prefix)?, local))
    }

    /// The IRI of a name given as text, as in backticks: `<full>`, `prefix::local` with a declared
    /// prefix, or else a plain name.
    pub fn resolve(&self, text: &str) -> String {
        // `<init>` and `<Main: void run()>` are names in programs, and no attempt at an IRI.
        if let Some(iri) = text.strip_prefix('<').and_then(|rest| rest.strip_suffix('>'))
            && iri.contains([':', ' '])
            && !iri.contains(": ")
        {
            return iri.to_owned();
        } else if self.bare_iris.contains(text) {
            return text.to_owned();
        }
        text.split_once("::")
            .filter(|(prefix, _)| !prefix.is_empty())
            .and_then(|(prefix, local)| self.prefixed(prefix, local))
            .unwrap_or_else(|| self.plain(text))
    }

    /// Whether a text that [`Names::resolve`] takes for a plain name could also be an IRI without its
    /// brackets, as `http://ex.org/a` could.
    pub fn may_be_iri(&self, text: &str) -> bool {
        text.contains(':') && self.resolve(text) == self.plain(text)
    }

    /// The same as [`Names::resolve`], given a test of whether an IRI is in use. A text that
    /// [may be an IRI](Names::may_be_iri) is that IRI if it is in use and the plain name is not.
    pub fn resolve_in_use<E>(
        &self,
        text: &str,
        mut is_used: impl FnMut(&str) -> Result<bool, E>,
    ) -> Result<String, E> {
        let name = self.resolve(text);
        let is_iri = self.may_be_iri(text) && is_used(text)? && !is_used(&name)?;
        Ok(if is_iri { text.to_owned() } else { name })
    }

    /// Makes [`Names::resolve`] take a text for the IRI that it is, though it has no brackets.
    pub fn allow_bare(&mut self, iri: &str) {
        self.bare_iris.insert(iri.to_owned());
    }

    /// The shortest text that [`Names::resolve`] turns back into this IRI.
    pub fn shortest(&self, iri: &str) -> String {
        let mut text = String::new();
        self.write_shortest(iri, &mut text);
        text
    }

    /// Appends what [`Names::shortest`] returns.
    pub fn write_shortest(&self, iri: &str, out: &mut String) {
        let plain = iri.strip_prefix(&self.namespace).and_then(decode).filter(|name| {
            let looks_otherwise = name.starts_with('<') || name.contains("::");
            !name.is_empty() && (!looks_otherwise || self.resolve(name) == iri)
        });
        let mut best = plain.map(|name| ("", name));
        let mut length = best.as_ref().map_or(iri.len() + 2, |(_, name)| name.len());
        for prefix in &self.prefixes {
            if let Some(local) = iri.strip_prefix(&prefix.iri).and_then(decode)
                && prefix.name.len() + 2 + local.len() < length
            {
                length = prefix.name.len() + 2 + local.len();
                best = Some((&prefix.name, local));
            }
        }
        match best {
            Some(("", name)) => out.push_str(&name),
            Some((prefix, local)) => out.extend([prefix, "::", &local]),
            None => out.extend(["<", iri, ">"]),
        }
    }
}

/// Whether an IRI cannot hold the character at any place, or it would be taken for an escape.
fn needs_escape(c: char) -> bool {
    match c as u32 {
        0..=0x20 | 0x7F..=0x9F | 0xE000..=0xF8FF | 0xFDD0..=0xFDEF | 0xFFF0..=0xFFFF => true,
        0xE0000..=0xE0FFF | 0xF0000.. => true,
        code if code & 0xFFFE == 0xFFFE => true,
        _ => matches!(c, '"' | '#' | '%' | '<' | '>' | '['..='^' | '`' | '{'..='}'),
    }
}

fn encode(start: &str, name: &str) -> String {
    let mut iri = String::with_capacity(start.len() + name.len());
    iri.push_str(start);
    for c in name.chars() {
        if needs_escape(c) {
            for byte in c.encode_utf8(&mut [0; 4]).bytes() {
                // Writing to a string cannot fail.
                let _ = write!(iri, "%{byte:02X}");
            }
        } else {
            iri.push(c);
        }
    }
    iri
}

/// The name that encodes to exactly this text, if there is one.
fn decode(local: &str) -> Option<std::borrow::Cow<'_, str>> {
    if !local.chars().any(needs_escape) {
        return Some(local.into());
    }
    let mut pieces = local.split('%');
    let mut bytes = pieces.next()?.as_bytes().to_vec();
    for piece in pieces {
        let (hex, rest) = piece.split_at_checked(2)?;
        bytes.push(u8::from_str_radix(hex, 16).ok()?);
        bytes.extend_from_slice(rest.as_bytes());
    }
    String::from_utf8(bytes).ok().filter(|name| encode("", name) == local).map(Into::into)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_shortest_form_names_the_same_thing_again() {
        let mut names = Names::default();
        names.set_prefix("foaf", "http://xmlns.com/foaf/0.1/");
        for (iri, shortest) in [
            ("urn:triskel:Person", "Person"),
            ("urn:triskel:Sebastián%20Piñera", "Sebastián Piñera"),
            ("urn:triskel:100%25", "100%"),
            ("urn:triskel:a::b", "a::b"),
            ("urn:triskel:foaf::name", "<urn:triskel:foaf::name>"),
            ("urn:triskel:%3Cinit%3E", "<init>"),
            ("urn:triskel:%3Ca:x%3E", "<urn:triskel:%3Ca:x%3E>"),
            ("urn:triskel:%41", "<urn:triskel:%41>"),
            ("urn:triskel:", "<urn:triskel:>"),
            ("http://xmlns.com/foaf/0.1/name", "foaf::name"),
            ("http://example.com/x", "<http://example.com/x>"),
        ] {
            assert_eq!(names.shortest(iri), shortest);
            assert_eq!(names.resolve(shortest), iri);
        }
    }
}
