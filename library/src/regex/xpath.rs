//! XPath's regular expressions, respelled for `regex-syntax`.
//!
//! What XPath forbids, such as `\b` or `(?i)`, passes through and means what it does there.

use std::fmt::Write;
use std::iter::Peekable;
use std::str::Chars;

use regex_syntax::hir::{ClassUnicode, ClassUnicodeRange};

use super::measure;

/// XML's `NameStartChar`, and what `NameChar` has besides.
const NAME_START: &str = concat!(
    r":A-Z_a-z\xC0-\xD6\xD8-\xF6\xF8-\u02FF\u0370-\u037D\u037F-\u1FFF\u200C\u200D\u2070-\u218F",
    r"\u2C00-\u2FEF\u3001-\uD7FF\uF900-\uFDCF\uFDF0-\uFFFD\u{10000}-\u{EFFFF}"
);
const NAME_REST: &str = r"\-.0-9\xB7\u0300-\u036F\u203F\u2040";
const SPACE: &str = r"\x20\t\n\r";
/// All but punctuation, separators and "other".
const WORD: &str = r"\p{L}\p{M}\p{N}\p{S}";

/// The Unicode blocks that `\p{Is…}` can name. `regex-syntax` has none, and would take some for scripts.
const BLOCKS: &[(&str, &str)] = &[
    ("BasicLatin", r"\x00-\x7F"),
    ("Latin-1Supplement", r"\x80-\xFF"),
    ("LatinExtended-A", r"\u0100-\u017F"),
    ("LatinExtended-B", r"\u0180-\u024F"),
    ("CombiningDiacriticalMarks", r"\u0300-\u036F"),
    ("Greek", r"\u0370-\u03FF"),
    ("GreekandCoptic", r"\u0370-\u03FF"),
    ("Cyrillic", r"\u0400-\u04FF"),
    ("Hebrew", r"\u0590-\u05FF"),
    ("Arabic", r"\u0600-\u06FF"),
    ("Devanagari", r"\u0900-\u097F"),
    ("Thai", r"\u0E00-\u0E7F"),
    ("Hiragana", r"\u3040-\u309F"),
    ("Katakana", r"\u30A0-\u30FF"),
    ("CJKUnifiedIdeographs", r"\u4E00-\u9FFF"),
    ("HangulSyllables", r"\uAC00-\uD7AF"),
];

/// The members of a block, whose name may have any case and spacing.
pub(super) fn block(name: &str, written: &str) -> Result<&'static str, Fault> {
    let key = |name: &str| name.to_ascii_lowercase().replace([' ', '_', '-'], "");
    BLOCKS.iter().find(|known| key(known.0) == key(name)).map(|known| known.1).ok_or_else(|| {
        Fault::Unsupported(format!(
            "the block {written} is not supported; write its range of characters"
        ))
    })
}

/// Why a pattern has no other spelling.
pub(super) enum Fault {
    Malformed(&'static str),
    Unsupported(String),
    Limit(triskel_engine::Error),
}

/// Whose meaning `\w` and `\s` have.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Shorthands {
    XPath,
    Perl,
}

/// What a backslash starts.
enum Escape {
    Char(char),
    /// A class, in the spelling of `regex-syntax`.
    Set(String),
    /// A letter or a digit to which XPath gives no such meaning.
    Other(char),
}

/// The members of a class, without what is subtracted from it.
#[derive(Default)]
struct Group {
    is_negated: bool,
    ranges: Vec<ClassUnicodeRange>,
    sets: String,
}

struct Reader<'a> {
    chars: Peekable<Chars<'a>>,
    shorthands: Shorthands,
    ignores_case: bool,
    /// How many wide ranges have had their case folded here.
    folded: usize,
}

pub(super) fn respell(pattern: &str, flags: &str, shorthands: Shorthands) -> Result<String, Fault> {
    let pattern = if flags.contains('x') { &without_spaces(pattern) } else { pattern };
    let (chars, ignores_case) = (pattern.chars().peekable(), flags.contains('i'));
    let mut reader = Reader { chars, shorthands, ignores_case, folded: 0 };
    let mut out = String::with_capacity(pattern.len());
    while let Some(c) = reader.chars.next() {
        match c {
            '\\' => match reader.escape()? {
                Escape::Char(c) => push_char(c, &mut out),
                // Ignoring case does not make `\p{Lu}` match a small letter.
                Escape::Set(set) => out.extend(["(?-i:", &set, ")"]),
                Escape::Other(c) => out.extend(['\\', c]),
            },
            '[' => reader.class(&mut out)?,
            // In this mode it matches neither line end, unless the flag `s` is set.
            '.' => out.push_str("(?R:.)"),
            _ => out.push(c),
        }
    }
    Ok(out)
}

/// What the flag `x` leaves: white space counts only in a class.
fn without_spaces(pattern: &str) -> String {
    let (mut depth, mut is_escaped) = (0usize, false);
    let is_kept = |c: &char| {
        match c {
            ' ' | '\t' | '\n' | '\r' if depth == 0 => return false,
            '[' if !is_escaped => depth += 1,
            ']' if !is_escaped => depth = depth.saturating_sub(1),
            _ => {}
        }
        is_escaped = *c == '\\' && !is_escaped;
        true
    };
    pattern.chars().filter(is_kept).collect()
}

pub(super) fn push_char(c: char, out: &mut String) {
    _ = write!(out, r"\x{{{:X}}}", u32::from(c));
}

impl Reader<'_> {
    fn eat(&mut self, c: char) -> bool {
        self.chars.next_if_eq(&c).is_some()
    }

    /// The text in braces, or else so many characters.
    fn argument(&mut self, length: usize) -> Result<String, Fault> {
        if !self.eat('{') {
            return Ok(self.chars.by_ref().take(length).collect());
        }
        let text = std::iter::from_fn(|| self.chars.next_if(|c| *c != '}')).collect();
        if self.eat('}') { Ok(text) } else { Err(Fault::Malformed("unclosed brace")) }
    }

    fn escape(&mut self) -> Result<Escape, Fault> {
        let letter = self.chars.next().ok_or(Fault::Malformed("incomplete escape sequence"))?;
        let set = |members: &str| {
            Escape::Set(format!("[{}{members}]", if letter.is_uppercase() { "^" } else { "" }))
        };
        let is_xpath = self.shorthands == Shorthands::XPath;
        Ok(match letter {
            'n' => Escape::Char('\n'),
            'r' => Escape::Char('\r'),
            't' => Escape::Char('\t'),
            'f' => Escape::Char('\x0C'),
            'v' => Escape::Char('\x0B'),
            'x' | 'u' | 'U' => {
                let digits = self.argument(match letter {
                    'x' => 2,
                    'u' => 4,
                    _ => 8,
                })?;
                let code = u32::from_str_radix(&digits, 16).ok().and_then(char::from_u32);
                Escape::Char(code.ok_or(Fault::Malformed("invalid hexadecimal literal"))?)
            }
            's' | 'S' if is_xpath => set(SPACE),
            'w' | 'W' if is_xpath => set(WORD),
            's' | 'S' | 'w' | 'W' | 'd' | 'D' => Escape::Set(format!(r"\{letter}")),
            'i' | 'I' => set(NAME_START),
            'c' | 'C' => set(&[NAME_START, NAME_REST].concat()),
            'p' | 'P' => {
                let name = self.argument(1)?;
                match name.strip_prefix("Is") {
                    Some(bare) => set(block(bare, &name)?),
                    None => Escape::Set(format!(r"\{letter}{{{name}}}")),
                }
            }
            _ if letter.is_alphanumeric() => Escape::Other(letter),
            _ => Escape::Char(letter),
        })
    }

    /// The next member of a class, or one end of a range.
    fn member(&mut self) -> Result<Escape, Fault> {
        match self.chars.next().ok_or(Fault::Malformed("unclosed character class"))? {
            '\\' => self.escape(),
            '[' => Err(Fault::Unsupported(
                r"a class in a class is not supported, other than after `-`; a bracket is \["
                    .into(),
            )),
            c => Ok(Escape::Char(c)),
        }
    }

    /// Reads up to a `]` or a `-[`, and tells whether it was the second.
    fn group(&mut self) -> Result<(Group, bool), Fault> {
        let mut group = Group { is_negated: self.eat('^'), ..Group::default() };
        loop {
            match self.member()? {
                Escape::Set(set) => group.sets.push_str(&set),
                Escape::Other(_) => return Err(Fault::Malformed("unrecognized escape sequence")),
                Escape::Char(start) => {
                    let mut ahead = self.chars.clone();
                    let is_range = ahead.next() == Some('-')
                        && !matches!(
                            [ahead.next(), ahead.next()],
                            [Some('[' | ']'), _] | [Some('-'), Some('[')]
                        );
                    let end = match is_range && self.eat('-') {
                        true => self.member()?,
                        false => Escape::Char(start),
                    };
                    match end {
                        Escape::Char(end) if start <= end => {
                            group.ranges.push(ClassUnicodeRange::new(start, end))
                        }
                        _ => return Err(Fault::Malformed("invalid character class range")),
                    }
                }
            }
            if self.eat(']') {
                return Ok((group, false));
            } else if self.chars.clone().take(2).eq(['-', '[']) {
                self.chars.nth(1);
                return Ok((group, true));
            }
        }
    }

    /// Respells a class from after its `[`. A group is negated before the next is subtracted from it.
    fn class(&mut self, out: &mut String) -> Result<(), Fault> {
        let (mut groups, mut has_more) = (Vec::new(), true);
        while has_more {
            let group;
            (group, has_more) = self.group()?;
            groups.push(group);
        }
        if !(1..groups.len()).all(|_| self.eat(']')) {
            return Err(Fault::Malformed("a subtraction does not end its class"));
        }
        // Only the characters of a class ignore case, so beside a set they are folded here.
        let is_exact = self.ignores_case && groups.iter().any(|group| !group.sets.is_empty());
        let depth = groups.len();
        out.push_str(if is_exact { "(?-i:" } else { "" });
        for (at, Group { is_negated, ranges, sets }) in (1..).zip(groups) {
            let mut ranges = ClassUnicode::new(ranges);
            if is_exact {
                let is_wide =
                    ranges.iter().any(|range| measure::is_wide(range.start(), range.end()));
                self.folded += usize::from(is_wide);
                measure::check_folded(self.folded).map_err(Fault::Limit)?;
                ranges.case_fold_simple();
            }
            out.extend([
                if at < depth { "[[" } else { "[" },
                if is_negated { "^" } else { "" },
                &sets,
            ]);
            for range in ranges.iter() {
                push_char(range.start(), out);
                out.push('-');
                push_char(range.end(), out);
            }
            out.push_str(if at < depth { "]--" } else { "]" });
        }
        out.extend(std::iter::repeat_n(']', depth - 1).chain(is_exact.then_some(')')));
        Ok(())
    }
}
