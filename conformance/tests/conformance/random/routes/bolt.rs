//! Enough of a Bolt client to read a query's rows.

use std::io::{BufReader, Read, Write};
use std::net::{SocketAddr, TcpStream};

use serde_json::Value as Json;

use super::Rows;

const SUCCESS: u8 = 0x70;
const RECORD: u8 = 0x71;
/// It asks for a hundred records.
const PULL: &[u8] = b"\xB1\x3F\xA1\x81n\x64";

fn send(stream: &mut TcpStream, message: &[u8]) {
    let length = u16::try_from(message.len()).unwrap().to_be_bytes();
    stream.write_all(&[&length, message, &[0, 0]].concat()).unwrap();
}

/// A message's tag and its one field.
fn receive(stream: &mut impl Read) -> (u8, Json) {
    let mut message = Vec::new();
    loop {
        let mut length = [0; 2];
        stream.read_exact(&mut length).unwrap();
        match u16::from_be_bytes(length) {
            0 if !message.is_empty() => return (message[1], unpack(&mut &message[2..])),
            length => stream.take(length.into()).read_to_end(&mut message).unwrap(),
        };
    }
}

/// A value of PackStream. A map or a structure is the array of its parts.
fn unpack(bytes: &mut &[u8]) -> Json {
    let mut take = |count: usize| bytes.split_off(..count).unwrap();
    let number = |bytes: &[u8]| bytes.iter().fold(0, |sum, byte| sum << 8 | u64::from(*byte));
    let marker = take(1)[0];
    let (kind, size) = match marker {
        0xC0 => return Json::Null,
        0xC1 => return f64::from_bits(number(take(8))).to_string().into(),
        0xC2 | 0xC3 => return (marker == 0xC3).into(),
        0xC8..=0xCB => return number(take(1 << (marker & 3))).into(),
        0x80..=0xBF => (marker & 0xF0, u64::from(marker & 0xF)),
        0xD0..=0xDA => (0x80 + (marker & 0xC) * 4, number(take(1 << (marker & 3)))),
        tiny => return (tiny as i8).into(),
    };
    let parts = match kind {
        0x80 => return std::str::from_utf8(take(size as usize)).unwrap().into(),
        0xA0 => 2 * size,
        0xB0 => size + 1,
        _ => size,
    };
    (0..parts).map(|_| unpack(bytes)).collect()
}

pub fn rows(address: SocketAddr, text: &str) -> Rows {
    let mut out = TcpStream::connect(address).unwrap();
    out.set_nodelay(true).unwrap();
    let mut replies = BufReader::new(out.try_clone().unwrap());
    out.write_all(&[&b"\x60\x60\xB0\x17\0\0\0\x05"[..], &[0; 12]].concat()).unwrap();
    replies.read_exact(&mut [0; 4]).unwrap();
    let length = u32::try_from(text.len()).unwrap().to_be_bytes();
    for request in [
        b"\xB1\x01\xA0",
        &[b"\xB3\x10\xD2", &length[..], text.as_bytes(), b"\xA0\xA0"].concat()[..],
    ] {
        send(&mut out, request);
        assert_eq!(receive(&mut replies).0, SUCCESS, "{text}");
    }
    let mut rows = Rows::new();
    send(&mut out, PULL);
    loop {
        match receive(&mut replies) {
            (RECORD, row) => rows.push(super::decode::array(&row)),
            (SUCCESS, summary) if summary.to_string().contains(r#""has_more",true"#) => {
                send(&mut out, PULL)
            }
            (SUCCESS, _) => return rows,
            (_, failure) => panic!("{failure}\n{text}"),
        }
    }
}
