//! A test of SPARQL: of syntax, of a query's answer, or of an update's effect.

use oxrdf::{BlankNode, GraphName, NamedNode, NamedOrBlankNode, Quad, Term};
use sparesults::QueryResultsFormat;
use triskel::{Answer, Database, ErrorKind, ImportOptions, Language, QueryOptions, ResultFormat};

use super::documents;
use super::federation::Endpoints;
use super::manifest::{MF, Resource, Suites, UT};
use super::solutions::{Leeway, Solutions};
use crate::outcome::{Outcome, scratch, why};

pub(super) const QT: &str = "http://www.w3.org/2001/sw/DataAccess/tests/test-query#";
const RDFS: &str = triskel_ir::vocabulary::rdfs::NAMESPACE;

pub(super) fn run(suites: &Suites, test: &Resource) -> Outcome {
    let (kind, action) = (test.kind(), test.one(MF, "action")?);
    match kind.trim_end_matches("11") {
        "PositiveSyntaxTest" | "PositiveUpdateSyntaxTest" => syntax(suites, action.text(), true),
        "NegativeSyntaxTest" | "NegativeUpdateSyntaxTest" => syntax(suites, action.text(), false),
        "QueryEvaluationTest" | "CSVResultFormatTest" => query(suites, test, &action),
        "UpdateEvaluationTest" => update(suites, &action, &test.one(MF, "result")?),
        _ => Err(format!("unknown kind of test {kind}")),
    }
}

fn based_on(url: &str) -> QueryOptions {
    let mut options = QueryOptions::default();
    options.base = Some(url.to_owned());
    options
}

/// A valid text is planned and not run. The tests call functions that nobody has, so a refusal of
/// one by name, which comes after parsing, also counts as parsed.
fn syntax(suites: &Suites, url: &str, is_valid: bool) -> Outcome {
    let ((database, _folder), mut options) = (scratch()?, based_on(url));
    options.explain = true;
    match (database.query(Language::Sparql, &suites.text(url)?, &options), is_valid) {
        (Ok(_), true) => Ok(()),
        (Ok(_), false) => Err("it was accepted".to_owned()),
        (Err(error), true) if error.to_string().starts_with("the function <") => Ok(()),
        (Err(error), false) if matches!(error.kind(), ErrorKind::Syntax | ErrorKind::Semantic) => {
            Ok(())
        }
        (Err(error), _) => Err(why(error)),
    }
}

pub(super) fn load(
    database: &Database,
    file: &std::path::Path,
    base: &str,
    graph: Option<&str>,
) -> Outcome {
    let mut options = ImportOptions::default();
    (options.base, options.graph) = (Some(base.to_owned()), graph.map(str::to_owned));
    database.import_with(&[file], &options).map(drop).map_err(why)
}

/// The words of a query without its comments, in upper case unless they are variables.
fn words(query: &str) -> Vec<String> {
    let lines = query.lines().filter(|line| !line.trim_start().starts_with('#'));
    let words = lines.flat_map(|line| line.split(|c: char| c.is_whitespace() || "()".contains(c)));
    let cased = |word: &str| {
        if word.starts_with(['?', '$', '<']) { word.to_owned() } else { word.to_uppercase() }
    };
    words.filter(|word| !word.is_empty()).map(cased).collect()
}

fn query(suites: &Suites, test: &Resource, action: &Resource) -> Outcome {
    let url = action.one(QT, "query")?.text().to_owned();
    let ((database, folder), endpoints) = (scratch()?, Endpoints::start(suites, action)?);
    let text = endpoints.localised(&suites.text(&url)?);
    let words = words(&text);

    let mut named: Vec<String> =
        action.all(QT, "graphData").iter().map(|g| g.text().to_owned()).collect();
    // The files that FROM names are not always in the manifest.
    let here = url.rsplit_once('/').map_or("", |(folder, _)| folder);
    let sources = words.array_windows().filter(|[word, _]| word == "FROM" || word == "NAMED");
    named.extend(sources.map(|[_, iri]| format!("{here}/{}", iri.trim_matches(['<', '>']))));
    named.retain(|url| suites.path(url).is_file());
    named.sort();
    named.dedup();
    for graph in &named {
        load(&database, &suites.path(graph), graph, Some(graph))?;
    }
    for data in action.all(QT, "data") {
        load(
            &database,
            &endpoints.localised_file(suites, data.text(), folder.path())?,
            data.text(),
            None,
        )?;
    }

    let mut options = based_on(&url);
    options.allowed_urls = endpoints.urls();
    let mut answer = database.query(Language::Sparql, &text, &options).map_err(why)?;
    let result = test.one(MF, "result")?.text().to_owned();
    if answer.is_graph() {
        let actual = documents::parse_lines(&written(&mut answer, ResultFormat::NTriples)?)?;
        return documents::compare(&actual, &documents::quads(suites, &result)?);
    }
    let expected = endpoints.localised(&suites.text(&result)?);
    let (ours, theirs) = match result.rsplit('.').next() {
        Some("csv") => return compare_csv(&written(&mut answer, ResultFormat::Csv)?, &expected),
        Some("tsv") => (ResultFormat::Tsv, QueryResultsFormat::Tsv),
        Some("srj") => (ResultFormat::Json, QueryResultsFormat::Json),
        _ => (ResultFormat::Xml, QueryResultsFormat::Xml),
    };
    let expected = match result.ends_with(".ttl") || result.ends_with(".rdf") {
        true => Solutions::described_by(documents::graph(suites, &result)?)?,
        false => Solutions::parse(expected.as_bytes(), theirs)?,
    };
    let aliases = words.array_windows().filter(|[word, _]| word == "AS");
    let leeway = Leeway {
        is_ordered: words.iter().rev().take_while(|w| !w.contains('}')).any(|w| w == "ORDER"),
        is_reduced: test.one(MF, "resultCardinality").is_ok(),
        computed: aliases.map(|[_, name]| name.trim_matches(['?', '$']).to_owned()).collect(),
    };
    Solutions::parse(&written(&mut answer, ours)?, theirs)?.compare(expected, &leeway)
}

fn written(answer: &mut Answer, format: ResultFormat) -> Outcome<Vec<u8>> {
    let mut text = Vec::new();
    answer.write(format, &mut text).map_err(why)?;
    Ok(text)
}

/// CSV cannot be read back, so it is compared as text, apart from line ends and labels.
fn compare_csv(actual: &[u8], expected: &str) -> Outcome {
    let actual = String::from_utf8_lossy(actual);
    let cells =
        |line| str::split(line, ',').map(|cell| if cell.starts_with("_:") { "_:" } else { cell });
    match actual
        .lines()
        .map(|l| cells(l).collect::<Vec<_>>())
        .eq(expected.lines().map(|l| cells(l).collect::<Vec<_>>()))
    {
        true => Ok(()),
        false => Err(format!("{actual:?}, and not {expected:?}")),
    }
}

/// The files of a dataset, each with the graph that it is for.
fn files(dataset: &Resource) -> Outcome<Vec<(String, Option<String>)>> {
    let mut files: Vec<_> =
        dataset.all(UT, "data").iter().map(|data| (data.text().to_owned(), None)).collect();
    for named in dataset.all(UT, "graphData") {
        let name = named.one(RDFS, "label")?.text().to_owned();
        files.push((named.one(UT, "graph")?.text().to_owned(), Some(name)));
    }
    Ok(files)
}

fn update(suites: &Suites, action: &Resource, result: &Resource) -> Outcome {
    let (database, _folder) = scratch()?;
    for (url, graph) in files(action)? {
        load(&database, &suites.path(&url), &url, graph.as_deref())?;
    }
    let request = action.one(UT, "request")?;
    let (text, options) = (suites.text(request.text())?, based_on(request.text()));
    database.query(Language::Sparql, &text, &options).map_err(why)?;
    database.check().map_err(why)?;

    let mut expected = Vec::new();
    for (number, (url, graph)) in files(result)?.into_iter().enumerate() {
        // A label counts within its file.
        let own =
            |node: &BlankNode| BlankNode::new_unchecked(format!("{}-{number}", node.as_str()));
        for mut quad in documents::quads(suites, &url)? {
            relabel(&mut quad.subject, &mut quad.object, &own);
            let named = graph.as_ref().map(|name| GraphName::from(NamedNode::new_unchecked(name)));
            expected.push(Quad { graph_name: named.unwrap_or(quad.graph_name), ..quad });
        }
    }
    documents::compare(&documents::parse_lines(&documents::exported(&database)?)?, &expected)
}

fn relabel(
    subject: &mut NamedOrBlankNode,
    object: &mut Term,
    own: &impl Fn(&BlankNode) -> BlankNode,
) {
    if let NamedOrBlankNode::BlankNode(node) = subject {
        *node = own(node);
    }
    match object {
        Term::BlankNode(node) => *node = own(node),
        Term::Triple(triple) => relabel(&mut triple.subject, &mut triple.object, own),
        _ => {}
    }
}
