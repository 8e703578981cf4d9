//! Whole imports, from files into a sink that writes down what it is given.

use std::io::Write;
use std::sync::Mutex;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use triskel_ir::{Handle, Origin, Sink, SinkError, TermRef, Value};

use super::*;

mod endless;
mod quad_model;
mod spaces;
mod trees;

/// Fails if a handle is used for longer than a sink must keep it.
#[derive(Default)]
struct Notes {
    part: u32,
    objects: Vec<Option<String>>,
    record: Vec<usize>,
    facts: Vec<(Origin, String)>,
}

impl Notes {
    fn add(&mut self, text: String) -> Handle {
        self.record.push(self.objects.len());
        self.objects.push(Some(text));
        Handle(self.objects.len() as u64 - 1)
    }

    fn text<const N: usize>(&self, handles: [Handle; N]) -> String {
        handles.map(|handle| self.objects[handle.0 as usize].clone().unwrap()).join(" ")
    }

    fn note(&mut self, line: u32, fact: String) {
        self.facts.push((Origin { part: self.part, line }, fact));
    }
}

impl Sink for Notes {
    fn start_part(&mut self, part: u32) {
        assert!(part < 1 << 24 && self.record.is_empty());
        self.objects.fill(None);
        self.part = part;
    }

    fn term(&mut self, term: TermRef<'_>) -> Handle {
        let names = Names::default();
        self.add(match term {
            TermRef::Iri(iri) => names.shortest(iri),
            TermRef::String(text) => format!("{text:?}"),
            TermRef::Tagged { text, tag } => format!("{text:?}@{tag}"),
            TermRef::Typed { lexical, datatype } => {
                format!("{lexical}^{}", names.shortest(datatype))
            }
            _ => panic!("{term:?}"),
        })
    }

    fn value(&mut self, value: &Value) -> Result<Handle, SinkError> {
        if let Value::List(items) = value {
            return Ok(self.term(TermRef::String(&format!("{items:?}"))));
        }
        Ok(self.term(value.as_term(&mut String::new()).unwrap()))
    }

    fn anonymous(&mut self, scope: u32, label: &str) -> Handle {
        self.add(format!("{label}/{scope}"))
    }

    fn triple(&mut self, triple: [Handle; 3], graph: Option<Handle>) {
        self.nested_triple(&triple, graph);
    }

    fn nested_triple(&mut self, parts: &[Handle], graph: Option<Handle>) {
        self.note(
            0,
            parts.iter().chain(&graph).map(|part| self.text([*part])).collect::<Vec<_>>().join(" "),
        );
    }

    fn graph(&mut self, graph: Handle) {
        self.note(0, format!("graph {}", self.text([graph])));
    }

    fn node(&mut self, node: Handle) {
        self.note(0, format!("node {}", self.text([node])));
    }

    fn edge(&mut self, source: Handle, edge_type: Handle, target: Handle) -> Handle {
        let text = format!("({})", self.text([source, edge_type, target]));
        self.note(0, text.clone());
        self.objects.push(Some(text));
        Handle(self.objects.len() as u64 - 1)
    }

    fn label(&mut self, object: Handle, label: Handle) {
        self.note(0, format!("label {}", self.text([object, label])));
    }

    fn property(&mut self, object: Handle, key: Handle, value: Handle, line: u32) {
        self.note(line, format!("property {}", self.text([object, key, value])));
    }

    fn end_record(&mut self) -> Result<(), SinkError> {
        self.record.drain(..).for_each(|index| self.objects[index] = None);
        Ok(())
    }
}

type Facts = Vec<(Origin, String)>;

/// Imports files in a folder of their own, which is cut from any error.
fn import(files: &[(&str, &[u8])], options: &Options) -> Result<(Facts, Report), String> {
    let folder = tempfile::tempdir().unwrap();
    let write = |(name, content): &(&str, &[u8])| {
        std::fs::write(folder.path().join(name), content).unwrap();
        Source::File(folder.path().join(name))
    };
    let sources: Vec<_> = files.iter().map(write).collect();
    let (facts, bytes) = (Mutex::new(Vec::new()), AtomicU64::new(0));
    let finish = |notes: Notes| {
        assert!(notes.record.is_empty());
        facts.lock().unwrap().extend(notes.facts);
        Ok(())
    };
    let local = |text: &str| text.replace(&format!("{}/", folder.path().display()), "");
    let mut report = read(&sources, options, Notes::default, finish, &|n| {
        bytes.fetch_add(n, Relaxed);
        Ok(())
    })
    .map_err(|error| local(&error.to_string()))?;
    report.warnings.iter_mut().for_each(|warning| *warning = local(warning));
    assert_eq!(bytes.into_inner(), files.iter().map(|file| file.1.len() as u64).sum::<u64>());
    let mut facts = facts.into_inner().unwrap();
    facts.sort_by_key(|(origin, _)| origin.part);
    Ok((facts, report))
}

/// Compares the facts and warnings, or the error, whatever the size of the parts.
#[track_caller]
fn check_with(options: Options, files: &[(&str, &[u8])], expected: &str) {
    let expected: Vec<_> =
        expected.lines().map(str::trim).filter(|line| !line.is_empty()).collect();
    for part_size in [1, 7, 50, 1 << 16] {
        let options = Options { part_size, threads: 3, ..options.clone() };
        let actual = match import(files, &options) {
            Ok((facts, report)) => {
                facts.into_iter().map(|fact| fact.1).chain(report.warnings).collect()
            }
            Err(error) => vec![error],
        };
        assert_eq!(actual, expected, "in parts of {part_size}");
    }
}

#[track_caller]
fn check(name: &str, content: impl AsRef<[u8]>, expected: &str) {
    check_with(Options::default(), &[(name, content.as_ref())], expected);
}

fn lenient() -> Options {
    Options { lenient: true, ..Options::default() }
}

const TRIPLES: &str = "<a:s> <a:p> \"ñ😀\"@EN-gb .\n# a comment\n\n<a:s> <a:p> _:x. # slow\n";
const FACTS: &str = "<a:s> <a:p> \"ñ😀\"@en-gb\n<a:s> <a:p> x/0";

#[test]
fn encodings_and_line_ends() {
    for name in ["a.nt", "a.TTL", "unnamed"] {
        for end in ["\n", "\r\n", "\r"] {
            let text = format!("\u{FEFF}{}", TRIPLES.replace('\n', end));
            check(name, text.trim_start_matches('\u{FEFF}').trim_end(), FACTS);
            check(name, &text, FACTS);
            for unit in [u16::to_le_bytes, u16::to_be_bytes] {
                check(name, text.encode_utf16().flat_map(unit).collect::<Vec<_>>(), FACTS);
            }
        }
        check(name, "", &format!("{name} is empty"));
    }
    let not_utf8 = "1: the text is not UTF-8; convert the file, for example with iconv";
    check("a.nt", b"<a:s> <a:p> \"\xF1\" .", &format!("a.nt:{not_utf8}"));
    check("a.ttl", b"<a:s> <a:p> \"\xF1\" .", &format!("a.ttl:{not_utf8}"));
    check("a.nt", b"\xFF\xFE\x00\xD8a\0", "a.nt: the UTF-16 text has a broken character");
    let cause = "it looks like UTF-32, or UTF-16 without a byte-order mark; convert it to UTF-8";
    check("a.nt", b"<\0a\0", &format!("a.nt: {cause}"));
}

#[test]
fn a_surrogate_pair_may_span_two_reads() {
    for padding in ["", " "] {
        let text = format!("\u{FEFF}#{padding}{}\n{TRIPLES}", "😀".repeat(20_000));
        check("a.nt", text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>(), FACTS);
    }
}

#[test]
fn compressed_files_of_several_members() {
    type Compress = fn(&[u8]) -> Vec<u8>;
    let compressors: [(&str, Compress); 4] = [
        ("gz", |bytes| {
            let mut encoder = flate2::write::GzEncoder::new(Vec::new(), Default::default());
            encoder.write_all(bytes).and_then(|()| encoder.finish()).unwrap()
        }),
        ("bz2", |bytes| {
            let mut encoder = bzip2::write::BzEncoder::new(Vec::new(), Default::default());
            encoder.write_all(bytes).and_then(|()| encoder.finish()).unwrap()
        }),
        ("xz", |bytes| liblzma::encode_all(bytes, 1).unwrap()),
        ("zst", |bytes| zstd::encode_all(bytes, 1).unwrap()),
    ];
    for (extension, compress) in compressors {
        let bytes: Vec<u8> = TRIPLES.as_bytes().chunks(20).flat_map(compress).collect();
        check(&format!("a.nt.{extension}"), &bytes, FACTS);
        check("unnamed", &bytes, FACTS);
        let error = import(&[("a.nt", &bytes[..bytes.len() - 3])], &lenient()).unwrap_err();
        assert!(error.contains("damaged or cut short"), "{error}");

        // Only a Wikidata dump may be cut, be it within the first look at it or after.
        for count in [2, 2000] {
            let entity = |n| format!("{{\"type\":\"item\",\"id\":\"Q{n}\",\"claims\":{{}}}}\n");
            let whole = compress((1..=count).map(entity).collect::<String>().as_bytes());
            let cut = [&whole[..], &whole[..14]].concat();
            let (facts, report) = import(&[("d.json", &cut)], &Options::default()).unwrap();
            assert_eq!(
                facts.iter().filter(|fact| fact.1.starts_with("label ")).count(),
                count,
                "{extension}"
            );
            assert!(report.warnings.concat().contains("it is cut short at line"), "{extension}");
        }
    }
}

#[test]
fn formats_are_told_from_content_or_refused_by_name() {
    check("x", "# hello\nPREFIX a: <a:>\na:s a:p 1 .", "<a:s> <a:p> 1^xsd::integer");
    check("x", "<a:s> <a:p> <a:o> .\n<a:s> a <a:o> .", "<a:s> <a:p> <a:o>\n<a:s> rdf::type <a:o>");
    check("x", "<a:s> :human", "node <a:s>\nlabel <a:s> human");
    check("x", "<a:s> <a:p> <a:o> <a:g> .", "<a:s> <a:p> <a:o> <a:g>");
    check("x", "{\"@id\": \"a:s\", \"a:p\": 1}", "<a:s> <a:p> 1^xsd::integer");
    let xml = "<rdf:RDF xmlns:rdf='http://www.w3.org/1999/02/22-rdf-syntax-ns#' xmlns:a='a:'>\
               <rdf:Description rdf:about='a:s' a:p='x'/></rdf:RDF>";
    check("x", xml, "<a:s> <a:p> \"x\"");
    let formats = super::input::format::SUPPORTED;
    for (name, text, format) in
        [("a.hdt.gz", "", "HDT"), ("x", "<?xml ?>", "XML other than RDF/XML, GraphML and GEXF")]
    {
        check(name, text, &format!("{name}: importing {format} is not supported; {formats}"));
    }
    check(
        "x",
        "a,b\nc,d",
        &format!("x: cannot tell the format; give it with --format ({formats})"),
    );
}

#[test]
fn blank_nodes_belong_to_their_file() {
    let files: [(&str, &[u8]); 2] =
        [("a.nt", b"_:x <a:p> _:x ."), ("b.ttl", b"_:x <a:p> 'r'@AR--rtl .")];
    check_with(Options::default(), &files, "x/0 <a:p> x/0\nx/1 <a:p> \"r\"@ar--rtl");
}

#[test]
fn the_first_error_has_its_true_line() {
    for end in ["\n", "\r\n", "\r"] {
        let text = format!("{}<a:s> <a:p> .\n{}", TRIPLES.repeat(25), "bad\n".repeat(50))
            .replace('\n', end);
        let cause = "The object of a triple must be an IRI, a blank node or a literal (column 13)";
        check("a.nt", &text, &format!("a.nt:101: {cause}"));
        check("a.ttl", &text, "a.ttl:101: . is not a valid RDF object (column 13)");
    }
}

#[test]
fn triple_terms_nest_to_a_limit() {
    let nested = |depth| {
        format!("<a:s> <a:p> {} <a:o> {} .", "<<( <a:s> <a:p> ".repeat(depth), ")>> ".repeat(depth))
    };
    for name in ["a.nt", "a.ttl"] {
        check(name, nested(1), "<a:s> <a:p> <a:s> <a:p> <a:o>");
        let refusal = format!("{name}:2: triple terms nest more than 64 deep");
        check(name, format!("\r\n{}", nested(65)), &refusal);
        let bottomless = nested(40_000);
        let error = import(&[(name, bottomless.as_bytes())], &Options::default()).unwrap_err();
        assert!(error.contains("triple terms"), "{error}");
        check(name, "<a:s#> <a:p> \"<<(\" . # <<(", "<a:s#> <a:p> \"<<(\"");
    }
}

#[test]
fn triples_go_to_their_graph_or_to_the_one_that_is_given() {
    let files: [(&str, &[u8]); 2] = [
        ("a.nq", b"<a:s> <a:p> <a:1> .\n<a:s> <a:p> <a:2> <a:g> ."),
        ("b.trig", b"<a:s> <a:p> <a:3> .\n<a:g> { <a:s> <a:p> <a:4> }"),
    ];
    check_with(
        Options { graph: Some("a:h".into()), ..Options::default() },
        &files,
        "<a:s> <a:p> <a:1> <a:h>
         <a:s> <a:p> <a:2> <a:g>
         <a:s> <a:p> <a:3> <a:h>
         <a:s> <a:p> <a:4> <a:g>",
    );
    for file in files {
        let cause = "the data has a named graph, and only one graph's triples are expected";
        let options = Options { graphs: Graphs::Refused, ..Options::default() };
        check_with(options, &[file], &format!("{}:2: {cause}", file.0));
    }
}

#[test]
fn lenient_skips_whole_lines() {
    let text = b"<a:s> <a:p> <a:1> .\n<a:s> <a:p> <a:2>\n<a:s> <a:p> \"3 .\n<a:s> <a:p> <a:4> .";
    check_with(
        lenient(),
        &[("a.nt", text)],
        "<a:s> <a:p> <a:1>
         <a:s> <a:p> <a:4>
         skipped a.nt:2: Triples must be followed by a dot (column 18)
         skipped a.nt:3: the line ends within a triple (column 13)",
    );
    let (_, report) = import(&[("a.nt", "bad\n".repeat(500).as_bytes())], &lenient()).unwrap();
    assert_eq!((report.skipped, report.warnings.len()), (500, 10));
}

#[test]
fn the_first_declaration_of_a_prefix_wins_and_the_data_follows_the_latest() {
    let first = b"# c\n@prefix p: <a:> .\np:s p:p p:o .\n@prefix p:\n <b:> .\np:s p:p p:o .";
    let files: [(&str, &[u8]); 2] =
        [("a.ttl", first), ("b.ttl", b"prefix given: <c:> prefix q: <d:>")];
    let mut options = Options::default();
    options.names.set_prefix("given", "g:");
    let names = import(&files, &options).unwrap().1.names;
    assert_eq!(["p", "given", "q"].map(|name| names.prefix(name).unwrap()), ["a:", "g:", "d:"]);
    check_with(
        options,
        &files,
        "<a:s> <a:p> <a:o>
         <b:s> <b:p> <b:o>
         a.ttl declares `p:` as <b:>, but in queries it stays <a:>
         b.ttl declares `given:` as <c:>, but in queries it stays <g:>",
    );
}

#[test]
fn relative_iris_need_a_base() {
    let cause =
        "No scheme found in an absolute IRI (column 1); give --base to resolve relative IRIs";
    check("a.ttl", "<s> <p> <o> .", &format!("a.ttl:1: {cause}"));
    let options = Options { base: Some("a:/b/c".into()), ..Options::default() };
    check_with(options, &[("a.ttl", b"<s> <#p> </o> .")], "<a:/b/s> <a:/b/c#p> <a:/o>");
}

#[test]
fn a_string_over_16_mib_loads() {
    let text = format!("<a:s> <a:p> '''{}''' .", "0123456789abcde\n".repeat((1 << 20) + 1));
    let (facts, _) = import(&[("a.ttl", text.as_bytes())], &Options::default()).unwrap();
    assert!(facts.len() == 1 && facts[0].1.len() > 16 << 20);
}

#[test]
fn an_origin_maps_back_to_its_file_and_line() {
    let text = format!("{}a k:1\nb", "a\r\n\r\n".repeat(40));
    let options = Options { part_size: 16, ..Options::default() };
    let (facts, report) =
        import(&[("a.qm", b"a\nb"), ("b.qm", text.as_bytes())], &options).unwrap();
    let (origin, _) = facts.iter().find(|fact| fact.1.starts_with("property")).unwrap();
    assert!(report.locate(*origin).unwrap().to_string().ends_with("b.qm:81"));
}

#[test]
fn damaged_files_never_panic() {
    let sample = "@prefix a: <a:> .\n_:é <a:p> \"\\u00e9\"@en , [ a:b (1 '''x\n''') ] .\n\
                  é->`b` :a::c k:date(\"2014-03-11\") l:-1.5e3\n@<-\"x\" :<a:t>\n";
    let mut random = fastrand::Rng::with_seed(3);
    let mut refused = 0;
    for round in 0..1500 {
        let mut bytes = sample.as_bytes().to_vec();
        for _ in 0..random.usize(1..6) {
            let (to, from) = (random.usize(..bytes.len()), random.usize(..bytes.len()));
            bytes[to] = bytes[from];
        }
        bytes.truncate(random.usize(..2 * bytes.len()));
        let name = ["a.nt", "a.ttl", "a.qm", "a"][round % 4];
        let options = Options { part_size: 64, threads: 1, ..lenient() };
        refused += usize::from(import(&[(name, &bytes)], &options).is_err());
    }
    assert!(refused > 0);
}

#[test]
fn damaged_property_graphs_never_panic() {
    let samples = [
        (
            "a.csv",
            "sep=,\n# c\nid,é:int[],dc:date,label,n\n\"a\\\"\",1;2,3/4/2020,A,\"1,50\"\nb,,\\N,B,1e3\n",
        ),
        ("a.csv", "~id,~from,~to,p:point{srid:4326}\ne,a,b,\"{x:1,y:2}\"\ne,a,b,\n"),
        ("a.tsv", "\té\tb\né\t0\t\"1\nb\t1\"\t0\n"),
        ("a", "é b {'w': np.float64(1), 's': '\\ud83d\\ude00\\xe9'}\nb c {}\n"),
        ("a.gml", "graph [ node [ id 1 l \"é&auml;\" g [ x 1 ] ] edge [ source 1 target 1 ] ]"),
        (
            "a.json",
            r#"{"nodes": [{"id": "é", "l": [[1], {}]}], "links": [{"source": 0, "target": "é"}]}"#,
        ),
        (
            "a.gexf",
            "<gexf><nodes><node id='é'><a b='1'><![CDATA[<]]></a><nodes><node id='b'/></nodes></node></nodes></gexf>",
        ),
        (
            "a.graphml",
            "<graphml><node id='é'><data key='k'>a<b/></data><graph><node id='b'/></graph></node></graphml>",
        ),
    ];
    let (mut random, mut loaded) = (fastrand::Rng::with_seed(4), 0);
    let options = Options { create_missing_nodes: true, ..lenient() };
    for (name, sample) in samples.into_iter().cycle().take(8000) {
        let mut chars = Vec::from_iter(sample.chars());
        for _ in 0..random.usize(1..5) {
            let (to, from) = (random.usize(..chars.len()), chars[random.usize(..chars.len())]);
            chars.splice(to..to + random.usize(..2), random.bool().then_some(from));
        }
        let text = std::io::Cursor::new(String::from_iter(chars));
        loaded += usize::from(
            read_into(Source::stream(name, text), &options, &mut Notes::default()).is_ok(),
        );
    }
    assert!((2000..7000).contains(&loaded), "{loaded}");
}
