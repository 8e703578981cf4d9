//! A server in this process, and a client for each of its protocols.

use std::net::{SocketAddr, TcpListener};
use std::sync::Arc;
use std::thread::JoinHandle;

use serde_json::{Value as Json, json};
use triskel::{Cancel, Database, Language, ResultFormat, ServerOptions};
use ureq::Agent;

use super::decode::{self, array, arrays};
use super::{Rows, bolt};

const JSON: &str = "application/json";

pub struct Endpoints {
    http: SocketAddr,
    bolt: SocketAddr,
    agent: Agent,
    stop: Cancel,
    server: Option<JoinHandle<triskel::Result<()>>>,
}

impl Endpoints {
    pub fn start(database: &Database) -> Self {
        let [for_http, for_bolt] = [(); 2].map(|()| TcpListener::bind("127.0.0.1:0").unwrap());
        let [http, bolt] = [&for_http, &for_bolt].map(|listener| listener.local_addr().unwrap());
        let (mut options, database) = (ServerOptions::default(), database.clone());
        options.bolt = Some(Arc::new(for_bolt));
        let stop = options.stop.clone();
        let server = std::thread::spawn(move || triskel::serve(database, for_http, &options));
        let agent = Agent::config_builder().proxy(None).http_status_as_error(false).build().into();
        Self { http, bolt, agent, stop, server: Some(server) }
    }

    fn post(&self, path: &str, [content_type, accept]: [&str; 2], body: &str) -> String {
        let request = self.agent.post(format!("http://{}{path}", self.http));
        let mut response =
            request.content_type(content_type).header("Accept", accept).send(body).unwrap();
        let text = response.body_mut().with_config().read_to_string().unwrap();
        assert!(response.status().is_success(), "{path}: {text}\n{body}");
        text
    }

    fn post_json(&self, path: &str, accept: &str, body: &Json) -> Json {
        decode::json(&self.post(path, [JSON, accept], &body.to_string()))
    }

    /// A query's rows by each route of its language.
    pub fn ask(&self, language: Language, text: &str) -> Vec<(String, Rows)> {
        let mut all = match language {
            Language::Cypher => self.ask_as_neo4j(text),
            Language::Sparql => {
                self.ask_in_each_format(language, "/sparql", "application/sparql-query", text)
            }
            _ => self.ask_in_each_format(language, "/dgql", "text/plain", text),
        };
        let mut body = json!({ "query": text, "language": format!("{language:?}").to_lowercase() });
        all.push((
            "the console".into(),
            arrays(&self.post_json("/console/query", JSON, &body)["rows"]),
        ));
        body["format"] = "csv".into();
        let file = self.post("/console/download", [JSON, "*/*"], &body.to_string());
        all.push(("a download".into(), decode::rows(language, ResultFormat::Csv, &file)));
        all
    }

    fn ask_in_each_format(
        &self,
        language: Language,
        path: &str,
        content_type: &str,
        text: &str,
    ) -> Vec<(String, Rows)> {
        let ask = |&(format, accept)| {
            let answer = self.post(path, [content_type, accept], text);
            (format!("{path} as {accept}"), decode::rows(language, format, &answer))
        };
        decode::formats(language).iter().map(ask).collect()
    }

    fn ask_as_neo4j(&self, text: &str) -> Vec<(String, Rows)> {
        let (path, statement) = ("/db/neo4j/query/v2", json!({ "statement": text }));
        let mut all = vec![("Bolt".to_owned(), bolt::rows(self.bolt, text))];
        for accept in [JSON, "application/vnd.neo4j.query"] {
            all.push((
                accept.into(),
                arrays(&self.post_json(path, accept, &statement)["data"]["values"]),
            ));
        }
        let lines = self.post(path, [JSON, "application/jsonl"], &statement.to_string());
        let records = lines.lines().map(decode::json).filter(|event| event["$event"] == "Record");
        all.push(("JSON Lines".into(), records.map(|event| array(&event["_body"])).collect()));
        let older =
            self.post_json("/db/neo4j/tx/commit", JSON, &json!({ "statements": [statement] }));
        let data = older["results"][0]["data"].as_array().unwrap_or_else(|| panic!("{older}"));
        all.push((
            "the older HTTP API".into(),
            data.iter().map(|datum| array(&datum["row"])).collect(),
        ));
        all
    }
}

impl Drop for Endpoints {
    fn drop(&mut self) {
        self.stop.cancel();
        drop(self.server.take().map(JoinHandle::join));
    }
}
