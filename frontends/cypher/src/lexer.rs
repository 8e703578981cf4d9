//! Cypher's tokens, and the values of its literals.
//!
//! There are no keyword tokens, since any keyword may be a label, a type or a key. An arrow is
//! several symbols, so that `a<-1` and `(a)<-[r]-(b)` need no context here.

use logos::Logos;
use triskel_ir::{Allowance, Diagnostic, ErrorCode, Span, Value};

use crate::{Result, malformed};

const MOST_FIRST_WORDS: usize = 128;

#[derive(Logos, Clone, Copy, Debug, PartialEq, Eq)]
#[logos(skip r"[\s\u{FEFF}]+")]
#[logos(skip(r"//[^\r\n]*", allow_greedy = true))]
#[logos(skip r"/\*[^*]*\*+([^*/][^*]*\*+)*/")]
#[logos(subpattern word = r"[_\p{XID_Start}]\p{XID_Continue}*")]
pub(crate) enum Kind {
    #[regex(r"(?&word)")]
    Word,
    #[regex(r"(?&word)::\p{XID_Continue}+")]
    Prefixed,
    #[regex(r"`([^`]|``)*`")]
    Quoted,
    #[regex(r"\$(\p{XID_Continue}+|`([^`]|``)*`)")]
    Parameter,
    #[regex(r#""([^"\\]|\\.)*""#)]
    #[regex(r"'([^'\\]|\\.)*'")]
    String,
    /// With any letters that follow, so that `0xZ` is one malformed number.
    #[regex(r"([0-9]|([0-9][0-9_]*)?\.[0-9])[0-9A-Za-z_]*")]
    #[regex(r"([0-9]+|[0-9]*\.[0-9]+)[eE][+-][0-9A-Za-z_]+")]
    Number,
    #[regex(r"[-+*/%^|&!=<>.,:;(){}\[\]$]|<>|!=|<=|>=|=~|\.\.|\+=|\|\||::|/\*")]
    Symbol,
    End,
}

pub(crate) type Token<'a> = triskel_ir::Token<'a, Kind>;

impl Kind {
    /// Whether this could be a variable.
    pub(crate) fn is_identifier(self) -> bool {
        matches!(self, Self::Word | Self::Quoted)
    }
}

/// The tokens of a text, of which the last is [`Kind::End`].
pub(crate) fn split<'a>(text: &'a str, allowance: &Allowance) -> Result<Vec<Token<'a>>> {
    let mut tokens = Vec::with_capacity(64);
    let mut lexer = Kind::lexer(text);
    while let Some(kind) = lexer.next() {
        allowance.token(lexer.slice())?;
        let span = lexer.span();
        let message = match (kind, text.get(span.start..).and_then(|rest| rest.chars().next())) {
            (Ok(_), _) if lexer.slice() == "/*" => "this comment is not closed".to_owned(),
            (Ok(kind), _) => {
                tokens.push(Token { kind, text: lexer.slice(), start: span.start });
                continue;
            }
            (_, Some('"' | '\'' | '`') | None) => "this quote is not closed".to_owned(),
            (_, Some(other)) if other.is_ascii() => format!("unexpected character {other:?}"),
            (_, Some(other)) => {
                let message = format!("unexpected character {other:?}");
                return Err(malformed("InvalidUnicodeCharacter", message, span));
            }
        };
        return Err(Diagnostic::syntax(message, span));
    }
    tokens.push(Token { kind: Kind::End, text: "", start: text.trim_end().len() });
    Ok(tokens)
}

/// The same for as much of a text's start as a preamble takes, up to any fault.
pub(crate) fn first_words(text: &str) -> Vec<Token<'_>> {
    let token = |(kind, span): (Result<Kind, ()>, Span)| {
        Some(Token { kind: kind.ok()?, start: span.start, text: &text[span] })
    };
    let words = Kind::lexer(text).spanned().map_while(token).take_while(|token| !token.is("("));
    let end = Token { kind: Kind::End, text: "", start: text.len() };
    words.take(MOST_FIRST_WORDS).chain([end]).collect()
}

/// The value of a number token, with the sign that stood before it.
pub(crate) fn number(token: Token, sign: &str) -> Result<Value> {
    let fault = |detail, message| malformed(detail, message, token.span());
    let text = token.text.replace('_', "");
    let (radix, digits) = match text.split_at_checked(2) {
        Some(("0x" | "0X", digits)) => (16, digits),
        Some(("0o", digits)) => (8, digits),
        _ => (10, text.as_str()),
    };
    if !digits.is_empty() && digits.chars().all(|c| c.is_digit(radix)) {
        if radix == 10 && digits.len() > 1 && digits.starts_with('0') {
            return Err(fault("InvalidNumberLiteral", "an integer cannot start with 0")
                .with_help("octal starts with 0o"));
        }
        let integer = i64::from_str_radix(&format!("{sign}{digits}"), radix);
        return integer
            .map(Value::Integer)
            .map_err(|_| fault("IntegerOverflow", "this integer does not fit in 64 bits"));
    }
    match format!("{sign}{text}").parse::<f64>() {
        Ok(float) if float.is_finite() => Ok(Value::Float(float)),
        Ok(_) => Err(fault("FloatingPointOverflow", "this number is too large for a float")),
        Err(_) => Err(fault("InvalidNumberLiteral", "malformed number")),
    }
}

/// The text of a string token. An unknown escape, such as the `\d` of a regular expression, stays.
pub(crate) fn string(token: Token) -> Result<String> {
    let text = token.string(r#"bfnrt"'`\"#);
    text.map_err(|fault| fault.with_code(ErrorCode::syntax("InvalidUnicodeLiteral")))
}
