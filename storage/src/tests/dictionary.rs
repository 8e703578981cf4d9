//! Long strings, which are compressed, and the order of terms wherever they lie.

use fastrand::Rng;
use triskel_ir::{Names, Sink, TermRef, Value};

use crate::{Bounds, Class, Id, IdRange, Import, Store};

const WORDS: [&str; 12] =
    ["the", "graph", "holds", "a", "node", "größer", "图", "and", "every", "edge", "\0", "between"];

/// Prose of any length, or seldom noise.
fn text(random: &mut Rng) -> String {
    let length = [0, 1, 30, 30, 30, 200][random.usize(..6)];
    match random.u8(..50) {
        0 => (0..length).map(|_| random.char(..)).collect(),
        _ => Vec::from_iter((0..length).map(|_| WORDS[random.usize(..WORDS.len())])).join(" "),
    }
}

/// A database with some strings from an import, some from compacted transactions, and some in its log.
fn store(path: &std::path::Path, [imported, compacted, logged]: [&[String]; 3]) -> Store {
    let import = Import::create(path, 64 << 20).unwrap();
    let mut sink = import.sink();
    for text in imported {
        let [name, text] =
            [TermRef::Iri("urn:a"), TermRef::String(text)].map(|term| sink.term(term));
        sink.triple([name, name, text], None);
        sink.end_record().unwrap();
    }
    sink.finish().unwrap();
    import.commit(&Names::default(), &|_| {}).unwrap();
    let store = Store::open(path, None).unwrap();
    for texts in [compacted, logged] {
        store.compact().unwrap();
        let mut transaction = store.begin(usize::MAX, &|| true).unwrap();
        for text in texts {
            let name = Value::Iri("urn:a".to_owned());
            transaction
                .insert_triple(&[name.clone(), name, text.as_str().into()], Id::NULL)
                .unwrap();
        }
        transaction.commit().unwrap();
    }
    store
}

#[test]
fn prose_is_compressed_and_comes_back_whole() {
    let (mut random, directory) = (Rng::with_seed(1), tempfile::tempdir().unwrap());
    let texts = Vec::from_iter((0..20_000).map(|_| text(&mut random)));
    drop(store(directory.path(), [&texts[..19_000], &texts[19_000..19_900], &texts[19_900..]]));
    for buffer in [None, Some(1 << 20)] {
        let snapshot = Store::open_read_only(directory.path(), buffer).unwrap().snapshot();
        let bytes: usize = texts.iter().map(String::len).sum();
        assert!(snapshot.disk_usage().dictionary < bytes as u64 / 2);
        snapshot.check().unwrap();
        let mut terms = snapshot.terms();
        for text in texts.iter().step_by(7).map(|text| Value::from(text.as_str())) {
            let id = terms.find(&text).unwrap().unwrap();
            assert_eq!(terms.value(id).unwrap(), text);
        }
    }
}

#[test]
fn lists_of_floats_are_left_as_they_are() {
    let size = |item: fn(u32) -> Value| {
        let directory = tempfile::tempdir().unwrap();
        let store = store(directory.path(), [&[]; 3]);
        let mut edit = store.begin(usize::MAX, &|| true).unwrap();
        let key = edit.intern(&Value::Iri("urn:key".into())).unwrap();
        for at in 0..3200 {
            let list = Value::List([at].into_iter().chain([7; 63]).map(item).collect());
            let (node, list) = (edit.new_anonymous(), edit.intern(&list).unwrap());
            edit.set_property(node, key, Some(list)).unwrap();
        }
        edit.commit().and_then(|()| store.compact()).unwrap();
        store.snapshot().disk_usage().dictionary / 3200 / 64
    };
    assert!(size(|number| Value::Float(number.into())) >= 7);
    assert!(size(|number| Value::Integer(number.into())) < 5);
}

#[test]
fn strings_are_listed_in_order_from_any_place() {
    let (mut random, directory) = (Rng::with_seed(2), tempfile::tempdir().unwrap());
    let mut texts = Vec::from_iter((0..900).map(|number| format!("t{number}")));
    random.shuffle(&mut texts);
    let store = store(directory.path(), [&texts[..300], &texts[300..600], &texts[600..]]);
    let mut reader = store.snapshot().terms();
    let (mut found, bounds) = (Vec::new(), Bounds::texts(Some("t25"), Some("t7")));
    for terms in reader.sorted(Class::String, Id::NULL, &bounds).unwrap() {
        let mut ids = Vec::new();
        for place in terms.places.first.bits()..=terms.places.last.bits() {
            let one = terms.at(IdRange::single(Id::from_bits(place)));
            assert_eq!(reader.count(&one).unwrap(), 1);
            reader.list(&one, &mut ids).unwrap();
        }
        let ids = ids.iter().flat_map(|ids| ids.first.bits()..=ids.last.bits());
        let listed =
            ids.map(|id| reader.value(Id::from_bits(id)).unwrap().as_str().unwrap().to_owned());
        assert!(found.push_mut(Vec::from_iter(listed)).is_sorted());
    }
    assert_eq!(found.len(), 3);
    let mut found = found.concat();
    texts.retain(|text| ("t25"..="t7").contains(&text.as_str()));
    [&mut found, &mut texts].into_iter().for_each(|all| all.sort());
    assert_eq!(found, texts);
}

#[test]
fn a_text_is_told_from_the_long_ones_that_start_with_it() {
    let store = super::faulty_disk::FaultyDisk::new(0).empty_store();
    let mut random = fastrand::Rng::with_seed(0);
    let mut word =
        || if random.u8(..9) == 0 { random.char(..).to_string() } else { "recurring ".to_owned() };
    let texts = Vec::from_iter(
        (0..100)
            .map(|number| format!("{number:02}") + &String::from_iter((0..400).map(|_| word()))),
    );
    let mut transaction = store.begin(usize::MAX, &|| true).unwrap();
    let node = transaction.new_anonymous();
    for text in &texts {
        let label = transaction.intern(&text.as_str().into()).unwrap();
        transaction.set_label(node, label, true).unwrap();
    }
    transaction.commit().and_then(|()| store.compact()).unwrap();
    let mut terms = store.snapshot().terms();
    for text in &texts {
        assert!(terms.find(&text.as_str().into()).unwrap().is_some());
        for (end, _) in text.char_indices().take(80) {
            assert_eq!(terms.find(&text[..end].into()).unwrap(), None);
        }
    }
}
