//! Telling who a client is from its credentials, quickly for the right ones and slowly for guesses.
//!
//! Credentials that have passed from an address pass at once from then on. All others queue, one address at a
//! time, and each wrong one holds its queue up. Nothing counts against a user, so nobody can be locked out.

use std::collections::{HashMap, HashSet};
use std::net::{IpAddr, Ipv6Addr};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use axum::http::StatusCode;
use sha2::{Digest, Sha256};
use subtle::ConstantTimeEq;
use tokio::sync::Semaphore;
use tokio::time::{Instant, sleep, sleep_until};

use super::refusal::Refusal;
use super::rights::Principal;
use super::system::accounts;
use super::{Service, locked, random_name};

/// How long a wrong guess holds up the next one from its address.
const BETWEEN_GUESSES: Duration = Duration::from_millis(50);
/// After so many wrong guesses, each refusal is also held back, twice as long as the last up to a bound.
const FREE_GUESSES: u32 = 5;
const LONGEST_DELAY: Duration = Duration::from_secs(1);
const FORGOTTEN_AFTER: Duration = Duration::from_secs(600);
/// How many addresses, and how many right credentials, are remembered.
const MOST_REMEMBERED: usize = 10_000;
/// How many hashes are computed at a time. Each takes a core and 19 MiB.
const MOST_HASHES: usize = 1;

type Fingerprint = [u8; 32];

pub(super) struct Credentials {
    /// A bearer token has none, and stands for the server's own password.
    pub user: Option<String>,
    pub password: String,
}

pub(super) struct Logins {
    salt: String,
    known: Mutex<HashSet<Fingerprint>>,
    queues: Mutex<HashMap<IpAddr, Arc<tokio::sync::Mutex<Guesses>>>>,
    hashing: Arc<Semaphore>,
}

/// The wrong guesses from one address.
#[derive(Default)]
struct Guesses {
    count: u32,
    latest: Option<(Fingerprint, Instant)>,
}

/// Compares in a time that tells neither where the texts differ nor how long the secret is.
pub(super) fn is_same(given: &str, secret: &str) -> bool {
    Sha256::digest(given).ct_eq(&Sha256::digest(secret)).into()
}

/// One IPv6 client has a whole /64 to choose from.
fn network(address: IpAddr) -> IpAddr {
    match address.to_canonical() {
        IpAddr::V6(address) => Ipv6Addr::from_bits(address.to_bits() >> 64 << 64).into(),
        address => address,
    }
}

impl Guesses {
    /// Notes a wrong one, and tells how long to hold its refusal back. A client that only repeats an outdated
    /// password is not guessing.
    fn note(&mut self, guess: Fingerprint) -> Duration {
        match self.latest.replace((guess, Instant::now())) {
            Some((_, at)) if at.elapsed() > FORGOTTEN_AFTER => self.count = 1,
            Some((last, _)) if last == guess => {}
            _ => self.count = self.count.saturating_add(1),
        }
        let doublings = self.count.checked_sub(FREE_GUESSES + 1);
        let delay = |count| BETWEEN_GUESSES.saturating_mul(2u32.saturating_pow(count) * 2);
        doublings.map(|count| delay(count.min(16)).min(LONGEST_DELAY)).unwrap_or_default()
    }
}

impl Logins {
    pub fn new() -> crate::Result<Self> {
        let (known, queues) = Default::default();
        Ok(Self {
            salt: random_name()?,
            known,
            queues,
            hashing: Semaphore::new(MOST_HASHES).into(),
        })
    }

    fn fingerprint(&self, parts: [&str; 4]) -> Fingerprint {
        let add = |digest: Sha256, part: &str| {
            digest.chain_update(part.len().to_le_bytes()).chain_update(part)
        };
        parts.into_iter().fold(add(Sha256::new(), &self.salt), add).finalize().into()
    }

    fn queue(&self, address: IpAddr) -> Arc<tokio::sync::Mutex<Guesses>> {
        let mut queues = locked(&self.queues);
        if queues.len() >= MOST_REMEMBERED {
            queues.retain(|_, queue| Arc::strong_count(queue) > 1);
        }
        queues.entry(address).or_default().clone()
    }

    fn remember(&self, fingerprint: Fingerprint) {
        let mut known = locked(&self.known);
        if known.len() >= MOST_REMEMBERED {
            known.clear();
        }
        known.insert(fingerprint);
    }

    /// Without a hash it takes as long, so that the time does not tell which users there are.
    async fn verify(&self, password: String, hash: Option<String>) -> bool {
        let turn = self.hashing.clone().acquire_owned().await;
        let verify = move || {
            let _turn = turn;
            match hash {
                Some(hash) => accounts::verify(&password, &hash),
                None => accounts::hash(&password).is_ok_and(|_| false),
            }
        };
        tokio::task::spawn_blocking(verify).await.unwrap_or(false)
    }
}

impl Service {
    pub(super) fn name_of<'a>(&'a self, principal: &'a Principal) -> &'a str {
        match principal {
            Principal::User { name, .. } => name,
            Principal::Administrator if self.options.password.is_some() => &self.options.user,
            _ => "",
        }
    }

    /// The refusal of a wrong password, or of none.
    pub(super) fn unauthorized(&self) -> Refusal {
        self.metrics.count_refusal("password");
        Refusal::new(StatusCode::UNAUTHORIZED, "the user name or the password is wrong or missing")
    }

    /// A server without a password takes no notice of credentials.
    pub(super) async fn log_in(
        &self,
        address: IpAddr,
        credentials: Option<Credentials>,
    ) -> Result<Principal, Refusal> {
        match (&self.options.password, credentials) {
            (Some(secret), Some(credentials)) => self.check(address, credentials, secret).await,
            _ if self.has_public() => Ok(Principal::Anonymous),
            (None, _) => Ok(Principal::Administrator),
            (Some(_), None) => Err(self.unauthorized()),
        }
    }

    async fn check(
        &self,
        client: IpAddr,
        Credentials { user, password }: Credentials,
        secret: &str,
    ) -> Result<Principal, Refusal> {
        let (logins, accounts) = (&self.logins, self.system.accounts());
        let name = user.as_deref().unwrap_or(&self.options.user);
        let is_administrator = name == self.options.user;
        let stored = accounts.users.get(name).filter(|it| !it.is_suspended && !is_administrator);
        let principal = match stored {
            Some(user) => Principal::User { name: name.into(), stamp: user.stamp.as_str().into() },
            None if is_administrator => Principal::Administrator,
            None => Principal::Anonymous,
        };
        let (address, hash) = (network(client), stored.map(|user| &user.hash));
        let guess =
            logins.fingerprint([&address.to_string(), name, &password, hash.map_or("", |it| it)]);
        let is_known = || locked(&logins.known).contains(&guess);
        if is_known() {
            return Ok(principal);
        }
        let queue = logins.queue(address);
        let mut guesses = queue.lock().await;
        if let Some((_, at)) = guesses.latest {
            sleep_until(at + BETWEEN_GUESSES).await;
        }
        let is_right = match is_administrator {
            _ if is_known() => true,
            true => is_same(&password, secret),
            false => !accounts.users.is_empty() && logins.verify(password, hash.cloned()).await,
        };
        if is_right {
            logins.remember(guess);
            return Ok(principal);
        }
        let (delay, refusal) = (guesses.note(guess), self.unauthorized());
        drop(guesses);
        tracing::warn!(%client, "wrong user name or password");
        sleep(delay).await;
        Err(refusal)
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_refusal_is_held_back_longer_with_each_new_guess() {
        let mut guesses = super::Guesses::default();
        let delays =
            [1, 2, 3, 4, 5, 5, 5, 6, 7, 8, 9, 10, 11].map(|n| guesses.note([n; 32]).as_millis());
        assert_eq!(delays, [0, 0, 0, 0, 0, 0, 0, 100, 200, 400, 800, 1000, 1000]);
    }

    #[test]
    fn the_addresses_of_one_client_share_a_queue() {
        let network = |address: &str| super::network(address.parse().expect("an address"));
        assert_eq!(network("2001:db8::1"), network("2001:db8::ffff:2"));
        assert_ne!(network("2001:db8::1"), network("2001:db8:0:1::1"));
        assert_ne!(network("::ffff:192.0.2.1"), network("::ffff:192.0.2.2"));
    }
}
