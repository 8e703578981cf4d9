//! Who is logged in, and what the console may offer them.

use serde_json::json;

use crate::server::http::exchange::Exchange;
use crate::server::refusal::Refusal;
use crate::server::system::accounts::{ADMIN, Level, is_among};
use crate::server::system::listings::offers;

pub fn handle(exchange: &mut Exchange) -> Result<(), Refusal> {
    let (rights, options) = (exchange.rights()?, &exchange.service.options);
    let all = offers(&rights);
    let home = all.iter().find(|offer| is_among(rights.home(), &offer.names)).or(all.first());
    let databases = all.iter().map(|offer| {
        json!({"name": offer.names[0], "canWrite": offer.level >= Level::Write && !options.read_only})
    });
    let roles = match rights.user() {
        Some(user) => json!(user.roles),
        None => json!(Vec::from_iter(rights.is_admin().then_some(ADMIN))),
    };
    let document = json!({
        "user": Some(rights.name()).filter(|name| !name.is_empty()),
        "roles": roles,
        "canLogIn": options.password.is_some(),
        "mustChangePassword": rights.must_change_password(),
        "canChangePassword": rights.user().is_some() && !options.read_only,
        "canImport": rights.is_admin() && !options.read_only,
        "home": home.map(|offer| &offer.names[0]),
        "databases": Vec::from_iter(databases),
    });
    super::send(exchange, &document)
}
