//! The client's parsers of URLs and of AWS's profiles. Nothing here makes a request.

#![no_main]

#[allow(dead_code, reason = "the rest is for making requests")]
#[path = "../../crates/marray-client/src/remote"]
mod remote {
    pub mod options;
    #[path = "aws/profile.rs"]
    pub mod profile;
    pub mod secrets;
    pub mod url;
}

use remote::url::Url;

libfuzzer_sys::fuzz_target!(|text: &str| {
    remote::profile::parse(text);
    // The first line is a URL, and the rest is where a server redirects it.
    let (first, location) = text.split_once('\n').unwrap_or((text, ""));
    let Some(url) = Url::parse(first) else { return };
    for url in url.redirected(location).into_iter().chain([url]) {
        let shown = url.to_string();
        assert!(!shown.contains('?'), "{shown} shows a query");
        assert!(!url.host().contains('@'), "{shown} shows a login");
    }
});
