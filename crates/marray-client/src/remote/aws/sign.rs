//! Version 4 of AWS's signatures. It goes into a header, so that no URL holds a secret.

use std::time::SystemTime;

use marray::coords::{Calendar, DateTime, Instant};
use ring::{digest, hmac};

use super::credentials::Credentials;
use crate::remote::transport::Request;
use crate::remote::url::Url;

const ALGORITHM: &str = "AWS4-HMAC-SHA256";

/// The request with a signature over its headers and its body.
pub fn signed(
    request: &Request,
    url: &Url,
    credentials: &Credentials,
    region: &str,
    now: SystemTime,
) -> Request {
    let moment = timestamp(now);
    let body_hash = sha256(request.body.as_ref().map_or(&[], |body| body.as_slice()));
    let mut request = request.clone();
    request.headers.push(("x-amz-content-sha256", body_hash.clone()));
    request.headers.push(("x-amz-date", moment.clone()));
    request.headers.extend(credentials.token.clone().map(|token| ("x-amz-security-token", token)));

    let mut headers = request.headers.clone();
    headers.push(("host", url.authority.clone()));
    headers.sort();
    let names = headers.iter().map(|(name, _)| *name).collect::<Vec<_>>().join(";");
    let lines: String = headers.iter().map(|(name, value)| format!("{name}:{value}\n")).collect();
    let query = url.query.as_deref().unwrap_or_default();
    let canonical = [request.method.as_str(), &url.path, query, &lines, &names, &body_hash];

    let day = moment.split('T').next().unwrap_or_default();
    let scope = [day, region, "s3", "aws4_request"];
    let mut key = format!("AWS4{}", credentials.secret).into_bytes();
    for part in scope {
        key = authenticate(&key, part);
    }
    let scope = scope.join("/");
    let text = [ALGORITHM, &moment, &scope, &sha256(canonical.join("\n").as_bytes())].join("\n");
    let signature = hex(&authenticate(&key, &text));
    let credential = format!("{}/{scope}", credentials.key);
    request.header(
        "authorization",
        format!(
            "{ALGORITHM} Credential={credential}, SignedHeaders={names}, Signature={signature}"
        ),
    )
}

/// Such as `20130524T000000Z`.
fn timestamp(now: SystemTime) -> String {
    let elapsed = now.duration_since(SystemTime::UNIX_EPOCH).unwrap_or_default();
    let calendar = Calendar::ProlepticGregorian;
    let epoch = calendar.instant_of(&DateTime::midnight(1970, 1, 1)).unwrap_or_default();
    let Some(date) = calendar.date_at(epoch + elapsed.as_nanos() as Instant) else {
        return String::new();
    };
    let seconds = date.seconds();
    let day = format!("{:04}{:02}{:02}", date.year, date.month, date.day);
    format!("{day}T{:02}{:02}{:02}Z", seconds / 3600, seconds / 60 % 60, seconds % 60)
}

fn authenticate(key: &[u8], text: &str) -> Vec<u8> {
    hmac::sign(&hmac::Key::new(hmac::HMAC_SHA256, key), text.as_bytes()).as_ref().into()
}

fn sha256(bytes: &[u8]) -> String {
    hex(digest::digest(&digest::SHA256, bytes).as_ref())
}

fn hex(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02x}")).collect()
}
