//! Which files LOAD CSV may read.

use std::path::{Component, Path, PathBuf};

use percent_encoding::percent_decode_str;

/// The path of a `file:` URL or of one with no scheme, if it is either.
pub(super) fn path_of(url: &str) -> Option<&str> {
    let (scheme, rest) =
        url.split_once(':').filter(|(scheme, _)| !scheme.contains('/')).unwrap_or(("file", url));
    let path = rest.strip_prefix("//localhost/").unwrap_or(rest).trim_start_matches('/');
    scheme.eq_ignore_ascii_case("file").then_some(path)
}

/// The file that has a path within the first of the folders that has one. A file outside them gives
/// the same error as a missing one, so that nothing is learnt of it.
pub(super) fn find(path: &str, folders: &[PathBuf]) -> Result<PathBuf, String> {
    if folders.is_empty() {
        return Err(
            "no file may be read unless --import-dir names its folder, and the client may write"
                .to_owned(),
        );
    }
    let decoded = percent_decode_str(path).decode_utf8_lossy();
    let relative = Path::new(decoded.as_ref());
    let is_plain =
        relative.components().all(|c| matches!(c, Component::Normal(_) | Component::CurDir));
    let within = |folder: &PathBuf| {
        let (folder, file) =
            (folder.canonicalize().ok()?, folder.join(relative).canonicalize().ok()?);
        (is_plain && file.starts_with(folder) && file.is_file()).then_some(file)
    };
    folders
        .iter()
        .find_map(within)
        .ok_or_else(|| format!("there is no file {decoded} under --import-dir"))
}
