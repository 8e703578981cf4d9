//! The server and the command line stand on the Rust API, and do not reach past it.

use std::path::{Path, PathBuf};

/// The crates below the API, and the fields in which its types hold theirs.
const BELOW: [&str; 6] = [
    "triskel_storage",
    "triskel_engine",
    "snapshot().inner",
    "snapshot.inner",
    "answer.snapshot",
    "answer.execution",
];

fn files(path: &Path) -> Vec<PathBuf> {
    match path.read_dir() {
        Ok(entries) => entries.flat_map(|entry| files(&entry.unwrap().path())).collect(),
        Err(_) => vec![path.to_owned()],
    }
}

#[test]
fn the_server_and_the_command_line_name_neither_storage_nor_the_engine() {
    for folder in ["src/server", "src/bin"] {
        for file in files(&Path::new(env!("CARGO_MANIFEST_DIR")).join(folder)) {
            let text = std::fs::read_to_string(&file).unwrap();
            let found = BELOW.iter().find(|name| text.contains(**name));
            assert_eq!(found, None, "in {}", file.display());
        }
    }
}
