//! The server's certificate.

use std::path::Path;
use std::sync::Arc;

use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer};
use tokio_rustls::TlsAcceptor;

use super::ServerOptions;
use crate::{Error, Result};

/// What ends TLS, if the options ask for that.
pub(super) fn acceptor(options: &ServerOptions) -> Result<Option<TlsAcceptor>> {
    let (certificate, key) = match (&options.tls_certificate, &options.tls_key) {
        (Some(certificate), Some(key)) => (certificate, key),
        (None, None) => return Ok(None),
        _ => return Err(Error::option("TLS needs both --tls-cert and --tls-key")),
    };
    let unreadable = |what: &str, path: &Path, why| {
        Error::option(format!("cannot read a {what} in PEM from {}: {why}", path.display()))
    };
    let chain = CertificateDer::pem_file_iter(certificate)
        .and_then(Iterator::collect::<Result<Vec<_>, _>>)
        .and_then(|chain| match chain.is_empty() {
            true => Err(rustls::pki_types::pem::Error::NoItemsFound),
            false => Ok(chain),
        })
        .map_err(|why| unreadable("certificate", certificate, why))?;
    let secret =
        PrivateKeyDer::from_pem_file(key).map_err(|why| unreadable("private key", key, why))?;
    let config = rustls::ServerConfig::builder_with_provider(crate::remote::cryptography())
        .with_safe_default_protocol_versions()
        .and_then(|builder| builder.with_no_client_auth().with_single_cert(chain, secret))
        .map_err(|why| {
            Error::option(format!(
                "cannot use {} with {}: {why}",
                key.display(),
                certificate.display()
            ))
        })?;
    Ok(Some(Arc::new(config).into()))
}
