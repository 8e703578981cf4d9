//! Terms as borrowed text: the form in which importers hand them in and result writers take them.

use std::fmt::Write;

use crate::vocabulary::xsd;

/// A name, an anonymous object or a literal, borrowed from a buffer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TermRef<'a> {
    /// A named node, type, label or key.
    Iri(&'a str),
    /// A stored anonymous node, by number.
    Anonymous(u64),
    /// A stored edge, by number.
    Edge(u64),
    /// An `xsd:string`.
    String(&'a str),
    /// A language-tagged string.
    Tagged {
        /// The text.
        text: &'a str,
        /// The tag in lower case, followed by `--ltr` or `--rtl` if it has a direction.
        tag: &'a str,
    },
    /// Any other literal. Build it with [`TermRef::typed`].
    Typed {
        /// The lexical form, exactly as written.
        lexical: &'a str,
        /// The datatype's IRI, never `xsd:string`.
        datatype: &'a str,
    },
}

impl<'a> TermRef<'a> {
    /// The literal with this lexical form and datatype.
    pub fn typed(lexical: &'a str, datatype: &'a str) -> Self {
        if datatype == xsd::STRING {
            Self::String(lexical)
        } else {
            Self::Typed { lexical, datatype }
        }
    }
}

/// Appends the `xsd:double` lexical form that Triskel gives a float: the shortest that reads back
/// the same, such as `1.0`, `45.75`, `1e21`, `INF` or `NaN`.
pub fn write_float(value: f64, out: &mut String) {
    if value.is_infinite() {
        out.push_str(if value > 0.0 { "INF" } else { "-INF" });
    } else {
        // Writing to a string cannot fail.
        let _ = write!(out, "{value:?}");
    }
}

/// One value of an answer. A term may come in either form, and is written the same.
#[derive(Clone, Copy, Debug)]
pub enum Cell<'a> {
    /// Null, or an unbound variable.
    Null,
    /// A term.
    Term(TermRef<'a>),
    /// Any value.
    Value(&'a crate::Value),
}
