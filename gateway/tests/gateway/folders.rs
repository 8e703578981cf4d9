//! What becomes of a database's folder when files are missing, cut short, or somebody else's.

use std::fs;
use std::io::{Read, Write};

use crate::client::{QUERY, Server, UPDATE, eventually};
use crate::command_line::{check, run, triskel};
use crate::{BACHELET, Folder};

fn file_ending(folder: &Folder, ending: &str) -> std::path::PathBuf {
    let name = folder.list("db").into_iter().find(|name| name.ends_with(ending));
    folder.path("db").join(name.unwrap())
}

#[test]
fn a_database_without_its_manifest_is_refused_and_left_alone() {
    let folder = Folder::new();
    run(&folder, &["import", "db", BACHELET], "");
    run(&folder, &["import", "other"], "");
    fs::rename(folder.path("db/manifest"), folder.path("manifest")).unwrap();
    let files = folder.list("db");
    for arguments in [
        &["serve", "db", "--bind", "127.0.0.1:0"][..],
        &["import", "db", BACHELET],
        &["query", "db", "CREATE ()"],
        &["check", "db"],
        &["backup", "other", "db"],
    ] {
        check(&folder, arguments, 1, "", "has the files of a database but no manifest");
    }
    assert!(triskel::Database::open(folder.path("db")).is_err());
    assert_eq!(folder.list("db"), files);
    fs::rename(folder.path("manifest"), folder.path("db/manifest")).unwrap();
    check(&folder, &["check", "db"], 0, "", "is ok");
}

#[test]
fn the_leftovers_of_a_killed_first_import_are_cleared() {
    let folder = Folder::new();
    let arguments = ["import", "db", "-", "--format", "nt", "--memory", "1MB"];
    let mut import = triskel(&folder, &arguments).spawn().unwrap();
    let data = String::from_iter((0..30_000).map(|n| format!("<a:s{n}> <a:p> \"value {n}\" .\n")));
    eventually(|| {
        import.stdin.as_mut().unwrap().write_all(data.as_bytes()).unwrap();
        (folder.path("db").exists() && folder.list("db").len() > 1).then_some(())
    });
    import.kill().and_then(|()| import.wait()).unwrap();
    let leftovers = folder.list("db");
    check(&folder, &["import", "db", BACHELET], 0, "", "holds");
    assert!(folder.list("db").iter().all(|name| !leftovers.contains(name)));
}

#[test]
fn no_writer_removes_a_file_that_is_not_the_database_s() {
    let folder = Folder::new();
    run(&folder, &["import", "db", BACHELET], "");
    run(&folder, &["backup", "db", "a/b/copy"], "");
    let mut foreign = folder.list("a/b/copy");
    foreign.retain(|name| name != "manifest");
    let own = ["20261229-server.log", "20261229-changes.log", "000900-family.tree", "1-a.scratch"];
    foreign.extend(own.map(str::to_owned));
    foreign.iter().for_each(|name| drop(folder.file(&format!("db/{name}"), "mine")));
    check(&folder, &["query", "db", "CREATE ()"], 0, "", "committed");
    check(&folder, &["compact", "db"], 0, "", "folded");
    check(&folder, &["import", "db", BACHELET], 0, "", "holds");
    for name in foreign {
        assert_eq!(fs::read(folder.path("db").join(name)).unwrap(), b"mine");
    }

    fs::create_dir(folder.path("logs")).unwrap();
    folder.file("logs/20261229-server.log", "");
    check(&folder, &["import", "logs"], 1, "", "already holds 20261229-server.log");
    folder.file("bad.cypher", "CREATE (); RETURN 1 / 0;");
    check(&folder, &["import", "new", "bad.cypher"], 1, "", "zero");
    assert!(!folder.path("new").exists());
}

#[test]
fn a_closed_log_that_is_cut_anywhere_is_reported() {
    let folder = Folder::new();
    run(&folder, &["import", "db"], "");
    let log = file_ending(&folder, ".log");
    let ends = [1, 2, 3].map(|n| {
        run(&folder, &["query", "db", &format!("CREATE ({{n: {n}}})")], "");
        fs::metadata(&log).unwrap().len() as usize
    });
    let whole = fs::read(&log).unwrap();
    for length in [0, ends[0], ends[1], ends[2] / 2, ends[2] - 1] {
        fs::write(&log, &whole[..length]).unwrap();
        for arguments in [&["check", "db"][..], &["query", "db", "RETURN 1"], &["compact", "db"]] {
            check(&folder, arguments, 1, "", "changes.log is corrupt: it is cut short");
        }
        assert_eq!(fs::read(&log).unwrap(), whole[..length]);
    }
}

#[test]
fn a_dropped_last_frame_is_logged_and_kept() {
    let folder = Folder::new();
    let server = Server::start(&folder, &["db"]);
    server.connect().ask("POST /update", [UPDATE, ""], "INSERT DATA { :s :p 'unusual' }");
    drop(server);
    let log = file_ending(&folder, ".log");
    let mut bytes = fs::read(&log).unwrap();
    bytes[9] ^= 1;
    fs::write(&log, &bytes).unwrap();
    check(&folder, &["check", "db"], 0, "", "are no whole frame and are left out");

    let mut server = Server::start(&folder, &["db"]);
    assert_eq!(server.connect().select("SELECT * { ?s ?p ?o }"), "");
    crate::client::signal(&server.process, "TERM");
    let mut messages = String::new();
    server.process.stderr.take().unwrap().read_to_string(&mut messages).unwrap();
    assert!(messages.contains("WARN") && messages.contains("-changes.dropped"), "{messages}");
    let kept = fs::read(file_ending(&folder, ".dropped")).unwrap();
    assert!(bytes.starts_with(&kept) && String::from_utf8_lossy(&kept).contains("unusual"));
}

#[cfg(target_os = "linux")]
#[test]
fn a_mapped_file_that_is_cut_short_ends_the_server_with_its_cause() {
    let folder = Folder::new();
    run(&folder, &["import", "db", BACHELET], "");
    let mut server = Server::start(&folder, &["db", "--log-format", "json"]);
    let mut client = server.connect();
    for name in folder.list("db").iter().filter(|name| name.ends_with(".tree")) {
        folder.file(&format!("db/{name}"), "");
    }
    // The server may have ended by itself, as it reads its files in advance.
    let request =
        format!("POST /sparql HTTP/1.0\r\nContent-Type: {QUERY}\r\nContent-Length: 19\r\n\r\n");
    let _ = client.0.get_mut().write_all((request + "SELECT * {?s ?p ?o}").as_bytes());
    let status = eventually(|| server.process.try_wait().unwrap());
    let mut messages = String::new();
    server.process.stderr.take().unwrap().read_to_string(&mut messages).unwrap();
    let last: serde_json::Value = serde_json::from_str(messages.lines().last().unwrap()).unwrap();
    assert!(last["message"].as_str().unwrap().contains("cut short"), "{messages}");
    assert_eq!(status.code(), Some(1));
}
