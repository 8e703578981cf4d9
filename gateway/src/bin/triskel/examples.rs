//! What each command's `--help` ends with.

pub const MAIN: &str = "Examples:
  triskel import graph.db people.ttl
  triskel query graph.db 'MATCH (p) RETURN p LIMIT 5'
  triskel shell graph.db
  triskel serve graph.db

`triskel COMMAND --help` says more about each command.";

pub const IMPORT: &str = "Examples:
  triskel import graph.db people.ttl
  triskel import graph.db *.csv
  triskel import new.db --nodes Person=people.csv --relationships KNOWS=knows.csv
  cat people.ttl | triskel import graph.db - --graph http://example.com/people";

pub const QUERY: &str = r#"Examples:
  triskel query graph.db 'MATCH (?x)-[knows]->(?y) RETURN ?x, ?y'
  triskel query graph.db 'SELECT * { ?x :knows ?y }' --format csv
  triskel query graph.db 'MATCH (p {name: $name}) RETURN p' --param 'name="Ada"'
  triskel query people.ttl 'ASK { ?x :knows+ ?x }' --profile"#;

pub const SHELL: &str = "Examples:
  triskel shell graph.db
  triskel shell people.ttl --lang sparql
  echo 'MATCH (n) RETURN count(*);' | triskel shell graph.db

In the shell, `:help` lists its commands.";

pub const SERVE: &str = "Examples:
  triskel serve graph.db
  triskel serve graph.db --bolt
  triskel serve people.ttl --read-only --timeout 10
  triskel serve graph.db --databases databases --public-read

The console is at the server's address, http://127.0.0.1:7878 by default.";

pub const EXPORT: &str = "Examples:
  triskel export graph.db graph.trig.gz
  triskel export graph.db tables --format csv
  triskel export people.ttl --format jsonld";

pub const STATS: &str = "Example:
  triskel stats graph.db";

pub const CHECK: &str = "Example:
  triskel check graph.db";

pub const COMPACT: &str = "Example:
  triskel compact graph.db";

pub const BACKUP: &str = "Example:
  triskel backup graph.db copy.db";

pub const COMPLETIONS: &str = "Examples:
  triskel completions bash > triskel.bash
  triskel completions zsh > _triskel

Have the shell read that file as it starts.";
