//! Tests that are a list of HTTP requests, each with what is expected of its response.

use std::net::SocketAddr;

use sparesults::{QueryResultsFormat, QueryResultsParser, SliceQueryResultsParserOutput as Parsed};
use triskel::ImportOptions;
use triskel_ir::vocabulary::rdfs;
use ureq::http::{Request, Response};

use super::{header, parse_graph, send, with_server};
use crate::outcome::{Outcome, why};
use crate::w3c::documents;
use crate::w3c::manifest::{MF, Resource, Suites, UT};

const HT: &str = "http://www.w3.org/2011/http#";
const CNT: &str = "http://www.w3.org/2011/content#";

pub(super) fn run(suites: &Suites, test: &Resource) -> Outcome {
    with_server(|database, address| {
        for data in test.all(UT, "graphData") {
            let mut options = ImportOptions::default();
            options.graph = Some(data.one(rdfs::NAMESPACE, "label")?.text().to_owned());
            database
                .import_with(&[suites.path(data.one(UT, "graph")?.text())], &options)
                .map_err(why)?;
        }
        let connection = test.one(MF, "action")?;
        let host = connection.one(HT, "connectionAuthority")?;
        // The manifests leave the path of the graph store to whoever runs them.
        let mut replacements = vec![("/gsp".to_owned(), "/store".to_owned())];
        replacements.push(("%2Fgsp".to_owned(), "%2Fstore".to_owned()));
        let requests = connection.list(HT, "requests");
        for (number, request) in requests.iter().enumerate() {
            let expected = request.one(HT, "resp")?;
            let response = ask(request, address, host.text(), &replacements)?;
            check(&response, &expected, &replacements)
                .map_err(|cause| format!("request {}: {cause}", number + 1))?;
            for variable in expected.all(MF, "expectedLocation") {
                match header(&response, "location") {
                    "" => return Err("the response has no Location".to_owned()),
                    location => {
                        replacements.push((variable.text().to_owned(), location.to_owned()))
                    }
                }
            }
        }
        if requests.is_empty() { Err("the test has no request".to_owned()) } else { Ok(()) }
    })
}

fn filled(text: &Resource, replacements: &[(String, String)]) -> String {
    replacements.iter().fold(text.text().to_owned(), |text, (old, new)| text.replace(old, new))
}

fn ask(
    request: &Resource,
    address: SocketAddr,
    host: &str,
    replacements: &[(String, String)],
) -> Outcome<Response<Vec<u8>>> {
    let mut builder = Request::builder()
        .method(request.one(HT, "methodName")?.text())
        .uri(format!("http://{address}{}", filled(&request.one(HT, "absolutePath")?, replacements)))
        .header("host", host);
    for field in request.list(HT, "headers") {
        builder =
            builder.header(field.one(HT, "fieldName")?.text(), field.one(HT, "fieldValue")?.text());
    }
    let Ok(body) = request.one(HT, "body") else { return send(builder.body(()).map_err(why)?) };
    let text = filled(&body.one(CNT, "chars")?, replacements);
    let bytes = match body.one(CNT, "characterEncoding")?.text() {
        "UTF-8" => text.into_bytes(),
        "UTF-16" => text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        other => return Err(format!("the runner lacks the encoding {other}")),
    };
    send(builder.body(bytes).map_err(why)?)
}

fn check(
    response: &Response<Vec<u8>>,
    expected: &Resource,
    replacements: &[(String, String)],
) -> Outcome {
    let (status, content_type) = (response.status(), header(response, "content-type"));
    let names = [
        format!("#StatusCode{}xx", status.as_u16() / 100),
        format!("#{}", status.canonical_reason().unwrap_or("?").replace(' ', "")),
    ];
    let allows = |allowed: &Resource| names.iter().any(|name| allowed.text().ends_with(name));
    if !expected.all(MF, "expectedStatus").iter().any(allows) {
        return Err(format!("{status}: {}", String::from_utf8_lossy(response.body())));
    }
    for field in expected.list(HT, "headers") {
        let (name, value) = (field.one(HT, "fieldName")?, field.one(HT, "fieldValue")?);
        if header(response, name.text()) != value.text() {
            return Err(format!("{} is {:?}", name.text(), header(response, name.text())));
        }
    }
    for body in expected.all(HT, "body") {
        let text = filled(&body.one(CNT, "chars")?, replacements);
        let graph = parse_graph(content_type, text.as_bytes())?;
        documents::compare(&parse_graph(content_type, response.body())?, &graph)?;
    }
    let Ok(format) = expected.one(MF, "expectedFormat") else { return Ok(()) };
    if format.text() == "RDF" {
        return parse_graph(content_type, response.body()).map(drop);
    }
    let parser =
        QueryResultsFormat::from_media_type(content_type).map(QueryResultsParser::from_format);
    let parser = parser.ok_or_else(|| format!("{content_type:?} is no format for results"))?;
    let wanted = expected.all(MF, "expectedBoolean");
    match (format.text(), parser.for_slice(response.body()).map_err(why)?) {
        ("boolean", Parsed::Boolean(answer))
            if wanted.iter().all(|w| w.text() == answer.to_string()) =>
        {
            Ok(())
        }
        ("tabular", Parsed::Solutions(mut rows)) => {
            rows.try_for_each(|row| row.map(drop).map_err(why))
        }
        _ => Err(format!("the answer is {}", String::from_utf8_lossy(response.body()))),
    }
}
