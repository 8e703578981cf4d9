//! Bundles the web console with Node, or says why the server has only the plain one.
//!
//! The sources are copied to `OUT_DIR` and all work is done there. `TRISKEL_CONSOLE=bundle` makes a
//! failure to bundle fail the build, and `TRISKEL_CONSOLE=plain` does not try.

use std::path::{Path, PathBuf};
use std::process::{Command, ExitCode, Stdio};
use std::{env, fs, io};

const SETTING: &str = "TRISKEL_CONSOLE";
const LOCK: &str = "package-lock.json";
/// What bundling reads, in the folder `console`.
const INPUTS: [&str; 4] = ["package.json", LOCK, "bundle.js", "src"];
/// What it writes, and the server embeds.
const OUTPUTS: [&str; 2] = ["console.js", "licences.txt"];

/// Why there is no bundle.
struct Lack {
    /// For the page, which anyone may see.
    reason: &'static str,
    /// For whoever builds.
    details: String,
}

fn main() -> ExitCode {
    match build() {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("cannot build the web console: {error}");
            ExitCode::FAILURE
        }
    }
}

fn build() -> io::Result<()> {
    println!("cargo::rerun-if-changed=build.rs");
    if env::var_os("CARGO_FEATURE_SERVER").is_none() {
        return Ok(());
    }
    println!("cargo::rerun-if-env-changed={SETTING}");
    INPUTS.iter().for_each(|input| println!("cargo::rerun-if-changed=console/{input}"));
    let out = PathBuf::from(env::var_os("OUT_DIR").ok_or_else(|| io::Error::other("no OUT_DIR"))?);
    let setting = env::var_os(SETTING).unwrap_or_default();
    let bundled = match setting.to_str() {
        Some("" | "bundle") => bundle(&out),
        Some("plain") => Err(Lack { reason: "TRISKEL_CONSOLE was plain", details: String::new() }),
        _ => return Err(io::Error::other(format!("{SETTING} must be bundle or plain"))),
    };
    let Err(Lack { reason, details }) = bundled else {
        println!("cargo::rustc-env=TRISKEL_CONSOLE_LACK=");
        return Ok(());
    };
    if setting == "bundle" {
        return Err(io::Error::other(format!("{SETTING} is bundle, but {reason}\n{details}")));
    }
    println!("cargo::rustc-env=TRISKEL_CONSOLE_LACK={reason}");
    println!(
        "cargo::warning=the web console has only a text box and a table, since {reason}; for all \
         of it, build with Node 18 or later, npm and {SETTING}=bundle"
    );
    details.lines().take(8).for_each(|line| println!("cargo::warning=  {line}"));
    OUTPUTS.iter().try_for_each(|name| fs::write(out.join(name), ""))
}

fn bundle(out: &Path) -> Result<(), Lack> {
    let work = out.join("console");
    let unwritten = |error: io::Error| Lack {
        reason: "its sources could not be copied",
        details: error.to_string(),
    };
    for input in INPUTS {
        copy(&Path::new("console").join(input), &work.join(input)).map_err(unwritten)?;
    }
    run(&work, "node", &["--version"], "Node was not found")?;

    let (lock, installed) = (work.join(LOCK), work.join("node_modules").join("installed.json"));
    if fs::read(&installed).ok() != Some(fs::read(&lock).map_err(unwritten)?) {
        install(&work)?;
        fs::copy(lock, installed).map_err(unwritten)?;
    }
    run(&work, "node", &["bundle.js", ".."], "bundling failed")
}

/// Installs the locked packages that bundling needs, and runs none of their scripts.
fn install(work: &Path) -> Result<(), Lack> {
    let npm = if cfg!(windows) { "npm.cmd" } else { "npm" };
    let own = ["--prefix=.", "--cache=cache", "--no-update-notifier"];
    run(work, npm, &[&own[..], &["--version"]].concat(), "npm was not found")?;
    let mut arguments = [&own[..], &["ci", "--omit=dev", "--include=optional"]].concat();
    arguments.extend(["--ignore-scripts", "--no-audit", "--no-fund"]);
    // Without a network, npm's own patience would hold up the build for many minutes.
    arguments.extend(["--fetch-retries=1", "--fetch-retry-mintimeout=1000"]);
    arguments.push("--fetch-timeout=60000");
    if env::var_os("CARGO_NET_OFFLINE").is_some_and(|offline| offline == "true") {
        arguments.push("--offline");
    }
    run(work, npm, &arguments, "npm could not install its packages")?;
    // The cache only takes room from here on.
    let _ = fs::remove_dir_all(work.join("cache"));
    Ok(())
}

fn run(work: &Path, program: &str, arguments: &[&str], reason: &'static str) -> Result<(), Lack> {
    let ran = Command::new(program).args(arguments).current_dir(work).stdin(Stdio::null()).output();
    let details = match ran {
        Ok(output) if output.status.success() => return Ok(()),
        Ok(output) => String::from_utf8_lossy(&output.stderr).into_owned(),
        Err(error) => format!("{program}: {error}"),
    };
    Err(Lack { reason, details })
}

/// Makes `to` a copy of a file or a folder. The copy is writable, even if the source is not.
fn copy(from: &Path, to: &Path) -> io::Result<()> {
    if !from.is_dir() {
        to.parent().map_or(Ok(()), fs::create_dir_all)?;
        return fs::write(to, fs::read(from)?);
    }
    if to.exists() {
        fs::remove_dir_all(to)?;
    }
    fs::read_dir(from)?.try_for_each(|entry| {
        let name = entry?.file_name();
        copy(&from.join(&name), &to.join(&name))
    })
}
