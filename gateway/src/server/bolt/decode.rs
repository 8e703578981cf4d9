//! Reads a request in PackStream.

use std::collections::BTreeMap;

use triskel_ir::calendar::Zone;
use triskel_ir::{Duration, Reading, TemporalKind};

use crate::server::neo4j::values;
use crate::{Point, Temporal, Value};

/// How deep lists and maps may nest, as in JSON.
const DEEPEST: usize = 128;

type Result<T> = std::result::Result<T, String>;

/// A request's tag and fields, which may take about so many bytes of memory.
pub fn request(message: &[u8], memory: usize) -> Result<(u8, Vec<Value>)> {
    let [marker @ 0xB0..=0xBF, tag, ref rest @ ..] = *message else {
        return Err("the message is not a structure".to_owned());
    };
    let mut decoder = Decoder { rest, values_left: memory / (2 * size_of::<Value>()) };
    let fields = decoder.values(usize::from(marker & 0xF), 0)?;
    if decoder.rest.is_empty() { Ok((tag, fields)) } else { Err("the message is too long".into()) }
}

struct Decoder<'a> {
    rest: &'a [u8],
    values_left: usize,
}

impl<'a> Decoder<'a> {
    fn take(&mut self, count: usize) -> Result<&'a [u8]> {
        self.rest.split_off(..count).ok_or_else(|| "the message is cut short".to_owned())
    }

    /// A big-endian number of 1, 2, 4 or 8 bytes, by the power of two.
    fn unsigned(&mut self, power: u8) -> Result<u64> {
        Ok(self.take(1 << power)?.iter().fold(0, |number, byte| number << 8 | u64::from(*byte)))
    }

    /// The size in a marker, or after it.
    fn size(&mut self, marker: u8) -> Result<usize> {
        Ok(if marker < 0xC0 { u64::from(marker & 0xF) } else { self.unsigned(marker & 3)? }
            as usize)
    }

    fn values(&mut self, count: usize, depth: usize) -> Result<Vec<Value>> {
        (0..count).map(|_| self.value(depth + 1)).collect()
    }

    fn value(&mut self, depth: usize) -> Result<Value> {
        if depth > DEEPEST {
            return Err(format!("a value nests more than {DEEPEST} deep"));
        }
        self.values_left =
            self.values_left.checked_sub(1).ok_or("the parameters need too much memory")?;
        Ok(match self.take(1)?[0] {
            tiny @ (0x00..=0x7F | 0xF0..=0xFF) => Value::Integer((tiny as i8).into()),
            0xC0 => Value::Null,
            0xC1 => Value::Float(f64::from_bits(self.unsigned(3)?)),
            marker @ (0xC2 | 0xC3) => Value::Boolean(marker == 0xC3),
            marker @ 0xC8..=0xCB => {
                let unused = 64 - (8 << (marker & 3));
                Value::Integer((self.unsigned(marker & 3)? << unused) as i64 >> unused)
            }
            marker @ 0xCC..=0xCE => {
                values::bytes(self.size(marker).and_then(|size| self.take(size))?)
            }
            marker @ (0x80..=0x8F | 0xD0..=0xD2) => {
                let bytes = self.size(marker).and_then(|size| self.take(size))?;
                str::from_utf8(bytes).map_err(|_| "a string is not UTF-8")?.into()
            }
            marker @ (0x90..=0x9F | 0xD4..=0xD6) => {
                Value::List(self.size(marker).and_then(|size| self.values(size, depth))?)
            }
            marker @ (0xA0..=0xAF | 0xD8..=0xDA) => {
                let mut entries = BTreeMap::new();
                for _ in 0..self.size(marker)? {
                    let Value::String(key) = self.value(depth + 1)? else {
                        return Err("a map's key is not a string".to_owned());
                    };
                    entries.insert(key, self.value(depth + 1)?);
                }
                Value::Map(entries)
            }
            marker @ 0xB0..=0xBF => {
                let tag = self.take(1)?[0];
                structure(tag, &self.values(usize::from(marker & 0xF), depth)?)?
            }
            marker => return Err(format!("{marker:#04X} is no marker of PackStream")),
        })
    }
}

fn narrow<T: TryFrom<i64>>(number: i64) -> Result<T> {
    number.try_into().map_err(|_| format!("{number} is out of range for its field"))
}

fn structure(tag: u8, fields: &[Value]) -> Result<Value> {
    use Value::{Float, Integer};
    let temporal = match (tag, fields) {
        (b'D', &[Integer(days)]) => Temporal::Date { days },
        (b't', &[Integer(nanos)]) => Temporal::LocalTime { nanos },
        (b'T', &[Integer(nanos), Integer(offset)]) => {
            Temporal::Time { nanos, offset: narrow(offset)? }
        }
        (b'd', &[Integer(seconds), Integer(nanos)]) => {
            Temporal::LocalDateTime { seconds, nanos: narrow(nanos)? }
        }
        (b'I', &[Integer(seconds), Integer(nanos), Integer(offset)]) => Temporal::DateTime {
            seconds,
            nanos: narrow(nanos)?,
            offset: narrow(offset)?,
            zone: None,
        },
        (b'i', &[Integer(seconds), Integer(nanos), Value::String(ref zone)]) => {
            Temporal::zoned(seconds, narrow(nanos)?, zone)?
        }
        // Bolt 4 counts the seconds on the zone's own clock.
        (b'F', &[Integer(seconds), Integer(nanos), Integer(offset)]) => {
            let fields = [seconds.saturating_sub(offset), nanos, offset].map(Integer);
            return structure(b'I', &fields);
        }
        (b'f', &[Integer(seconds), Integer(nanos), Value::String(ref zone)]) => {
            let local = Temporal::LocalDateTime { seconds, nanos: narrow(nanos)? }.checked()?;
            Reading { zone: Some(Zone::parse(zone)?), ..local.reading() }
                .to(TemporalKind::DateTime)?
        }
        (b'E', &[Integer(months), Integer(days), Integer(seconds), Integer(nanos)]) => {
            let duration = Duration::new(months, days, seconds, nanos);
            Temporal::Duration(duration.ok_or("the duration is out of range")?)
        }
        (b'X', &[Integer(srid), Float(x), Float(y)]) => {
            return Point::new(narrow(srid)?, &[x, y]).map(Value::from);
        }
        (b'Y', &[Integer(srid), Float(x), Float(y), Float(z)]) => {
            return Point::new(narrow(srid)?, &[x, y, z]).map(Value::from);
        }
        _ => {
            return Err(format!(
                "the structure {tag:#04X} with these fields cannot be a parameter"
            ));
        }
    };
    temporal.checked().map(Value::from)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn integers_keep_their_sign_in_every_width() {
        let message = b"\xB4\x10\xF0\xC8\x80\xC9\x7F\xFF\xCB\x80\0\0\0\0\0\0\0";
        let expected = [-16, -128, 32767, i64::MIN].map(Value::Integer);
        assert_eq!(request(message, 1 << 20), Ok((0x10, expected.to_vec())));
    }

    #[test]
    fn no_bytes_cause_a_panic_or_take_unbounded_memory() {
        let deep = [&b"\xB1\x10"[..], &[0x91; 100_000]].concat();
        assert!(request(&deep, 1 << 30).unwrap_err().contains("deep"));
        let long = [&b"\xB1\x10\xD6\xFF\xFF\xFF\xFF"[..], &[0; 100_000]].concat();
        assert!(request(&long, 1 << 20).unwrap_err().contains("memory"));
        let mut random = fastrand::Rng::with_seed(5);
        let accepted = (0..20_000).filter(|_| {
            let count = random.u8(1..5);
            let mut message =
                vec![0xB1, 0x10, 0xB0 + count, random.choice(*b"DtTdIiFfEXY").unwrap()];
            for _ in 0..count {
                let extreme = random.choice([0, 1, -1, i64::MAX, i64::MIN, 7203]).unwrap();
                match random.u8(..8) {
                    0 => message.extend(b"\x8CEurope/Paris"),
                    1 => message.push(random.u8(..)),
                    _ => message.extend([0xCB].into_iter().chain(extreme.to_be_bytes())),
                }
            }
            request(&message, 1 << 20).is_ok()
        });
        assert!(accepted.count() > 100);
    }
}
