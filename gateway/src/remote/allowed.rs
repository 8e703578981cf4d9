//! Which URLs may be reached.
//!
//! A URL is compared by its parts and never as text. One that servers could read in two ways, as
//! with a user name or a `..`, is refused and not repaired.

use oxiri::Iri;
use percent_encoding::{AsciiSet, CONTROLS, percent_decode_str, utf8_percent_encode};

/// What a URL may not hold unescaped, besides all that is not ASCII.
const ESCAPED: &AsciiSet = &CONTROLS.add(b' ');

/// An `http` or `https` URL in one spelling, without its fragment.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Url {
    /// The scheme, the host and any port but the usual one.
    origin: String,
    /// The path and the query.
    target: String,
}

impl Url {
    pub fn parse(text: &str) -> Result<Self, String> {
        let text = utf8_percent_encode(text, ESCAPED).to_string();
        let iri = Iri::parse(text.as_str()).map_err(|why| format!("it is not a URL: {why}"))?;
        let scheme = iri.scheme().to_ascii_lowercase();
        let usual_port = match scheme.as_str() {
            "http" => ":80",
            "https" => ":443",
            _ => return Err("only http and https URLs are read".to_owned()),
        };
        let authority = iri.authority().unwrap_or_default().to_ascii_lowercase();
        let is_plain = |c: char| c.is_ascii_alphanumeric() || "-._:[]".contains(c);
        if authority.is_empty() || !authority.chars().all(is_plain) {
            return Err("it must have a host in ASCII, and no user name".to_owned());
        }
        if climbs(iri.path()) {
            return Err("its path has a `..`".to_owned());
        }
        let host = authority.strip_suffix(usual_port).unwrap_or(&authority);
        let path = if iri.path().is_empty() { "/" } else { iri.path() };
        let query = iri.query().map(|query| format!("?{query}")).unwrap_or_default();
        Ok(Self { origin: format!("{scheme}://{host}"), target: format!("{path}{query}") })
    }

    /// Where a redirect from this URL leads.
    #[cfg(feature = "remote")]
    pub fn resolve(&self, location: &str) -> Result<String, String> {
        let location = utf8_percent_encode(location, ESCAPED).to_string();
        let resolved = Iri::parse(self.to_string()).and_then(|base| base.resolve(&location));
        resolved.map(Iri::into_inner).map_err(|why| format!("it redirects to no URL: {why}"))
    }

    /// Whether the host is this machine, which no proxy can reach.
    #[cfg(feature = "remote")]
    pub fn is_local(&self) -> bool {
        self.origin.split_once("://").is_some_and(|(_, host)| super::is_loopback(host))
    }

    /// Whether this is the prefix, or goes on from it at a `/`, a `?` or a `&`.
    fn is_under(&self, prefix: &Self) -> bool {
        let rest =
            self.target.strip_prefix(&prefix.target).filter(|_| self.origin == prefix.origin);
        rest.is_some_and(|rest| {
            rest.is_empty()
                || rest.starts_with(['/', '?', '&'])
                || prefix.target.ends_with(['/', '?', '&', '='])
        })
    }
}

impl std::fmt::Display for Url {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{}{}", self.origin, self.target)
    }
}

/// Whether a server could find a `..` segment in a path, however often it decodes that.
fn climbs(path: &str) -> bool {
    let mut path = path.to_owned();
    for _ in 0..4 {
        let decoded = percent_decode_str(&path).decode_utf8_lossy().into_owned();
        if decoded == path {
            return path.split(['/', '\\', ';']).any(|segment| segment.trim() == "..");
        }
        path = decoded;
    }
    true
}

/// A bare scheme allows every host.
fn is_scheme(prefix: &str) -> bool {
    ["http://", "https://"].contains(&prefix)
}

/// Fails for a prefix that no URL could match.
pub(crate) fn check_prefix(prefix: &str) -> Result<(), String> {
    match Url::parse(prefix) {
        Err(why) if !is_scheme(prefix) => Err(format!("cannot allow the URL {prefix}: {why}")),
        _ => Ok(()),
    }
}

/// The URL to ask for, if one of the prefixes allows it.
pub(super) fn admit(text: &str, prefixes: &[String]) -> Result<Url, String> {
    let url =
        Url::parse(text).map_err(|why| format!("--allow-url cannot allow <{text}>: {why}"))?;
    let allows = |prefix: &String| match is_scheme(prefix) {
        true => url.origin.starts_with(prefix),
        false => Url::parse(prefix).is_ok_and(|prefix| url.is_under(&prefix)),
    };
    match prefixes.iter().any(allows) {
        true => Ok(url),
        false => Err(format!("<{text}> is not under any prefix that --allow-url names")),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_prefix_allows_only_what_is_under_it() {
        for (prefix, url, allowed) in [
            ("http://a.test", "http://a.test", true),
            ("http://a.test", "HTTP://A.test:80/x/é y?z#f", true),
            ("http://a.test/data", "http://a.test/data/x", true),
            ("http://a.test/sparql", "http://a.test/sparql?x=..", true),
            ("http://a.test/get?file=", "http://a.test/get?file=x", true),
            ("https://", "https://b.test:8/x", true),
            ("https://", "http://b.test/x", false),
            ("http://a.test", "https://a.test/", false),
            ("http://a.test", "http://a.test.b.test/", false),
            ("http://a.test", "http://a.test:8080/", false),
            ("http://a.test:80", "http://a.test:8080/", false),
            ("http://a.test:81", "http://a.test:8181/", false),
            ("http://a.test", "http://a.test@b.test/", false),
            ("http://a.test", "http://a.test:80@b.test/", false),
            ("http://a.test", "http://a.test\\@b.test/", false),
            ("http://a.test", "http://b.test#@a.test/", false),
            ("http://a.test/data", "http://a.test/data-private", false),
            ("http://a.test/data/", "http://a.test/data/../x", false),
            ("http://a.test/data/", "http://a.test/data/%2E%2e/x", false),
            ("http://a.test/data/", "http://a.test/data/..%2Fx", false),
            ("http://a.test/data/", "http://a.test/data/%252e%252e%255cx", false),
            ("http://a.test/data/", "http://a.test/data/..;/x", false),
            ("http://", "file:///data.ttl", false),
        ] {
            assert_eq!(admit(url, &[prefix.to_owned()]).is_ok(), allowed, "{url} under {prefix}");
        }
    }
}
