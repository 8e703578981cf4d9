//! Reads a request: its fields, its body and its media types.
//!
//! Text that is not UTF-8 is refused. Mending it would run a query that nobody asked.

use axum::body::Bytes;
use axum::extract::{FromRequest, Request};
use axum::http::{HeaderMap, Method, StatusCode, Uri, header};
use percent_encoding::percent_decode_str;
use serde_json::{Map, Value as Json};

use super::refusal::Refusal;
use crate::QueryOptions;

pub(super) const MAX_BODY: usize = 16 << 20;
pub(super) const FORM: &str = "application/x-www-form-urlencoded";
pub(super) const JSON: &str = "application/json";

pub(super) struct Incoming {
    pub is_post: bool,
    pub headers: HeaderMap,
    uri: Uri,
    body: Bytes,
}

impl<S: Send + Sync> FromRequest<S> for Incoming {
    type Rejection = Refusal;

    async fn from_request(mut request: Request, state: &S) -> Result<Self, Refusal> {
        let is_post = request.method() == Method::POST;
        let (uri, headers) = (request.uri().clone(), std::mem::take(request.headers_mut()));
        let body = Bytes::from_request(request, state).await.map_err(|why| match why.status() {
            status @ StatusCode::PAYLOAD_TOO_LARGE => Refusal::new(
                status,
                format!("the request is over the limit of {} MiB", MAX_BODY >> 20),
            ),
            status => Refusal::new(status, why.body_text()),
        })?;
        Ok(Self { is_post, headers, uri, body })
    }
}

impl Incoming {
    /// The body's media type in lower case, or the empty string if it has none.
    pub fn media_type(&self) -> String {
        let value = self.headers.get(header::CONTENT_TYPE).and_then(|value| value.to_str().ok());
        value.unwrap_or_default().split(';').next().unwrap_or_default().trim().to_ascii_lowercase()
    }

    /// The refusal of the body's media type.
    pub fn wrong_media_type(&self, expected: &str) -> Refusal {
        let message =
            format!("the Content-Type must be {expected}, and not {:?}", self.media_type());
        Refusal::new(StatusCode::UNSUPPORTED_MEDIA_TYPE, message)
    }

    pub fn text(&self) -> Result<&str, Refusal> {
        str::from_utf8(&self.body).map_err(|_| Refusal::bad_request("the body is not UTF-8"))
    }

    /// The fields of the URL, and of the body if that is a form.
    pub fn fields(&self, media_type: &str) -> Result<Fields<'_>, Refusal> {
        let form = if self.is_post && media_type == FORM { self.text()? } else { "" };
        Ok(Fields([self.uri.query().unwrap_or_default(), form]))
    }

    /// Takes the query under `key` and the `parameters` from a JSON body, and gives its other members.
    pub fn json_query(
        &self,
        key: &str,
        options: &mut QueryOptions,
    ) -> Result<(String, Map<String, Json>), Refusal> {
        let mut members: Map<String, Json> = serde_json::from_slice(&self.body)
            .map_err(|why| Refusal::bad_request(format!("the body is not a JSON object: {why}")))?;
        let Some(Json::String(text)) = members.remove(key) else {
            return Err(Refusal::bad_request(format!("the body needs a string under \"{key}\"")));
        };
        set_parameters(members.remove("parameters").unwrap_or_default(), options)?;
        Ok((text, members))
    }
}

pub(super) fn set_parameters(parameters: Json, options: &mut QueryOptions) -> Result<(), Refusal> {
    match parameters {
        Json::Null => Ok(()),
        Json::Object(members) => {
            let mut members = members.into_iter();
            Ok(members.try_for_each(|(name, json)| options.set_parsed_parameter(&name, json))?)
        }
        _ => Err(Refusal::bad_request("\"parameters\" must be a JSON object")),
    }
}

/// URL-encoded fields. Only those that are asked for are decoded, so others cannot fail a request.
pub(super) struct Fields<'a>([&'a str; 2]);

impl Fields<'_> {
    /// The still encoded values of a field, apart from empty ones.
    fn values(&self, name: &str) -> impl Iterator<Item = &str> {
        let fields =
            self.0.iter().flat_map(|text| text.split('&')).filter_map(|f| f.split_once('='));
        fields
            .filter(move |(key, value)| {
                !value.is_empty() && percent_decode_str(key).eq(name.bytes())
            })
            .map(|(_, value)| value)
    }

    pub fn has(&self, name: &str) -> bool {
        self.values(name).next().is_some()
    }

    pub fn get(&self, name: &str) -> Result<Option<String>, Refusal> {
        let mut values = self.values(name);
        let Some(value) = values.next() else { return Ok(None) };
        if values.next().is_some() {
            return Err(Refusal::bad_request(format!("the field `{name}` is given twice")));
        }
        match percent_decode_str(&value.replace('+', " ")).decode_utf8() {
            Ok(text) => Ok(Some(text.into_owned())),
            Err(_) => Err(Refusal::bad_request(format!("the field `{name}` is not UTF-8"))),
        }
    }
}
