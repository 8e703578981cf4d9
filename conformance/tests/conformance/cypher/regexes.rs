//! `=~` has Java's dialect. Each result here is that of `java.util.regex` 17.

use triskel::{QueryOptions, Value};

use crate::check::{EMPTY, Loaded, load};

fn matches(graph: &Loaded, text: &str, pattern: &str) -> Result<String, String> {
    let mut options = QueryOptions::default();
    let parameters = [("text", text), ("pattern", pattern)];
    options.parameters.extend(parameters.map(|(name, text)| (name.into(), Value::from(text))));
    let rows = graph.run("RETURN $text =~ $pattern", &options);
    rows.map(|rows| rows.concat()).map_err(|error| error.to_string())
}

#[test]
fn patterns_mean_what_they_do_in_java() {
    let graph = load(&[EMPTY]);
    for (pattern, matched, unmatched) in [
        (r"\w", "_", "é"),
        (r"(?U)\w", "é", "-"),
        (r"\d\s", "1\x0B", "٣ "),
        (r"\<a\>", "<a>", "a"),
        (r"\Q1+1\E=2+", "1+1=22", "11=2"),
        (r"[\Q^]\E]", "]", "a"),
        (r"[\w-.]+", "a-b.c", "a,b"),
        (r"[+--~]+", ",~", "a"),
        (r"[]a]+", "]a", "b"),
        (r"[a-z&&[^aeiou]]", "b", "e"),
        (r"[^a[bc]]", "d", "b"),
        (r"[[:alpha:]]", ":", "b"),
        (r"\p{Alnum}\p{Punct}", "a$", "é$"),
        (r"\p{IsLatin}\p{InGreek}\pL\p{IsAlphabetic}", "éαяb", "яαяb"),
        (r"\p{javaLowerCase}\P{Lu}", "éa", "éA"),
        (r"(?i)café", "CAFé", "CAFÉ"),
        (r"(?iu)café", "CAFÉ", "cafe"),
        (r"(?i)[^a-c]\p{Lower}", "dA", "BA"),
        (r"(a(?i)b)c", "aBc", "aBC"),
        (r"a.b", "a-b", "a\rb"),
        (r"(?s)a.b", "a\nb", "ab"),
        (r"(?m)a$\r\n^b", "a\r\nb", "a\nb"),
        ("(?x) a [b c] # comment\n \\ d", "ac d", "a  d"),
        (r"(?<year>\d{2,})}", "2024}", "2}"),
        (r"\0101\x42\u0043\cJ\e\uD83D\uDE00", "ABC\n\x1B😀", "ABC"),
        (r"\h\R", "\u{A0}\r\n", "\n\n"),
    ] {
        assert_eq!(matches(&graph, matched, pattern), Ok("true".into()), "{pattern}");
        assert_eq!(matches(&graph, unmatched, pattern), Ok("false".into()), "{pattern}");
    }
}

#[test]
fn what_java_refuses_or_what_needs_backtracking_is_refused() {
    let graph = load(&[EMPTY]);
    for (pattern, cause) in [
        (r"(a)\1", "backreferences"),
        (r"a(?=b)", "look-around"),
        (r"(?<!a)b", "look-around"),
        (r"a*+a", "possessive"),
        (r"(?>a)", "atomic"),
        (r"a)(b", "unopened group"),
        (r"*a", "nothing to repeat"),
        (r"a{,2}", "needs a number"),
        (r"[a", "unclosed"),
        (r"\y", "unrecognized escape"),
        (r"\p{Nothing}", "property not found"),
    ] {
        let error = matches(&graph, "a", pattern).unwrap_err();
        assert!(error.contains(cause), "{pattern}: {error}");
    }
}
