//! A sound log that goes on with a frame of any bytes and the right checksums, and then with bytes
//! that are no frame. `docs/storage-format.md` has the layout.

#![no_main]

use triskel_fuzz::database::SAMPLE;

fn push_frame(log: &mut Vec<u8>, payload: &[u8]) {
    let length = (payload.len() as u64).to_le_bytes();
    let header = [&length[..], &crc32fast::hash(payload).to_le_bytes()].concat();
    let checksum = crc32fast::hash(&[&header[..], &(log.len() as u64).to_le_bytes()].concat()) | 1;
    log.extend([&header[..], &checksum.to_le_bytes(), payload].concat());
}

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let [effort, loose, ref bytes @ ..] = *data else { return };
    let file = SAMPLE.files.iter().find(|file| file.0.ends_with(".log")).expect("a log");
    let (payload, rest) = bytes.split_at(bytes.len().saturating_sub(usize::from(loose)));
    let mut log = file.1.clone();
    push_frame(&mut log, payload);
    log.extend(rest);
    SAMPLE.exercise(file, &log, effort);
});
