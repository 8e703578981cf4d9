//! The queries and the commands that the manual and `--help` show.
//!
//! Each page has a folder of its own, with the files that examples name and the example graph as
//! `graph.db`. Its code runs from top to bottom, and a query on the database of the last import. A
//! `text` block is what the block before it prints.

use std::io::Write;
use std::path::Path;
use std::process::Command;

use flate2::write::GzEncoder;

use crate::client::Server;
use crate::command_line::run;
use crate::{BACHELET, Folder};

const ROOT: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/..");

const WIKIDATA: &str = r#"[
{"type": "item", "id": "Q298", "claims": {"P35": [{"type": "statement", "rank": "preferred", "id": "Q298$1", "mainsnak": {"snaktype": "value", "property": "P35", "datavalue": {"type": "wikibase-entityid", "value": {"id": "Q320"}}}, "qualifiers": {"P580": [{"snaktype": "value", "property": "P580", "datavalue": {"type": "time", "value": {"time": "+2014-03-11T00:00:00Z", "precision": 11, "calendarmodel": "http://www.wikidata.org/entity/Q1985727"}}}]}}]}}
]"#;

const FILES: [(&str, &str); 6] = [
    ("people.ttl", "PREFIX : <urn:triskel:> :Ada :knows :Mary ; :name 'Ada' ."),
    ("people.csv", "id,name\nann,Ann\nbo,Bo\n"),
    ("knows.csv", "source,target\nann,bo\n"),
    ("links.nt.gz", "<a:s> <a:p> <a:o> ."),
    ("part-1.nt.gz", "<a:s> <a:p> <a:s> ."),
    ("latest-all.json.gz", WIKIDATA),
];

struct Page {
    name: String,
    folder: Folder,
    database: String,
    /// How many queries and commands have run.
    count: usize,
}

impl Page {
    fn new(name: &str) -> Self {
        let folder = Folder::new();
        for (name, text) in FILES {
            let path = folder.file(name, text);
            if name.ends_with(".gz") {
                let file = std::fs::File::create(path).unwrap();
                GzEncoder::new(file, Default::default()).write_all(text.as_bytes()).unwrap();
            }
        }
        std::os::unix::fs::symlink(format!("{ROOT}/examples"), folder.path("examples")).unwrap();
        assert_eq!(run(&folder, &["import", "graph.db", BACHELET], "").0, 0);
        Self { name: name.to_owned(), folder, database: "graph.db".to_owned(), count: 0 }
    }

    /// A query must be told as its language, use names that are there, and have rows or write.
    fn query(&mut self, language: &str, text: &str) -> String {
        let told = format!("{:?}", triskel::Language::detect(text)).to_lowercase();
        let (status, rows, message) = run(&self.folder, &["query", &self.database], text);
        let is_fruitful =
            message.starts_with("committed: ") || (message.is_empty() && !rows.is_empty());
        assert!(
            told == language && status == 0 && is_fruitful && !rows.contains("(0 rows)"),
            "{}: {told}\n{text}\n{rows}{message}",
            self.name
        );
        self.count += 1;
        rows
    }

    /// Runs a line if it is an example of the command, and not its synopsis.
    fn command(&mut self, line: &str) -> Option<String> {
        let line = line.trim().replace("cargo run --release --", "triskel");
        let words = Vec::from_iter(line.rsplit(" | ").next()?.split(' '));
        match words[..] {
            ["triskel", _, "DB", ..] => return None,
            ["triskel", "serve", ref flags @ ..] => {
                let any_port = flags.ends_with(&["--bolt"]).then_some("127.0.0.1:0");
                drop(Server::start(&self.folder, &[flags, any_port.as_slice()].concat()));
                self.count += 1;
                return None;
            }
            ["triskel", "import", database, ..] => database.clone_into(&mut self.database),
            ["triskel", ..] => {}
            _ => return None,
        }
        let script = format!("triskel() {{ \"$0\" \"$@\"; }}; {line}");
        let mut shell = Command::new("sh");
        shell
            .args(["-c", &script, env!("CARGO_BIN_EXE_triskel")])
            .current_dir(self.folder.path("."));
        let output = shell.env("TMPDIR", self.folder.path(".")).output().unwrap();
        let message = String::from_utf8(output.stderr).unwrap();
        assert!(output.status.success(), "{}: {line}\n{message}", self.name);
        self.count += 1;
        String::from_utf8(output.stdout).ok()
    }

    fn follow(&mut self, markdown: &str) {
        let mut printed = String::new();
        for (number, part) in markdown.split("```").enumerate() {
            match part.split_once('\n').filter(|_| number % 2 == 1) {
                Some((language @ ("dgql" | "sparql" | "cypher"), text)) => {
                    printed = self.query(language, text);
                }
                Some(("text", expected)) => assert_eq!(printed, expected, "{}", self.name),
                Some(("qm", data)) => {
                    self.folder.file("shown.qm", data);
                    self.command("triskel import shown.db shown.qm");
                }
                Some(("turtle", data)) => {
                    self.folder.file("shown.ttl", data);
                    self.command("triskel import shown.db shown.ttl");
                }
                Some(_) => {}
                None => {
                    for line in part.lines().filter_map(|line| line.strip_prefix("    ")) {
                        let is_query = ["SELECT ", "MATCH ", "CREATE ", "INSERT ", "PREFIX "]
                            .iter()
                            .any(|start| line.starts_with(start));
                        assert!(!is_query, "{}: name the language of {line}", self.name);
                        printed = self.command(line).unwrap_or(printed);
                    }
                }
            }
        }
    }
}

/// Each page's path from the project's root, and its text.
fn pages() -> Vec<(String, String)> {
    let docs = std::fs::read_dir(format!("{ROOT}/docs")).unwrap();
    let docs = docs.map(|entry| format!("docs/{}", entry.unwrap().file_name().display()));
    let names = docs.filter(|name| name.ends_with(".md"));
    let read = |name| (std::fs::read_to_string(format!("{ROOT}/{name}")).unwrap(), name);
    let all = names.chain(["README.md", "ARCHITECTURE.md"].map(str::to_owned)).map(read);
    all.map(|(text, name)| (name, text)).collect()
}

#[test]
fn the_manual_s_queries_and_commands_run_and_print_what_it_shows() {
    let follow = |(name, text): (String, String)| {
        let mut page = Page::new(&name);
        page.follow(&text);
        page.count
    };
    let count: usize = pages().into_iter().map(follow).sum();
    assert!(count >= 30, "{count}");
}

#[test]
fn the_manual_s_links_lead_to_files_and_headings() {
    let anchor = |heading: &str| {
        let kept = heading.chars().filter(|c| c.is_alphanumeric() || " -".contains(*c));
        String::from_iter(kept).trim().replace(' ', "-").to_lowercase()
    };
    for (name, text) in pages() {
        let targets = text.split("](").skip(1).filter_map(|rest| Some(rest.split_once(')')?.0));
        for target in
            targets.filter(|target| target.contains(['.', '#']) && !target.contains([':', ' ']))
        {
            let (file, heading) = target.split_once('#').unwrap_or((target, ""));
            let page = Path::new(ROOT).join(&name);
            let file =
                std::fs::read(if file.is_empty() { page } else { page.with_file_name(file) });
            let has_heading = |bytes: Vec<u8>| {
                let text = String::from_utf8_lossy(&bytes);
                text.lines().any(|line| line.starts_with('#') && anchor(line) == heading)
            };
            assert!(
                file.is_ok_and(|bytes| heading.is_empty() || has_heading(bytes)),
                "{name}: {target}"
            );
        }
    }
}

#[test]
fn every_command_s_help_has_examples_that_run_and_flags_that_the_manual_names() {
    let manual = String::from_iter(pages().into_iter().map(|(_, text)| text));
    let help = |command: &[&str]| run(&Folder::new(), &[command, &["--help"]].concat(), "").1;
    let overview = help(&[]);
    let listed = overview.lines().skip_while(|line| *line != "Commands:").skip(1);
    let names =
        listed.map_while(|line| line.split_whitespace().next()).filter(|name| *name != "help");
    let helps = Vec::from_iter(names.map(|name| help(&[name])).chain([overview.clone()]));
    assert_eq!(helps.len(), 11);
    for text in helps {
        let (flags, examples) = text.split_once("\nExample").unwrap();
        let mut page = Page::new("--help");
        examples
            .lines()
            .filter(|line| line.starts_with("  "))
            .for_each(|line| drop(page.command(line)));
        assert!(page.count > 0, "{text}");
        let words = flags.split(|c: char| !c.is_alphanumeric() && c != '-');
        for flag in words.filter(|word| word.starts_with("--")) {
            assert!(manual.contains(flag), "{flag}");
        }
    }
}
