//! Which proxy the environment names for a URL, by the variables that curl reads.

use std::net::IpAddr;

use ureq::{Proxy, ProxyProtocol};

use super::fault::Fault;
use super::options::variable;
use super::url::Url;

fn in_either_case(name: &str) -> Option<String> {
    variable(name).or_else(|| variable(&name.to_ascii_uppercase()))
}

/// The proxy for the scheme of a URL.
pub fn for_scheme(url: &Url) -> Result<Option<Proxy>, Fault> {
    for name in [&format!("{}_proxy", url.scheme()), "all_proxy"] {
        let Some(value) = in_either_case(name) else { continue };
        let is_http =
            |proxy: &Proxy| matches!(proxy.protocol(), ProxyProtocol::Http | ProxyProtocol::Https);
        return match Proxy::new(&value).ok().filter(is_http) {
            Some(proxy) => Ok(Some(proxy)),
            None => Err(Fault::lasting(format!("{name} is not the URL of an HTTP proxy"))),
        };
    }
    Ok(None)
}

/// Whether `no_proxy` lists the host, a domain above it, or a network around it.
pub fn is_exempt(url: &Url) -> bool {
    let list = in_either_case("no_proxy").unwrap_or_default().to_ascii_lowercase();
    let host = url.host();
    list.split([',', ' ']).filter(|entry| !entry.is_empty()).any(|entry| {
        let domain = entry.trim_start_matches(['*', '.']);
        entry == "*"
            || entry == url.authority
            || host == domain
            || host.ends_with(&format!(".{domain}"))
            || is_in_network(host, entry).unwrap_or(false)
    })
}

/// `None` unless these are an address, and a network such as `10.0.0.0/8`.
fn is_in_network(host: &str, network: &str) -> Option<bool> {
    let (first, bits) = network.split_once('/')?;
    let same_bits = match (host.parse().ok()?, first.parse().ok()?) {
        (IpAddr::V4(a), IpAddr::V4(b)) => (a.to_bits() ^ b.to_bits()).leading_zeros(),
        (IpAddr::V6(a), IpAddr::V6(b)) => (a.to_bits() ^ b.to_bits()).leading_zeros(),
        _ => return None,
    };
    Some(same_bits >= bits.parse().ok()?)
}
