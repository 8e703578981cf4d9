//! Java's regular expressions, which are Cypher's, respelled for `regex-syntax`.
//!
//! The two look alike and differ in many details. In Java `\w`, `\d`, `\s` and `(?i)` know only ASCII
//! unless a flag says otherwise, a backslash makes any sign plain, and `--` in a class is two hyphens.
//! So every character and class is written anew here, with the flags applied to it.

use std::fmt::Write;

use super::xpath::{Fault, block, push_char};

type Result<T> = std::result::Result<T, Fault>;

/// As deep as `regex-syntax` lets a pattern nest.
const MOST_NESTING: usize = 250;
const LINE_ENDS: &str = r"\n\r\x85\u2028\u2029";

/// The POSIX classes: the name, the members in ASCII, and those under the flag `U`.
const POSIX: &[(&str, &str, &str)] = &[
    ("Lower", "a-z", r"\p{Lowercase}"),
    ("Upper", "A-Z", r"\p{Uppercase}"),
    ("ASCII", r"\x00-\x7F", r"\x00-\x7F"),
    ("Alpha", "a-zA-Z", r"\p{Alphabetic}"),
    ("Digit", "0-9", r"\p{Nd}"),
    ("Alnum", "a-zA-Z0-9", r"\p{Alphabetic}\p{Nd}"),
    ("Punct", "[:punct:]", r"\p{P}"),
    ("Graph", "!-~", r"[^\s\p{Cc}\p{Cn}]"),
    ("Print", r"\x20-~", r"[^\s\p{Cc}\p{Cn}]\p{Zs}"),
    ("Blank", r"\x20\t", r"\p{Zs}\t"),
    ("Cntrl", r"\x00-\x1F\x7F", r"\p{Cc}"),
    ("XDigit", "0-9a-fA-F", r"\p{Nd}\p{Hex_Digit}"),
    ("Space", r"\x20\t-\r", r"\s"),
];

/// The classes that are named after a method of `java.lang.Character`.
const METHODS: &[(&str, &str)] = &[
    ("javaLowerCase", r"\p{Lowercase}"),
    ("javaUpperCase", r"\p{Uppercase}"),
    ("javaTitleCase", r"\p{Lt}"),
    ("javaAlphabetic", r"\p{Alphabetic}"),
    ("javaLetter", r"\p{L}"),
    ("javaDigit", r"\p{Nd}"),
    ("javaLetterOrDigit", r"\p{L}\p{Nd}"),
    ("javaSpaceChar", r"\p{Z}"),
    ("javaWhitespace", r"[\p{Z}--\xA0\u2007\u202F]\t-\r\x1C-\x1F"),
    ("javaISOControl", r"\p{Cc}"),
    ("javaIdeographic", r"\p{Ideographic}"),
];

/// The flags that are set, by their letters.
#[derive(Clone, Copy, Default)]
struct Flags(u8);

impl Flags {
    fn bit(letter: char) -> Option<u8> {
        "idmsuxU".find(letter).map(|at| 1 << at)
    }

    fn has(self, letter: char) -> bool {
        Self::bit(letter).is_some_and(|bit| self.0 & bit != 0)
    }
}

/// What a backslash starts.
enum Escape {
    Char(char),
    /// A class in brackets.
    Set(String),
    /// What can only stand outside a class.
    Other(&'static str),
}

struct Reader {
    /// The rest of the pattern, from its end. Each character tells whether `\Q…\E` has made it plain.
    rest: Vec<(char, bool)>,
    flags: Flags,
    out: String,
}

fn unsupported<T>(what: &str) -> Result<T> {
    Err(Fault::Unsupported(format!("{what} not supported")))
}

fn without_quotes(pattern: &str) -> Vec<(char, bool)> {
    let (mut chars, mut all, mut is_quoted) = (pattern.chars().peekable(), Vec::new(), false);
    while let Some(c) = chars.next() {
        if c == '\\' && chars.next_if_eq(if is_quoted { &'E' } else { &'Q' }).is_some() {
            is_quoted = !is_quoted;
        } else if c == '\\' && !is_quoted {
            all.extend([c].into_iter().chain(chars.next()).map(|c| (c, false)));
        } else {
            all.push((c, is_quoted));
        }
    }
    all.reverse();
    all
}

pub(super) fn respell(pattern: &str) -> Result<String> {
    let mut reader = Reader { rest: without_quotes(pattern), flags: Flags(0), out: String::new() };
    let (mut outer_flags, mut can_repeat) = (Vec::new(), false);
    while let Some((c, is_plain)) = reader.next_token() {
        let (flags, could_repeat) = (reader.flags, std::mem::replace(&mut can_repeat, true));
        let text = match c {
            '\\' if !is_plain => match reader.escape()? {
                Escape::Char(c) => reader.literal(c),
                Escape::Set(set) => set,
                Escape::Other(text) => text.to_owned(),
            },
            _ if is_plain => reader.literal(c),
            '[' => {
                let class = reader.class(0)?;
                reader.with_case(class)
            }
            '(' => {
                can_repeat = false;
                let start = reader.group()?;
                outer_flags.extend((!start.is_empty()).then_some(flags));
                start.to_owned()
            }
            ')' => {
                reader.flags = outer_flags.pop().ok_or(Fault::Malformed("unopened group"))?;
                c.into()
            }
            '|' => {
                can_repeat = false;
                c.into()
            }
            '*' | '+' | '?' | '{' if could_repeat => {
                can_repeat = false;
                reader.quantifier(c)?
            }
            '*' | '+' | '?' | '{' => return Err(Fault::Malformed("there is nothing to repeat")),
            '.' if flags.has('s') => "(?s:.)".to_owned(),
            '.' => format!("[^{}]", if flags.has('d') { r"\n" } else { LINE_ENDS }),
            '^' | '$' if flags.has('m') => {
                format!("(?m{}:{c})", if flags.has('d') { "" } else { "R" })
            }
            '^' | '$' => c.into(),
            _ => reader.literal(c),
        };
        reader.out.push_str(&text);
    }
    Ok(reader.out)
}

impl Reader {
    fn next(&mut self) -> Option<char> {
        self.rest.pop().map(|next| next.0)
    }

    fn eat(&mut self, c: char) -> bool {
        self.rest.pop_if(|next| *next == (c, false)).is_some()
    }

    /// Passes the spaces and comments that the flag `x` allows.
    fn skip(&mut self) {
        while self.flags.has('x') {
            if self.eat('#') {
                while self.next().is_some_and(|c| c != '\n' && c != '\r') {}
            } else if !" \t\n\x0B\x0C\r".chars().any(|space| self.eat(space)) {
                return;
            }
        }
    }

    fn next_token(&mut self) -> Option<(char, bool)> {
        self.skip();
        self.rest.pop()
    }

    fn until(&mut self, end: char) -> Result<String> {
        let mut text = String::new();
        while !self.eat(end) {
            text.push(self.next().ok_or(Fault::Malformed("a brace or a name is not closed"))?);
        }
        Ok(text)
    }

    /// The flags `i` and `u` together fold case as `regex-syntax` does.
    fn with_case(&self, atom: String) -> String {
        if self.flags.has('i') && self.flags.has('u') { format!("(?i:{atom})") } else { atom }
    }

    /// A range as members of a class, with the other case of its ASCII letters under the flag `i`.
    fn range(&self, start: char, end: char) -> String {
        let mut ranges = vec![(start, end)];
        for (first, last) in [('a', 'z'), ('A', 'Z')].into_iter().filter(|_| self.flags.has('i')) {
            let (start, end) = (start.max(first), end.min(last));
            let other = |letter| char::from(letter as u8 ^ 0x20);
            ranges.extend((start <= end).then(|| (other(start), other(end))));
        }
        let mut members = String::new();
        for (start, end) in ranges {
            push_char(start, &mut members);
            members.push('-');
            push_char(end, &mut members);
        }
        members
    }

    fn literal(&self, c: char) -> String {
        let mut text = String::new();
        if self.flags.has('i') && !self.flags.has('u') && c.is_ascii_alphabetic() {
            _ = write!(text, "[{}{}]", c.to_ascii_lowercase(), c.to_ascii_uppercase());
        } else {
            push_char(c, &mut text);
        }
        self.with_case(text)
    }

    fn quantifier(&mut self, sign: char) -> Result<String> {
        let mut text = String::from(sign);
        if sign == '{' {
            let bounds = self.until('}')?;
            if !bounds.starts_with(|c: char| c.is_ascii_digit()) {
                return Err(Fault::Malformed("a repetition needs a number"));
            }
            text.extend([&bounds, "}"]);
        }
        self.skip();
        if self.eat('+') {
            return unsupported("possessive quantifiers are");
        }
        text.extend(self.eat('?').then_some('?'));
        Ok(text)
    }

    /// Reads from after a `(`, and gives the start of the group, or nothing if it only sets flags.
    fn group(&mut self) -> Result<&'static str> {
        if !self.eat('?') {
            return Ok("(");
        }
        let looks_behind = self.eat('<');
        if self.eat('=') || self.eat('!') {
            return unsupported("look-around is");
        } else if looks_behind {
            return self.until('>').map(|_| "(");
        } else if self.eat('>') {
            return unsupported("atomic groups are");
        }
        let mut is_on = true;
        loop {
            match self.next().ok_or(Fault::Malformed("unclosed group"))? {
                ')' => return Ok(""),
                ':' => return Ok("(?:"),
                '-' if is_on => is_on = false,
                letter => {
                    let bit = Flags::bit(letter).ok_or(Fault::Malformed("unrecognized flag"))?;
                    // Unicode's classes bring Unicode's case with them.
                    let bits = bit | Flags::bit('u').filter(|_| letter == 'U').unwrap_or(0);
                    self.flags.0 = if is_on { self.flags.0 | bits } else { self.flags.0 & !bits };
                }
            }
        }
    }

    /// A number of at most so many digits and at most a value, and how many digits it had.
    fn number(&mut self, radix: u32, most_digits: usize, most: u32) -> (u32, usize) {
        let (mut number, mut length) = (0, 0);
        while let Some(digit) = self.rest.last().and_then(|next| next.0.to_digit(radix))
            && length < most_digits
            && number * radix + digit <= most
        {
            (number, length) = (number * radix + digit, length + 1);
            self.rest.pop();
        }
        (number, length)
    }

    fn hexadecimal(&mut self, digits: usize) -> Option<u32> {
        Some(self.number(16, digits, 0xFFFF)).filter(|read| read.1 == digits).map(|read| read.0)
    }

    /// The character of `\0`, `\x`, `\u` or `\c`.
    fn code(&mut self, letter: char) -> Option<char> {
        match letter {
            '0' => char::from_u32(Some(self.number(8, 3, 0xFF)).filter(|read| read.1 > 0)?.0),
            'c' => char::from_u32(u32::from(self.next()?) ^ 64),
            'x' if self.eat('{') => {
                char::from_u32(u32::from_str_radix(&self.until('}').ok()?, 16).ok()?)
            }
            'x' => char::from_u32(self.hexadecimal(2)?),
            _ => {
                let first = self.hexadecimal(4)?;
                char::from_u32(first).or_else(|| {
                    let second =
                        (self.eat('\\') && self.eat('u')).then(|| self.hexadecimal(4))??;
                    char::decode_utf16([first as u16, second as u16]).next()?.ok()
                })
            }
        }
    }

    fn escape(&mut self) -> Result<Escape> {
        let letter = self.next().ok_or(Fault::Malformed("incomplete escape sequence"))?;
        let is_unicode = self.flags.has('U');
        let set = |ascii: &str, unicode: &str| {
            let negation = if letter.is_uppercase() { "^" } else { "" };
            Escape::Set(format!("[{negation}{}]", if is_unicode { unicode } else { ascii }))
        };
        Ok(match letter {
            'a' => Escape::Char('\x07'),
            'e' => Escape::Char('\x1B'),
            'f' => Escape::Char('\x0C'),
            'n' => Escape::Char('\n'),
            'r' => Escape::Char('\r'),
            't' => Escape::Char('\t'),
            '0' | 'c' | 'u' | 'x' => {
                Escape::Char(self.code(letter).ok_or(Fault::Malformed("invalid character code"))?)
            }
            'd' | 'D' => set("0-9", r"\d"),
            's' | 'S' => set(r"\x20\t-\r", r"\s"),
            'w' | 'W' => set("0-9A-Z_a-z", r"\w"),
            'h' | 'H' => set(r"\p{Zs}\t\u180E", r"\p{Zs}\t\u180E"),
            'v' | 'V' => set(r"\n-\r\x85\u2028\u2029", r"\n-\r\x85\u2028\u2029"),
            'p' | 'P' => {
                let name = if self.eat('{') {
                    self.until('}')?
                } else {
                    self.next().into_iter().collect()
                };
                let members = self.property(&name)?;
                set(&members, &members)
            }
            'b' => Escape::Other(r"\b"),
            'B' => Escape::Other(r"\B"),
            'A' | 'G' => Escape::Other(r"\A"),
            'z' | 'Z' => Escape::Other(r"\z"),
            'R' => Escape::Other(r"(?:\r\n|[\n-\r\x85\u2028\u2029])"),
            '1'..='9' | 'k' => return unsupported("backreferences are"),
            'N' | 'X' => return unsupported(&format!(r"\{letter} is")),
            _ if letter.is_ascii_alphabetic() => {
                return Err(Fault::Malformed("unrecognized escape sequence"));
            }
            _ => Escape::Char(letter),
        })
    }

    /// The members of `\p{name}`.
    fn property(&self, name: &str) -> Result<String> {
        let (key, value) = name.split_once('=').unwrap_or(("", name));
        let named_block = match key {
            "blk" | "block" => Some(value),
            _ => name.strip_prefix("In"),
        };
        if let Some(bare) = named_block {
            return block(bare, name).map(str::to_owned);
        } else if !name.chars().all(|c| c.is_ascii_alphanumeric() || "_= ".contains(c)) {
            return Err(Fault::Malformed("invalid name of a character property"));
        }
        let (bare, ignores_case) = (name.strip_prefix("Is"), self.flags.has('i'));
        let is_unicode = bare.is_some() || self.flags.has('U');
        let posix = POSIX.iter().find(|known| known.0.eq_ignore_ascii_case(bare.unwrap_or(name)));
        let members = match (posix, METHODS.iter().find(|known| known.0 == name)) {
            (Some(known), _) => (if is_unicode { known.2 } else { known.1 }).to_owned(),
            (_, Some(known)) => known.1.to_owned(),
            _ => format!(r"\p{{{}}}", bare.unwrap_or(name)),
        };
        // Where case is ignored, a class of one case has the others too.
        Ok(match members.as_str() {
            "a-z" | "A-Z" if ignores_case => "a-zA-Z".to_owned(),
            r"\p{Ll}" | r"\p{Lu}" | r"\p{Lt}" if ignores_case => r"\p{LC}".to_owned(),
            r"\p{Lowercase}" | r"\p{Uppercase}" if ignores_case => r"\p{Cased}".to_owned(),
            _ => members,
        })
    }

    /// A character in a class, or a class in it.
    fn member(&mut self, depth: usize) -> Result<Escape> {
        match self.next_token().ok_or(Fault::Malformed("unclosed character class"))? {
            ('[', false) => self.class(depth + 1).map(Escape::Set),
            ('\\', false) => self.escape(),
            (c, _) => Ok(Escape::Char(c)),
        }
    }

    /// Respells a class from after its `[`. A `]` that comes first is a member.
    fn class(&mut self, depth: usize) -> Result<String> {
        if depth == MOST_NESTING {
            return Err(Fault::Limit(super::measure::too_deep()));
        }
        let (is_negated, mut operands) = (self.eat('^'), vec![String::new()]);
        loop {
            self.skip();
            if operands.iter().any(|members| !members.is_empty()) && self.eat(']') {
                operands.retain(|members| !members.is_empty());
                return Ok(format!(
                    "[{}{}]",
                    if is_negated { "^" } else { "" },
                    operands.join("&&")
                ));
            } else if self.rest.ends_with(&[('&', false); 2]) {
                self.rest.truncate(self.rest.len() - 2);
                operands.push(String::new());
                continue;
            }
            let member = match self.member(depth)? {
                Escape::Set(set) => set,
                Escape::Other(_) => return Err(Fault::Malformed("this escape is no character")),
                Escape::Char(start) => {
                    self.skip();
                    let is_last = matches!(self.rest[..], [.., ('[' | ']', false), _]);
                    match if !is_last && self.eat('-') {
                        self.member(depth)?
                    } else {
                        Escape::Char(start)
                    } {
                        Escape::Char(end) if start <= end => self.range(start, end),
                        _ => return Err(Fault::Malformed("invalid character class range")),
                    }
                }
            };
            operands.last_mut().into_iter().for_each(|members| members.push_str(&member));
        }
    }
}
