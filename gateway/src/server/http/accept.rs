//! Content negotiation, as RFC 9110 has it: the most specific range gives a type its weight.

use std::cmp::Reverse;

use axum::http::{HeaderMap, StatusCode, header};

use crate::server::refusal::Refusal;

/// The offer that the client likes best. Among equals, the one that it names most exactly wins, then
/// the one that it names first, and then the one offered first.
pub(crate) fn choose<T: Copy>(headers: &HeaderMap, offers: &[(&str, T)]) -> Result<T, Refusal> {
    let values = headers.get_all(header::ACCEPT).iter().filter_map(|value| value.to_str().ok());
    let mut ranges: Vec<_> =
        values.flat_map(|value| value.split(',')).filter_map(Range::parse).collect();
    if ranges.is_empty() {
        ranges.push(Range { media_type: "*/*", weight: 1000 });
    }
    let rank = |offer: &str| {
        let matches = ranges.iter().enumerate().filter_map(|(place, range)| {
            Some((range.exactness(offer)?, Reverse(place), range.weight))
        });
        let (exactness, place, weight) = matches.max()?;
        (weight > 0).then_some((weight, exactness, place))
    };
    let ranked = offers.iter().filter_map(|&(offer, choice)| Some((rank(offer)?, choice)));
    ranked.min_by_key(|&(rank, _)| Reverse(rank)).map(|(_, choice)| choice).ok_or_else(|| {
        let offers: Vec<_> = offers.iter().map(|(offer, _)| *offer).collect();
        let message = format!("the Accept header must allow one of {}", offers.join(", "));
        Refusal::new(StatusCode::NOT_ACCEPTABLE, message)
    })
}

/// Whether the client asks for gzip.
pub(crate) fn takes_gzip(headers: &HeaderMap) -> bool {
    let values = headers.get_all(header::ACCEPT_ENCODING).iter().filter_map(|v| v.to_str().ok());
    let mut codings = values.flat_map(|value| value.split(',')).filter_map(Range::parse);
    codings.any(|coding| coding.weight > 0 && coding.media_type.eq_ignore_ascii_case("gzip"))
}

struct Range<'a> {
    media_type: &'a str,
    /// The q-value in thousandths.
    weight: u16,
}

impl<'a> Range<'a> {
    fn parse(text: &'a str) -> Option<Self> {
        let mut parts = text.split(';').map(str::trim);
        let media_type = parts.next().filter(|media_type| !media_type.is_empty())?;
        let q = parts.find_map(|part| part.strip_prefix("q=").or_else(|| part.strip_prefix("Q=")));
        let q: f32 = q.and_then(|q| q.parse().ok()).unwrap_or(1.0);
        Some(Self { media_type, weight: (q.clamp(0.0, 1.0) * 1000.0).round() as u16 })
    }

    fn exactness(&self, offer: &str) -> Option<u8> {
        match self.media_type.strip_suffix('*') {
            Some("*/" | "") => Some(0),
            Some(start) => offer.get(..start.len())?.eq_ignore_ascii_case(start).then_some(1),
            None => offer.eq_ignore_ascii_case(self.media_type).then_some(2),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn weight_then_exactness_then_order() {
        let offers = ["application/json", "text/csv", "text/tsv"].map(|offer| (offer, offer));
        for (accept, expected) in [
            ("", Some("application/json")),
            ("*/*", Some("application/json")),
            ("TEXT/*", Some("text/csv")),
            ("text/tsv, text/csv", Some("text/tsv")),
            ("*/*, text/tsv", Some("text/tsv")),
            ("text/tsv;q=0.5, text/csv; charset=utf-8; q=0.51", Some("text/csv")),
            ("text/*, text/csv;q=0", Some("text/tsv")),
            ("text/html, image/gif, *; q=.2", Some("application/json")),
            ("text/html, application/json;q=0", None),
        ] {
            let headers = HeaderMap::from_iter([(header::ACCEPT, accept.parse().unwrap())]);
            assert_eq!(choose(&headers, &offers).ok(), expected, "{accept}");
        }
    }
}
