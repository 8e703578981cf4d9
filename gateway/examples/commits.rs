//! Commits single triples one after another: `cargo run --release --example commits DB COUNT`.
//!
//! It prints a line at the start and after each thousand, and then how many triples the database holds.
//! `benches/commits.py` uses it as its driver.

/// The allocator that the `triskel` command has.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let [path, count] = &arguments[..] else { return Err("usage: commits DB COUNT".into()) };
    let db = triskel::Database::open(path)?;
    println!("0");
    for n in 1..=count.parse::<u64>()? {
        db.sparql(&format!(
            "INSERT DATA {{ <http://example.com/s{n}> <http://example.com/p> \"value {n}\" }}"
        ))?;
        if n % 1000 == 0 {
            println!("{n}");
        }
    }
    println!("{}", db.statistics()?.edges);
    Ok(())
}
