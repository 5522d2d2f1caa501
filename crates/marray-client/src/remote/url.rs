//! A URL of the web, whose secrets are kept apart from what is shown.

use std::fmt::{self, Display};

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use percent_encoding::{
    AsciiSet, CONTROLS, NON_ALPHANUMERIC, percent_decode_str, utf8_percent_encode,
};
use ureq::http::uri::Authority;

use super::secrets;

/// What a browser escapes when a URL is pasted.
const UNSAFE: &AsciiSet = &CONTROLS.add(b' ').add(b'"').add(b'<').add(b'>').add(b'`');
/// All but what RFC 3986 calls unreserved.
const RESERVED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'.').remove(b'_').remove(b'~');
/// Parts of the names of parameters that grant access.
const SECRET_NAMES: [&str; 7] = ["sig", "token", "key", "secret", "credential", "auth", "pass"];
/// A value of any name may be a token, if it is so long and has digits.
const TOKEN_BYTES: usize = 20;

/// It is displayed without its user, password and query.
#[derive(Clone)]
pub struct Url {
    pub is_secure: bool,
    /// With the port, unless that is the usual one.
    pub authority: String,
    /// Escaped, and with a slash in front.
    pub path: String,
    pub query: Option<String>,
    /// The header `Authorization` for its user and password.
    pub login: Option<String>,
}

/// A name or a value as a part of a URL.
pub fn escape(text: &str) -> String {
    utf8_percent_encode(text, RESERVED).to_string()
}

/// As [`escape`], but slashes stay.
pub fn escape_path(path: &str) -> String {
    path.split('/').map(escape).collect::<Vec<_>>().join("/")
}

pub fn unescape(text: &str) -> String {
    percent_decode_str(text).decode_utf8_lossy().into_owned()
}

impl Url {
    /// `None` unless it is a valid URL of HTTP or HTTPS.
    pub fn parse(text: &str) -> Option<Self> {
        let text = utf8_percent_encode(text.trim(), UNSAFE).to_string();
        let (scheme, rest) = text.split_once("://")?;
        let is_secure = match scheme.to_ascii_lowercase().as_str() {
            "https" => true,
            "http" => false,
            _ => return None,
        };
        let rest = rest.split('#').next()?;
        let (rest, query) = match rest.split_once('?') {
            Some((rest, query)) => (rest, Some(query.to_owned())),
            None => (rest, None),
        };
        let (authority, path) = rest.split_once('/').unwrap_or((rest, ""));
        let (login, authority) = match authority.rsplit_once('@') {
            Some((user, authority)) => (Some(basic_login(user)), authority),
            None => (None, authority),
        };
        // A password with a bare slash in it would pass for a port and a path.
        let parsed: Authority = authority.parse().ok()?;
        if parsed.host().is_empty() || (parsed.host() != authority && parsed.port().is_none()) {
            return None;
        }
        let usual_port = if is_secure { ":443" } else { ":80" };
        let authority =
            authority.strip_suffix(usual_port).unwrap_or(authority).to_ascii_lowercase();
        Some(Self { is_secure, authority, path: format!("/{path}"), query, login })
    }

    /// Makes the keys and signatures in its query known as secrets.
    pub fn note_secrets(&self) {
        for parameter in self.query.iter().flat_map(|query| query.split('&')) {
            let (name, value) = parameter.split_once('=').unwrap_or(("token", parameter));
            let name = name.to_ascii_lowercase();
            let is_random =
                value.len() >= TOKEN_BYTES && value.contains(|c: char| c.is_ascii_digit());
            let is_secret = is_random || SECRET_NAMES.iter().any(|part| name.contains(part));
            // Of AWS's, the others are dates, regions and the like, which a message may need.
            if name.ends_with("-credential") {
                secrets::note(unescape(value).split('/').next().unwrap_or_default());
            } else if is_secret && !name.starts_with("response-") {
                secrets::note(value);
                secrets::note(&unescape(value));
            }
        }
    }

    pub fn scheme(&self) -> &'static str {
        if self.is_secure { "https" } else { "http" }
    }

    /// Without the port, and without the brackets of an IPv6 address.
    pub fn host(&self) -> &str {
        match self.authority.strip_prefix('[') {
            Some(rest) => rest.split(']').next().unwrap_or(rest),
            None => self.authority.split(':').next().unwrap_or(&self.authority),
        }
    }

    /// What a request asks for.
    pub fn with_query(&self) -> String {
        match &self.query {
            Some(query) => format!("{self}?{query}"),
            None => self.to_string(),
        }
    }

    /// Where the header `Location` leads. The password goes only to the same server.
    pub fn redirected(&self, location: &str) -> Option<Self> {
        let origin = format!("{}://{}", self.scheme(), self.authority);
        let folder = &self.path[..self.path.rfind('/')?];
        let has_scheme = location.split(['/', '?']).next()?.ends_with(':');
        let absolute = match location.as_bytes() {
            _ if has_scheme => location.into(),
            [b'/', b'/', ..] => format!("{}:{location}", self.scheme()),
            [b'/', ..] => format!("{origin}{location}"),
            [b'?', ..] => format!("{self}{location}"),
            _ => format!("{origin}{folder}/{location}"),
        };
        let mut next = Self::parse(&absolute)?;
        next.path = without_dots(&next.path);
        if next.is_secure == self.is_secure && next.authority == self.authority {
            next.login = next.login.or(self.login.clone());
        }
        Some(next)
    }
}

/// A path in which `.` and `..` have been followed.
fn without_dots(path: &str) -> String {
    let mut parts = Vec::new();
    for part in path.split('/').skip(1) {
        match part {
            "." => {}
            ".." => _ = parts.pop(),
            _ => parts.push(part),
        }
    }
    format!("/{}", parts.join("/"))
}

fn basic_login(user: &str) -> String {
    let (name, password) = user.split_once(':').unwrap_or((user, ""));
    let encoded = BASE64_STANDARD.encode(format!("{}:{}", unescape(name), unescape(password)));
    // A name without a password is a token.
    let secret = if password.is_empty() { name } else { password };
    secrets::note(secret);
    secrets::note(&unescape(secret));
    secrets::note(&encoded);
    format!("Basic {encoded}")
}

impl Display for Url {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}://{}{}", self.scheme(), self.authority, self.path)
    }
}
