//! Commits single triples one after another: `cargo run --release --example commits DB COUNT`.
//!
//! It prints the seconds that each thousand took, and then how many triples the database holds.
//! `benches/commits.py` uses it as its driver.

use std::time::Instant;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let [path, count] = &arguments[..] else { return Err("usage: commits DB COUNT".into()) };
    let (db, mut start) = (triskel::Database::open(path)?, Instant::now());
    for n in 1..=count.parse::<u64>()? {
        db.sparql(&format!(
            "INSERT DATA {{ <http://example.com/s{n}> <http://example.com/p> \"value {n}\" }}"
        ))?;
        if n % 1000 == 0 {
            println!("{}", start.elapsed().as_secs_f64());
            start = Instant::now();
        }
    }
    println!("{}", db.statistics()?.edges);
    Ok(())
}
