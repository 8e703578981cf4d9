//! Seeded synthetic data for Triskel's benchmarks: `cargo bench -p triskel-benches`.
//!
//! The same arguments always give the same graph, so that runs can be compared.

/// The text of a social graph as N-Triples, in the default namespace.
///
/// Each person `n0`, `n1`, … has a `name`, an `age`, a `parent` with a lower number, and `degree`
/// edges of the type `knows`. Half of those go to near numbers, which closes triangles, and the
/// others favour low numbers, which makes hubs.
pub fn social_graph(people: u32, degree: u32) -> String {
    let (mut random, mut text) = (fastrand::Rng::with_seed(1), String::new());
    let person = |number: u32| format!("<urn:triskel:n{number}>");
    for number in 0..people {
        let mut add = |predicate: &str, object: String| {
            text += &format!("{} <urn:triskel:{predicate}> {object} .\n", person(number));
        };
        add("name", format!("\"Person {:x}\"@en", random.u64(..)));
        add("age", format!("\"{}\"^^<http://www.w3.org/2001/XMLSchema#integer>", random.u8(..100)));
        add("parent", person(random.u32(..=number / 2)));
        for _ in 0..degree {
            let near = (number + people + random.u32(..32) - 16) % people;
            let hub = (random.f64().powi(4) * f64::from(people)) as u32;
            add("knows", person(if random.bool() { near } else { hub }));
        }
    }
    text
}
