//! The rules of ARCHITECTURE.md that the compiler does not hold the engine to.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

/// The code of each of the engine's top modules, without comments and unit tests. A path that leaves
/// a module through `super` is spelled as one from `crate`.
fn modules() -> BTreeMap<String, String> {
    fn code(path: &Path, depth: usize) -> String {
        if let Ok(folder) = path.read_dir() {
            return folder.flatten().map(|entry| code(&entry.path(), depth + 1)).collect();
        }
        let text = std::fs::read_to_string(path).expect("a source file is text");
        let lines = text.split("#[cfg(test)]\nmod tests {").next().unwrap_or_default().lines();
        let to_root = "super::".repeat(depth - usize::from(path.ends_with("mod.rs")));
        lines
            .flat_map(|line| line.split("//").next())
            .collect::<String>()
            .replace(&to_root, "crate::")
    }
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("src").read_dir();
    let paths = folder.expect("the sources are there").flatten().map(|entry| entry.path());
    let named =
        paths.filter_map(|path| Some((path.file_stem()?.to_str()?.to_owned(), code(&path, 1))));
    named.filter(|module| module.0 != "lib").collect()
}

/// The modules that are in a circle of imports, or that import one which is. A path through the
/// crate's root, as in `crate::Error`, hides its module, and so counts as a circle.
fn entangled(modules: &BTreeMap<String, String>) -> BTreeSet<&str> {
    let imports = |name: &str| {
        let paths = modules[name].split("crate::").skip(1);
        paths.flat_map(|path| path.split(|c: char| !c.is_alphanumeric() && c != '_').next())
    };
    let mut left = BTreeSet::from_iter(modules.keys().map(String::as_str));
    while let Some(leaf) = left.iter().copied().find(|name| {
        imports(name)
            .all(|other| other == *name || (modules.contains_key(other) && !left.contains(other)))
    }) {
        left.remove(leaf);
    }
    left
}

#[test]
fn the_modules_form_no_circle() {
    let mut modules = modules();
    assert_eq!(entangled(&modules), BTreeSet::new());
    modules.entry("runtime".into()).or_default().push_str("use crate::planner::Planner;");
    assert!(entangled(&modules).is_superset(&["runtime", "planner"].into()));
}

#[test]
fn the_optimiser_never_asks_whose_rules_an_operation_follows() {
    let modules = modules();
    let branches = |name: &str| {
        let signs = ["Rules::", "Rules as", "rules ==", "rules !=", "match rules", "= rules {"];
        Vec::from_iter(signs.into_iter().filter(|sign| modules[name].contains(sign)))
    };
    for name in ["rewrite", "logical", "planner", "plan"] {
        assert_eq!(branches(name), [""; 0], "in {name}");
    }
    assert!(!branches("values").is_empty());
}
